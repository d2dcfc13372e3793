"""A month at a glance: its release, each of its days and its close, with what holds each up and what to do."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from pipeline.core.periods import days_of, month_of
from pipeline.engine.registry import RELEASE
from pipeline.engine.status import State, Survey
from pipeline.services.issue_schedule import next_issue
from pipeline.warehouse.locks import Lock, lock_of
from pipeline.warehouse.manifest import Step


@dataclass(frozen=True)
class Cell:
    period: str
    state: str
    """A step's state, or `missing` for a day whose market results have not come."""
    reason: str
    remedy: str
    step: Step
    """The one to look at. For a day, that is its ingest until that stands, and then its settlement."""
    version: int | None
    overdue: bool = False
    """A day that should have settled by now, never has, and is not merely waiting its turn."""


@dataclass(frozen=True)
class MonthStatus:
    month: str
    release: list[Cell]
    days: list[Cell]
    close: Cell
    lock: Lock | None
    strays: list[str]
    """What lies in the inbox where no stage looks."""


def month_status(
    home: Path, month: str, now: datetime | None = None, survey: Survey | None = None, paused: Collection[str] = ()
) -> MonthStatus:
    """`paused` are the stages that nothing is going to run, so that a day which waits its turn there is overdue too."""
    survey, now = survey or Survey(home), now or datetime.now(UTC)
    return MonthStatus(
        month,
        [_cell(survey, survey.state(Step(stage.name, month))) for stage in RELEASE],
        [_day(survey, day, now, paused) for day in days_of(month)],
        _cell(survey, survey.state(Step("close", month))),
        lock_of(survey.warehouse, month),
        survey.inbox.misplaced(),
    )


def books_of(survey: Survey, months: Iterable[str]) -> Iterator[str]:
    """A sentence for each month that is locked, or closed and still to be issued."""
    for month in sorted(months):
        close = survey.state(Step("close", month))
        facts = lock_of(survey.warehouse, month), close.current and next_issue(survey, month)
        if any(facts):
            yield f"{month}: {'; '.join(str(fact) for fact in facts if fact)}."


def cause_of(survey: Survey, state: State) -> State:
    """The step that holds this one up, which may be itself."""
    for before in state.needs.after if state.kind == "waiting" else ():
        if not survey.may_build_on(before, state.step):
            return cause_of(survey, survey.state(before))
    return state


def _day(survey: Survey, day: str, now: datetime, paused: Collection[str]) -> Cell:
    ingest, settle = survey.state(Step("ingest", day)), survey.state(Step("settle", day))
    shown = settle if ingest.stands and ingest.kind != "held" else ingest
    end = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(survey.settings.market.timezone)) + timedelta(days=1)
    late = not settle.current and now >= end.astimezone(UTC) + timedelta(hours=survey.settings.airflow.overdue_hours)
    cause = cause_of(survey, settle)
    return _cell(survey, shown, overdue=late and (cause.kind in ("failed", "waiting") or cause.step.stage in paused))


def _cell(survey: Survey, state: State, *, overdue: bool = False) -> Cell:
    kind = "missing" if (state.step.stage, state.kind) == ("ingest", "waiting") else state.kind
    version = state.current.number if state.current else None
    return Cell(state.step.period, kind, state.reason, _remedy(survey, state), state.step, version, overdue)


def _remedy(survey: Survey, state: State) -> str:
    """What a held, failed or missing step needs is part of its reason."""
    cause, run = cause_of(survey, state), f"`crr run {month_of(state.step.period)}`"
    if cause.kind in ("due", "outdated"):
        return f"It runs by itself under Airflow. Otherwise, run `crr run {month_of(cause.step.period)}`."
    if cause is not state:
        return f"See to {cause.step}, which {'has failed' if cause.kind == 'failed' else 'is waiting'}."
    return f"Mend what the reason names. Then Airflow runs it again, as does {run}." if state.kind == "failed" else ""
