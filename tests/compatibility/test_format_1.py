"""A warehouse of format 1 opens whole. The expected rows are those that its own release read from it."""

import json
import os
import shutil

import pytest

import pipeline
from pipeline.warehouse import parquet
from pipeline.warehouse.integrity import verify
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse
from tests.compatibility.releases import assert_reads_as_released, files
from tests.homes import Home
from tests.settlement.february import MONTH, SHORT, short_day

DAY = SHORT[:10]


def test_it_is_read_without_a_byte_being_written(old, recorded):
    before = files(old)
    assert_reads_as_released(old, recorded, "main.*")
    assert {outcome.state for outcome in pipeline.status(old.path)} == {"published", "skipped"}
    assert old.crr("explain", "A", MONTH) == old.crr("prune") == 0
    assert files(old) == before


def test_every_table_its_history_and_the_failed_attempt_survive(upgraded, recorded):
    assert_reads_as_released(upgraded, recorded)
    assert upgraded.value("SELECT count(*) FROM history.gate_results WHERE NOT success") == 1
    assert json.loads((upgraded.path / "warehouse/format.json").read_text()) == {"format": 2}
    assert pipeline.verify(upgraded.path).problems == ()


def test_an_upgrade_outdates_nothing_and_publishes_nothing(upgraded):
    assert {outcome.state for outcome in pipeline.status(upgraded.path)} == {"published", "skipped"}
    assert not any(outcome.changed for outcome in upgraded.run(MONTH, catalog=True))


def test_a_correction_gives_what_a_new_home_gives_and_can_be_issued(upgraded, closed):
    short_day().write(upgraded)
    changed = {(outcome.stage, outcome.period) for outcome in upgraded.run(MONTH, catalog=True) if outcome.changed}
    assert changed - {("credit", MONTH)} == {("ingest", DAY), ("settle", DAY), ("close", MONTH)}
    assert upgraded.ledger() == closed.ledger()
    assert upgraded.crr("lock", MONTH, "--reason", "billed") == upgraded.crr("issue", MONTH) == 0
    assert upgraded.value("SELECT count(*) FROM invoices") > 0


def only_one_day(home):
    for folder in home.path.glob("warehouse/*/2026-02*"):
        if folder.name not in (MONTH, DAY) or folder.parent.name in ("close", "credit"):
            shutil.rmtree(folder)
    return home


def test_a_migration_killed_at_any_rename_loses_nothing(old, tmp_path, monkeypatch):
    """A copy taken just before a rename is exactly what a kill there would leave."""
    query = "FROM history.ledger ORDER BY ALL"
    expected, copies, rename = only_one_day(old).rows(query), [], os.replace

    def watched(*paths):
        copies.append(Home(shutil.copytree(old.path, tmp_path / f"killed-{len(copies)}")))
        rename(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", watched)
        with Warehouse(old.path).lock():
            pass
    assert len(copies) > 40 and expected
    for home in copies[1::9]:
        assert home.rows(query) == expected
        with Warehouse(home.path).lock():
            assert verify(Warehouse(home.path)).problems == ()
        assert home.rows(query) == expected and not list(home.path.rglob(".migrat*"))


def test_damage_is_not_migrated_into_something_that_looks_sound(old):
    path = only_one_day(old).path / f"warehouse/settle/{DAY}/v0002/crr_days.parquet"
    original = path.read_bytes()
    path.write_bytes(original[:200] + bytes([original[200] ^ 1]) + original[201:])
    assert old.crr("upgrade") == 1
    assert any("crr_days.parquet differs" in problem for problem in verify(Warehouse(old.path)).problems)
    path.write_bytes(original)
    assert old.crr("upgrade") == old.crr("verify") == 0


def test_verify_finds_an_inherited_day_that_was_settled_from_something_else(old):
    """The day's first ledger is put in the place of its second, with a manifest that agrees."""
    first, second = (only_one_day(old).path / f"warehouse/settle/{DAY}/v000{number}" for number in (1, 2))
    shutil.copy(first / "ledger.parquet", second)
    manifests = [json.loads((folder / "manifest.json").read_text()) for folder in (first, second)]
    manifests[1]["tables"]["ledger"] = manifests[0]["tables"]["ledger"]
    (second / "manifest.json").write_text(json.dumps(manifests[1]))
    (problem,) = pipeline.verify(old.path).problems
    assert f"settle/{DAY}/v0002 does not follow from what it was made from" in problem


def test_another_encoder_publishes_nothing_new(closed, monkeypatch):
    monkeypatch.setattr(parquet, "_ROWS_A_GROUP", 2)
    assert not pipeline.settle(closed.path, DAY, force=True).changed
    shutil.rmtree(Warehouse(closed.path).current(Step("settle", DAY)).folder)
    assert pipeline.settle(closed.path, DAY).changed
    assert pipeline.status(closed.path)[-1].state == "published"


def test_a_later_format_is_refused(old):
    (old.path / "warehouse/format.json").write_text('{"format": 3}')
    with pytest.raises(pipeline.CrrError, match="Upgrade crr-pipeline"):
        pipeline.status(old.path)
