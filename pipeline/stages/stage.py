"""What a stage is: a statement of what it needs, and a function from that to tables."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pipeline.formats.inbox import Inbox, Listing
from pipeline.stages.job import Job
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse


@dataclass(frozen=True)
class Needs:
    """Everything that a stage's results depend on. A job is given this and nothing else."""

    listing: Listing = field(default_factory=Listing)
    roles: Collection[str] = ()
    """The files of the listing that are read, where present."""
    settings: Sequence[str] = ()
    """Sections, or single settings as `section.key`. `market` always counts, and `input` does if a file is read."""
    after: Sequence[Step] = ()
    """Steps that must be up to date first, unless they are skipped."""
    uses: Sequence[Step] = ()
    """Steps that are read as they stand, if published at all."""
    idle: bool = False
    """There is nothing to do. The stage is skipped, unless it has earlier results to take back."""


@dataclass(frozen=True)
class Output:
    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, float] = field(default_factory=dict)
    """Headlines for people. A name ends in its unit."""
    notices: Sequence[str] = ()
    evidence: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Tables that the gate may query, and that are not published."""


@dataclass(frozen=True)
class Stage:
    name: str
    about: str
    needs: Callable[[Inbox, Warehouse, str], Needs]
    """Raises `Waiting` if the period's files have not come."""
    compute: Callable[[Job], Output]
    daily: bool = False
    borrows: Sequence[str] = ()
    """Other stages' suites that its gate runs too, as `auction/feasibility`."""
    on_publish: Callable[[Path, str], None] = lambda home, period: None
    """Follows publishing, outside the lock, and must not raise. It is called again whenever the step is run and found
    up to date, so that an interrupted call is made good."""
