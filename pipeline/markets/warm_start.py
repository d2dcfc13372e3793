"""A near-optimal vertex of a large auction, from which the simplex needs hundreds of steps, not tens of thousands.

With many more bids than binding limits, the dual is almost smooth. So let each bid move from a centre in proportion to
its margin, and find rough shadow prices as `dual_ascent` does. Each pass moves the centre to where the last one ended,
hardens the bids, and takes in the limits that a scan finds violated.

Nothing here decides an award. It only chooses where the simplex starts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg

from pipeline.core.arrays import Bools, Floats, Ints, Mapper
from pipeline.core.notices import counted
from pipeline.core.progress import report
from pipeline.markets.dual_ascent import Demand, roughly
from pipeline.markets.layer import Layer, OptionVariables, scan_layers
from pipeline.markets.limit_matrix import LimitMatrix
from pipeline.markets.program import Program
from pipeline.network.security import SecurityModel

# Each pass's softness, as a share of the typical price; its steps for each binding limit; and whether it scans first.
_PASSES = (
    *((0.6, 0.0, True), (0.4, 0.05, True), (0.2, 0.05, True), (0.1, 0.1, True), (0.06, 0.15, True)),
    *((0.03, 0.15, False), (0.02, 0.15, True), (0.01, 0.25, False), (0.006, 0.25, True), (0.006, 0.25, False)),
)
_FEWEST_STEPS = 25
_FEWEST_PASSES = 3
_LIMITS_A_PASS = 250
"""With few binding limits a step of the simplex is cheap, and a rough estimate is enough."""
_DEPENDENT = 1e-8


@dataclass(frozen=True, eq=False)
class Estimate:
    limits: pd.DataFrame
    """The limits that are nearly full, with their `layer` and whether each is `binding` at the vertex."""
    basic: Ints
    """The variables that lie between their bounds, one for each binding limit."""
    at_upper: Bools
    unlikely: Bools
    """The variables that are far out of the money."""


def suits(program: Program) -> bool:
    """Whether the program is an auction's: linear, with finite bounds and no rows of its own."""
    bounded = np.isfinite(program.upper - program.lower).all()
    return bool(bounded and program.cost.any() and not program.curvature.any() and not len(program.row_upper))


def estimate(model: SecurityModel, market: Program, layers: Sequence[Layer], mapper: Mapper) -> Estimate:
    # Bids may span many orders of magnitude. Sizes far beyond what a line carries, and prices that hardly any MW bid,
    # must not set the pace.
    sizes = np.minimum(market.upper - market.lower, _typical_limit(model))
    typical_price = np.average(np.abs(market.cost), weights=sizes)
    x, centre = market.lower + sizes * (market.cost < 0), market.lower
    limits = LimitMatrix.empty(model, layers)
    for done, (share, steps, scans) in enumerate(_PASSES, 1):
        demand = Demand(-market.cost, centre, sizes / (share * typical_price), market.lower, market.upper)
        if done == 1 and len(limits.options):
            limits = _priced_without_options(model, demand, layers, x, mapper)
            x = demand.at(demand.margin(limits))
        if scans:
            limits = limits.with_limits(scan_layers(model, layers, x, mapper))
        limits = roughly(demand, limits, max(_FEWEST_STEPS, round(steps * np.count_nonzero(limits.prices))))
        margin = demand.margin(limits)
        x = centre = demand.at(margin)
        report(f"estimating prices, pass {done}, {counted(len(limits), 'limit')} nearly full")
        if done >= _FEWEST_PASSES + np.count_nonzero(limits.prices) // _LIMITS_A_PASS:
            break
    return _vertex(market, limits, x, margin / (share * typical_price))


def _priced_without_options(
    model: SecurityModel, demand: Demand, layers: Sequence[Layer], x: Floats, mapper: Mapper
) -> LimitMatrix:
    """First prices, from the obligations alone.

    At no price thousands of limits are violated, and each would need an entry for every option. At these prices few
    are, and most options are out of the money.
    """
    plain = [replace(layer, options=OptionVariables()) for layer in layers]
    violated = LimitMatrix.empty(model, plain).with_limits(scan_layers(model, plain, x, mapper))
    kept = roughly(demand, violated, _FEWEST_STEPS)
    return LimitMatrix.empty(model, layers).with_limits(kept.table).priced_at(kept.prices)


def _typical_limit(model: SecurityModel) -> float:
    limits = np.minimum(model.limits.normal, model.limits.emergency)[model.monitored]
    limits = limits[np.isfinite(limits) & (limits > 0)]
    return float(np.median(limits)) if len(limits) else np.inf


def _vertex(market: Program, limits: LimitMatrix, x: Floats, margin: Floats) -> Estimate:
    """Pairs independent priced limits with the bids nearest the margin, by pivoting, so that the basis is sound.

    Margins are in units of the last pass's softness.
    """
    prices = limits.prices
    rows, basic = np.flatnonzero(prices > 0), np.empty(0, dtype=np.int64)
    inside = np.minimum(x - market.lower, market.upper - x) / np.maximum(market.upper - market.lower, _DEPENDENT)
    distance = np.abs(margin) + (0.51 - inside) / 2
    candidates = np.argsort(distance, kind="stable")[: 2 * len(rows)]
    matrix = limits.only(rows).written_out(candidates)
    independent = _independent(matrix, prices[rows])
    rows, matrix = rows[independent], matrix[independent]
    if len(rows):
        places = linalg.lu((matrix / distance[candidates] ** 2).T, p_indices=True, overwrite_a=True)[0]
        basic = candidates[places < len(rows)]
        kept_rows, kept_bids = _without_negative_prices(matrix[:, places < len(rows)], -market.cost[basic])
        rows, basic = rows[kept_rows], basic[kept_bids]
    unlikely = (margin < -1) & (x == market.lower) & ~np.isin(np.arange(len(x)), basic)
    return Estimate(limits.table.assign(binding=np.isin(np.arange(len(prices)), rows)), basic, margin > 0, unlikely)


def _independent(matrix: Floats, prices: Floats) -> Ints:
    """Rows that no others add up to. Of two that are alike, as in series, the dearer is taken."""
    size = np.linalg.norm(matrix, axis=1)
    if not (size > _DEPENDENT).any():
        return np.empty(0, dtype=np.int64)
    worth = prices * size * (size > _DEPENDENT)
    weighted = matrix * (np.sqrt(worth / worth.max()) / (size + _DEPENDENT))[:, None]
    _, order, rank, _ = linalg.lapack.dpstrf(weighted @ weighted.T, tol=_DEPENDENT)
    return order[:rank] - 1


def _without_negative_prices(square: Floats, values: Floats) -> tuple[Bools, Bools]:
    """The limits and bids to keep, dropping them in pairs until the prices that they imply are all positive.

    One negative price would send the dual simplex into its first phase, which undoes the whole start.
    """
    inverse = np.asfortranarray(np.linalg.inv(square))
    prices = values @ inverse
    limits, bids = np.ones((2, len(values)), dtype=bool)
    while (negative := np.flatnonzero(limits & (prices < 0))).size:
        limit = negative[np.argmin(prices[negative])]
        bid = np.argmax(np.abs(inverse[:, limit]) * bids)
        step = inverse[bid] / inverse[bid, limit]
        prices -= prices[limit] * step
        inverse = linalg.blas.dger(-1, inverse[:, limit].copy(), step, a=inverse, overwrite_a=True)
        limits[limit], bids[bid] = False, False
    return limits, bids
