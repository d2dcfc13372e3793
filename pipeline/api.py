"""The functions behind the commands. Each takes the home folder first.

A stage does nothing if its inputs are those of its current version, unless forced. It raises `InputError` for bad
files, `GateError` for a failed gate and `Waiting` if something that it needs is missing; all are `CrrError`s.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from os import PathLike
from pathlib import Path

import duckdb
import pandas as pd

from pipeline.core.errors import CrrError, GateError, InputError, Waiting
from pipeline.core.periods import When, as_day, as_month, as_period, month_of, months_from
from pipeline.engine.intent import Intent
from pipeline.engine.outcome import Outcome, status_of
from pipeline.engine.status import Survey
from pipeline.formats.downloads.filing import Imported, file_downloads
from pipeline.formats.templates import create_home
from pipeline.services import locks
from pipeline.services.compare import Comparison, Variants, compare_months
from pipeline.services.demo import run_demo, simulate_demo
from pipeline.services.derates import break_even_derates
from pipeline.services.dispatch import Dispatched, dispatch_day
from pipeline.services.explain import Explanation, explain_amounts
from pipeline.services.export import Export, export_home
from pipeline.services.frames import clear_auction, settle_day, shift_factors
from pipeline.services.issue import Issued, issue_month, preview_issue
from pipeline.services.journal import journal_of
from pipeline.services.preview import Preview
from pipeline.services.preview import preview as preview_run
from pipeline.services.profit import Profit, portfolio_profit
from pipeline.services.ratepayers import Ratepayers, ratepayer_returns
from pipeline.services.reconcile.statement import Reconciliation, reconcile_statement
from pipeline.services.register import holdings_on
from pipeline.services.report import write_reports, write_span_report
from pipeline.services.run import run_months, run_step
from pipeline.services.simulate import simulate_into
from pipeline.services.upkeep import upgrade_home, verify_home
from pipeline.services.value import PathValue, path_value
from pipeline.warehouse import pruning
from pipeline.warehouse.catalog import open_database
from pipeline.warehouse.integrity import Verified
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.pruning import Pruned
from pipeline.warehouse.store import Warehouse

__all__ = ["Comparison", "CrrError", "Explanation", "GateError", "Imported", "InputError", "Outcome", "Waiting"]
__all__ += ["clear_auction", "settle_day", "shift_factors"]

Home = str | PathLike[str]


def init(home: Home, *, market: str | None = None, production: bool = False) -> list[Path]:
    """Makes a home, or adds what one lacks. Returns the files written; none is ever overwritten.

    `market` is `caiso`, `ercot` or `pjm`, for its clock and nearest rules. `production` turns `books.protect` on.
    """
    return create_home(Path(home), market=market, production=production)


def demo(home: Home) -> list[Outcome]:
    """Simulates July 2026 on a public grid, and runs it."""
    simulate_demo(Path(home))
    return run_demo(Path(home))


def simulate(
    home: Home,
    month: When,
    network: Home,
    *,
    seed: int = 0,
    bids: int | None = None,
    annual: bool = False,
    options: float | None = None,
) -> pd.DataFrame:
    """Writes a simulated month for a MATPOWER or PSS/E case into the inbox. Returns the stresses planted in it."""
    chosen = as_month(month), Path(network)
    return simulate_into(Path(home), *chosen, seed=seed, bids=bids, annual=annual, options=options).stresses


def import_files(home: Home, files: Iterable[str | PathLike[str]], *, holder: str | None = None) -> Imported:
    """Files CAISO's or ERCOT's downloads into the inbox. `holder` keeps one account's rows of an auction's results.

    A refused download does not raise: it is among the result's `faults`.
    """
    return file_downloads(Path(home), map(Path, [files] if isinstance(files, str | PathLike) else files), holder)


def annual(home: Home, month: When, *, force: bool = False) -> Outcome:
    """Releases seasonal and long-term rights. Without annual files in the month's folder, it is skipped."""
    return run_step(Path(home), Step("annual", as_month(month)), Intent(force))


