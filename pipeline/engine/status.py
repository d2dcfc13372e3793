"""What is published, due, outdated, waiting or failed. It follows from the files alone, so a crash loses nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path
from typing import Any, Literal

from pipeline.core.errors import CrrError, Damaged, InputError, Waiting
from pipeline.core.hashes import identify
from pipeline.core.periods import month_of
from pipeline.engine.archive import ArchivedInbox, missing_file
from pipeline.engine.dependencies.needs import Needs
from pipeline.engine.holds import AWARDS_WOULD_MOVE, HeldBy, Hold, Holds
from pipeline.engine.intent import ROUTINE, Intent
from pipeline.engine.registry import DAILY, ON_REQUEST, STAGES, steps_of
from pipeline.formats.config import load_rules
from pipeline.settings import Settings
from pipeline.settings.dated import Rules
from pipeline.warehouse.manifest import Inputs, Step
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.version import Version

Kind = Literal["published", "due", "outdated", "waiting", "failed", "skipped", "held"]

_ARCHIVED = "its files have left the inbox"


@dataclass(frozen=True)
class State:
    step: Step
    kind: Kind
    reason: str = ""
    current: Version | None = None
    needs: Needs = field(default_factory=Needs)
    inputs: Inputs | None = None
    """What a run would start from now. None if it cannot run."""
    upstream: Mapping[Step, Version] = field(default_factory=dict)
    held_by: HeldBy | None = None
    error: CrrError | None = None
    """For a step that has failed before any attempt, why."""

    @property
    def stands(self) -> bool:
        """Whether later steps may build on it as it is."""
        return self.kind in ("published", "skipped", "held")


class Survey:
    """One look at a home, for a run with some intent. Make another to see later changes."""

    def __init__(self, home: Path, rules: Rules | None = None, intent: Intent = ROUTINE) -> None:
        self.home, self.intent = home, intent
        self.rules = rules or load_rules(home)
        self.settings = self.rules.undated
        self.warehouse = Warehouse(home)
        self.inbox = ArchivedInbox(home, self.warehouse, force=intent.force)
        self.holds = Holds(self.warehouse, protect=self.settings.books.protect and not intent.restate)
        self._states: dict[Step, State] = {}
        # A month's days share their month's versions, files and settings.
        self._current = self.inbox.current
        self._select = cache(lambda month, *names: self.rules.of(month).select(*names))
        self._files: dict[str, dict[str, str]] = {}

    @cached_property
    def days(self) -> list[str]:
        """The days that have a folder in the inbox or the warehouse."""
        return sorted({*self.inbox.days(), *self.warehouse.periods(DAILY[0].name)})

    @cached_property
    def months(self) -> list[str]:
        published = (period for stage in STAGES for period in self.warehouse.periods(stage))
        return sorted({*self.inbox.months(), *map(month_of, self.days), *map(month_of, published)})

    def steps(self, month: str) -> list[Step]:
        asked = (Step(stage.name, period) for stage in ON_REQUEST for period in self.warehouse.periods(stage.name))
        kept = [step for step in asked if month_of(step.period) == month and self.warehouse.current(step)]
        return [*steps_of(month, self.days), *kept]

    def state(self, step: Step) -> State:
        if step not in self._states:
            state, hold = self._assess(step), self.holds.freezing(step)
            self._states[step] = _frozen(state, hold) if hold else state
        return self._states[step]

    def has_work(self, step: Step) -> bool:
        state = self.state(step)
        return state.inputs is not None and (self.intent.force or not state.stands)

    def settings_of(self, state: State) -> Settings:
        """Those that a step runs with: its month's, but for any that a hold has pinned."""
        return self._settings_with(state.step, state.inputs.settings if state.inputs else {})

    def _settings_with(self, step: Step, values: Mapping[str, Any]) -> Settings:
        live = self.rules.of(step.period)
        return live.with_values(values) if values and values != live.select(*values) else live

    def _assess(self, step: Step) -> State:
        current = self._current(step)
        if current and current.manifest_fault and not self.intent.force:
            error = damage_error(current, current.manifest_fault)
            return State(step, "failed", str(error), error=error)
        current = None if current and current.manifest_fault else current
        try:
            needs = STAGES[step.stage].needs(self.inbox, self.warehouse, step.period)
        except Waiting as waiting:
            return State(step, "published", _ARCHIVED, current) if current else State(step, "waiting", str(waiting))
        if needs.roles_when:
            kept = current.inputs.settings if current and self.holds.keeps_rules(step) else {}
            needs = needs.under(self._settings_with(step, kept))
        if needs.idle and not current:
            return State(step, "skipped", "there is nothing to do", needs=needs)
        upstream = {other: version for other in (*needs.uses, *needs.after) if (version := self._current(other))}
        late = [other for other in needs.after if not self.may_build_on(other, step)]
        if late := late or [other for other, version in upstream.items() if version.manifest_fault]:
            return State(step, "waiting", f"needs {_name(late)}", current, needs)
        live = self.holds.of_release(step, needs, self._inputs(step, needs, upstream, current))
        return self._judge(State(step, "due", "it has not run yet", current, needs, live, upstream), live)

    def may_build_on(self, other: Step, step: Step) -> bool:
        """What another month has published stands, outdated or not: only a run of that month may move it."""
        published_elsewhere = month_of(other.period) != month_of(step.period) and self._current(other)
        return bool(published_elsewhere) or self.state(other).stands

    def _judge(self, state: State, live: Inputs) -> State:
        """Sets what a step would read now against what it has read before."""
        listing, current = state.needs.listing, state.current
        hold, inputs = self.holds.pinning(state.step, state.needs, live)
        state = replace(state, inputs=inputs)
        if lost := sorted(role for role in listing.missing if inputs.files.get(role, {}).get("kept") == "archived"):
            error = InputError(missing_file(listing.files[role]) for role in lost)
            return replace(state, kind="failed", reason=str(error), inputs=None, error=error)
        if current and current.inputs.fingerprint == inputs.fingerprint:
            if hold and live.fingerprint != inputs.fingerprint:
                held = _held(state, hold, "; ".join(live.changes_since(inputs)))
                return replace(held, inputs=inputs if self.intent.force else None)
            archived = any(file.get("kept") == "archived" for file in inputs.files.values())
            return replace(state, kind="published", reason=_ARCHIVED if archived else "")
        changes = "; ".join(inputs.changes_since(current.inputs)) if current else ""
        for failure in self.warehouse.failures(state.step)[-1:]:
            if not failure.manifest_fault and failure.inputs.fingerprint == inputs.fingerprint:
                if failure.manifest.error != AWARDS_WOULD_MOVE:
                    return replace(state, kind="failed", reason=failure.manifest.error)
                if hold:
                    return _held(state, hold, f"{changes}, and {AWARDS_WOULD_MOVE}")
        return replace(state, kind="outdated", reason=changes) if current else state

    def _inputs(self, step: Step, needs: Needs, upstream: Mapping[Step, Version], current: Version | None) -> Inputs:
        known, listing, files = current.inputs.files if current else {}, needs.listing, {}
        for role, name in sorted(listing.files.items()):
            if role in needs.roles and role in listing.kept:
                files[role] = {"name": name, "sha256": listing.kept[role], "kept": "archived"}
            elif role in needs.roles:
                if name not in self._files:
                    # One that cannot be read has no hash. The stage fails on it too, and that tells the user why.
                    self._files[name] = {"name": name, **identify(self.home / name, known.get(role))}
                files[role] = self._files[name]
        return Inputs(
            files,
            self._select(month_of(step.period), "market", *(["input"] if files else []), *needs.settings),
            {str(step): {"version": read.number, "digest": read.manifest.digest} for step, read in upstream.items()},
            [str(fault) for fault in listing.faults],
        )


def damage_error(version: Version, fault: str) -> Damaged:
    month = month_of(version.step.period)
    return Damaged(f"{fault} Restore it from a backup, or compute {version.step} again by `crr run {month} --force`.")


def _frozen(state: State, hold: Hold) -> State:
    """A frozen step cannot run, and whatever would have made it run is held."""
    if state.stands or isinstance(state.error, Damaged) or (state.kind == "waiting" and not state.current):
        reason = hold.why if state.kind == "published" else state.reason
        return replace(state, reason=reason, inputs=None, held_by=hold.by)
    return _held(state, hold, "its inputs have changed" if state.kind == "failed" else state.reason)


def _held(state: State, hold: Hold, what: str) -> State:
    return replace(state, kind="held", reason=hold.explain(what), inputs=None, held_by=hold.by, error=None)


def _name(steps: list[Step]) -> str:
    """Steps in words, with a long run of one stage cut short."""
    parts = []
    for stage, alike in groupby(steps, key=lambda step: step.stage):
        periods = [step.period for step in alike]
        more = f" and {len(periods) - 3} more" if len(periods) > 3 else ""
        parts.append(f"{stage} {', '.join(periods[:3])}{more}")
    return "; ".join(parts)
