"""Seeded random grids, written as MATPOWER text, for tests that need no public data."""

from dataclasses import dataclass

import numpy as np

from pipeline.formats.inputs.network import CONTINGENCIES, INTERFACES, LIMITS, NODES
from pipeline.formats.networks import build_network, read_grid
from pipeline.formats.source import Source
from pipeline.formats.table import empty_sheet, read_table
from pipeline.settings import Settings


@dataclass
class RandomCase:
    """MATPOWER's tables, which a test may edit before it writes them."""

    bus: np.ndarray
    gen: np.ndarray
    branch: np.ndarray
    gencost: np.ndarray
    dcline: np.ndarray

    def text(self):
        lines = ["function mpc = random_case", "mpc.version = '2';", "mpc.baseMVA = 100;"]
        for name, table in vars(self).items():
            lines += [f"mpc.{name} = [", *("\t".join(f"{value:.17g}" for value in row) + ";" for row in table), "];"]
        return "\n".join(lines) + "\n"

    def grid(self):
        return grid_of(self.text())

    def network(self, settings=None, **tables):
        return network_of(self.text(), settings, **tables)


def random_case(seed, buses=12, *, awkward=False):
    """A ring with chords, so that no single outage islands a bus, with twice the generation that its load needs.

    Buses are numbered from 1. An `awkward` grid also has gaps in its numbers, radial spurs, a parallel branch listed
    backwards, transformers, a phase shifter, a negative reactance, an open branch, an unrated one and a DC line.
    """
    random = np.random.default_rng(seed)
    ring = buses - buses // 4 if awkward else buses
    numbers = np.cumsum(random.integers(1, 9, buses)) if awkward else np.arange(1, buses + 1)
    ends = [(bus, (bus + 1) % ring) for bus in range(ring)]
    ends += [random.choice(ring, 2, replace=False) for _ in range(ring // 2)]
    ends += [(random.integers(bus), bus) for bus in range(ring, buses)]
    ends += [(1, 0), (0, 2)] * awkward

    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], (buses, 1))
    bus[:, 0], bus[:, 2] = numbers, random.integers(10, 60, buses)
    branch = np.zeros((len(ends), 13))
    branch[:, :2], branch[:, 3] = numbers[np.array(ends)], random.uniform(0.02, 0.2, len(ends)).round(4)
    branch[:, 2], branch[:, 5] = (branch[:, 3] / 10).round(5), random.integers(80, 160, len(ends))
    branch[:, 6], branch[:, 10:] = 1.25 * branch[:, 5], (1, -360, 360)

    sites = np.append(0, random.choice(buses, max(2, buses // 3)))
    bus[sites, 1], bus[0, 1] = 2, 3
    gen = np.zeros((len(sites), 21))
    gen[:, 0], gen[:, 5:8] = numbers[sites], (1, 100, 1)
    gen[:, 8] = np.ceil(random.uniform(2, 3, len(sites)) * bus[:, 2].sum() / len(sites))
    gencost = np.tile([2.0, 0, 0, 2, 0, 0], (len(sites), 1))
    gencost[:, 4] = random.uniform(10, 60, len(sites)).round(2)

    dcline = np.zeros((int(awkward), 17))
    if awkward:
        branch[:2, 8], branch[1, 9] = (0.95, 1.04), 3.0
        branch[2, 3], branch[3, 5:7], branch[-1, 10] = -0.005, 0, 0
        dcline[0, :5] = numbers[1], numbers[-1], 1, 15, 15
    return RandomCase(bus, gen, branch, gencost, dcline)


def grid_of(text, name="network.m"):
    return read_grid(Source(name, text.encode()))


def network_of(text, settings=None, contingency_file=None, name="network.m", **tables):
    """The network of a case, with any of `nodes`, `interfaces`, `contingencies` and `limits` as CSV text."""
    settings = settings or Settings()
    sheets = {
        table.name: read_table(Source(f"{table.name}.csv", tables.pop(table.name).encode()), table, settings)
        if table.name in tables
        else empty_sheet(table, settings)
        for table in (NODES, INTERFACES, CONTINGENCIES, LIMITS)
    }
    assert not tables, f"no such table: {list(tables)}"
    return build_network(grid_of(text, name), sheets, contingency_file, settings)
