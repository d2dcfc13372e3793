"""Where steps stand, as the commands and the Python interface tell it."""

from dataclasses import dataclass, field

from pipeline.engine.status import Kind, State, Survey
from pipeline.warehouse.version import Version


@dataclass(frozen=True)
class Outcome:
    """Where one stage stands for one month or day."""

    stage: str
    period: str
    state: Kind
    """`published`, `due`, `outdated`, `waiting`, `failed`, `skipped` or `held`."""
    reason: str = ""
    version: int | None = None
    """The current version. After a failure, it is the last good one."""
    changed: bool = False
    """Whether this call published that version."""
    figures: dict[str, float] = field(default_factory=dict)
    notices: tuple[str, ...] = ()


def status_of(survey: Survey, month: str | None) -> list[Outcome]:
    """Every step, of one month or of all."""
    months = [month] if month else survey.months
    return [outcome_of(survey.state(step)) for each in months for step in survey.steps(each)]


def outcome_of(state: State) -> Outcome:
    return outcome_after(state, state.kind, state.reason, state.current)


def outcome_after(state: State, kind: Kind, reason: str, version: Version | None) -> Outcome:
    """What came of running a step that stood so."""
    reads_holdings = "month/holdings" in state.needs.roles
    unread = (*state.needs.listing.unread, *(state.needs.listing.hidden if reads_holdings else ()))
    if version is None:
        return Outcome(*state.step, kind, reason, notices=unread)
    changed = state.current is None or state.current.number != version.number
    manifest = version.manifest
    notices = tuple(dict.fromkeys([*manifest.notices, *unread]))
    return Outcome(*state.step, kind, reason, version.number, changed, manifest.figures, notices)
