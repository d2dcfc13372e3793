"""Runs whatever is due, in order, and says what came of each step."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.errors import CrrError, Unavailable, Waiting
from pipeline.stages import runner
from pipeline.stages.catalogue import STAGES
from pipeline.stages.survey import Kind, State, Survey
from pipeline.warehouse import catalog
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Version, Warehouse


@dataclass(frozen=True)
class Outcome:
    """Where one stage stands for one month or day."""

    stage: str
    period: str
    state: Kind
    """`published`, `due`, `outdated`, `waiting`, `failed` or `skipped`."""
    reason: str = ""
    version: int | None = None
    """The current version. After a failure, it is the last good one."""
    changed: bool = False
    """Whether this call published that version."""
    figures: dict[str, float] = field(default_factory=dict)
    notices: tuple[str, ...] = ()


Progress = Callable[[Outcome, int, int], None]
"""Called after each step with its outcome, the steps done and the steps in all."""


def outcome_of(state: State) -> Outcome:
    return _outcome(state, state.kind, state.reason, state.current)


def run_step(home: Path, step: Step, *, force: bool = False) -> Outcome:
    """Runs one step unless it is up to date, and raises if it cannot."""
    survey = Survey(home)
    with _catalog_kept_current(survey.warehouse):
        return _advance(survey, step, force)


def run_months(
    home: Path, months: Sequence[str], *, force: bool = False, progress: Progress | None = None
) -> list[Outcome]:
    """A step that fails holds up only the steps that need it."""
    survey = Survey(home)
    steps = [step for month in months for step in survey.steps(month)]
    steps = [*_earlier(survey, steps), *steps]
    outcomes = []
    with _catalog_kept_current(survey.warehouse):
        for step in steps:
            state = survey.state(step)
            try:
                outcome = outcome_of(state) if state.kind == "waiting" else _advance(survey, step, force)
            except Unavailable:
                raise
            except CrrError as error:
                outcome = _outcome(state, "failed", str(error), state.current)
            if _has_work(state, force):
                survey = Survey(home)
            outcomes.append(outcome)
            if progress:
                progress(outcome, len(outcomes), len(steps))
    return outcomes


def _earlier(survey: Survey, steps: Sequence[Step]) -> list[Step]:
    """What these steps wait for in earlier months, such as an annual release, each after all that it needs."""
    seen, found = set(steps), []

    def visit(step: Step) -> None:
        for before in survey.state(step).needs.after:
            if before not in seen and before.period < steps[0].period:
                seen.add(before)
                visit(before)
                if survey.state(before).kind not in ("published", "skipped"):
                    found.append(before)

    for step in steps:
        visit(step)
    return found


def _has_work(state: State, force: bool) -> bool:
    return state.inputs is not None and (force or state.kind != "published")


def _advance(survey: Survey, step: Step, force: bool) -> Outcome:
    state = survey.state(step)
    if state.kind == "waiting":
        hint = f" `crr run {step.period[:7]}` runs every stage in order." if state.needs.after else ""
        raise Waiting(f"{step} is waiting: {state.reason}.{hint}")
    if not _has_work(state, force):
        if state.kind == "published":
            STAGES[step.stage].on_publish(survey.home, step.period)
        return outcome_of(state)
    return _outcome(state, "published", "", runner.execute(survey, step))


def _outcome(state: State, kind: Kind, reason: str, version: Version | None) -> Outcome:
    unread = state.needs.listing.unread
    if version is None:
        return Outcome(*state.step, kind, reason, notices=unread)
    changed = state.current is None or state.current.number != version.number
    manifest = version.manifest
    return Outcome(*state.step, kind, reason, version.number, changed, manifest.figures, (*manifest.notices, *unread))


@contextmanager
def _catalog_kept_current(warehouse: Warehouse) -> Iterator[None]:
    try:
        yield
    finally:
        catalog.refresh(warehouse)
