"""The month's network for a gate: its limits, the outages that count, and any constraint's shift factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.core.arrays import Floats, Ints
from pipeline.engine.gates.rechecks.power_flow import PowerFlow
from pipeline.engine.gates.subject import Subject
from pipeline.network.definition import Contingency, Network
from pipeline.stages.month_network import network_of


def network(subject: Subject) -> Network:
    """As the readers built it from the files."""
    found = network_of(subject.job)
    assert found is not None
    return found


def has_fixed_flows(subject: Subject) -> bool:
    grid = network(subject).grid if subject.job.has("month/network") else None
    return grid is not None and bool(grid.branches.shift_degrees.any() or grid.dc_injection_mw.any())


@lru_cache(maxsize=8)
def power_flow(network: Network, out: frozenset[int]) -> PowerFlow:
    """A month's days have few topologies among them, so the last ones are kept."""
    return PowerFlow(network, out)


def case_named(network: Network, name: str) -> Contingency:
    """The base case, a listed contingency, or the loss of the branch of that name."""
    lost = (network.grid.branches.ids.get_loc(name),) if name and name not in network.contingencies else ()
    return network.contingencies.get(name, Contingency(name, lost))


def out_of_service(network: Network, outages: pd.DataFrame) -> frozenset[int]:
    return frozenset(network.elements.ids.get_indexer(outages.loc[outages["limit_mw"].isna(), "element"]).tolist())


@dataclass(frozen=True, eq=False)
class Ratings:
    """Limits after de-rates. They are infinite where there is none."""

    network: Network
    ceiling: Floats

    @classmethod
    def of(cls, network: Network, outages: pd.DataFrame) -> "Ratings":
        ceiling = np.full(len(network.elements.ids), np.inf)
        np.fmin.at(ceiling, network.elements.ids.get_indexer(outages["element"]), outages["limit_mw"].to_numpy(float))
        return cls(network, ceiling)

    def under(self, contingency: str) -> Floats:
        """Contingencies without limits of their own all get the same array."""
        own = self.network.limits.specific.get(contingency) if contingency else None
        if not own:
            return self._emergency if contingency else np.minimum(self.network.limits.normal, self.ceiling)
        mw = np.array(self.network.limits.emergency)
        mw[list(own)] = list(own.values())
        return np.minimum(mw, self.ceiling)

    @cached_property
    def _emergency(self) -> Floats:
        return np.minimum(self.network.limits.emergency, self.ceiling)

    def of_constraints(self, elements: Sequence[str], cases: Sequence[str]) -> Floats:
        """An element that the network does not know has no limit."""
        under = {name: np.append(self.under(name), np.inf) for name in set(cases)}
        places = self.network.elements.ids.get_indexer(pd.Index(elements))
        return np.array([under[name][place] for name, place in zip(cases, places, strict=True)])


@dataclass(frozen=True, eq=False)
class Outage:
    """What a contingency does: every branch's flow changes by `spread` @ the *drivers* before it.

    The drivers are the flows on the branches that open, and then the injections of the units that are lost.
    """

    case: Contingency
    opened: list[int]
    spread: Floats

    def drivers(self, flow: PowerFlow) -> Ints:
        """Their places in a *state*, which is every branch's flow and then every point's injection."""
        first_unit = len(flow.live) + flow.buses
        return np.array([*self.opened, *(first_unit + unit for unit in self.case.generators)], dtype=np.int64)


def outages_of(flow: PowerFlow, cases: Sequence[Contingency]) -> list[Outage | None]:
    """None for a case that islands a bus, or that leaves no unit to pick up.

    Opening branches is the same as leaving them closed, and sending across each just the transfer t that it then
    carries itself: t = f + H t, where f is their flows and H the flows that transfers cause on them.
    """
    opened = {case: flow.opened(case.branches) for case in cases}
    whole = {case: branches for case, branches in opened.items() if not flow.islands_a_bus(branches)}
    transfers = flow.transfers([branch for branches in whole.values() for branch in branches])
    outages = {}
    for case, branches in whole.items():
        across = np.array([transfers[branch] for branch in branches]).reshape(-1, len(flow.live)).T
        around = np.eye(len(branches)) - across[branches]
        moves = [flow.pickup(unit, case.generators) for unit in case.generators]
        if any(move is None for move in moves):
            continue
        spread = np.divide(across, around, out=across) if len(branches) == 1 else across @ np.linalg.inv(around)
        spread[branches] = -np.eye(len(branches))
        if moves:
            moved = flow.flows(np.column_stack([move for move in moves if move is not None]))
            spread = np.hstack([spread, moved + spread @ moved[branches]])
        outages[case] = Outage(case, branches, spread)
    return [outages.get(case) for case in cases]


def state_weights(flow: PowerFlow, elements: Ints, outages: Sequence[Outage]) -> sparse.csr_array:
    """For each element under its outage, its flow as a row of weights on the state."""
    weights, columns, values = flow.network.elements.weights, [], []
    for element, outage in zip(elements, outages, strict=True):
        own = slice(*weights.indptr[element : element + 2])
        columns.append(np.append(weights.indices[own], outage.drivers(flow)))
        values.append(np.append(weights.data[own], weights.data[own] @ outage.spread[weights.indices[own]]))
    width = len(flow.live) + flow.network.nodes.weights.shape[1]
    starts = np.cumsum([0, *map(len, columns)])
    return sparse.csr_array((np.concatenate(values), np.concatenate(columns), starts), (len(columns), width))


def node_factors(flow: PowerFlow, weights: sparse.csr_array) -> tuple[Floats, Floats]:
    """For rows of weights on the state: the shift factors at every node, and the fixed flows."""
    on_branches, on_points = weights[:, : len(flow.live)], weights[:, len(flow.live) :]
    used, to_nodes = np.unique(on_branches.indices), flow.network.nodes.weights.T
    factors = on_branches[:, used] @ (flow.factors(used) @ to_nodes) + on_points @ to_nodes
    return np.asarray(factors), on_branches @ flow.fixed_flows


def constraint_factors(flow: PowerFlow, elements: Sequence[str], cases: Sequence[str]) -> tuple[Floats, Floats]:
    """The same, for constraints by name. A contingency that islands buses is taken as a real outage."""
    network, distinct = flow.network, sorted(set(cases))
    named = [case_named(network, name) for name in distinct]
    placed = {name: (flow, outage) for name, outage in zip(distinct, outages_of(flow, named), strict=True)}
    for case in (case for case in named if placed[case.name][1] is None):
        wider = power_flow(network, flow.out | frozenset(case.branches))
        placed[case.name] = wider, outages_of(wider, [Contingency(case.name, (), case.generators)])[0]

    element = network.elements.ids.get_indexer(pd.Index(elements))
    factors, fixed = np.full((len(cases), len(network.nodes.ids)), np.nan), np.full(len(cases), np.nan)
    for topology in {topology for topology, outage in placed.values() if outage}:
        own = {
            row: outage for row, name in enumerate(cases) if placed[name][0] is topology and (outage := placed[name][1])
        }
        rows = list(own)
        factors[rows], fixed[rows] = node_factors(topology, state_weights(topology, element[rows], list(own.values())))
    return factors, fixed
