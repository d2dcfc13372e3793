"""Shadow prices for variables that each move in proportion to their margin, found in the space of prices.

Such variables have the MW

    x(λ) = clip(centre + give × margin(λ)),    margin(λ) = value − Gᵀλ

for any shadow prices λ ≥ 0. The dual function is then smooth, with the gradient room − G x(λ), and has a variable for
each limit, not for each request. A least-squares allocation is exactly of this kind, and an auction nearly so.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.core.arrays import Floats
from pipeline.markets.limit_matrix import LimitMatrix

_PROBES = 16
_IDLE_BEYOND = 1.0
"""An option is idle if, unbounded, it would fall below 0 MW by this many times its own size."""
_KEPT_WITHIN = 0.1
_KEPT_WITHIN_MW = 1.0
"""A limit without a price is kept while its flow is within this share of its room, or these MW."""


@dataclass(frozen=True, eq=False)
class Demand:
    """How the variables answer to prices."""

    value: Floats
    centre: Floats
    give: Floats
    lower: Floats
    upper: Floats

    def at(self, margin: Floats) -> Floats:
        return np.minimum(np.maximum(self.centre + self.give * margin, self.lower), self.upper)

    def margin(self, limits: LimitMatrix) -> Floats:
        return self.value - limits.path_prices(limits.prices)


def roughly(demand: Demand, limits: LimitMatrix, steps: int) -> LimitMatrix:
    """Better prices, by some steps of a quasi-Newton method. Limits that end far from full are dropped."""
    from scipy import optimize

    if not limits:
        return limits
    room, margin = limits.room, demand.margin(limits)
    # Options cost most of a step, and most of them are far out of the money. Those sit these steps out.
    idle = np.isin(np.arange(len(margin)), limits.options) & (demand.lower == 0)
    idle &= demand.centre + demand.give * margin < -_IDLE_BEYOND * demand.upper
    active, bounded = limits.without_options(idle), replace(demand, upper=np.where(idle, 0, demand.upper))
    x = demand.at(margin)
    # Random probes measure each price's curvature, so that a step moves all of them by their due.
    between = (demand.lower < x) & (x < demand.upper)
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(x), _PROBES))
    curvature = (active.flows(np.sqrt(demand.give * (between + 0.01))[:, None] * probes) ** 2).mean(axis=1)
    scale = 1 / np.sqrt(curvature + 1e-8 * curvature.max() + np.finfo(float).tiny)
    stiffness = np.divide(0.5, demand.give, out=np.zeros(len(x)), where=demand.give > 0)

    def dual(scaled: Floats) -> tuple[float, Floats]:
        margin = demand.value - active.path_prices(scaled * scale)
        x = bounded.at(margin)
        value = room @ (scaled * scale) + margin @ x - stiffness @ (x - demand.centre) ** 2
        return value, scale * (room - active.flows(x))

    options = {"maxiter": steps, "ftol": 0, "gtol": 0}
    bounds = optimize.Bounds(0, np.inf)
    found = optimize.minimize(dual, limits.prices / scale, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
    prices = found.x * scale
    flows = limits.flows(demand.at(demand.value - limits.path_prices(prices)))
    near = room - flows < np.maximum(_KEPT_WITHIN * np.abs(room), _KEPT_WITHIN_MW)
    return limits.priced_at(prices).only(np.flatnonzero((prices > 0) | near))
