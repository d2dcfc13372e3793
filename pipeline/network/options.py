"""The room that options take on limits.

An option is not paid when its flow runs backwards, so it gives no counterflow. On each side of a limit it takes

    MW × max(0, flow per MW)  =  MW × (flow per MW + |flow per MW|) / 2

The first half is the flow of an ordinary injection. The second, the *gross* flow, is the same on both sides.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pipeline.core.arrays import Floats, slices
from pipeline.network.contingency import flows_of_paths
from pipeline.network.factors import path_factors
from pipeline.network.security import SecurityModel

_AT_ONCE = 128
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Options:
    model: SecurityModel
    paths: sparse.csc_array
    """Points by options: what 1 MW of each would inject."""
    mw: Floats
    """Options by patterns. An option that is sold has negative MW, and gives back the room that it took."""

    @classmethod
    def of(cls, model: SecurityModel, paths: sparse.sparray, mw: Floats) -> "Options | None":
        """Those that have any MW, or None if none has."""
        some = np.flatnonzero(mw.any(axis=1))
        return cls(model, sparse.csc_array(paths)[:, some], mw[some]) if len(some) else None

    def flows(self, weights: sparse.csr_array) -> Floats:
        """Rows by patterns: Σ MW × max(0, flow per MW), for limits given as weights on the state.

        It takes a solve for each limit or one for each option, whichever are fewer.
        """
        count, topology = weights.shape[0], self.model.topology
        total = np.zeros((count, self.mw.shape[1]))
        if count < len(self.mw):
            for rows in slices(count, _AT_ONCE):
                per_mw = path_factors(topology, weights[rows], self.paths)
                total[rows] = np.maximum(per_mw, 0, out=per_mw) @ self.mw
            return total
        branches = len(topology.live)
        blocks = [(rows, weights[rows, :branches], weights[rows, branches:]) for rows in slices(count, _ROWS_AT_ONCE)]
        for flows, paths, mw in self._blocks():
            for rows, on_branches, on_points in blocks:
                per_mw, moved = on_branches @ flows, (on_points @ paths).tocoo()
                per_mw[moved.row, moved.col] += moved.data
                total[rows] += np.maximum(per_mw, 0, out=per_mw) @ mw
        return total

    @cached_property
    def gross(self) -> tuple[Floats, Floats]:
        """Σ MW × |flow per MW| on each monitored element, and Σ |MW × flow per MW| on each entry of the state.

        In the base case, by patterns. The second bounds what a contingency can add to the first, because
        |a + L·b| lies within |L|·|b| of |a|.
        """
        on_elements = np.zeros((len(self.model.monitored), self.mw.shape[1]))
        on_branches = np.zeros((len(self.model.topology.live), self.mw.shape[1]))
        for flows, _, mw in self._blocks():
            monitored = self.model.monitored_weights @ flows
            on_elements += np.abs(monitored, out=monitored) @ mw
            on_branches += np.abs(flows, out=flows) @ np.abs(mw)
        return on_elements, np.vstack([on_branches, abs(self.paths) @ np.abs(self.mw)])

    def _blocks(self) -> Iterator[tuple[Floats, sparse.csc_array, Floats]]:
        """A block of options at a time: the branch flows of 1 MW of each, their paths and their MW."""
        for block in slices(len(self.mw), _AT_ONCE):
            paths = self.paths[:, block]
            yield flows_of_paths(self.model.topology, paths), paths, self.mw[block]
