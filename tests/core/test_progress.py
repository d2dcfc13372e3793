import logging
import threading
import time

import pytest

from pipeline.core import progress
from tests.formats.downloads.downloads import imported, oasis_prices
from tests.homes import DAY, MONTH
from tests.triangle import triangle


@pytest.fixture
def said(caplog):
    """The lines so far, each without its time."""
    caplog.set_level(logging.INFO, "pipeline")
    return lambda: [line.rpartition(", ")[0] for line in caplog.messages if line.endswith(" s so far")]


def test_what_is_in_hand_follows_where_the_work_last_stood(said, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.reporting("auction"):
        progress.meanwhile("block 1 of 2")
        progress.report("round 1")
        progress.meanwhile("block 2 of 2")
    assert said() == ["auction: block 1 of 2", "auction: round 1", "auction: round 1; block 2 of 2"]


def test_quick_work_says_nothing_but_its_round_is_remembered(said, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    with progress.reporting("auction"):
        progress.report("round 1")
        monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
        progress.meanwhile("solving")
    assert said() == ["auction: round 1; solving"]


def test_silent_work_has_its_last_report_repeated_until_it_ends(said, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    monkeypatch.setattr(progress, "SILENT_SECONDS", 0.01)
    before, deadline = set(threading.enumerate()), time.monotonic() + 20
    with progress.reporting("auction"):
        (speaker,) = set(threading.enumerate()) - before
        progress.report("round 1")
        while said().count("auction: round 1") < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
    speaker.join(20)
    assert said()[-2:] == ["auction: round 1"] * 2
    assert not speaker.is_alive()


def test_more_than_solves_report(home, said, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    triangle(home).run()
    assert home.crr("report", MONTH) == home.crr("verify") == home.crr("run", MONTH, "--dry-run") == 0
    for start in (
        f"model {MONTH}: block 1 of",
        f"settle {DAY}, at its gate: settle.",
        f"settle {DAY}: writing its tables",
        f"pages of {MONTH}: statement 1",
        "Dry run: step 1 of",
        f"Verifying the warehouse: settle {DAY}",
    ):
        assert any(line.startswith(start) for line in said()), start


def test_work_on_a_holders_files_reports(settled, tmp_path, said, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    holder = settled.value("SELECT min(holder) FROM crr_days")
    assert settled.crr("export", MONTH, "--holder", holder, "--to", tmp_path / "sent") == 0
    assert settled.crr("reconcile", MONTH, tmp_path / "sent/statement.csv") == 0
    imported(settled, oasis_prices({"A": 1}), name="oasis.csv")
    assert {f"Exporting: {DAY}", "Reconciling: reading statement.csv", "Importing: reading oasis.csv"} <= set(said())
