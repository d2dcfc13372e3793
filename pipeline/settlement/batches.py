"""How a day's short constraint-hours are put to the shortfall rule: plainly an hour at a time, or by a fast path.

A batch is also the block of work that Dask runs.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Bools, Floats, Ints, slices
from pipeline.settlement.congestion import Congestion
from pipeline.settlement.shortfall import Rule

ASKED_A_BATCH = 16
"""Wider batches are slower, because their parts no longer fit in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Batch:
    asked: Ints
    """The constraint-hours that the rule is asked about. They have one time of use."""
    constraints: Ints
    """Those that its answers serve."""
    column: Ints
    """For each of those, the position in `asked` of the one that stands for it."""
    size: Floats
    """For each of those, its shadow price over that one's."""


def batches_for(rule: Rule, congestion: Congestion, short: Bools) -> list[Batch]:
    return (alike_hours if rule.by_direction else hour_by_hour)(congestion, short)


def hour_by_hour(congestion: Congestion, short: Bools) -> list[Batch]:
    """The plain way, which suits any rule: it is asked about all the constraints of each hour that has a short one."""
    hours = congestion.by_hour(congestion.hour[short])
    return [Batch(each, each, np.arange(len(each)), np.ones(len(each))) for each in hours]


def alike_hours(congestion: Congestion, short: Bools) -> list[Batch]:
    """The fast path. The rule is asked once for all the hours in which a constraint binds alike.

    Hours are alike if they have the same time of use, shift factors and direction. Rights' notional values in them
    then differ only by the ratio of the shadow prices. The dearest hour stands for the others.
    """
    price = np.abs(congestion.shadow_price)
    dearest_first = sorted(np.flatnonzero(short & (price > 0)).tolist(), key=lambda constraint: -price[constraint])
    likeness = list(zip(congestion.tou, congestion.scope, congestion.factor_set, congestion.direction, strict=True))
    dearest: dict[tuple, int] = {}
    stand_in = np.full(len(price), -1)
    for constraint in dearest_first:
        stand_in[constraint] = dearest.setdefault(likeness[constraint], constraint)
    batches = []
    for tou in sorted(set(congestion.tou[dearest_first])):
        constraints = np.flatnonzero((stand_in >= 0) & (congestion.tou == tou))
        stand_ins, column = np.unique(stand_in[constraints], return_inverse=True)
        for part in slices(len(stand_ins), ASKED_A_BATCH):
            here = (part.start <= column) & (column < part.stop)
            size = price[constraints[here]] / price[stand_ins[column[here]]]
            batches.append(Batch(stand_ins[part], constraints[here], column[here] - part.start, size))
    return batches
