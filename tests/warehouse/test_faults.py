"""Whatever fails, the warehouse shows the old version or the new one, whole, and running again finishes the job."""

import errno
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from pytest import approx

import pipeline
from pipeline.engine.status import Survey
from pipeline.engine.step import Superseded, check, prepare, publish
from pipeline.warehouse.integrity import verify
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse
from tests.homes import DAY, MONTH, Home
from tests.triangle import congested_day, rent

OLD, NEW = (3000, 1800), (4500, 2700)
BIDS = "bid_id,bidder,source,sink,tou,mw,price\nB,BO,1,3,ON,500,3"


@pytest.fixture
def corrected(settled):
    """The day's correction is ingested, and not yet settled."""
    pipeline.ingest(congested_day(settled, shadow_price=45).path, DAY)
    return settled


def figures(home):
    """One figure from each of two tables, so that a mixture of versions shows."""
    assert verify(Warehouse(home.path)).problems == ()
    return round(rent(home)), home.value(f"SELECT amount_usd FROM ledger WHERE crr_id = 'R1' AND period = '{DAY}'")


def start(home, *arguments, **options):
    command = [sys.executable, "-m", "pipeline.cli", *arguments, "--home", home.path]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def test_a_kill_at_every_step_of_publishing(corrected, tmp_path, monkeypatch):
    """A copy taken just before and just after each rename is exactly what a kill there would leave."""
    copies, rename, one_at_a_time = [], os.replace, threading.Lock()

    def copy():
        copies.append(Home(shutil.copytree(corrected.path, tmp_path / f"killed-{len(copies)}")))

    def watched(*paths):
        with one_at_a_time:
            copy()
            rename(*paths)
            copy()

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", watched)
        pipeline.settle(corrected.path, DAY)
    found = [figures(home) for home in copies]
    assert found == sorted(found) and set(found) == {OLD, NEW}
    for home in copies[::2]:
        pipeline.settle(home.path, DAY)
        assert figures(home) == NEW
        assert len(Warehouse(home.path).versions(Step("settle", DAY))) == 2


def test_a_disk_that_fills_at_any_write(corrected, monkeypatch, capsys):
    sync, failures = os.fsync, 0

    def fill_after(count):
        calls = iter(range(count))

        def failing(descriptor):
            if next(calls, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            sync(descriptor)

        return failing

    while True:
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fill_after(2 * failures))
            if corrected.crr("settle", DAY) == 0:
                break
        failures += 1
        assert "No space left on device" in capsys.readouterr().err
        assert figures(corrected) in (OLD, NEW)
        assert not [*corrected.path.glob("warehouse/.staging/*"), *corrected.path.rglob("*.partial")]
    assert failures > 3 and figures(corrected) == NEW


def staged_table(home, descriptor):
    """The name of the draft's table that a descriptor is open on, if any."""
    for path in home.path.glob("warehouse/.staging/*/*.parquet"):
        if os.path.samestat(path.stat(), os.fstat(descriptor)):
            return path.stem
    return None


@pytest.mark.parametrize("in_phases", [False, True])
def test_a_slow_disk_has_every_table_before_any_is_published(corrected, monkeypatch, in_phases):
    """A power cut after the rename would otherwise leave a current version with torn files."""
    step, sync, rename, synced, when_published = Step("settle", DAY), os.fsync, os.replace, set(), []

    def slow(descriptor):
        if (table := staged_table(corrected, descriptor)) == "ledger":
            time.sleep(1)
        sync(descriptor)
        synced.add(table)

    def watched(source, target):
        if Path(source).is_dir():
            when_published.append(synced - {None})
        rename(source, target)

    monkeypatch.setattr(os, "fsync", slow)
    monkeypatch.setattr(os, "replace", watched)
    if in_phases:
        publish(corrected.path, check(corrected.path, prepare(Survey(corrected.path), step)))
    else:
        pipeline.settle(corrected.path, DAY)
    assert when_published == [set(Warehouse(corrected.path).current(step).files)]
    assert figures(corrected) == NEW


@pytest.mark.parametrize("table", ["ledger", "settled_factors", "gate_results"])
def test_a_table_that_the_disk_loses_is_not_published(corrected, monkeypatch, capsys, table):
    """It reads back rightly from memory, so the gate passes."""
    sync = os.fsync

    def failing(descriptor):
        if staged_table(corrected, descriptor) == table:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing)
        assert corrected.crr("settle", DAY) == 1
    assert os.strerror(errno.EIO) in capsys.readouterr().err
    assert figures(corrected) == OLD
    assert not [*corrected.path.glob("warehouse/.staging/*")]
    corrected.run()
    assert figures(corrected) == NEW


