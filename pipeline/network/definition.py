"""What a market lays over a grid: pricing nodes, monitored elements, their limits and contingencies."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.categories import encode
from pipeline.network.grid import Grid
from pipeline.network.topology import Topology, selection
from pipeline.settings.clearing import Susceptance


@dataclass(frozen=True)
class Contingency:
    """Branches and generators, by position, that fail together."""

    name: str
    branches: tuple[int, ...] = ()
    generators: tuple[int, ...] = ()
    corrective: bool = False


BASE_CASE = Contingency("")


@dataclass(frozen=True, eq=False)
class Nodes:
    """Pricing nodes, each a weighted mean of points."""

    ids: pd.Index
    weights: sparse.csr_array
    of_generator: pd.Index
    """The node at which each generator is scheduled and priced."""
    types: Mapping[str, str] = field(default_factory=dict)
    """`generator`, `load`, `hub` or `intertie`, for the nodes whose type was given."""

    def at(self, names: Iterable[str]) -> sparse.csr_array:
        """Points by names: what 1 MW at each named node injects."""
        return self.weights[positions(self.ids, names)].T.tocsr()

    def paths(self, sources: Iterable[str], sinks: Iterable[str]) -> sparse.csr_array:
        """Points by paths: what 1 MW from each source to its sink injects."""
        return self.at(sources) - self.at(sinks)


@dataclass(frozen=True, eq=False)
class Elements:
    """Every branch, then every interface, each a weighted sum of branch flows."""

    ids: pd.Index
    weights: sparse.csr_array

    @property
    def is_branch(self) -> Bools:
        """A branch is limited both ways; an interface only from above."""
        return np.arange(len(self.ids)) < self.weights.shape[1]


@dataclass(frozen=True, eq=False)
class Limits:
    """Each element's limit in MW, infinite where it has none."""

    normal: Floats
    emergency: Floats
    specific: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """By contingency and element, limits that replace the emergency one."""

    def under(self, contingency: str) -> Floats:
        if contingency == BASE_CASE.name:
            return self.normal
        if contingency not in self.specific:
            return self.emergency
        limits = self.emergency.copy()
        limits[list(self.specific[contingency])] = list(self.specific[contingency].values())
        return limits

    def adjusted(self, caps: Mapping[int, float], share: float = 1.0) -> "Limits":
        """These limits with some elements de-rated, and then all of them scaled."""
        ceiling = np.full(len(self.normal), np.inf)
        ceiling[list(caps)] = list(caps.values())
        specific = {
            name: {element: min(mw, ceiling[element]) * share for element, mw in limits.items()}
            for name, limits in self.specific.items()
        }
        normal, emergency = (np.minimum(mw, ceiling) * share for mw in (self.normal, self.emergency))
        return Limits(normal, emergency, specific)


@dataclass(frozen=True, eq=False)
class Network:
    grid: Grid
    susceptance: Susceptance
    nodes: Nodes
    elements: Elements
    limits: Limits
    contingencies: Mapping[str, Contingency]
    notices: tuple[str, ...] = ()
    """What was passed over or assumed in reading the network's files."""

    @cached_property
    def intact(self) -> Topology:
        return Topology(self.grid, self.susceptance)

    def topology(self, out: Iterable[int] = ()) -> Topology:
        out = frozenset(out)
        return _topology(self.grid, self.susceptance, out) if out else self.intact

    def contingency(self, name: str) -> Contingency:
        """The base case, a listed contingency, or the loss of the branch of that name."""
        if name == BASE_CASE.name:
            return BASE_CASE
        return self.contingencies.get(name) or Contingency(name, (self.grid.branches.ids.get_loc(name),))

    @cached_property
    def contingency_names(self) -> pd.Index:
        """Every name that `contingency` knows."""
        return pd.Index([BASE_CASE.name, *self.contingencies]).union(self.grid.branches.ids, sort=False)

    def with_all_branches(self) -> "Network":
        """The same network, with each single-branch outage that no listed contingency already is."""
        listed = {case.branches for case in self.contingencies.values() if not case.generators}
        singles = {
            name: Contingency(name, (branch,))
            for branch, name in enumerate(self.grid.branches.ids)
            if self.grid.branches.in_service[branch] and ((branch,) not in listed or name in self.limits.specific)
        }
        return replace(self, contingencies=singles | dict(self.contingencies))

    @cached_property
    def node_islands(self) -> sparse.csr_array:
        """Nodes by islands: the share of each node's weight that lies in each."""
        island = self.intact.island
        return self.nodes.weights @ selection(island[self.grid.point_bus], island.max() + 1)

    def crosses_islands(self, sources: Iterable[str], sinks: Iterable[str]) -> Bools:
        start, end = (self.node_islands[positions(self.nodes.ids, names)] for names in (sources, sinks))
        return abs(start - end).sum(axis=1) > 1e-9


@lru_cache(maxsize=8)
def _topology(grid: Grid, susceptance: Susceptance, out: frozenset[int]) -> Topology:
    """A month's days have few topologies among them, so the last ones are kept."""
    return Topology(grid, susceptance, out)


def positions(index: pd.Index, names: Iterable[str]) -> Ints:
    """Where each name stands in the index. An unknown name is a bug here, never the last position."""
    if isinstance(names, pd.Series) and isinstance(names.dtype, pd.CategoricalDtype) and not names.hasnans:
        codes, distinct = encode(names)
    else:
        codes, distinct = pd.Index(names).factorize(use_na_sentinel=False)
    found = index.get_indexer(distinct)
    if (found < 0).any():
        raise KeyError(distinct[found < 0][:5].tolist())
    return found.astype(np.int64)[codes]