def model(home: Home, month: When, *, force: bool = False) -> Outcome:
    """Models the month's network and the rights already held."""
    return run_step(Path(home), Step("model", as_month(month)), Intent(force))


def allocate(home: Home, month: When, *, force: bool = False) -> Outcome:
    """Allocates the month's capacity to nominations. Without any, it is skipped."""
    return run_step(Path(home), Step("allocate", as_month(month)), Intent(force))


def auction(home: Home, month: When, *, force: bool = False) -> Outcome:
    """Clears the month's auction and publishes its holdings."""
    return run_step(Path(home), Step("auction", as_month(month)), Intent(force))


def ingest(home: Home, day: When, *, force: bool = False) -> Outcome:
    """Takes in a day's market results and finds its shift factors."""
    return run_step(Path(home), Step("ingest", as_day(day)), Intent(force))


def settle(home: Home, day: When, *, force: bool = False) -> Outcome:
    """Settles a day, constraint by constraint."""
    return run_step(Path(home), Step("settle", as_day(day)), Intent(force))


def close(home: Home, month: When, *, force: bool = False) -> Outcome:
    """Charges for the auction, returns shortfalls, and clears the month's balancing account."""
    return run_step(Path(home), Step("close", as_month(month)), Intent(force))


def credit(home: Home, month: When, as_of: When | None = None, *, force: bool = False) -> Outcome:
    """Computes credit requirements and collateral calls, as of the month's first day or of another of its days."""
    period = as_day(as_of) if as_of else as_month(month)
    if month_of(period) != as_month(month):
        raise CrrError(f"{period} is not in {month}. Give a day of that month.")
    return run_step(Path(home), Step("credit", period), Intent(force))


def run(
    home: Home,
    month: When,
    last_month: When | None = None,
    *,
    force: bool = False,
    restate: bool = False,
    reason: str = "",
) -> list[Outcome]:
    """Runs whatever is due or outdated. A step that fails does not raise: its outcome's state is `failed`.

    `restate` applies what `books.protect` holds back, and needs a `reason` for the audit trail.
    """
    return run_months(Path(home), _months(month, last_month), intent=Intent(force, restate, reason))


def preview(
    home: Home, month: When, last_month: When | None = None, *, force: bool = False, restate: bool = False
) -> Preview:
    """What `run` would do, and the dollars that it would move by account. Nothing is published."""
    return preview_run(Path(home), _months(month, last_month), Intent(force, restate, "a preview"))


def lock(home: Home, month: When, reason: str, *, release: bool = False) -> None:
    """Freezes a month or, with `release`, only its model, awards and prices."""
    locks.lock(Path(home), as_month(month), reason=reason, release=release)


def unlock(home: Home, month: When, reason: str) -> None:
    """Lets a locked month move again."""
    locks.unlock(Path(home), as_month(month), reason=reason)


def dispatch(home: Home, day: When) -> Dispatched:
    """Clears a day-ahead market, and writes its results as that day's input files. What they replace is kept."""
    return dispatch_day(Path(home), as_day(day))


def verify(home: Home) -> Verified:
    """Checks the stored files, the ledgers, the issues and the audit trail. Damage does not raise: see `problems`."""
    return verify_home(Path(home))


def upgrade(home: Home) -> bool:
    """Brings a warehouse of an earlier release to today's format. Returns whether it had an earlier one."""
    return upgrade_home(Path(home))


def prune(home: Home, *, keep: int = 2, older_than_days: int = 30, apply: bool = False) -> Pruned:
    """Lists the old versions that nothing needs and, with `apply`, removes them."""
    return pruning.prune(Warehouse(Path(home)), keep, timedelta(days=older_than_days), apply=apply)


def report(home: Home, month: When, last_month: When | None = None) -> Path:
    """Writes a month's pages and statements, whether it is open or closed. Returns the path of the month's page.

    With `last_month`, it writes the page of that span of months, and returns that.
    """
    if last_month:
        return write_span_report(Path(home), months_from(as_month(month), as_month(last_month)))
    return write_reports(Path(home), as_month(month))


