"""A least-squares allocation on a large grid: the fast path beside the cvxpy statement of the same program.

Cheap rounds in the space of shadow prices find nearly all the limits that matter. An interior-point method then solves
under just those, exactly, and again if a full scan finds that any other is violated.
"""

from collections.abc import Sequence
from itertools import count

import numpy as np

from pipeline.core.arrays import Floats, Mapper
from pipeline.core.notices import counted
from pipeline.core.progress import report
from pipeline.markets.dual_ascent import Demand, roughly
from pipeline.markets.interior_point import least_squares_under
from pipeline.markets.layer import Layer, scan_layers
from pipeline.markets.limit_matrix import LimitMatrix
from pipeline.markets.program import Program
from pipeline.network.security import SecurityModel

_ROUGH_ROUNDS = 8
_STEPS_A_ROUND = 200


def suits(program: Program) -> bool:
    """Whether the program is an allocation's: a sum of squares, with finite bounds and no rows of its own."""
    bounded = np.isfinite(program.upper - program.lower).all()
    return bool(bounded and (program.curvature > 0).all() and not len(program.row_upper))


def solve(
    model: SecurityModel, market: Program, layers: Sequence[Layer], mapper: Mapper, seconds: float
) -> tuple[Floats, LimitMatrix]:
    """The secure optimum, and the limits that entered with their shadow prices."""
    demand = Demand(-market.cost, np.zeros(market.size), 1 / market.curvature, market.lower, market.upper)
    x, limits, exact = demand.at(demand.value), LimitMatrix.empty(model, layers), True
    for number in count(1):
        wider = limits.with_limits(scan_layers(model, layers, x, mapper))
        violated = len(wider) - len(limits)
        report(f"round {number}, {counted(violated, 'more limit')} violated")
        if exact and not violated:
            break
        exact = (exact and number > 1) or not violated or number > _ROUGH_ROUNDS
        if exact:
            optimum = least_squares_under(market, wider.written_out(np.arange(market.size)), wider.room, seconds)
            x, limits = optimum.x, wider.priced_at(-optimum.duals)
        else:
            limits = roughly(demand, wider, _STEPS_A_ROUND)
            x = demand.at(demand.margin(limits))
    return x, limits
