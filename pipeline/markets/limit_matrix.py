"""Some limits as a matrix G of limits by variables, which multiplies vectors without being written out.

A row is some weights on its layer's angles and injections, so G x and Gᵀ λ cost one sparse solve each, however many
limits there are. Only options' columns have to be stored, since the room that an option takes is not a flow. They are
worked out once for each limit, as it comes in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.core.arrays import Bools, Floats, Ints, slices
from pipeline.markets.layer import Layer
from pipeline.network.factors import BLOCK
from pipeline.network.limits import KEY, LimitRows
from pipeline.network.security import SecurityModel


@dataclass(frozen=True, eq=False)
class _Part:
    """One layer's rows: on_angles × (Aᵀ b A)⁻¹ × at_buses + direct. Options' columns are empty here."""

    rows: Ints
    on_angles: sparse.csr_array
    at_buses: sparse.csr_array
    direct: sparse.csr_array

    @cached_property
    def transposed(self) -> tuple[sparse.sparray, sparse.sparray, sparse.sparray]:
        return self.on_angles.T, self.at_buses.T, self.direct.T


@dataclass(frozen=True, eq=False)
class LimitMatrix:
    model: SecurityModel
    layers: Sequence[Layer]
    table: pd.DataFrame
    """For each row: the limit's key, its `layer`, its `room` and its shadow `price` so far."""
    weights: sparse.csr_array
    """Each row's flow as weights on the state."""
    options: Ints
    """The variables that are options in any layer."""
    taken: Floats
    """Rows by those: the room that 1 MW of each takes."""

    @classmethod
    def empty(cls, model: SecurityModel, layers: Sequence[Layer]) -> "LimitMatrix":
        table = pd.DataFrame(columns=[*KEY, "layer"], dtype=np.int64).assign(room=0.0, price=0.0)
        width = len(model.topology.live) + len(model.network.grid.point_bus)
        options = np.unique(np.concatenate([layer.options.columns for layer in layers]))
        return cls(model, layers, table, sparse.csr_array((0, width)), options, np.zeros((0, len(options))))

    def __len__(self) -> int:
        return len(self.table)

    @property
    def room(self) -> Floats:
        return self.table["room"].to_numpy()

    @property
    def prices(self) -> Floats:
        return self.table["price"].to_numpy()

    def priced_at(self, prices: Floats) -> "LimitMatrix":
        return replace(self, table=self.table.assign(price=prices))

    def only(self, rows: Ints) -> "LimitMatrix":
        return replace(self, table=self.table.iloc[rows], weights=self.weights[rows], taken=self.taken[rows])

    def without_options(self, idle: Bools) -> "LimitMatrix":
        """With empty columns for the options among these variables, which must then stay at 0 MW."""
        kept = np.flatnonzero(~idle[self.options])
        return replace(self, options=self.options[kept], taken=self.taken.take(kept, axis=1)) if idle.any() else self

    def with_limits(self, keys: pd.DataFrame) -> "LimitMatrix":
        """With those of these limits that it lacks, at no price. Each has its key and `layer`."""
        known = pd.MultiIndex.from_frame(keys[KEY]).isin(pd.MultiIndex.from_frame(self.table[KEY]))
        if known.all():
            return self
        tables, weights, taken = [self.table], [self.weights], [self.taken]
        for index, group in keys.loc[~known, [*KEY, "layer"]].groupby("layer"):
            rows = LimitRows.of(self.model, self.layers[index].standing, group)
            tables.append(group.assign(room=rows.room, price=0.0))
            weights.append(rows.weights)
            taken.append(self._taken_in(self.layers[index], rows.weights))
        table = pd.concat(tables, ignore_index=True)
        return replace(self, table=table, weights=sparse.vstack(weights, format="csr"), taken=np.vstack(taken))

    def flows(self, x: Floats) -> Floats:
        """G x."""
        flows = self.taken @ x[self.options]
        for part in self._parts:
            angles = self.model.topology.solve(part.at_buses @ x)
            flows[part.rows] += part.on_angles @ angles + part.direct @ x
        return flows

    def path_prices(self, prices: Floats) -> Floats:
        """Gᵀ λ."""
        total = np.zeros(self.layers[0].injection.shape[1])
        for part in self._parts:
            (on_angles, at_buses, direct), own = part.transposed, prices[part.rows]
            total += at_buses @ self.model.topology.solve(on_angles @ own) + direct @ own
        total[self.options] += prices @ self.taken
        return total

    def written_out(self, columns: Ints) -> Floats:
        """These columns of G."""
        matrix = np.empty((len(self), len(columns)))
        for part in self._parts:
            paths, direct = part.transposed[1][columns], part.direct[:, columns]
            for block in slices(len(part.rows), BLOCK):
                angles = self.model.topology.solve(part.on_angles[block].T)
                matrix[part.rows[block]] = (paths @ angles).T + direct[block]
        _, places, options = np.intersect1d(columns, self.options, return_indices=True)
        matrix[:, places] += self.taken[:, options]
        return matrix

    @cached_property
    def _parts(self) -> list[_Part]:
        topology, parts = self.model.topology, []
        branches = len(topology.live)
        for index, rows in self.table.groupby("layer").indices.items():
            weights, layer = self.weights[rows], self.layers[index]
            on_angles = weights[:, :branches] @ topology.angle_flows
            at_buses, direct = (
                topology.to_buses[topology.free] @ layer.injection,
                weights[:, branches:] @ layer.injection,
            )
            parts.append(_Part(rows, on_angles, at_buses, direct))
        return parts

    def _taken_in(self, layer: Layer, weights: sparse.csr_array) -> Floats:
        own = layer.options.room_taken(self.model.topology, weights)
        if np.array_equal(layer.options.columns, self.options):
            return own
        taken = np.zeros((len(own), len(self.options)))
        taken[:, np.searchsorted(self.options, layer.options.columns)] = own
        return taken
