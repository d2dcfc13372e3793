import json
import shutil
import subprocess
import sys

import duckdb
import pytest
from pytest import approx

import pipeline
from pipeline.core.errors import CrrError
from pipeline.engine.scratch import scratch_home
from tests.homes import DAY, MONTH, NOON, Home, hours, schedules
from tests.triangle import FLOWING, HOLDINGS, congested_day, rent


def snapshot(home):
    return {path: path.read_bytes() for path in (home.path / "warehouse").rglob("*") if path.is_file()}


def states(home):
    return {outcome.stage: outcome.state for outcome in pipeline.status(home.path)}


def test_running_again_changes_nothing(settled):
    settled.run(catalog=True)
    before = snapshot(settled)
    assert not any(outcome.changed for outcome in settled.run(catalog=True))
    assert snapshot(settled) == before
    assert not pipeline.settle(settled.path, DAY, force=True).changed
    assert [path.name for path, data in snapshot(settled).items() if data != before[path]] == ["audit.jsonl"]


def test_files_are_kept_as_received(settled):
    sha256 = settled.value("""SELECT inputs->>'$.files."day/schedules".sha256' FROM versions WHERE stage = 'ingest'""")
    kept = settled.path / "warehouse/received" / sha256
    assert kept.read_bytes() == (settled.path / f"inbox/days/{DAY}/schedules.csv").read_bytes()


def test_a_correction_is_a_new_version_and_the_old_one_stays(settled):
    congested_day(settled, shadow_price=45)
    assert states(settled).items() >= {"auction": "published", "ingest": "outdated", "settle": "waiting"}.items()
    assert {outcome.stage for outcome in settled.run() if outcome.changed} >= {"ingest", "settle"}
    assert settled.rows("SELECT version, round(rent_usd) FROM history.constraint_hours ORDER BY 1") == [
        (1, 3000),
        (2, 4500),
    ]
    changes = settled.value("SELECT changes FROM versions WHERE stage = 'ingest' AND is_current")
    assert changes == [f"inbox/days/{DAY}/constraints.csv changed"]


def test_other_bytes_with_the_same_meaning_make_no_version(settled):
    settled.day(schedules=schedules(FLOWING).sample(frac=1, random_state=1))
    assert not any(outcome.changed for outcome in settled.run())
    assert states(settled)["ingest"] == "published"


def test_a_right_that_starts_later_leaves_the_day_alone(settled):
    settled.month(holdings=f"{HOLDINGS}\nR2,BO,1,3,5,ON,2026-07-15,2026-07-31")
    changed = {outcome.stage for outcome in settled.run() if outcome.changed}
    assert "auction" in changed and "settle" not in changed


def test_a_failed_gate_keeps_the_last_good_version_and_its_own_results(settled):
    prices = "interval_start,node,mcc\n" + "\n".join(
        f"{hour},{n},{p * (hour == NOON)}" for hour in hours() for n, p in [(1, -20), (2, -10), (3, 7)]
    )
    settled.day(prices=prices)
    with pytest.raises(pipeline.GateError, match=r"(?s)equal computed ones.*1 of 72 rows offend.* 3 +7 "):
        pipeline.ingest(settled.path, DAY)
    assert rent(settled) == approx(3000)
    assert states(settled)["ingest"] == "failed"
    ((suite, version, rows),) = settled.rows(
        "SELECT suite, version, offending_rows FROM gate_results WHERE NOT success"
    )
    assert (suite, version, json.loads(rows)[0]["node"]) == ("ingest.prices", None, "3")

    settled.day(prices=prices.replace(",7", ",0")).run()
    assert settled.value("SELECT count(*) FROM gate_results WHERE NOT success") == 0
    assert settled.value("SELECT count(*) FROM history.gate_results WHERE NOT success") == 1


def test_a_day_that_is_archived_stays_settled_and_follows_its_holdings(settled):
    shutil.rmtree(settled.path / f"inbox/days/{DAY}")
    settled.month(holdings=HOLDINGS.replace(",90,", ",45,")).run()
    assert settled.value("SELECT amount_usd FROM ledger WHERE charge = 'notional'") == 900


def test_a_scratch_home_settles_without_writing_a_catalog(settled):
    congested_day(settled, shadow_price=45)
    with scratch_home(settled.path) as scratch:
        assert any(outcome.changed for outcome in Home(scratch).run(catalog=True))
        assert not (scratch / "warehouse/catalog.duckdb").exists()


def test_any_client_can_open_the_catalog_and_blocks_nobody(settled):
    settled.run(catalog=True)
    path, query = settled.path / "warehouse/catalog.duckdb", "SELECT round(sum(rent_usd)) FROM constraint_hours"
    with duckdb.connect(path, read_only=True) as reader:
        congested_day(settled, shadow_price=45).run(catalog=True)
        assert reader.execute(query).fetchall() == [(3000,)]
    with duckdb.connect(path, read_only=True) as reader:
        assert reader.execute(query).fetchall() == [(4500,)]
        assert reader.execute("SELECT count(*) FROM crr_hours").fetchall() == [(1,)]


def test_a_newer_format_is_refused(settled):
    (settled.path / "warehouse/format.json").write_text('{"format": 99}')
    for call in (lambda: pipeline.run(settled.path, MONTH), lambda: pipeline.connect(settled.path)):
        with pytest.raises(CrrError, match=r"format 99.*Upgrade"):
            call()


@pytest.mark.parametrize("command", [["status"], ["run", MONTH], ["sql", "FROM ledger"]])
def test_a_command_with_nothing_to_compute_loads_no_stage(settled, command):
    if command[0] == "run":
        pipeline.report(settled.path, MONTH)
    script = "import sys; from pipeline.cli import main; assert not main(sys.argv[1:]); print(*sys.modules)"
    arguments = [sys.executable, "-c", script, *command, "--home", settled.path]
    loaded = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout.split()
    assert "pipeline.warehouse.store" in loaded
    assert not {"pandas", "pyarrow", "scipy", "great_expectations", "cvxpy", "dask"} & set(loaded)
    assert command != ["status"] or "duckdb" not in loaded