def test_the_gate_does_not_wait_for_the_disk(corrected, monkeypatch):
    sync, gated, waits = os.fsync, threading.Event(), []

    def until_gated(descriptor):
        table = staged_table(corrected, descriptor)
        if table == "gate_results":
            gated.set()
        elif table == "ledger":
            waits.append(gated.wait(timeout=30))
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", until_gated)
    pipeline.settle(corrected.path, DAY)
    assert waits == [True]


def test_two_drafts_of_one_day_publish_one_version(corrected):
    step = Step("settle", DAY)
    drafts = [check(corrected.path, prepare(Survey(corrected.path), step)) for _ in range(2)]
    assert [publish(corrected.path, draft).number for draft in drafts] == [2, 2]


def test_a_slow_run_cannot_publish_over_a_later_correction(corrected):
    slow = check(corrected.path, prepare(Survey(corrected.path), Step("settle", DAY)))
    congested_day(corrected, shadow_price=60).run()
    with pytest.raises(Superseded):
        publish(corrected.path, slow)
    assert figures(corrected) == (6000, 3600)


def test_a_draft_cannot_skip_its_gate(corrected):
    with pytest.raises(pipeline.GateError, match="has not passed"):
        publish(corrected.path, prepare(Survey(corrected.path), Step("settle", DAY)))


def test_an_unreachable_cluster(corrected, capsys):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        corrected.settings(f'[compute]\nscheduler = "{address}"\nconnect_timeout_seconds = 0.5')
        assert corrected.crr("run", MONTH) == 1
    assert f"The Dask cluster at {address}" in capsys.readouterr().err
    assert figures(corrected) == OLD
    corrected.settings("").run()
    assert figures(corrected) == NEW


@pytest.mark.parametrize("engine", ["cvxpy", "simplex"])
def test_a_solver_that_runs_out_of_time(settled, capsys, engine):
    settled.month(bids=BIDS).settings(f'[solver]\nengine = "{engine}"\ntime_limit_seconds = 1e-9')
    assert settled.crr("run", MONTH) == 1
    assert "solver.time_limit_seconds" in capsys.readouterr().err
    assert settled.value("SELECT count(*) FROM holdings") == 1
    settled.settings("").run()
    assert settled.value("SELECT awarded_mw FROM awards") == 60


def test_a_solver_that_fails(settled, capsys, monkeypatch):
    import cvxpy

    def crash(*_, **__):
        raise cvxpy.SolverError("Solver 'HIGHS' failed.")

    monkeypatch.setattr(cvxpy.Problem, "solve", crash)
    assert settled.month(bids=BIDS).crr("auction", MONTH) == 1
    assert "The solver stopped without an optimum" in capsys.readouterr().err
    assert figures(settled) == OLD


@pytest.mark.slow
def test_processes_that_run_the_same_day_and_other_days_at_once(corrected):
    for day in ("2026-07-02", "2026-07-03"):
        congested_day(corrected, day)
    commands = [("settle", DAY), ("settle", DAY), ("ingest", "2026-07-02"), ("run", MONTH)]
    for process in [start(corrected, *command) for command in commands]:
        output, _ = process.communicate()
        assert process.returncode == 0, output
    assert rent(corrected) == approx(4500 + 2 * 3000)
    assert corrected.rows(
        "SELECT max(version) FROM versions WHERE stage = 'settle' GROUP BY period ORDER BY period"
    ) == [
        (2,),
        (1,),
        (1,),
    ]


@pytest.mark.slow
def test_a_process_that_is_really_killed(corrected):
    process = start(corrected, "settle", DAY)
    while process.poll() is None and not any(corrected.path.glob("warehouse/.staging/*/ledger.parquet")):
        time.sleep(0.005)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert figures(corrected) == OLD
    corrected.run()
    assert figures(corrected) == NEW


@pytest.mark.slow
@pytest.mark.parametrize("largest_file", [1_000, 100_000])
def test_a_system_that_really_refuses_to_write(corrected, largest_file):
    """The smaller limit stops the tables, and the larger only the catalog."""
    process = start(
        corrected, "settle", DAY, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file,) * 2)
    )
    output, _ = process.communicate()
    assert process.returncode == 1 and "Traceback" not in output, output
    assert figures(corrected) in (OLD, NEW)
    corrected.run()
    assert figures(corrected) == NEW
