"""Who gives up money when a constraint's rent cannot pay its rights.

A rule picks the rights that share each gap. With `base` the sum of their notionals, the de-rate factor is
α = 1 − min(1, gap / base), and each of them has a shortfall of −(1 − α) × its notional.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pipeline.arrays import Bools, Floats, Ints, Mapper, serial
from pipeline.settings.settlement import ShortfallRule
from pipeline.settlement.exposure import Exposure
from pipeline.settlement.hour import Hour, add_up
from pipeline.tolerances import NOISE_PER_MW, NOISE_USD


def net_flow(hour: Hour) -> Bools:
    """Every right, so that counterflow is charged less."""
    return np.ones((len(hour.rights), 1), dtype=bool)


def prevailing_flow(hour: Hour) -> Bools:
    """Rights with a positive notional on the constraint."""
    return hour.parts > NOISE_PER_MW


def holder_prevailing(hour: Hour) -> Bools:
    """All rights of the holders whose net notional on the constraint is positive."""
    return (hour.notional_by_holder() > NOISE_USD)[hour.holder]


def system_pro_rata(hour: Hour) -> Bools:
    """Rights whose total over the hour's constraints is positive. They share one gap: that of the whole hour."""
    return (hour.paths.ends @ hour.prices.sum(axis=1, keepdims=True)) > NOISE_PER_MW


def uplift(hour: Hour) -> Bools:
    """No right: the balancing account, and so measured demand, pays."""
    return np.zeros((len(hour.rights), 1), dtype=bool)


RULES: dict[ShortfallRule, Callable[[Hour], Bools]] = {
    "net_flow": net_flow,
    "prevailing_flow": prevailing_flow,
    "holder_prevailing": holder_prevailing,
    "system_pro_rata": system_pro_rata,
    "uplift": uplift,
}
"""Each gives rights by constraints, or one column for all. It must see all of a holder's rights, or none."""


@dataclass(frozen=True, eq=False)
class Sharing:
    derate_factor: Floats
    """α, for each constraint-hour."""
    shared_usd: Floats
    """For each constraint-hour with a gap, the notional of the rights that share it."""
    shortfall_usd: Floats
    """For each right."""
    holders: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    """Under `holder_prevailing`, rows of a constraint-hour and a holder that shares its gap."""


def derate_factor(gap: Floats, base: Floats) -> Floats:
    return 1 - np.minimum(1, np.divide(gap, base, out=np.zeros(len(gap)), where=base > NOISE_USD))


def share_gaps(exposure: Exposure, imbalance: Floats, rule: ShortfallRule, mapper: Mapper = serial) -> Sharing:
    """Where all rights share or none does, algebra suffices. The other rules look at each hour that has a gap."""
    congestion, count = exposure.congestion, len(imbalance)
    if rule == "uplift":
        return Sharing(np.ones(count), np.zeros(count), np.zeros(len(exposure.mw)))
    if rule == "net_flow":
        base = congestion.shadow_price * exposure.flow
        factor = derate_factor(np.maximum(0, -imbalance), base)
        return Sharing(factor, base, exposure.value((factor - 1) * congestion.shadow_price, mapper))

    if rule == "system_pro_rata":
        imbalance = np.bincount(congestion.hour, imbalance)[congestion.hour].astype(float)
    blocks = congestion.by_hour(imbalance < 0)
    found = mapper(_share_hour, (exposure, -imbalance, rule), blocks)
    hours = [(constraints, sharing) for constraints, (_, sharing) in zip(blocks, found, strict=True)]
    factor = np.ones(count)
    for constraints, sharing in hours:
        factor[constraints] = sharing.derate_factor
    return Sharing(
        factor,
        add_up(count, ((constraints, sharing.shared_usd) for constraints, sharing in hours)),
        add_up(len(exposure.mw), ((rights, sharing.shortfall_usd) for rights, sharing in found)),
        np.concatenate([np.empty((0, 2), dtype=np.int64), *(sharing.holders for _, sharing in found)]),
    )


def _share_hour(shared: tuple[Exposure, Floats, ShortfallRule], constraints: Ints) -> tuple[Ints, Sharing]:
    exposure, gap, rule = shared
    hour = Hour.of(exposure, constraints)
    picked = RULES[rule](hour)
    left, right = hour.picked_parts(picked)
    notional = (hour.mw @ left) @ right
    base = np.full(len(constraints), notional.sum()) if rule == "system_pro_rata" else notional
    factor = derate_factor(gap[constraints], base)
    sharing = factor, notional, hour.mw * (left @ (right @ (factor - 1)))
    if rule != "holder_prevailing":
        return hour.rights, Sharing(*sharing)
    one_right = np.full(len(exposure.holders), -1)
    one_right[hour.holder] = np.arange(len(hour.rights))
    present = np.flatnonzero(one_right >= 0)
    column, holder = np.nonzero(picked[one_right[present]].T)
    return hour.rights, Sharing(*sharing, np.column_stack([constraints[column], present[holder]]))
