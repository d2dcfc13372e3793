"""Nothing is settled from damage, it holds up only what needs it, and `crr run --force` mends it."""

import os
import shutil

import duckdb
import pytest

import pipeline
from tests.homes import DAY, MONTH
from tests.triangle import HOLDINGS, congested_day, rent

NEXT_DAY = "2026-07-02"


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data)


def test_a_changed_byte_upstream_is_not_settled_from(settled, capsys):
    flip_a_byte(settled.path / f"warehouse/auction/{MONTH}/v0001/holdings.parquet")
    assert congested_day(settled, NEXT_DAY).crr("run", MONTH) == 1
    assert "holdings.parquet is missing, or differs from its manifest" in capsys.readouterr().err
    assert rent(settled) == pytest.approx(3000)
    assert settled.crr("run", MONTH, "--force") == settled.crr("verify") == 0
    assert rent(settled) == pytest.approx(6000) and settled.value("SELECT max(version) FROM versions") == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_text("{"),
        lambda path: path.unlink(),
        lambda path: path.write_text(path.read_text().replace('"rows": 1,', '"rows": 0,')),
    ],
    ids=["cut short", "gone", "altered"],
)
def test_a_damaged_manifest_holds_up_only_its_own_day(settled, damage):
    damage(settled.path / f"warehouse/ingest/{DAY}/v0001/manifest.json")
    outcomes = pipeline.run(congested_day(settled, NEXT_DAY).path, MONTH)
    assert [each.state for each in outcomes if each.stage in ("ingest", "settle")] == [
        *("failed", "waiting"),
        *("published", "published"),
    ]
    assert rent(settled) == pytest.approx(6000)
    assert (settled.crr("status"), settled.crr("prune"), settled.crr("verify")) == (0, 0, 1)
    assert settled.crr("run", MONTH, "--force") == settled.crr("verify") == 0


def test_a_lost_table_is_an_error_and_leaves_the_others_readable(settled):
    (settled.path / f"warehouse/settle/{DAY}/v0001/ledger.parquet").unlink()
    congested_day(settled, NEXT_DAY).run(catalog=True)
    for connection in (pipeline.connect(settled.path), duckdb.connect(settled.path / "warehouse/catalog.duckdb")):
        with connection:
            assert connection.sql("SELECT count(*) FROM days").fetchall() == [(2,)]
            with pytest.raises(duckdb.Error, match="is damaged"):
                connection.sql("SELECT sum(amount_usd) FROM ledger").fetchall()


def test_verify_finds_results_made_from_something_else(settled, tmp_path):
    auction = settled.path / f"warehouse/auction/{MONTH}"
    settled.month(holdings=HOLDINGS.replace(",90,", ",45,")).run()
    shutil.rmtree(auction / "v0001")
    shutil.copytree(auction / "v0002", auction / "v0001")
    assert any(f"settle/{DAY}/v0001 was not made from" in each for each in pipeline.verify(settled.path).problems)


def test_a_truncated_catalog_is_rebuilt(settled):
    settled.run(catalog=True)
    os.truncate(path := settled.path / "warehouse/catalog.duckdb", 1000)
    settled.run(catalog=True)
    with duckdb.connect(path, read_only=True) as catalog:
        assert catalog.sql("SELECT count(*) FROM days").fetchall() == [(1,)]


def test_prune_removes_what_a_killed_writer_left(settled):
    old, fresh = settled.path / "warehouse/received/.a.partial", settled.path / "warehouse/.b.partial"
    for path in (old, fresh):
        path.touch()
    os.utime(old, (0, 0))
    pipeline.prune(settled.path, apply=True)
    assert (old.exists(), fresh.exists()) == (False, True)


def test_an_open_month_gets_its_pages_and_a_run_that_cannot_write_them_fails(settled, capsys):
    (settled.path / "reports").write_text("in the way")
    assert settled.crr("run", MONTH) == 1 and "could not be written" in capsys.readouterr().err
    (settled.path / "reports").unlink()
    assert settled.crr("run", MONTH) == 0 and (settled.path / f"reports/{MONTH}/index.html").exists()
