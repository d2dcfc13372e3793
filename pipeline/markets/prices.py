"""What shadow prices make a path cost: Σ shadow price × the room that 1 MW of it takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pipeline.core.arrays import Floats, slices
from pipeline.network.factors import BLOCK, path_factors
from pipeline.network.security import SecurityModel


@dataclass(frozen=True, eq=False)
class ShadowPrices:
    """The limits that bind in one layer."""

    model: SecurityModel
    weights: sparse.csr_array
    """Each limit's flow in the direction that binds, as weights on the state."""
    prices: Floats

    @cached_property
    def at_nodes(self) -> Floats:
        """Σ shadow price × shift factor. An obligation costs its source's less its sink's."""
        combined = sparse.csr_array(self.prices[None, :]) @ self.weights
        return path_factors(self.model.topology, combined, self.model.network.nodes.weights.T)[0]

    def of_options(self, paths: sparse.sparray) -> Floats:
        """Σ shadow price × max(0, flow per MW), which is no difference of node prices. Paths are points by options."""
        total = np.zeros(paths.shape[1])
        for rows in slices(len(self.prices) if len(total) else 0, BLOCK):
            total += self.prices[rows] @ np.maximum(path_factors(self.model.topology, self.weights[rows], paths), 0)
        return total
