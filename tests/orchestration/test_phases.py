from dataclasses import replace
from unittest.mock import Mock

import pytest

from pipeline.core.errors import CrrError, GateError, Held, Infeasible, InputError, SolverError, Unavailable
from pipeline.engine import step as engine_step
from pipeline.engine.intent import Intent
from pipeline.orchestration import routing, waits
from pipeline.orchestration.phases import Attempt, NothingToDo, is_passing
from pipeline.warehouse.manifest import Step
from tests.orchestration.markets import FEBRUARY, write_day

DAY = "2026-02-01"
STEP = Step("ingest", DAY)


@pytest.fixture
def attempt(auctioned):
    return Attempt(write_day(auctioned, DAY).path, STEP, "run")


def test_every_phase_can_be_repeated_after_publishing(attempt):
    name = attempt.check(attempt.compute().folder.name).folder.name
    assert attempt.publish(name).number == 1
    assert (attempt.home / "warehouse/catalog.duckdb").exists()
    assert attempt.publish(name).number == attempt.publish(attempt.check(name).folder.name).number == 1
    with pytest.raises(NothingToDo, match="up to date at version 1"):
        attempt.compute()
    assert replace(attempt, intent=Intent(force=True)).compute().manifest.tables


def test_a_gate_that_lost_its_draft_to_a_passing_fault_makes_it_again(attempt, monkeypatch):
    draft = attempt.compute()
    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk"):
        patch.setattr(engine_step, "run_gate", Mock(side_effect=OSError("disk")))
        attempt.check(draft.folder.name)
    assert not draft.folder.exists()
    assert routing.start_due(attempt.home, "router") == []
    assert attempt.check(draft.folder.name).manifest.gate["passed"]


def test_a_draft_whose_manifest_a_power_cut_left_short_is_made_again(attempt):
    draft = attempt.check(attempt.compute().folder.name)
    (draft.folder / "manifest.json").write_bytes(b"")
    assert attempt.publish(draft.folder.name).manifest.gate["passed"]


def test_publishing_without_a_draft_still_goes_through_the_gate(auctioned, attempt):
    write_day(auctioned, DAY, node=9)
    with pytest.raises(InputError, match="unknown node"):
        attempt.publish(None)
    write_day(auctioned, DAY)
    assert attempt.publish(None).manifest.gate["passed"]


def test_a_cleared_gate_fails_again_for_the_same_reason(auctioned, attempt):
    write_day(auctioned, DAY, node=9)
    name = attempt.compute().folder.name
    with pytest.raises(InputError, match="unknown node"):
        attempt.check(name)
    with pytest.raises(GateError, match="unknown node"):
        attempt.check(name)


def test_files_that_change_mid_run_publish_nothing_and_are_started_again(auctioned, attempt):
    name = attempt.check(attempt.compute().folder.name).folder.name
    write_day(auctioned, DAY, price=5)
    with pytest.raises(engine_step.Superseded):
        attempt.publish(name)
    assert routing.start_due(attempt.home, "router") == [STEP]


def test_a_run_that_finds_files_being_written_gives_up_its_claim(auctioned, attempt):
    routing.start_due(attempt.home, "router")
    auctioned.settings("[airflow]\nquiet_seconds = 3600")
    with pytest.raises(NothingToDo, match="still being written"):
        attempt.compute()
    auctioned.settings("[airflow]\nquiet_seconds = 0")
    assert routing.start_due(attempt.home, "next router") == [STEP]


def test_only_faults_outside_the_data_are_passing():
    assert is_passing(Unavailable()) and is_passing(SolverError())
    assert not any(map(is_passing, [Infeasible(), GateError(), InputError([]), CrrError()]))


def test_a_day_whose_good_file_is_put_back_gets_one_run_to_say_so(auctioned, attempt):
    attempt.publish(None)
    write_day(auctioned, DAY, node=9)
    with pytest.raises(InputError):
        attempt.publish(None)
    assert "unknown node" in (attempt.home / "reports" / FEBRUARY / "quality.html").read_text()
    assert STEP not in routing.start_due(attempt.home, "router")
    write_day(auctioned, DAY)
    assert STEP in routing.start_due(attempt.home, "second router")
    with pytest.raises(NothingToDo, match="up to date at version 1"):
        attempt.compute()
    assert STEP not in routing.start_due(attempt.home, "third router")


def test_a_day_that_loses_a_file_gets_one_run_that_fails(auctioned, attempt):
    attempt.publish(None)
    auctioned.day(DAY, schedules=None)
    assert routing.start_due(attempt.home, "router") == [STEP]
    with pytest.raises(InputError, match="schedules"):
        attempt.compute()
    assert routing.start_due(attempt.home, "second router") == []


def test_a_lock_taken_during_a_run_wins_and_the_run_goes_on_once_it_is_lifted(auctioned, attempt):
    attempt = replace(attempt, intent=Intent(force=True, actor="dana"))
    name = attempt.check(attempt.compute().folder.name).folder.name
    assert auctioned.crr("lock", FEBRUARY, "--reason", "audit") == 0
    for phase in (lambda: attempt.publish(name), attempt.compute):
        with pytest.raises(Held, match="audit"):
            phase()
    assert "locked" in waits.awaited(attempt.home, "hold", str(STEP))
    assert routing.start_due(attempt.home, "router") == []

    assert auctioned.crr("unlock", FEBRUARY, "--reason", "done") == 0
    assert not waits.awaited(attempt.home, "hold", str(STEP))
    assert attempt.publish(name).number == 1
    assert auctioned.rows(f"SELECT DISTINCT actor FROM audit_log WHERE period = '{DAY}'") == [("dana",)]
