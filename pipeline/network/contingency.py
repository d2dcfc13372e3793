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

from pipeline.arrays import Floats, Ints
from pipeline.errors import CrrError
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

    def changes(self, state: Floats) -> Floats:
        """Cases by elements: what each case adds to the base flows."""
        count = len(self.drivers)
        weights = sparse.csr_array(
            (state[self.drivers], np.arange(count), self.starts), shape=(len(self.starts) - 1, count)
        )
        return weights @ self.spread

    def reach(self, sizes: Floats) -> Floats:
        """For each element, the most that any one case could add, given each driver's greatest size."""
        worst_case = np.add.reduceat(np.append(sizes, 0), self.starts[:-1]).max()
        return worst_case * self._largest

    @cached_property
    def _largest(self) -> Floats:
        return np.maximum(self.spread.max(axis=0, initial=0), -self.spread.min(axis=0, initial=0))


def state_of(topology: Topology, injections: Floats, *, fixed: bool = False) -> Floats:
    """Branch flows above the injections that cause them, with or without the fixed flows."""
    flows = topology.flows(injections)
    return np.concatenate([(flows.T + topology.fixed_flows).T if fixed else flows, injections])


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
    spread = np.empty((len(flat), elements.shape[0]))

    alone = [starts[i] for i, case in enumerate(cases) if len(lost[i]) == 1 and not case.generators]
    spread[alone] = _single_outages(topology, flat[alone], elements)
    for i, case in enumerate(cases):
        if len(lost[i]) > 1 or case.generators:
            spread[starts[i] : starts[i + 1]] = (elements @ _joint_outage(topology, case, lost[i])).T
    if not np.isfinite(spread).all():
        broken = np.searchsorted(starts, np.argmin(np.isfinite(spread).all(axis=1)), side="right") - 1
        raise _singular(cases[int(broken)])
    return Response(starts, flat, spread)


def _single_outages(topology: Topology, branches: Ints, elements: sparse.csr_array) -> Floats:
    """The common case, in bulk: I − H[O, O] is one number."""
    angles = np.ascontiguousarray(topology.transfer_angles(branches))
    own = topology.angle_flows[branches].multiply(angles.T).sum(axis=1)
    transfers = ((elements @ topology.angle_flows) @ angles).T
    # Taking 1 from the branch's own transfer leaves it with exactly −1 after scaling: it loses its whole flow.
    share = elements[:, branches].tocoo()
    transfers[share.col, share.row] -= share.data
    with np.errstate(divide="ignore", invalid="ignore"):
        return transfers / (1 - own)[:, None]


def _joint_outage(topology: Topology, case: Contingency, lost: list[int]) -> Floats:
    """Branches by drivers."""
    transfers = topology.angle_flows @ topology.transfer_angles(np.array(lost, dtype=np.int64))
    transfers[lost] -= np.eye(len(lost))
    try:
        outage = np.linalg.solve(-transfers[lost].T, transfers.T).T
    except np.linalg.LinAlgError:
        raise _singular(case) from None
    moves = np.zeros((len(topology.grid.point_bus), len(case.generators)))
    for column, unit in enumerate(case.generators):
        moves[:, column] = topology.pickup(case.generators, unit)
        moves[len(topology.island) + unit, column] = -1
    moved = topology.flows(moves)
    return np.hstack([outage, moved + outage @ moved[lost]])


def _singular(case: Contingency) -> CrrError:
    return CrrError(
        f"Under contingency {case.name!r} the network has no unique flows: positive and negative reactances "
        "cancel around a loop. Correct the reactances, or remove the contingency."
    )
