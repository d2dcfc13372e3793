"""A grid with some branches out, factorised once.

With A the branch-bus incidence and b the susceptances, angles solve (Aᵀ b A) θ = p and flows are b A θ.
Whatever an island's injections leave unbalanced is withdrawn across its loads, in proportion.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pipeline.core import tolerances
from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.errors import CrrError
from pipeline.network import graph
from pipeline.network.factorisation import Factorisation, Singular
from pipeline.network.grid import Grid
from pipeline.settings.clearing import Susceptance


class Topology:
    """Injections are given by point (see `Grid.point_bus`), one column for each pattern."""

    def __init__(self, grid: Grid, rule: Susceptance, out: Collection[int] = ()) -> None:
        self.grid, self.rule, self.out = grid, rule, frozenset(out)
        branches, count = grid.branches, len(grid.buses.ids)
        built = branches.in_service
        closed = built & ~np.isin(np.arange(len(built)), list(self.out))

        self.island: Ints = graph.components(count, branches.from_bus[built], branches.to_bus[built])
        """Each bus's island in the case file. An outage never makes a new one: it cuts buses off."""
        self.connected: Bools = self._main_parts(closed)
        self.live: Bools = closed & self.connected[branches.from_bus]
        self.proxy: Ints = self._proxies()
        """Each bus itself or, if it is cut off, the connected bus nearest by reactance."""

        self.susceptance: Floats = np.where(self.live, branches.susceptance(rule), 0.0)
        self.incidence = selection(branches.from_bus, count) - selection(branches.to_bus, count)
        self.to_buses = selection(self.proxy[grid.point_bus], count).T.tocsr()
        self.membership = selection(self.island, self.island.max() + 1).T.tocsr()
        """Islands by buses."""
        self.slack = self._slack()
        """Buses by islands: where an island's imbalance is withdrawn."""

        connected = np.flatnonzero(self.connected)
        _, references = np.unique(self.island[connected], return_index=True)
        self.free: Ints = np.delete(connected, references)
        """The buses whose angle is unknown: all that are connected, but one in each island."""
        self.angle_flows = (sparse.diags_array(self.susceptance) @ self.incidence[:, self.free]).tocsr()
        self.laplacian = (self.incidence[:, self.free].T @ self.angle_flows).tocsc()

    def flows(self, injections: Floats) -> Floats:
        """Branch flows caused by injections, without the fixed flows."""
        return self.angle_flows @ self.angles(injections)

    def angles(self, injections: Floats) -> Floats:
        """The angles at the free buses that injections cause."""
        at_buses = self.to_buses @ injections
        balanced = at_buses - self.slack @ (self.membership @ at_buses)
        return self.solve(balanced[self.free])

    def solve(self, right: Floats | sparse.sparray) -> Floats:
        """The angles at the free buses, given what is injected at them."""
        if 0 in right.shape:
            return np.zeros(right.shape)
        return self._factorisation.solve_many(right) if sparse.issparse(right) else self._factorisation.solve(right)

    def transfer_angles(self, branches: Ints) -> Floats:
        """The angles, a column for each branch, that 1 MW sent from one of its ends to the other causes."""
        return self.solve(self.incidence[branches][:, self.free].T)

    def factors(self, branch_weights: sparse.csr_array, injections: sparse.sparray) -> Floats:
        """The flow that each column of injections causes, a row for each weighted sum of branch flows."""
        at_free = self.solve((branch_weights @ self.angle_flows).T)
        at_buses = self.to_buses @ injections
        factors, left_over = at_buses[self.free].T @ at_free, self.membership @ at_buses
        if left_over.nnz:
            factors -= left_over.T @ (self._slack_at_free @ at_free)
        return factors.T

    @cached_property
    def fixed_flows(self) -> Floats:
        """The flows that phase shifters and DC lines cause with nothing else injected."""
        shift = np.radians(self.grid.branches.shift_degrees) if self.rule == "tap" else 0.0
        forced = -self.susceptance * shift * self.grid.base_mva
        injections = np.zeros(len(self.grid.point_bus))
        injections[: len(self.island)] = self.grid.dc_injection_mw - self.incidence.T @ forced
        return forced + self.flows(injections)

    def lost(self, branches: Collection[int]) -> list[int]:
        """Those of these branches whose loss changes flows.

        When every winding of a transformer is lost, one is kept. It carries nothing, and the star bus hangs from it
        instead of counting as an island. So do the dummy buses of a multi-section line, from all sections but its last.
        """
        lost, stars = [branch for branch in branches if self.live[branch]], self.grid.star_buses
        tails, heads = self.grid.branches.from_bus, self.grid.branches.to_bus
        for star in stars.intersection([*tails[lost].tolist(), *heads[lost].tolist()]) if stars else ():
            windings = np.flatnonzero(self.live & ((tails == star) | (heads == star))).tolist()
            if set(windings) <= set(lost):
                lost.remove(windings[0])
        for sections in filter(None, map(self._sections_from.get, tuple(lost))):
            if set(sections) <= set(lost):
                lost = [branch for branch in lost if branch not in sections[:-1]]
        return lost

    @cached_property
    def _sections_from(self) -> dict[int, list[int]]:
        """Each multi-section line's sections, by its first."""
        lines = [list(map(self.grid.branches.ids.get_loc, names)) for names in self.grid.multi_section_lines.values()]
        return {sections[0]: sections for sections in lines}

    def splits(self, branches: Collection[int]) -> bool:
        """Whether losing these branches as well would island any bus."""
        lost = self.lost(branches)
        if len(lost) <= 1:
            return bool(lost) and bool(self._bridges[lost[0]])
        remaining = self.live.copy()
        remaining[lost] = False
        return bool(self._parts(remaining).max() > self._part_count)

    def pickup(self, lost: Collection[int], generator: int) -> Floats | None:
        """Where a lost unit's output goes: to every other running unit in its island, by Pmax."""
        units = self.grid.generators
        able = units.in_service & self.connected[units.bus]
        able &= self.island[units.bus] == self.island[units.bus[generator]]
        able[list(lost)] = False
        sizes = np.where(able, np.maximum(units.max_mw, 0), 0.0)
        if np.isinf(sizes).any():
            sizes = np.isinf(sizes).astype(float)
        return np.concatenate([np.zeros(len(self.island)), sizes / sizes.sum()]) if sizes.any() else None

    def __getstate__(self) -> dict[str, Any]:
        """A factorisation cannot travel to a worker; it is made again there."""
        return {name: value for name, value in vars(self).items() if name != "_factorisation"}

    @cached_property
    def _factorisation(self) -> Factorisation:
        try:
            return Factorisation(self.laplacian)
        except Singular:
            raise CrrError(
                "The network has no unique flows: positive and negative reactances cancel around a loop. "
                "Correct the negative reactances in the network file."
            ) from None

    def _parts(self, closed: Bools) -> Ints:
        branches = self.grid.branches
        return graph.components(len(self.grid.buses.ids), branches.from_bus[closed], branches.to_bus[closed])

    @cached_property
    def _slack_at_free(self) -> sparse.csr_array:
        return self.slack[self.free].T.tocsr()

    @cached_property
    def _part_count(self) -> int:
        return int(self._parts(self.live).max())

    @cached_property
    def _bridges(self) -> Bools:
        branches, found = self.grid.branches, np.zeros(len(self.live), dtype=bool)
        found[self.live] = graph.bridges(len(self.island), branches.from_bus[self.live], branches.to_bus[self.live])
        return found

    def _main_parts(self, closed: Bools) -> Bools:
        """The buses of each island's largest remaining part, by buses and then by load."""
        part = self._parts(closed)
        load = np.bincount(part, np.maximum(self.grid.buses.load_mw, 0))
        ranked = np.lexsort((part, -load[part], -np.bincount(part)[part]))
        _, best = np.unique(self.island[ranked], return_index=True)
        return np.isin(part, part[ranked[best]])

    def _proxies(self) -> Ints:
        if self.connected.all():
            return np.arange(len(self.connected))
        branches = self.grid.branches
        built = branches.in_service
        lengths = np.maximum(np.abs(branches.reactance[built]), tolerances.ZERO_REACTANCE)
        ends = branches.from_bus[built], branches.to_bus[built]
        return graph.nearest(len(self.connected), *ends, lengths, np.flatnonzero(self.connected))

    def _slack(self) -> sparse.csr_array:
        load = np.maximum(self.grid.buses.load_mw, 0) * self.connected
        weights = np.where((self.membership @ load)[self.island] > 0, load, self.connected)
        shares = weights / (self.membership @ weights)[self.island]
        return (sparse.diags_array(shares) @ self.membership.T).tocsr()


def selection(positions: Ints, width: int) -> sparse.csr_array:
    """The matrix whose row i has a single 1, in column `positions[i]`."""
    count = len(positions)
    return sparse.csr_array((np.ones(count), positions, np.arange(count + 1)), shape=(count, width))
