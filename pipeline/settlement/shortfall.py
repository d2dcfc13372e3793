"""Who gives up money when a constraint's rent cannot pay its rights.

A rule picks the rights that share each gap. With `base` the sum of their notionals, the de-rate factor is
α = 1 − min(1, gap / base), and each of them has a shortfall of −(1 − α) × its notional.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.settings.settlement import ShortfallRule
from pipeline.settlement.exposure import Exposure


@dataclass(frozen=True, eq=False)
class Sharing:
    derate_factor: Floats
    """α, for each constraint-hour."""
    shared_usd: Floats
    """For each constraint-hour, the notional of the rights that share its gap."""
    value: Callable[[Floats], Floats]
    """For each right, Σ price × its flow, over the constraint-hours whose gap it shares."""


def derate_factor(gap: Floats, base: Floats) -> Floats:
    return 1 - np.minimum(1, np.divide(gap, base, out=np.zeros(len(gap)), where=base > 0))


def net_flow(exposure: Exposure, imbalance: Floats) -> Sharing:
    """Every right shares, so counterflow is charged less."""
    base = exposure.congestion.shadow_price * exposure.flow
    return Sharing(derate_factor(np.maximum(0, -imbalance), base), base, exposure.value)


def uplift(exposure: Exposure, imbalance: Floats) -> Sharing:
    """No right shares: the balancing account, and so measured demand, pays."""
    return Sharing(np.ones(len(imbalance)), np.zeros(len(imbalance)), lambda _: np.zeros(len(exposure.mw)))


RULES: dict[ShortfallRule, Callable[[Exposure, Floats], Sharing]] = {"net_flow": net_flow, "uplift": uplift}
