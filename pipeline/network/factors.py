"""Shift factors of constraints, a constraint being an element under a contingency."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pipeline.core import tolerances
from pipeline.core.arrays import Floats, Ints, Mapper, serial, slices
from pipeline.network.contingency import respond
from pipeline.network.definition import Contingency, Network
from pipeline.network.topology import Topology

BLOCK = 64


def state_weights(topology: Topology, elements: sparse.csr_array, cases: Sequence[Contingency]) -> sparse.csr_array:
    """Each constraint's flow as a sparse row of weights on the state: its own branches and its drivers."""
    width = len(topology.live) + len(topology.grid.point_bus)
    blocks = [sparse.csr_array((0, width))]
    for block in slices(len(cases), BLOCK):
        distinct = {case: i for i, case in enumerate(dict.fromkeys(cases[block]))}
        response = respond(topology, list(distinct), elements[block])
        under = np.array([distinct[case] for case in cases[block]])
        rows, drivers, spread = response.weights(under, np.arange(len(under)))
        own = elements[block].copy()
        own.resize((len(under), width))
        blocks.append(own + sparse.csr_array((spread, (rows, drivers)), shape=own.shape))
    return sparse.vstack(blocks, format="csr")


def path_factors(topology: Topology, weights: sparse.csr_array, paths: sparse.sparray) -> Floats:
    """Rows of weights on the state, by paths: the flow of 1 MW on each path, a column of injections at points."""
    branches = len(topology.live)
    factors = topology.factors(weights[:, :branches], paths)
    moved = (weights[:, branches:] @ paths).tocoo()
    factors[moved.row, moved.col] += moved.data
    return factors


def node_factors(
    network: Network,
    topology: Topology,
    elements: Ints,
    cases: Sequence[Contingency],
    mapper: Mapper = serial,
) -> tuple[Floats, Floats]:
    """Constraints by nodes, and each constraint's fixed flow. Every case must be usable on the topology."""
    blocks = [(network.elements.weights[elements[part]], cases[part]) for part in slices(len(cases), BLOCK)]
    results = mapper(_node_factors, (topology, network.nodes.weights), blocks)
    factors = np.vstack([np.empty((0, len(network.nodes.ids))), *(factors for factors, _ in results)])
    return factors, np.concatenate([np.empty(0), *(fixed for _, fixed in results)])


def _node_factors(
    shared: tuple[Topology, sparse.csr_array], block: tuple[sparse.csr_array, Sequence[Contingency]]
) -> tuple[Floats, Floats]:
    topology, nodes = shared
    weights = state_weights(topology, *block)
    factors = path_factors(topology, weights, nodes.T)
    factors[np.abs(factors) < tolerances.SHIFT_FACTOR] = 0
    return factors, weights[:, : len(topology.live)] @ topology.fixed_flows
