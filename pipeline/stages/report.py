"""Writes a month's reports: on request, and after the stages that complete its statements."""

import logging
from contextlib import closing
from pathlib import Path

from pipeline.errors import Waiting
from pipeline.periods import month_of
from pipeline.reports import site
from pipeline.reports.books import Books, Standing
from pipeline.simulation.record import record_of
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse

REPORTS = "reports"


def write_reports(home: Path, month: str, *, force: bool = True) -> Path:
    """Returns the month's page. Without `force`, pages that are up to date are left as they are."""
    if not any(month_of(step.period) == month for step in Warehouse(home).steps()):
        raise Waiting(f"Nothing has run for {month}, so there is nothing to report. Run `crr run {month}` first.")
    root = home / REPORTS
    with site.locked(root), closing(_books(home, month)) as books:
        if force or not site.is_current(root, books):
            site.write_month(root, books)
    return root / month / site.INDEX


def refresh_reports(home: Path, period: str) -> None:
    """For a month that has closed, or has pages already. A failure is only a warning, and the next run tries again."""
    month = month_of(period)
    try:
        if Warehouse(home).current(Step("close", month)) or (home / REPORTS / month).exists():
            write_reports(home, month, force=False)
    except Exception as error:  # noqa: BLE001 - what was published must stand, and be seen to
        logging.getLogger(__name__).warning(
            f"The reports of {month} could not be written, and any under {home / REPORTS} are out of date: {error}. "
            f"The published tables are not affected. Mend this and run `crr report {month}`."
        )


def _books(home: Path, month: str) -> Books:
    # The survey knows every stage, and some of those import this module.
    from pipeline.stages.survey import Survey

    survey = Survey(home)
    warehouse, standings = survey.warehouse, {}
    by_hand = (step for step in warehouse.steps() if month_of(step.period) == month)
    for step in dict.fromkeys([*survey.steps(month), *by_hand]):
        state = survey.state(step)
        number = state.current.number if state.current else 0
        failures = [each for each in warehouse.failures(step) if each.number > number and state.kind != "published"]
        standings[step] = Standing(state.kind, state.reason, state.current, failures[-1] if failures else None)
    return Books(month, survey.settings.market, warehouse, standings, record_of(home, month).exists())
