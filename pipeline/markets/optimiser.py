"""The one optimiser. A market states its objective and what its variables inject; this makes the result secure.

It solves, scans every limit in every case, adds the violated ones and repeats until a full scan finds none.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from pipeline.core import tolerances
from pipeline.core.arrays import Floats, Mapper, serial
from pipeline.core.notices import counted
from pipeline.core.progress import report
from pipeline.markets import least_squares, warm_start
from pipeline.markets.growing_program import ROW_ORDER, GrowingProgram
from pipeline.markets.layer import Layer, scan_layers
from pipeline.markets.program import Optimum, Program, Stalled
from pipeline.markets.solution import Solution
from pipeline.markets.solvers import basis_at, slack_basis, solve_with_cvxpy, solve_with_simplex
from pipeline.network.limits import LimitRows
from pipeline.network.screening import Find
from pipeline.network.security import SecurityModel
from pipeline.settings.clearing import SolverSettings

ROWS_A_ROUND = 500
FIRST_DENSE_ROWS = 25
"""Of a wide dispatch. Each round may add twice as many as the last."""
WIDE_FROM_VARIABLES = 2000
LARGE_FROM_BUSES = 400
ESTIMATE_FROM_VARIABLES = 2000


@dataclass(frozen=True, eq=False)
class Optimiser:
    model: SecurityModel
    settings: SolverSettings = field(default_factory=SolverSettings)
    mapper: Mapper = serial
    by_angles: bool = True
    """Otherwise a limit is a dense row of shift factors. That is quicker where few bind, as in dispatch."""

    @property
    def beneath_cvxpy(self) -> bool:
        """Whether programs go to the methods that keep their work from round to round."""
        engine, large = self.settings.engine, len(self.model.topology.free) >= LARGE_FROM_BUSES
        return engine == "simplex" or (engine == "auto" and large)

    def solve(
        self,
        program: Program,
        layers: Sequence[Layer],
        *,
        likely: pd.DataFrame | None = None,
        secure: Floats | None = None,
        relax_price: float = 0.0,
        unique_prices: bool = False,
    ) -> Solution:
        """The secure optimum.

        `likely` are the limits of a similar solution on this grid, which saves rounds. `secure` is a solution of
        least squares that rounding error must not shut out. With a `relax_price`, a limit may be exceeded at that cost
        for each MW. `unique_prices` is for a release: see `_Rounds.price`.
        """
        if self.beneath_cvxpy and not relax_price and least_squares.suits(program):
            with suppress(Stalled):
                return self._least_squares(program, layers)
        # An interior-point solver cannot bear angles where reactances span six orders of magnitude.
        by_angles = self.by_angles and not program.curvature.any()
        growing = GrowingProgram(
            self.model, program, layers, by_angles=by_angles, relax_price=relax_price, secure=secure
        )
        rounds = _Rounds(self, growing)
        rounds.start(None if likely is None else self._known(likely, layers))
        optimum = rounds.secure_optimum()
        duals = rounds.price(optimum) if unique_prices else optimum.duals
        x = np.clip(optimum.x[: program.size], program.lower, program.upper)
        return Solution.of(x, duals[: len(program.row_upper)], layers, growing.entered(duals), relaxed=relax_price > 0)

    def _known(self, limits: pd.DataFrame, layers: Sequence[Layer]) -> pd.DataFrame:
        """Of limits given by name, the keys of those that this model has."""
        model, layer_of = self.model, np.full(len(self.model.cases), -1)
        for index, layer in enumerate(layers):
            layer_of[layer.standing.cases] = index
        cases = pd.Index([case.name for case in model.cases]).get_indexer(limits["contingency"])
        elements = model.network.elements.ids.get_indexer(limits["element"])
        keys = limits.assign(element=elements, case=cases, layer=layer_of[cases])
        keys = keys[(cases >= 0) & (layer_of[cases] >= 0) & np.isin(elements, model.monitored)]
        return keys[np.isfinite(model.limit_of(keys["element"].to_numpy(), keys["case"].to_numpy()))]

    def _least_squares(self, program: Program, layers: Sequence[Layer]) -> Solution:
        x, limits = least_squares.solve(self.model, program, layers, self.mapper, self.settings.time_limit_seconds)
        tables = [limits.table[limits.table["layer"] == index] for index in range(len(layers))]
        entered = [
            (LimitRows.of(self.model, layer.standing, table), table["price"].to_numpy())
            for layer, table in zip(layers, tables, strict=True)
        ]
        return Solution.of(np.clip(x, program.lower, program.upper), np.empty(0), layers, entered)


class _Rounds:
    """Solves a program again each time that it grows."""

    def __init__(self, optimiser: Optimiser, growing: GrowingProgram) -> None:
        self.optimiser, self.model, self.growing = optimiser, optimiser.model, growing
        self.market, self.layers = growing.market, growing.layers
        self.offers_room = all(layer.standing.offers_room for layer in self.layers)
        self.by_simplex = optimiser.beneath_cvxpy and not self.market.curvature.any()
        # With thousands of variables a dense row is dear, and presolve takes longer than the simplex that follows it.
        wide = self.by_simplex and not growing.by_angles and self.market.size >= WIDE_FROM_VARIABLES
        self.first_rows = FIRST_DENSE_ROWS if wide else ROWS_A_ROUND
        self.basis: Any = slack_basis() if wide else None

    def start(self, likely: pd.DataFrame | None) -> None:
        """Chooses the first limits. That changes how many rounds follow, never the optimum."""
        large = self.by_simplex and self.growing.by_angles and self.market.size >= ESTIMATE_FROM_VARIABLES
        if likely is not None:
            self.growing.add(likely)
        elif not self.offers_room:
            self._start_without_room()
        elif large and not self.growing.relax_price and warm_start.suits(self.market):
            self._start_near_optimum()

    def secure_optimum(self) -> Optimum:
        for number in count(1):
            optimum = self._solve(self.growing.program)
            admitted, violated = self.growing.admit_options(optimum.duals), self._scan(optimum.x)
            if violated.empty and not admitted:
                break
            report(f"round {number}, {counted(len(violated), 'limit')} still violated")
            self.growing.add(violated.nlargest(min(self.first_rows * 2 ** (number - 1), ROWS_A_ROUND), "excess"))
        return optimum

    def price(self, optimum: Optimum) -> Floats:
        """Among the valid shadow prices, those that raise the most revenue, and the least where there is no room.

        These are the prices of shrinking all room by a vanishing share. The limit is taken exactly: keep only the
        bounds and rows that bind at the optimum, and ask for the cheapest direction that gives up each row's room.
        The duals of that program range over exactly the valid prices.
        """
        if self.offers_room:
            self.growing.add(self._scan(optimum.x, above=-tolerances.FLOW_MW))
        while self.growing.batches:
            best = self._solve(self._directions(optimum))
            if self.growing.admit_options(best.duals):
                continue
            if self.offers_room:
                return best.duals
            # Without room nearly every limit in every case is tight, so only those enter that the direction violates.
            violated = self._scan(optimum.x + best.x, above=tolerances.NO_ROOM_WEIGHT_MW + tolerances.FLOW_MW)
            if violated.empty:
                return best.duals
            report(f"pricing, {counted(len(violated), 'limit')} still violated")
            self.growing.add(violated)
        return optimum.duals

    def _start_near_optimum(self) -> None:
        near = warm_start.estimate(self.model, self.market, self.layers, self.optimiser.mapper)
        limits = near.limits.sort_values(["layer", *ROW_ORDER])
        binding = np.append(np.ones(len(self.growing.program.row_upper), dtype=bool), limits["binding"])
        self.growing.let_wait(near.unlikely)
        self.growing.add(limits)
        basic = np.append(near.basic, np.arange(self.market.size, self.growing.program.size))
        self.basis = basis_at(self.growing.program, basic, np.flatnonzero(near.at_upper), binding)

    def _start_without_room(self) -> None:
        """Nearly every limit of the base case binds, and leaves contingencies little to move. Few options can fit."""
        model = self.model
        limited = model.monitored[np.isfinite(model.limits.normal[model.monitored])]
        branches = limited[model.network.elements.is_branch[limited]]
        sides = np.repeat([1, -1], [len(limited), len(branches)])
        keys = pd.DataFrame({"element": np.append(limited, branches), "case": 0, "side": sides})
        if self.growing.by_angles:
            self.growing.let_wait(np.ones(self.market.size, dtype=bool))
        for index, layer in enumerate(self.layers):
            if 0 in layer.standing.cases:
                self.growing.add(keys.assign(layer=index))

    def _solve(self, program: Program) -> Optimum:
        seconds = self.optimiser.settings.time_limit_seconds
        if not self.by_simplex:
            return solve_with_cvxpy(program, seconds)
        optimum = solve_with_simplex(program, seconds, self.basis)
        self.basis = optimum.basis
        return optimum

    def _scan(self, x: Floats, above: float = tolerances.FLOW_MW) -> pd.DataFrame:
        """Limits outside the program that are violated, the worst case of each; or, below zero, all that are tight."""
        # A relaxed limit stays the worst of its element, and would hide that element's other cases.
        find: Find = "distinct" if above < 0 or self.growing.relax_price else "bad"
        found = scan_layers(self.model, self.layers, x[: self.market.size], self.optimiser.mapper, above, find)
        limits = self.growing.outside(found)
        if self.growing.relax_price:
            limits = limits.sort_values("excess", ascending=False, kind="stable")
            return limits.drop_duplicates(["layer", "element", "side"])
        return limits

    def _directions(self, optimum: Optimum) -> Program:
        """A row with a price binds, even if rounding error on a stiff branch leaves it a little short of its bound."""
        program, x, near = self.growing.program, optimum.x, tolerances.FLOW_MW
        level = program.matrix @ x
        duals = np.pad(optimum.duals, (0, len(level) - len(optimum.duals)))
        targets = np.zeros(len(level))
        for batch in self.growing.batches:
            room = batch.limits.room
            targets[batch.rows] = np.where(room > near, -room, tolerances.NO_ROOM_WEIGHT_MW)
        equal = program.row_lower == program.row_upper
        at_lower = equal | (level - program.row_lower <= near) | (duals > tolerances.SHADOW_PRICE)
        at_upper = equal | (program.row_upper - level <= near) | (duals < -tolerances.SHADOW_PRICE)
        return replace(
            program,
            lower=np.where(x - program.lower <= near, 0, -np.inf),
            upper=np.where(program.upper - x <= near, 0, np.inf),
            row_lower=np.where(at_lower, 0, -np.inf),
            row_upper=np.where(at_upper, targets, np.inf),
        )
