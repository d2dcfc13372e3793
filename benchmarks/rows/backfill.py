"""Years of history by `crr run`: beside the last release, on two workers against one, for memory, and on a cluster.

The answer is what each account is paid in each period. $CRR_BENCH_MONTHS shortens the year.
"""

import os
import shutil
from collections.abc import Callable
from functools import partial
from multiprocessing.util import Finalize
from pathlib import Path

import duckdb

from benchmarks import release
from benchmarks.commands import crr
from benchmarks.grids import CALIFORNIA, case_file
from benchmarks.harness import Row, Work
from pipeline.core.periods import months_from

YEAR = months_from("2026-01", "2026-12")[: int(os.environ.get("CRR_BENCH_MONTHS", "12"))]
QUARTER = YEAR[:3]
EVERY_BRANCH = '[model]\ncontingencies = "all_branches"\n'


def simulate_year(folder: Path) -> None:
    """By the release, so that both sides can read it."""
    for month in YEAR:
        release.crr("simulate", month, "--network", case_file("RTS_GMLC"), "--home", folder / "simulated")


def simulate_quarter(folder: Path) -> None:
    for month in QUARTER:
        crr("simulate", month, "--network", case_file(CALIFORNIA), "--home", folder / "simulated")
    (folder / "simulated/crr.toml").write_text(EVERY_BRANCH)


def backfill(folder: Path, *, compute: str = "", command: Callable[..., None] = crr, last: str = YEAR[-1]) -> Work:
    home = shutil.copytree(folder / "simulated", folder / f"home-{os.getpid()}")
    months = sorted(path.name for path in home.glob("inbox/months/*") if path.name <= last)
    rules = (home / "crr.toml").read_text().replace("[compute]", "") if (home / "crr.toml").exists() else ""
    (home / "crr.toml").write_text(f"{rules}\n[compute]\n{compute}\n")

    def work() -> Work:
        command("run", months[0], months[-1], "--home", home)
        return partial(paid_by_period, home)

    return work


def backfill_for_memory(last: str, folder: Path) -> Work:
    """The answer is the first quarter's, which a year and a quarter share. One process does all, so its peak is all."""
    work = backfill(folder, compute="workers = 1", last=last)
    return lambda: partial(work(), last=QUARTER[-1])


def on_cluster(folder: Path, *, dask_defaults: bool = False) -> Work:
    """Its workers have loaded nothing of the product when the clock starts.

    Unless it has `dask_defaults`, it has the two settings that the manual asks for.
    """
    import dask
    from distributed import LocalCluster

    if not dask_defaults:
        dask.config.set({"distributed.worker.profile.enabled": False})
        dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **loopback)
    # A side runs in a child process, which ends its own children before `atexit` would run.
    Finalize(None, cluster.close, exitpriority=100)
    return backfill(folder, compute=f'scheduler = "{cluster.scheduler_address}"')


def paid_by_period(home: Path, last: str = YEAR[-1]) -> list[float]:
    query = "SELECT sum(amount_usd) FROM ledger WHERE period[:7] <= ? GROUP BY period, account ORDER BY period, account"
    with duckdb.connect(home / "warehouse/catalog.duckdb", read_only=True) as catalog:
        return [float(total) for (total,) in catalog.execute(query, [last]).fetchall()]


_YEAR = f"`crr run` on {len(YEAR)} simulated months of RTS-GMLC"
_QUARTER = f"`crr run` on {len(QUARTER)} simulated months of the {CALIFORNIA}"
_AT_MOST_A_FIFTH_SLOWER = 1 / 1.2
ROWS = [
    Row(
        "backfill-year",
        _YEAR,
        backfill,
        release.COMMIT,
        partial(backfill, command=release.crr),
        simulate_year,
        speedup=1.5,
    ),
    Row(
        "backfill-workers",
        f"{_YEAR}, on two workers",
        partial(backfill, compute="workers = 2"),
        "one worker",
        partial(backfill, compute="workers = 1"),
        simulate_year,
        speedup=1.7,
    ),
    Row(
        "backfill-memory",
        f"{_YEAR}, in one process",
        partial(backfill_for_memory, YEAR[-1]),
        "its first quarter",
        partial(backfill_for_memory, QUARTER[-1]),
        simulate_year,
        memory_share=1.25,
    ),
    *(
        Row(
            f"backfill-{name}{suffix}",
            f"{work}, on a cluster of two worker processes{set_up}",
            partial(on_cluster, dask_defaults=bool(suffix)),
            "the local run",
            backfill,
            simulate,
            speedup=_AT_MOST_A_FIFTH_SLOWER,
        )
        for name, work, simulate in (("cluster", _YEAR, simulate_year), ("california", _QUARTER, simulate_quarter))
        for suffix, set_up in (("", ""), ("-defaults", " with Dask's default settings"))
    ),
]
