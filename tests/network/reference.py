"""Second methods, slow and plain, that the network mathematics is checked against."""

import re

import numpy as np

from pipeline.network.definition import BASE_CASE
from pipeline.network.factors import node_factors


def factors_of(network, case=BASE_CASE, out=()):
    """The code under test: elements by nodes, and each element's fixed flow."""
    elements = np.arange(len(network.elements.ids))
    return node_factors(network, network.topology(out), elements, [case] * len(elements))


def parts(count, edges):
    """The sets of vertices that edges join."""
    part = {vertex: {vertex} for vertex in range(count)}
    for tail, head in edges:
        joined = part[tail] | part[head]
        part.update(dict.fromkeys(joined, joined))
    return {frozenset(vertices) for vertices in part.values()}


def power_flow(grid, injections, out=(), fixed=False):
    """Branch flows by a dense pseudo-inverse, on a connected grid. `injections` is buses by patterns."""
    branches, count = grid.branches, len(grid.buses.ids)
    closed = branches.in_service & ~np.isin(np.arange(len(branches.ids)), list(out))
    incidence = np.eye(count)[branches.from_bus] - np.eye(count)[branches.to_bus]
    b = closed / (branches.reactance * branches.tap)
    shift = (fixed * np.radians(branches.shift_degrees) * grid.base_mva)[:, None]
    injections = injections + fixed * grid.dc_injection_mw[:, None]
    injections = injections - np.outer(grid.buses.load_mw / grid.buses.load_mw.sum(), injections.sum(axis=0))
    angles = np.linalg.pinv(incidence.T * b @ incidence) @ (injections + incidence.T * b @ shift)
    return b[:, None] * (incidence @ angles - shift)


def flows_under(network, case, injections, out=(), fixed=False):
    """Element flows after a contingency, from a fresh power flow. `injections` is points by patterns."""
    grid, count = network.grid, len(network.grid.buses.ids)
    buses, units = injections[:count].copy(), injections[count:].copy()
    sizes = grid.generators.max_mw * grid.generators.in_service
    sizes[list(case.generators)] = 0
    lost = units[list(case.generators)].sum(axis=0)
    units[list(case.generators)] = 0
    np.add.at(buses, grid.generators.bus, units + np.outer(sizes / sizes.sum(), lost))
    return network.elements.weights @ power_flow(grid, buses, {*out, *case.branches}, fixed)


def pypower_tables(text):
    """A plain MATPOWER case's buses and branches, read apart from the parser and numbered from 0."""

    def table(name):
        body = re.search(rf"mpc\.{name} = \[(.*?)\];", re.sub("%.*", "", text), re.DOTALL)[1]
        return np.loadtxt(body.replace(";", "").splitlines(), ndmin=2)

    bus, branch = table("bus"), table("branch")
    position = {number: at for at, number in enumerate(bus[:, 0])}
    branch[:, :2] = np.vectorize(position.get)(branch[:, :2])
    bus[:, 0] = np.arange(len(bus))
    return bus, branch
