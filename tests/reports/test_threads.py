"""Ledgers, statements and invoices are worked on with no more cores than the settings allow."""

import pytest
from dask import threaded

import pipeline
from tests.reports.example import MONTH


@pytest.mark.parametrize("workers", [1, 2])
def test_pages_and_invoices_keep_to_the_workers_setting(closed_home, monkeypatch, workers):
    asked, get = [], threaded.get

    def noting(*graph, num_workers, **options):
        asked.append(num_workers)
        return get(*graph, num_workers=num_workers, **options)

    monkeypatch.setattr(threaded, "get", noting)
    with (closed_home.path / "crr.toml").open("a") as settings:
        settings.write(f"\n[compute]\nworkers = {workers}\n")
    pipeline.report(closed_home.path, MONTH)
    pipeline.issue(closed_home.path, MONTH, on="2026-12-21")
    assert set(asked) == {workers}
