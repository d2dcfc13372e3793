"""Says what a run would do, by doing it in a scratch copy of the home."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from pipeline.core.progress import report, reporting
from pipeline.engine import reach
from pipeline.engine.intent import ROUTINE, Intent
from pipeline.engine.outcome import Outcome
from pipeline.engine.run import run_months
from pipeline.engine.scratch import scratch_home
from pipeline.engine.status import Survey
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse


@dataclass(frozen=True)
class Preview:
    """What a run would do."""

    steps: list[Outcome]
    """Those that would run, fail or be held, each with the reason. `changed` says if it would get a new version."""
    dollars: dict[str, Decimal]
    """By account, how much more it would be paid."""


@reporting("Dry run")
def preview(home: Path, months: Sequence[str], intent: Intent = ROUTINE) -> Preview:
    now = Survey(home, intent=intent)
    with scratch_home(home, locks=True) as scratch:
        warehouse = Warehouse(scratch)
        before = reach.standing(warehouse, months)
        outcomes = reach.with_movements(warehouse, before, run_months(scratch, months, intent, _tell))
        steps = [replace(outcome, reason=why) for outcome in outcomes if (why := _why(now, warehouse, outcome))]
        return Preview(steps, reach.dollars_moved(before, reach.standing(warehouse, months)))


def _tell(_: Outcome, done: int, total: int) -> None:
    report(f"step {done:,} of {total:,}")


def _why(now: Survey, scratch: Warehouse, outcome: Outcome) -> str:
    step = Step(outcome.stage, outcome.period)
    old, new = now.state(step).current, scratch.current(step)
    if outcome.state != "published" or new is None:
        return outcome.reason if outcome.state in ("failed", "held") else ""
    if old is None:
        return "it has not run yet"
    return "; ".join(new.inputs.changes_since(old.inputs)) or ("it is forced" if now.has_work(step) else "")
