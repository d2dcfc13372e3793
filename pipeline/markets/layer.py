"""What a market's variables put on the network in one set of cases."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.core import tolerances
from pipeline.core.arrays import Bools, Floats, Ints, Mapper, slices
from pipeline.network.factors import BLOCK, path_factors
from pipeline.network.limits import Standing
from pipeline.network.options import Options
from pipeline.network.screening import Find, scan
from pipeline.network.security import SecurityModel
from pipeline.network.topology import Topology


@dataclass(frozen=True, eq=False)
class OptionVariables:
    """The variables that are options."""

    columns: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Their positions among the variables."""
    signs: Floats = field(default_factory=lambda: np.empty(0))
    """+1 for one that is bought, and takes room; −1 for one that is sold, and gives it back."""
    paths: sparse.csc_array = field(default_factory=lambda: sparse.csc_array((0, 0)))
    """Points by options."""

    def __len__(self) -> int:
        return len(self.columns)

    def only(self, chosen: Bools) -> "OptionVariables":
        """Those among the chosen variables."""
        own = np.flatnonzero(chosen[self.columns])
        return OptionVariables(self.columns[own], self.signs[own], self.paths[:, own])

    def at(self, model: SecurityModel, x: Floats) -> Options | None:
        """The options that these values of all variables amount to. `x` may have a column for each pattern."""
        if not self:
            return None
        return Options.of(model, self.paths, self.signs[:, None] * x[self.columns].reshape(len(self), -1))

    def room_taken(self, topology: Topology, weights: sparse.csr_array) -> Floats:
        """Limits by options: the room that 1 MW of each takes."""
        taken = np.empty((weights.shape[0], len(self)))
        for rows in slices(len(taken) if self else 0, BLOCK):
            flow = path_factors(topology, weights[rows], self.paths)
            flow *= flow > tolerances.OUTAGE_FACTOR
            np.multiply(flow, self.signs, out=taken[rows])
        return taken


@dataclass(frozen=True, eq=False)
class Layer:
    """Each corrective contingency is a layer of its own, because it sees injections of its own."""

    standing: Standing
    injection: sparse.csr_array
    """Points by variables. An option's column is empty."""
    options: OptionVariables = field(default_factory=OptionVariables)

    def at(self, model: SecurityModel, x: Floats) -> tuple[Floats, Options | None]:
        """The injections and the options that these values of the variables amount to."""
        return self.injection @ x, self.options.at(model, x)

    def room_taken(self, topology: Topology, weights: sparse.csr_array) -> Floats:
        """Limits by variables: the room that 1 MW of each takes, on limits given as weights on the state."""
        taken = np.empty((weights.shape[0], self.injection.shape[1]))
        for rows in slices(len(taken), BLOCK):
            taken[rows] = path_factors(topology, weights[rows], self.injection)
        taken[:, self.options.columns] = self.options.room_taken(topology, weights)
        return taken


def scan_layers(
    model: SecurityModel,
    layers: Sequence[Layer],
    x: Floats,
    mapper: Mapper,
    above: float = tolerances.FLOW_MW,
    find: Find = "bad",
) -> pd.DataFrame:
    """What `scan` finds in each `layer`, at these values of the variables."""
    found = [scan(model, each.standing, *each.at(model, x), above=above, find=find, mapper=mapper) for each in layers]
    return pd.concat([limits.assign(layer=index) for index, limits in enumerate(found)], ignore_index=True)
