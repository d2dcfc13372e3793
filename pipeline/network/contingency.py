"""How flows respond to any set of lost branches and generators, as a low-rank update.

Let H[:, o] be the flows caused by sending 1 MW across branch o. Losing the branches O adds
H[:, O] (I − H[O, O])⁻¹ f[O] to the flows f. Losing a generator adds the flows of moving its injection to the units
that pick it up. So each lost branch or unit is a *driver*, its flow or injection before the loss, and a case's flows
are the base flows plus Σ driver × spread.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pipeline.core import tolerances
from pipeline.core.arrays import Floats, Ints, slices
from pipeline.core.errors import CrrError
from pipeline.network.definition import Contingency
from pipeline.network.topology import Topology


@dataclass(frozen=True, eq=False)
class Response:
    starts: Ints
    """Case i's drivers are those from `starts[i]` up to `starts[i + 1]`."""
    drivers: Ints
    """Positions in a *state*: every branch's flow, then every point's injection."""
    spread: Floats
    """Drivers by elements."""

    def of(self, elements: Ints) -> "Response":
        """The response of the elements in these columns."""
        return Response(self.starts, self.drivers, self.spread.take(elements, axis=1))

    def changes(self, state: Floats) -> Floats:
        """Cases by elements: what each case adds to the base flows."""
        count = len(self.drivers)
        if self._one_driver_each:
            return state[self.drivers, None] * self.spread
        weights = sparse.csr_array(
            (state[self.drivers], np.arange(count), self.starts), shape=(len(self.starts) - 1, count)
        )
        return weights @ self.spread

    @cached_property
    def sizes(self) -> "Response":
        """The same with every spread made positive, so that no driver can offset another."""
        return Response(self.starts, self.drivers, np.abs(self.spread))

    def weights(self, cases: Ints, elements: Ints) -> tuple[Ints, Ints, Floats]:
        """For pairs of a case and an element, the entries (pair, driver, spread) of what the case adds to its flow."""
        counts = np.diff(self.starts)[cases]
        pairs = np.repeat(np.arange(len(cases)), counts)
        rows = np.arange(len(pairs)) + (self.starts[cases] - np.cumsum(counts) + counts)[pairs]
        spread = self.spread[rows, elements[pairs]]
        return pairs, self.drivers[rows], np.where(np.abs(spread) < tolerances.OUTAGE_FACTOR, 0, spread)

    def reach(self, sizes: Floats) -> Floats:
        """For each element, the most that any one case could add, given each driver's greatest size."""
        worst_case = np.add.reduceat(np.append(sizes, 0), self.starts[:-1]).max()
        return worst_case * self._largest

    @cached_property
    def _one_driver_each(self) -> bool:
        return np.array_equal(self.starts, np.arange(len(self.starts)))

    @cached_property
    def _largest(self) -> Floats:
        return np.maximum(self.spread.max(axis=0, initial=0), -self.spread.min(axis=0, initial=0))


def state_of(topology: Topology, injections: Floats, *, fixed: bool = False) -> Floats:
    """Branch flows above the injections that cause them, with or without the fixed flows."""
    flows = topology.flows(injections)
    return np.concatenate([(flows.T + topology.fixed_flows).T if fixed else flows, injections])


def flows_of_paths(topology: Topology, paths: sparse.sparray) -> Floats:
    """The branch flows of many sparse injections that each balance within their island."""
    return topology.angle_flows @ topology.solve((topology.to_buses @ paths)[topology.free])


def unusable(topology: Topology, case: Contingency) -> str | None:
    """Why a case has no flows on this topology, or None if it has."""
    if topology.splits(case.branches):
        return "it would island part of the network"
    if any(topology.pickup(case.generators, unit) is None for unit in case.generators):
        return "no generator remains to pick up the lost output"
    return None


def respond(topology: Topology, cases: Sequence[Contingency], elements: sparse.csr_array) -> Response:
    """The response of some elements, given as weights on branches, to cases that are all usable."""
    lost = [topology.lost(case.branches) for case in cases]
    first_unit = len(topology.live) + len(topology.island)
    drivers = [
        [*branches, *(first_unit + unit for unit in case.generators)]
        for branches, case in zip(lost, cases, strict=True)
    ]
    starts = np.cumsum([0, *map(len, drivers)])
    flat = np.array([driver for group in drivers for driver in group], dtype=np.int64)
    is_branch = flat < first_unit
    branches = flat[is_branch]

    angles = topology.transfer_angles(branches)
    if not is_branch.all():
        in_order = np.argsort(np.argsort(~is_branch, kind="stable"))
        angles = np.hstack([angles, topology.angles(_moves(topology, cases))]).take(in_order, axis=1)
    spread = _transposed((elements @ topology.angle_flows) @ angles)
    # Taking 1 from a branch's own transfer leaves it with exactly −1 in the end: it loses its whole flow.
    share = elements[:, branches].tocoo()
    spread[np.flatnonzero(is_branch)[share.col], share.row] -= share.data

    on_lost = np.zeros((len(flat), len(flat)))
    on_lost[is_branch] = topology.angle_flows[branches] @ angles
    for case, start, end, count in zip(cases, starts, starts[1:], map(len, lost), strict=False):
        if count:
            _compensate(case, on_lost[start : start + count, start:end], spread[start:end])
    return Response(starts, flat, spread)


def _transposed(matrix: Floats) -> Floats:
    """A copy made in strips that fit the processor's cache, which is several times quicker than one made at once."""
    copy = np.empty(matrix.shape[::-1])
    for strip in slices(len(matrix), 128):
        copy[:, strip] = matrix[strip].T
    return copy


def _moves(topology: Topology, cases: Sequence[Contingency]) -> Floats:
    """Points by lost generators: 1 MW taken from each, and given to the units that pick it up."""
    losses = [(case.generators, unit) for case in cases for unit in case.generators]
    moves = np.zeros((len(topology.grid.point_bus), len(losses)), order="F")
    for column, (lost, unit) in enumerate(losses):
        moves[:, column] = topology.pickup(lost, unit)
        moves[len(topology.island) + unit, column] = -1
    return moves


def _compensate(case: Contingency, on_lost: Floats, spread: Floats) -> None:
    """Turns what a case's drivers cause in the intact network into what they cause with its branches out.

    `on_lost` is lost branches by drivers, and starts with H[O, O].
    """
    count = len(on_lost)
    around = np.eye(count) - on_lost[:, :count]
    if (abs(around[0, 0]) if count == 1 else np.linalg.norm(around, -2)) < tolerances.SINGULAR:
        raise CrrError(
            f"Under contingency {case.name!r} the network has no unique flows: positive and negative reactances "
            "cancel around a loop. Correct the reactances, or remove the contingency."
        )
    if count == 1:
        spread[0] /= around[0, 0]
    else:
        spread[:count] = np.linalg.inv(around.T) @ spread[:count]
    if len(spread) > count:
        spread[count:] += on_lost[:, count:].T @ spread[:count]
