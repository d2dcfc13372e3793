"""Two Dask workers against one, as threads and as a cluster, on the heaviest work that the stages give them."""

from functools import partial
from multiprocessing.util import Finalize
from pathlib import Path

from benchmarks.harness import Row, Work
from benchmarks.rows.networks import GRID, prepare, screen
from pipeline.engine.cluster import client_of
from pipeline.settings.compute import ComputeSettings


def on_local_threads(workers: int, folder: Path) -> Work:
    return screen(folder, ComputeSettings(workers=workers))


def on_cluster(workers: int, folder: Path) -> Work:
    """A cluster outlives many runs, so it is started and has loaded its libraries before the clock starts."""
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=workers, threads_per_worker=1, **loopback)
    settings = ComputeSettings(scheduler=cluster.scheduler_address)
    client = client_of(settings.scheduler, settings.connect_timeout_seconds)
    # A side runs in a child process, which ends its own children before `atexit` would run.
    Finalize(None, client.close, exitpriority=101)
    Finalize(None, cluster.close, exitpriority=100)
    client.run(_load_libraries)
    return screen(folder, settings)


def _load_libraries() -> None:
    import pipeline.engine.blocks
    import pipeline.network.screening  # noqa: F401


ROWS = [
    Row(
        f"workers-{name}",
        f"Screen every N-1 contingency, {GRID}, on two {name} workers",
        partial(side, 2),
        "one worker",
        partial(side, 1),
        prepare,
    )
    for name, side in (("thread", on_local_threads), ("cluster", on_cluster))
]
