"""Settling a large month, beside one DuckDB join a day. The answer is what each right is paid in the month.

$CRR_BENCH_DAYS and $CRR_BENCH_RIGHTS change the month's size.
"""

from functools import partial
from pathlib import Path

import duckdb
import numpy as np

from benchmarks.commands import crr
from benchmarks.harness import Row, Work
from benchmarks.large_month import CONSTRAINTS_AN_HOUR, DAYS, MONTH, RIGHTS, write_inbox
from pipeline.core.arrays import Floats

PEER = "one DuckDB join a day"
SIZE = f"{len(DAYS)} days, {RIGHTS:,} CRRs, {CONSTRAINTS_AN_HOUR} constraints an hour"
SPEEDUPS = {"net_flow": 15, "prevailing_flow": 8, "holder_prevailing": 8, "system_pro_rata": 8}
# The two sides may round a day's half cent apart.
TOLERANCE = 0.021

_DAY_FILES = ("constraints", "shift_factors", "schedules")


def ingest(rule: str, home: Path, *, options: bool = False) -> None:
    import pipeline

    write_inbox(home, options=options)
    (home / "crr.toml").write_text(f'[settlement]\nshortfall = "{rule}"\n')
    pipeline.model(home, MONTH)
    pipeline.auction(home, MONTH)
    for day in DAYS:
        pipeline.ingest(home, day)


def load_libraries() -> None:
    import great_expectations  # noqa: F401

    import pipeline.engine.step
    import pipeline.stages.daily.settle  # noqa: F401


def settle(home: Path) -> Work:
    """Starting the workers and loading libraries is not timed, nor is it for the peer. `run-month` has both.

    As in `crr run`, the libraries are loaded only where the steps run.
    """
    from pipeline.engine import graph
    from pipeline.engine.run import run_steps
    from pipeline.engine.status import Survey
    from pipeline.warehouse.manifest import Step

    graph.run([graph.Work(day, load_libraries, (), day) for day in DAYS], Survey(home), lambda _: None)

    def work() -> Work:
        run_steps(Survey(home), [Step("settle", day) for day in DAYS])
        return partial(_paid_by_ledger, home)

    return work


def run(home: Path) -> Work:
    def work() -> Work:
        crr("run", MONTH, "--home", home)
        return partial(_paid_by_ledger, home)

    return work


def prepare_to_explain(home: Path) -> None:
    write_inbox(home)
    crr("run", MONTH, "--home", home)


def explain(home: Path) -> Work:
    return partial(crr, "explain", f"CRR{RIGHTS // 2:07}", MONTH, "--home", home)


def join(rule: str, home: Path, *, from_files: bool = False) -> Work:
    """Unless it starts from the files, the peer has every day in memory before the clock starts."""
    connection, output = duckdb.connect(), home / "peer"
    connection.execute("SET TimeZone = 'America/Los_Angeles'; SET enable_progress_bar = false")
    output.mkdir()

    def load() -> None:
        connection.read_csv(home / "inbox/months" / MONTH / "holdings.csv").create("holdings")
        connection.execute("ALTER TABLE holdings ADD COLUMN IF NOT EXISTS hedge_type VARCHAR DEFAULT 'obligation'")
        for number, day in enumerate(DAYS):
            for name in _DAY_FILES:
                connection.read_csv(home / "inbox/days" / day / f"{name}.csv").create(f"{name}_{number}")
        connection.execute(_sql("rights"))

    def work() -> Work:
        if from_files:
            load()
        for number, day in enumerate(DAYS):
            for name in _DAY_FILES:
                connection.execute(f"CREATE OR REPLACE VIEW {name} AS FROM {name}_{number}")
            connection.execute(_sql("parts"))
            paid = f"SELECT crr_id, round(notional, 2) + round(shortfall, 2) AS usd FROM ({_sql(rule)})"
            connection.sql(f"{paid} JOIN rights USING (j)").write_parquet(str(output / f"{day}.parquet"))
        return lambda: _by_right(connection.read_parquet(str(output / "*.parquet")))

    if not from_files:
        load()
    return work


def _paid_by_ledger(home: Path) -> Floats:
    lines = duckdb.read_parquet(str(home / "warehouse/settle/*/v0001/ledger.parquet"))
    return _by_right(lines.filter("crr_id IS NOT NULL").select("crr_id, amount_usd AS usd"))


def _by_right(lines: duckdb.DuckDBPyRelation) -> Floats:
    totals = lines.aggregate("crr_id, sum(usd)::DOUBLE AS usd", "crr_id")
    found = totals.select("crr_id[4:]::INTEGER AS number, usd").fetchnumpy()
    return np.bincount(found["number"], found["usd"], RIGHTS).astype(float)


def _sql(name: str) -> str:
    return (Path(__file__).parents[1] / "peer_sql" / f"{name}.sql").read_text(encoding="utf-8")


ROWS = (
    *(
        Row(
            f"settle-{rule}",
            f"settle under {rule}, gates and writing included: {SIZE}",
            settle,
            PEER,
            partial(join, rule),
            partial(ingest, rule),
            TOLERANCE,
            speedup,
            memory_gb=2,
        )
        for rule, speedup in SPEEDUPS.items()
    ),
    Row(
        "settle-options",
        f"settle under net_flow, a third of the rights being options, gates and writing included: {SIZE}",
        settle,
        PEER,
        partial(join, "options"),
        partial(ingest, "net_flow", options=True),
        TOLERANCE,
        speedup=4,
        memory_gb=2,
    ),
    Row(
        "run-month",
        f"`crr run` from files, start-up, ingestion and any close included: {SIZE}",
        run,
        PEER,
        partial(join, "net_flow", from_files=True),
        write_inbox,
        TOLERANCE,
        speedup=4,
    ),
    Row("explain", f"`crr explain` of one CRR's month: {SIZE}", explain, prepare=prepare_to_explain, seconds=2),
)
