"""Every stage, in the order that a month runs them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from pipeline.formats.inbox import Inbox
from pipeline.periods import days_of
from pipeline.stages import needs
from pipeline.stages.needs import Needs
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse

if TYPE_CHECKING:
    from pipeline.stages.job import Job, Output


@dataclass(frozen=True)
class Stage:
    """A statement of what it needs, and a function from that to tables: `compute`, in the module of its name."""

    name: str
    about: str
    needs: Callable[[Inbox, Warehouse, str], Needs]
    """Raises `Waiting` if the period's files have not come."""
    daily: bool = False
    borrows: Sequence[str] = ()
    """Other stages' suites that its gate runs too, as `auction/feasibility`."""
    reported: bool = False
    """Whether it completes the month's statements. They are brought up to date after it is published, and again
    whenever it is run and found up to date, so that an interrupted write is made good."""

    def compute(self, job: "Job") -> "Output":
        return import_module(f"pipeline.stages.{self.name}").compute(job)


RELEASE = (
    Stage(
        "annual",
        "Release seasonal and long-term rights.",
        needs.annual,
        borrows=(
            "model/widened_limits",
            "allocate/nominations",
            *(f"auction/{suite}" for suite in ("awards", "binding_limits", "exclusions", "feasibility", "steps")),
        ),
    ),
    Stage("model", "Model the month's network and the rights already held.", needs.model),
    Stage(
        "allocate",
        "Allocate the month's capacity to nominations, tier by tier.",
        needs.allocate,
        borrows=("auction/entries", "auction/feasibility"),
    ),
    Stage("auction", "Clear the month's auction and publish its holdings.", needs.auction),
)
DAILY = (
    Stage("ingest", "Take in a day's market results and find its shift factors.", needs.ingest, daily=True),
    Stage("settle", "Settle a day, constraint by constraint.", needs.settle, daily=True),
)
CLOSING = (
    Stage(
        "close",
        "Charge for the auction, return shortfalls, and clear the month's balancing account.",
        needs.close,
        reported=True,
    ),
)
ON_REQUEST = (Stage("credit", "Compute credit requirements and collateral calls.", needs.credit, reported=True),)
"""Run for a month or a day only when asked. Once published, they are kept up to date like the rest."""

STAGES = {stage.name: stage for stage in (*RELEASE, *DAILY, *CLOSING, *ON_REQUEST)}


def steps_of(month: str, days: Iterable[str]) -> list[Step]:
    """A month's steps, with those of its days that are among `days`."""
    present = set(days)
    return [
        *(Step(stage.name, month) for stage in RELEASE),
        *(Step(stage.name, day) for day in days_of(month) if day in present for stage in DAILY),
        *(Step(stage.name, month) for stage in CLOSING),
    ]
