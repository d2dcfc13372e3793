"""Every stage, in the order that a month runs them."""

from collections.abc import Iterable

from pipeline.periods import days_of
from pipeline.stages import allocate, annual, auction, close, credit, ingest, model, settle
from pipeline.warehouse.manifest import Step

RELEASE = (annual.STAGE, model.STAGE, allocate.STAGE, auction.STAGE)
DAILY = (ingest.STAGE, settle.STAGE)
CLOSING = (close.STAGE,)
ON_REQUEST = (credit.STAGE,)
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
