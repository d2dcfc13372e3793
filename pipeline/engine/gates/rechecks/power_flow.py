"""A second DC power flow, for gates alone. It takes the network's data as read, and none of its arithmetic.

Injections are by *point*: every bus, then every generator. Flows are by branch. Both have a column for each pattern.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.tolerances import ZERO_REACTANCE
from pipeline.network.definition import Network


class PowerFlow:
    """The network with some branches out of service."""

    def __init__(self, network: Network, out: Collection[int] = ()) -> None:
        self.network, self.grid, self.out = network, network.grid, frozenset(out)
        lines, self.buses = network.grid.branches, len(network.grid.buses.ids)
        closed = lines.in_service.copy()
        closed[list(out)] = False
        self.island, self._load = self._parts(lines.in_service), np.maximum(self.grid.buses.load_mw, 0)
        self.energised = self._largest_parts(self._parts(closed)) if out else np.ones(self.buses, dtype=bool)
        self.live: Bools = closed & self.energised[lines.from_bus]
        self._bus_of_point = self._stand_ins()[np.append(np.arange(self.buses), self.grid.generators.bus)]
        self._to_buses = _summing(self._bus_of_point, self.buses)
        self._to_islands = _summing(self.island, self.island.max() + 1)

        x = np.where(np.abs(lines.reactance) < ZERO_REACTANCE, ZERO_REACTANCE, lines.reactance)
        by_rule = {"tap": 1 / (x * lines.tap), "reactance": 1 / x, "admittance": x / (lines.resistance**2 + x**2)}
        self._susceptance = by_rule[network.susceptance] * self.live
        ends = np.column_stack([lines.from_bus, lines.to_bus]).ravel()
        self._incidence = sparse.csr_array(
            (np.tile([1.0, -1.0], len(x)), ends, np.arange(0, len(ends) + 1, 2)), (len(x), self.buses)
        )
        # An angle of zero is fixed at one bus of each island, and at every bus that is cut off.
        energised = np.flatnonzero(self.energised)
        self._unknown = np.delete(energised, np.unique(self.island[energised], return_index=True)[1])
        self._ends = self._incidence[:, self._unknown]
        self._flow_of_angles = sparse.csr_array(self._ends * self._susceptance[:, None])
        laplacian = (self._ends.T @ self._flow_of_angles).tocsc()
        self._solver = linalg.splu(laplacian, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})

    def flows(self, injections: Floats | sparse.sparray) -> Floats:
        """Without fixed flows. What an island's injections leave over is withdrawn across its loads."""
        at_buses = self._to_buses @ sparse.csr_array(injections)
        balanced = at_buses - self._slack @ (self._to_islands @ at_buses)
        return self._flow_of_angles @ self._angles(balanced[self._unknown])

    def transfers(self, branches: Sequence[int]) -> dict[int, Floats]:
        """For each of these branches, the flows of sending 1 MW from one of its ends to the other."""
        angles = self._angles(self._ends[branches].T)
        return {branch: self._flow_of_angles @ each for branch, each in zip(branches, angles.T, strict=True)}

    def factors(self, branches: Ints) -> Floats:
        """For each of these branches, a row of its shift factors at every point."""
        at_buses = np.zeros((self.buses, len(branches)))
        at_buses[self._unknown] = self._angles(self._flow_of_angles[branches].T)
        at_buses -= (self._slack.T @ at_buses)[self.island]
        return at_buses[self._bus_of_point].T

    @cached_property
    def fixed_flows(self) -> Floats:
        """Those of phase shifters and DC lines."""
        shift = np.radians(self.grid.branches.shift_degrees) * (self.network.susceptance == "tap")
        pushed = -self._susceptance * shift * self.grid.base_mva
        at_buses = self.grid.dc_injection_mw - self._incidence.T @ pushed
        return pushed + self.flows(np.pad(at_buses, (0, len(self.grid.generators.ids)))[:, None])[:, 0]

    def opened(self, branches: Collection[int]) -> list[int]:
        """Those of a contingency's branches that change flows by opening.

        A transformer's star point, or a bus between a line's sections, is no island. It stays hung from one side.
        """
        opened = {branch for branch in branches if self.live[branch]}
        for whole, left_closed in self._composites if len(opened) > 1 or self.grid.star_buses else ():
            if whole <= opened:
                opened -= left_closed
        return sorted(opened)

    def islands_a_bus(self, opened: Sequence[int]) -> bool:
        if len(opened) < 2:
            return any(branch in self._bridges for branch in opened)
        remaining = self.live.copy()
        remaining[opened] = False
        return bool(self._parts(remaining).max() > self._parts(self.live).max())

    def pickup(self, unit: int, lost: Collection[int]) -> Floats | None:
        """The change in injections when 1 MW of a lost unit moves to the others in its island, by Pmax."""
        units = self.grid.generators
        able = units.in_service & self.energised[units.bus] & (self.island[units.bus] == self.island[units.bus[unit]])
        able[list(lost)] = False
        size = np.where(able, units.max_mw.clip(min=0), 0.0)
        size = np.isinf(size) if np.isinf(size).any() else size
        if not size.any():
            return None
        return np.pad(size / size.sum() - (np.arange(len(size)) == unit), (self.buses, 0))

    def _angles(self, injections: sparse.sparray) -> Floats:
        """Both are at the buses whose angle is unknown."""
        dense = injections.toarray(order="F")
        return np.asarray(self._solver.solve(dense) if dense.size else dense)

    @cached_property
    def _slack(self) -> sparse.csr_array:
        """Buses by islands: each bus's share of its island's load or, where there is none, an equal share."""
        load = self._load * self.energised
        weight = np.where(np.bincount(self.island, load)[self.island] > 0, load, self.energised)
        share = weight / np.bincount(self.island, weight)[self.island]
        return sparse.csr_array((share, (np.arange(self.buses), self.island)))

    @cached_property
    def _composites(self) -> list[tuple[set[int], set[int]]]:
        """The branches of each three-winding transformer and multi-section line, and those that stay closed."""
        lines = self.grid.branches
        stars = [np.flatnonzero(self.live & (lines.to_bus == star)).tolist() for star in self.grid.star_buses]
        routes = [lines.ids.get_indexer(list(names)).tolist() for names in self.grid.multi_section_lines.values()]
        return [(set(each), set(each[:1])) for each in stars] + [(set(each), set(each[:-1])) for each in routes]

    @cached_property
    def _bridges(self) -> set[int]:
        live = np.flatnonzero(self.live).tolist()
        ends = self.grid.branches.from_bus.tolist(), self.grid.branches.to_bus.tolist()
        return _on_no_loop({branch: (ends[0][branch], ends[1][branch]) for branch in live})

    def _parts(self, closed: Bools) -> Ints:
        ends = self.grid.branches.from_bus[closed], self.grid.branches.to_bus[closed]
        graph = sparse.coo_array((np.ones(closed.sum()), ends), (self.buses, self.buses))
        return np.asarray(csgraph.connected_components(graph, directed=False)[1])

    def _largest_parts(self, part: Ints) -> Bools:
        """Of each island, the part with the most buses and then the most load. The rest is cut off."""
        buses, load, best = np.bincount(part), np.bincount(part, self._load), {}
        island_of = dict(zip(part.tolist(), self.island.tolist(), strict=True))
        for each in sorted(island_of, key=lambda each: (buses[each], load[each], -each)):
            best[island_of[each]] = each
        return np.isin(part, list(best.values()))

    def _stand_ins(self) -> Ints:
        """Each bus itself or, if it is cut off, the energised bus that is nearest by reactance."""
        if self.energised.all():
            return np.arange(self.buses)
        lines, shortest = self.grid.branches, dict[tuple[int, int], float]()
        for line in np.flatnonzero(lines.in_service & ~(self.energised[lines.from_bus] & self.energised[lines.to_bus])):
            pair = min(lines.from_bus[line], lines.to_bus[line]), max(lines.from_bus[line], lines.to_bus[line])
            shortest[pair] = min(shortest.get(pair, np.inf), max(abs(lines.reactance[line]), ZERO_REACTANCE))
        graph = sparse.csr_matrix((list(shortest.values()), np.array(list(shortest)).T), (self.buses, self.buses))
        sources = np.flatnonzero(self.energised)
        return np.asarray(csgraph.dijkstra(graph, False, sources, return_predecessors=True, min_only=True)[2])


def _summing(labels: Ints, count: int) -> sparse.csr_array:
    """The matrix that sums rows by their labels."""
    return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))), (count, len(labels)))


def _on_no_loop(branches: Mapping[int, tuple[int, int]]) -> set[int]:
    """Those of a spanning tree's branches that no other branch closes a loop through."""
    at_bus = defaultdict[int, list[tuple[int, int]]](list)
    for branch, (one, other) in branches.items():
        at_bus[one].append((branch, other))
        at_bus[other].append((branch, one))
    depth, way_up = dict[int, int](), dict[int, tuple[int, int]]()
    for root in (bus for bus in at_bus if bus not in depth):
        depth[root], reached = 0, [root]
        for bus in reached:
            for branch, other in (pair for pair in at_bus[bus] if pair[1] not in depth):
                depth[other], way_up[other] = depth[bus] + 1, (branch, bus)
                reached.append(other)

    bridges = {branch for branch, _ in way_up.values()}
    for closing in branches.keys() - bridges:
        one, other = branches[closing]
        while one != other:
            one, other = (one, other) if depth[one] >= depth[other] else (other, one)
            branch, one = way_up[one]
            bridges.discard(branch)
    return bridges
