"""A catalog that carries views over is the one that would have been written from nothing."""

import re

import duckdb
import pytest

from pipeline.warehouse import catalog, catalog_file, database
from pipeline.warehouse.store import Warehouse
from tests.homes import DAY
from tests.triangle import congested_day

VIEWS = "SELECT schema_name, view_name, sql, comment FROM duckdb_views() WHERE NOT internal ORDER BY ALL"
EXCLUDED = re.compile(r"EXCLUDE \((.*?)\)")


def refreshed(home):
    catalog.refresh(Warehouse(home.path))
    with duckdb.connect(home.path / "warehouse" / catalog.CATALOG, read_only=True) as connection:
        views = connection.sql(VIEWS).fetchall()
    return [(schema, name, EXCLUDED.sub(in_order, sql), comment) for schema, name, sql, comment in views]


def in_order(excluded):
    """DuckDB keeps these names as a set."""
    return str(sorted(excluded[1].split(", ")))


def afresh(home):
    (home.path / "warehouse" / catalog.CATALOG).unlink()
    return refreshed(home)


def test_a_correction_writes_only_its_own_views(settled, monkeypatch):
    before, written, define = refreshed(settled), [], database.define
    congested_day(settled, shadow_price=45).run()
    with monkeypatch.context() as patch:
        patch.setattr(database, "define", lambda *arguments: written.extend(arguments[2]) or define(*arguments))
        after = refreshed(settled)
    assert {"ledger", "history.ledger", "crr_hours"} <= set(written) and "awards" not in written
    assert before != after == afresh(settled)


def test_a_table_that_is_refused_comes_back_once_it_is_mended(settled):
    sound, ledger = refreshed(settled), settled.path / f"warehouse/settle/{DAY}/v0001/ledger.parquet"
    kept = ledger.read_bytes()
    ledger.unlink()
    assert "is damaged" in str(afresh(settled))
    assert "is damaged" in str(refreshed(settled))
    ledger.write_bytes(kept)
    assert refreshed(settled) == sound


def test_a_view_follows_the_columns_of_a_table_that_it_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "views", lambda: {"copied": None})
    path = tmp_path / catalog.CATALOG
    for table in ("SELECT 1 AS mw", "SELECT 1.5 AS mw, 'ON' AS tou"):
        catalog_file.update(path, {"copied": lambda: "FROM stored", "stored": table.strip})
    with duckdb.connect(path, read_only=True) as connection:
        columns = connection.sql("SELECT column_name FROM duckdb_columns() WHERE table_name = 'copied'").fetchall()
    assert columns == [("mw",), ("tou",)]


@pytest.mark.parametrize("stamp", [b"", b"0123 4567", b"[]", b"{}", b"\xff"])
def test_a_stamp_that_cannot_be_read_carries_nothing_over(settled, stamp):
    refreshed(settled)
    congested_day(settled, shadow_price=45).run()
    (settled.path / "warehouse" / catalog_file.STAMP).write_bytes(stamp)
    assert refreshed(settled) == afresh(settled)
