"""What a run says of a cluster that is set up to be slow."""

import os
import shlex
import subprocess
import sys

import pytest

from tests.engine.test_determinism import LOOPBACK
from tests.orchestration.topology import SERVICES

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