def issue(
    home: Home,
    month: When,
    *,
    final: bool = False,
    on: When | None = None,
    reason: str = "",
    dry_run: bool = False,
) -> Issued:
    """Issues a closed month's invoices and statements. With no change since the last issue, its `number` is 0."""
    day = date.fromisoformat(as_day(on)) if on else None
    if dry_run:
        return preview_issue(Path(home), as_month(month), final=final, on=day)
    return issue_month(Path(home), as_month(month), final=final, on=day, reason=reason)


def journal(home: Home, month: When, last_month: When | None = None) -> pd.DataFrame:
    """Issued amounts as double entries, with money as `Decimal`."""
    return journal_of(Path(home), months_from(as_month(month), as_month(last_month or month))).to_pandas()


def explain(home: Home, name: str, period: When, last: When | None = None, *, holder: bool = False) -> Explanation:
    """How a right's or a holder's amounts arise, for a day or a month, or up to the `last` of either.

    `holder` settles a name that is both.
    """
    return explain_amounts(
        Path(home), name, as_period(period), None if last is None else as_period(last), holder=holder
    )


def compare(home: Home, month: When, variants: Variants | None = None, *, last_month: When | None = None) -> Comparison:
    """Settles months under each variant, as `{"full": {"settlement.shortfall": "uplift"}}`. Nothing is published.

    A variant may also replace one of the months' files, as `{"file.outages": "other.csv"}`.
    """
    return compare_months(Path(home), _months(month, last_month), variants)


def register(home: Home, day: When, *, holder: str | None = None, crr_id: str | None = None) -> pd.DataFrame:
    """Who holds what on a day, by right, holder and block, and `how` it came to them."""
    return holdings_on(Path(home), as_day(day), holder, crr_id)


def derates(home: Home, month: When, last_month: When | None = None) -> pd.DataFrame:
    """Each constraint that fell short, and the `derate` at which it would not have. `attrs["notices"]` has advice."""
    found = break_even_derates(Path(home), _months(month, last_month))
    found.constraints.attrs["notices"] = found.notices
    return found.constraints


def value(home: Home, source: str, sink: str, month: When, last_month: When | None = None) -> PathValue:
    """What 1 MW on a path would have earned, by month, block and hedge type, and the constraints behind it."""
    return path_value(Path(home), str(source), str(sink), _months(month, last_month))


def ratepayers(home: Home, month: When, last_month: When | None = None) -> Ratepayers:
    """Auction revenue against payouts to auctioned rights, by month, class of holder and kind of path."""
    return ratepayer_returns(Path(home), _months(month, last_month))


def profit(home: Home, month: When, last_month: When | None = None, *, holder: str | None = None) -> Profit:
    """What one holder's rights made, or all the home's, by month, path and constraint."""
    return portfolio_profit(Path(home), _months(month, last_month), holder)


def export(home: Home, month: When, holder: str, to: Home) -> Export:
    """Writes a home in which a holder can recompute its statement, and that as `statement.csv`."""
    return export_home(Path(home), as_month(month), holder, Path(to))


def reconcile(
    home: Home, month: When, file: str | PathLike[str], *, tolerance: float = 0.0, holder: str | None = None
) -> Reconciliation:
    """Sets a statement against the ledger. The result `agrees`, or has `differences` with their likely causes."""
    return reconcile_statement(Path(home), as_month(month), Path(file), tolerance, holder)


def status(home: Home, month: When | None = None) -> list[Outcome]:
    """Where every step stands, in one month or in all. Nothing is run."""
    return status_of(Survey(Path(home)), as_month(month) if month else None)


def connect(home: Home) -> duckdb.DuckDBPyConnection:
    """A DuckDB connection to the tables as they are now. It blocks nobody, and does not see later versions."""
    survey = Survey(Path(home))
    return open_database(survey.warehouse, survey.settings.market.timezone)


def _months(first: When, last: When | None) -> list[str]:
    return months_from(as_month(first), as_month(last or first))
