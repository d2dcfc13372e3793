"""Writes a month's reports: on request, and after the stages that complete its statements."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from pipeline.core import progress
from pipeline.core.errors import CrrError, Unavailable, Waiting
from pipeline.core.periods import month_of
from pipeline.engine.status import Survey
from pipeline.reports import folder
from pipeline.reports.folder import StepStatus
from pipeline.reports.snapshot import Snapshot
from pipeline.simulation.record import record_of
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse

REPORTS = "reports"


def write_reports(home: Path, month: str, *, force: bool = True) -> Path:
    """Returns the month's page. Without `force`, pages that are up to date are left as they are."""
    if not _has_run(home, month):
        raise Waiting(f"Nothing has run for {month}, so there is nothing to report. Run `crr run {month}` first.")
    root = home / REPORTS
    with folder.locked(root), closing(snapshot_of(Survey(home), month)) as snapshot:
        if force or not folder.is_current(root / month, snapshot.steps, len(snapshot.issues)):
            # Most runs find the pages up to date, and need not load what writes them.
            from pipeline.reports.site import write_month
            from pipeline.services.profit import profit_tab

            with progress.reporting(f"pages of {month}"):
                write_month(root, snapshot, profit_tab(home, month))
    return root / month / folder.INDEX


def write_span_report(home: Path, months: Sequence[str]) -> Path:
    """Returns the span's page. Its months' own pages are written if they are missing or behind."""
    from pipeline.reports import span

    run = [month for month in months if _has_run(home, month)]
    if not run:
        first, last = months[0], months[-1]
        raise Waiting(f"Nothing has run from {first} to {last}. Run `crr run {first} {last}` first.")
    for month in run:
        write_reports(home, month, force=False)
    with folder.locked(home / REPORTS):
        page = span.write_span(home / REPORTS, months[0], months[-1])
        span.write_spans(home / REPORTS)
    return page


def refresh_reports(home: Path, month: str) -> None:
    """Writes a month's pages if they are missing or behind. Raises `Unavailable` if they cannot be written."""
    if not _has_run(home, month):
        return
    try:
        write_reports(home, month, force=False)
    except (OSError, CrrError) as error:
        raise Unavailable(
            f"The pages and statements of {month} could not be written, so any under {home / REPORTS} are out of "
            f"date: {str(error).rstrip('.')}. What was published stands. Mend this and run `crr report {month}`."
        ) from error


def snapshot_of(survey: Survey, month: str) -> Snapshot:
    market, simulated = survey.rules.of(month).market, record_of(survey.home, month).exists()
    return Snapshot(month, market, survey.warehouse, _standings(survey, month), simulated, survey.settings.compute)


def _has_run(home: Path, month: str) -> bool:
    return any(month_of(step.period) == month for step in Warehouse(home).steps())


def _standings(survey: Survey, month: str) -> dict[Step, StepStatus]:
    warehouse, standings = survey.warehouse, {}
    by_hand = (step for step in warehouse.steps() if month_of(step.period) == month)
    steps = survey.steps(month)
    for step in dict.fromkeys([*steps, *by_hand]):
        state = survey.state(step)
        if state.kind == "waiting" and not state.current and step not in steps:
            continue
        number = state.current.number if state.current else 0
        failures = [each for each in warehouse.failures(step) if each.number > number and state.kind == "failed"]
        failures = [] if state.error else [each for each in failures if not each.manifest_fault]
        standings[step] = StepStatus(state.kind, state.reason, state.current, failures[-1] if failures else None)
    return standings
