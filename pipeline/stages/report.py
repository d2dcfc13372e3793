"""Writes a month's reports, on request and after its close."""

import logging
from pathlib import Path

from pipeline.errors import Waiting
from pipeline.periods import month_of
from pipeline.reports import site
from pipeline.reports.books import Standing, open_books
from pipeline.stages.survey import Survey
from pipeline.warehouse.manifest import Step

REPORTS = "reports"


def write_reports(home: Path, month: str, *, force: bool = True) -> Path:
    """Returns the month's page. Without `force`, pages that are up to date are left as they are."""
    if not any(step.current or step.failure for step in _standings(Survey(home), month).values()):
        raise Waiting(f"Nothing has run for {month}, so there is nothing to report. Run `crr run {month}` first.")
    root = home / REPORTS
    with site.locked(root):
        survey = Survey(home)
        steps = _standings(survey, month)
        if not force and site.is_current(root, month, steps):
            return root / month / site.INDEX
        with open_books(survey.warehouse, month, survey.settings.market, steps) as books:
            return site.write_month(root, books)


def follow_close(home: Path, month: str) -> None:
    """The close stands whatever happens here, so a failure is a warning, and the next run tries again."""
    try:
        write_reports(home, month, force=False)
    except Exception as error:  # noqa: BLE001
        logging.getLogger(__name__).warning(
            f"{month} is closed, but its reports could not be written, and any under {home / REPORTS} are out of date: "
            f"{error}. Mend this and run `crr report {month}`."
        )


def _standings(survey: Survey, month: str) -> dict[Step, Standing]:
    """The steps of a run, then any that were run by hand."""
    warehouse, standings = survey.warehouse, {}
    for step in [*survey.steps(month), *(step for step in warehouse.steps() if month_of(step.period) == month)]:
        if step not in standings:
            state = survey.state(step)
            number = state.current.number if state.current else 0
            failures = [each for each in warehouse.failures(step) if each.number > number and state.kind != "published"]
            standings[step] = Standing(state.kind, state.reason, state.current, failures[-1] if failures else None)
    return standings
