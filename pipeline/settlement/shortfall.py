"""Who gives up money when a constraint's rent cannot pay its rights.

A rule is one function, named as the setting `settlement.shortfall` names it. Given some claims, it marks those that
share the gap: rights by constraint-hours, or one column for all. It is always shown all of a holder's obligations or
none of them. Settlement, clawback, the close and the reports call these functions, and the views read what they picked.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.core.arrays import Bools
from pipeline.core.tolerances import NOISE_PER_MW, NOISE_USD
from pipeline.settlement.claims import Claims

Picker = Callable[[Claims], Bools]


@dataclass(frozen=True)
class Rule:
    picks: Picker
    pools_hour: bool
    """Whether all of an hour's constraints have one gap between them, and so one de-rate factor."""
    by_direction: bool
    """Whether the pick on a constraint depends only on its shift factors and the direction in which it binds, and
    not on the hour's other constraints. The fast path, `batches.alike_hours`, then applies."""


RULES: dict[str, Rule] = {}


def rule(*, pools_hour: bool = False, by_direction: bool = False) -> Callable[[Picker], Picker]:
    def register(picks: Picker) -> Picker:
        RULES[picks.__name__] = Rule(picks, pools_hour, by_direction)
        return picks

    return register


@rule(by_direction=True)
def net_flow(claims: Claims) -> Bools:
    """Every right, so that counterflow is charged less."""
    return np.ones((len(claims.rights), 1), dtype=bool)


@rule(by_direction=True)
def prevailing_flow(claims: Claims) -> Bools:
    """Rights with a positive notional on the constraint."""
    return claims.parts > NOISE_PER_MW


@rule(by_direction=True)
def holder_prevailing(claims: Claims) -> Bools:
    """All obligations of the holders whose net notional on the constraint is positive. An option stands alone."""
    picked = (claims.by_holder() > NOISE_USD)[claims.holder]
    picked[claims.is_option] = claims.parts[claims.is_option] > NOISE_PER_MW
    return picked


@rule(pools_hour=True)
def system_pro_rata(claims: Claims) -> Bools:
    """Rights whose total over the hour's constraints is positive."""
    return claims.total > NOISE_PER_MW


@rule(by_direction=True)
def uplift(claims: Claims) -> Bools:
    """No right: the balancing account, and so measured demand, pays."""
    return np.zeros((len(claims.rights), 1), dtype=bool)
