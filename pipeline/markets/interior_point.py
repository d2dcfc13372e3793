"""Least squares within bounds, under dense limits that are far fewer than the variables.

    minimise cost·x + ½ curvature·x²    with lower ≤ x ≤ upper and G x ≤ room

This is Mehrotra's predictor-corrector method. The objective is separable, so the variables drop out of each step's
equations, which leaves one dense system with a row for each limit. A general solver does those sums as sparse ones,
and takes many times as long.
"""

import time
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from pipeline.core.arrays import Bools, Floats
from pipeline.core.notices import counted
from pipeline.core.progress import meanwhile
from pipeline.markets.program import Optimum, Program, Stalled, out_of_time

_MOST_STEPS = 150
_SETTLED_MW = 1e-7
_LEEWAY_MW = 1e-9
"""Added to every room. The method needs an interior, and limits that earlier rights have filled may leave none."""
_GAP = 1e-14
_RESIDUAL = 1e-10
"""These two are on a scale where variables, rows and curvatures are about 1."""
_DAMPINGS = (1e-13, 1e-10)
"""Let limits that repeat each other, as lines in series do, be factorised."""
_TO_BOUNDARY = 0.995


def least_squares_under(program: Program, matrix: Floats, room: Floats, seconds: float) -> Optimum:
    """The optimum of a program that has no rows of its own, with the duals of these."""
    deadline, free = time.monotonic() + seconds, program.lower < program.upper
    width = (program.upper - program.lower)[free]
    curvature = program.curvature[free] * width**2
    cost = (program.cost + program.curvature * program.lower)[free] * width
    rows = matrix[:, free] * width
    size, unit = np.maximum(np.linalg.norm(rows, axis=1), _SETTLED_MW), curvature.mean()
    rows /= size[:, None]
    problem = _Problem(curvature / unit, cost / unit, rows, (room + _LEEWAY_MW - matrix @ program.lower) / size)

    point = problem.start()
    for step in range(1, _MOST_STEPS):
        meanwhile(f"least squares under {counted(len(room), 'limit')}, step {step}")
        if time.monotonic() > deadline:
            raise out_of_time(seconds)
        newton = _Newton(problem, point)
        before, point = point, newton.next_point()
        if newton.converged and np.abs((point.x - before.x) * width).max() < _SETTLED_MW:
            x = program.lower.copy()
            x[free] += width * point.x
            return Optimum(x, -(point.prices * point.binding)[: len(room)] * unit / size)
    raise Stalled("the interior-point method did not converge")


class _Point(NamedTuple):
    """An iterate, or a change in one. Slacks and prices have three parts: for the limits, for x ≥ 0 and for x ≤ 1."""

    x: Floats
    slacks: Floats
    prices: Floats

    @property
    def gap(self) -> float:
        return float(self.slacks @ self.prices) / len(self.slacks)

    @property
    def binding(self) -> Bools:
        return self.prices > self.slacks

    def moved(self, change: "_Point", share: float) -> "_Point":
        """By this share of the longest step, up to a whole one, that keeps slacks and prices positive."""
        length = share / max(1.0, (-change.slacks / self.slacks).max(), (-change.prices / self.prices).max())
        return _Point(*(now + length * by for now, by in zip(self, change, strict=True)))


@dataclass(frozen=True, eq=False)
class _Problem:
    """With every variable scaled to lie between 0 and 1."""

    curvature: Floats
    cost: Floats
    rows: Floats
    room: Floats

    def start(self) -> _Point:
        x = np.full(len(self.cost), 0.5)
        slacks = np.maximum(self.slacks(x), 0.5)
        return _Point(x, slacks, np.ones(len(slacks)))

    def slacks(self, x: Floats) -> Floats:
        return np.concatenate([self.room - self.rows @ x, x, 1 - x])

    def parts(self, values: Floats) -> list[Floats]:
        return np.split(values, [len(self.room), len(self.room) + len(self.cost)])


class _Newton:
    """The optimality conditions, made linear at one point."""

    def __init__(self, problem: _Problem, point: _Point) -> None:
        self.problem, self.point = problem, point
        on_limits, on_lower, on_upper = problem.parts(point.prices)
        self.gradient = problem.curvature * point.x + problem.cost + on_limits @ problem.rows - on_lower + on_upper
        self.misfit = point.slacks - problem.slacks(point.x)
        self.looseness = point.slacks / point.prices
        _, below, above = problem.parts(self.looseness)
        self.give = 1 / (problem.curvature + 1 / below + 1 / above)

    @property
    def converged(self) -> bool:
        error = max(np.abs(self.misfit).max(), np.abs(self.gradient).max() / max(1.0, self.point.prices.max()))
        return bool(self.point.gap < _GAP and error < _RESIDUAL)

    def next_point(self) -> _Point:
        """A trial step aims at a gap of zero. How far it gets sets the aim of the real one."""
        point, products = self.point, self.point.slacks * self.point.prices
        trial = self._change(-products)
        aim = point.gap * (point.moved(trial, 1).gap / point.gap) ** 3
        return point.moved(self._change(aim - products - trial.slacks * trial.prices), _TO_BOUNDARY)

    def _change(self, in_products: Floats) -> _Point:
        """The step that removes the gradient and the misfit, and changes each slack × price by this much."""
        rows, (_, below, above) = self.problem.rows, self.problem.parts(self.looseness)
        at_limits, at_lower, at_upper = self.problem.parts(self.misfit + in_products / self.point.prices)
        force = at_lower / below - at_upper / above - self.gradient
        on_limits = linalg.cho_solve(self._factor, rows @ (self.give * force) + at_limits, check_finite=False)
        x = self.give * (force - on_limits @ rows)
        prices = np.concatenate([on_limits, (at_lower - x) / below, (at_upper + x) / above])
        return _Point(x, in_products / self.point.prices - self.looseness * prices, prices)

    @cached_property
    def _factor(self) -> tuple[Floats, bool]:
        scaled = self.problem.rows * np.sqrt(self.give)
        system = scaled @ scaled.T
        diagonal = system.diagonal().copy()
        for damping in _DAMPINGS:
            np.fill_diagonal(system, (1 + damping) * diagonal + self.looseness[: len(diagonal)])
            try:
                return linalg.cho_factor(system, check_finite=False)
            except linalg.LinAlgError:
                continue
        raise Stalled("the interior-point method met a singular system")
