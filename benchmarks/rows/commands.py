"""How long a user waits: for quick commands on a year's home, and for a whole month of California."""

from functools import partial
from pathlib import Path
from statistics import median
from timeit import repeat

from benchmarks.commands import crr
from benchmarks.grids import CALIFORNIA, case_file
from benchmarks.harness import Row, Work
from pipeline.core.periods import months_from

YEAR = months_from("2026-01", "2026-12")
MONTH, DAY = "2026-07", "2026-07-15"
QUICK = {
    "--help": (["--help"], 0.5),
    "status": (["status"], 1),
    "sql on one day": (["sql", f"SELECT sum(notional_usd) FROM crr_hours WHERE trade_date = '{DAY}'"], 1),
    "run, up to date": (["run", MONTH], 2),
    "value, for the year": (["value", "101", "LAP_1", YEAR[0], YEAR[-1]], 2),
}


def settle_a_year(home: Path) -> None:
    for month in YEAR:
        crr("simulate", month, "--network", case_file("RTS_GMLC"), "--home", home)
    crr("run", YEAR[0], YEAR[-1], "--home", home)


def quick_commands(home: Path) -> Work:
    """The boards are what Airflow's server, which has its libraries loaded, computes for a request."""
    from pipeline.orchestration.web import board

    calls: dict[str, tuple[Work, float]] = {
        **{f"crr {name}": (partial(crr, *given, "--home", home), target) for name, (given, target) in QUICK.items()},
        "the board of one month": (partial(board.month_board, home, YEAR[-1]), 1),
        "the board of all months": (partial(board.overview, home), 1),
    }

    def work() -> None:
        for name, (call, target) in calls.items():
            seconds = median(repeat(call, "gc.enable()", number=1, repeat=3))
            print(f"  {name:36}{seconds:8.2f} s, against about {target:g} s", flush=True)

    return work


def simulate_california(home: Path) -> None:
    crr("simulate", MONTH, "--network", case_file(CALIFORNIA), "--home", home)
    (home / "crr.toml").write_text('[model]\ncontingencies = "all_branches"\n')


def run_california(home: Path) -> Work:
    from pipeline.warehouse.pruning import room_taken

    def work() -> None:
        crr("run", MONTH, "--home", home)
        for folder in ("inbox", "warehouse", "warehouse/received", "reports"):
            size = room_taken((home / folder).rglob("*"))
            print(f"  {folder:36}{size / 1e6:8.0f} MB", flush=True)

    return work


ROWS = [
    Row(
        "commands",
        "Quick commands on a simulated year of RTS-GMLC, each the median of three",
        quick_commands,
        prepare=settle_a_year,
    ),
    Row(
        "california-month",
        f"A simulated month on the {CALIFORNIA} under every N-1 contingency, from model to statements",
        run_california,
        prepare=simulate_california,
    ),
]
