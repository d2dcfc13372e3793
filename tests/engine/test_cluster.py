"""What a run says of a cluster that is set up to be slow, and how its steps stop when the run does."""

import os
import shlex
import subprocess
import sys
import time
from concurrent.futures import CancelledError

import pytest

import pipeline
from pipeline.core import progress
from pipeline.engine import step
from pipeline.warehouse.store import Warehouse
from tests.engine.test_determinism import LOOPBACK
from tests.homes import MONTH
from tests.orchestration.topology import SERVICES
from tests.triangle import triangle

ASK_A_NEW_CLUSTER = f"""
from pathlib import Path
from distributed import LocalCluster
from pipeline.engine import cluster
from pipeline.settings.compute import ComputeSettings
from pipeline.warehouse.store import Warehouse

with LocalCluster(n_workers=1, threads_per_worker=1, **{LOOPBACK}) as local:
    assert cluster.sees(ComputeSettings(scheduler=local.scheduler_address), Warehouse(Path.cwd()))
"""


def warnings_of_a_new_cluster(home, **variables):
    """In a process of its own, since Dask leaves its workers' variables in the process that started them."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")} | variables
    command = [sys.executable, "-c", ASK_A_NEW_CLUSTER]
    done = subprocess.run(command, cwd=home, env=environment, capture_output=True, text=True, check=True)
    return [line for line in done.stderr.splitlines() if "started with" in line]


@pytest.mark.slow
def test_dask_s_defaults_are_warned_of_and_the_deployment_has_the_remedy(tmp_path):
    (warning,) = warnings_of_a_new_cluster(tmp_path)
    remedy = dict(each.split("=") for each in shlex.split(warning.partition("started with")[2]))
    assert len(remedy) == 2 and remedy.items() <= SERVICES["dask-worker"]["environment"].items()
    assert not warnings_of_a_new_cluster(tmp_path, **remedy)


ENDLESS_STEP = """
import pathlib, signal, sys, time
from pipeline.core import progress
from pipeline.engine import graph, status

# Tests that a script starts in the background inherit an ignored Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
home = pathlib.Path(sys.argv[1])

def endless():
    try:
        with progress.reporting("auction"):
            while not (home / "enough").exists():
                progress.report("round 1")
                (home / "began").touch()
                time.sleep(0.05)
    finally:
        (home / "ended").touch()

graph.run([graph.Work("endless", endless, (), "2026-07-01")], status.Survey(home), print)
"""


def appears(path):
    deadline = time.monotonic() + 60
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    return path.exists()


@pytest.mark.slow
@pytest.mark.parametrize("signal", [2, 9], ids=["Ctrl-C", "kill"])
def test_a_step_on_a_cluster_ends_with_its_run(home, signal):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        home.settings(f'[compute]\nscheduler = "{cluster.scheduler_address}"')
        with subprocess.Popen([sys.executable, "-c", ENDLESS_STEP, home.path], stderr=subprocess.DEVNULL) as run:
            try:
                assert appears(home.path / "began") and not (home.path / "ended").exists()
                run.send_signal(signal)
                assert appears(home.path / "ended")
            finally:
                (home.path / "enough").touch()


def test_a_step_cancelled_after_its_gate_leaves_no_version_no_failure_and_no_draft(home, monkeypatch):
    checked, check = [], step.check

    def check_and_cancel(*arguments):
        checked.append(check(*arguments))
        return checked[0]

    monkeypatch.setattr(step, "check", check_and_cancel)
    with progress.cancellable(lambda: bool(checked)), pytest.raises(CancelledError):
        pipeline.model(triangle(home).path, MONTH)
    warehouse = Warehouse(home.path)
    assert checked and not list(warehouse.steps()) and not list(warehouse.staging.iterdir())
