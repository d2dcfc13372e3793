"""What rights claim from some constraint-hours of one time of use. A shortfall rule picks among these claims."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.settlement.exposure import Exposure


class Claims:
    """Rights by constraint-hours. Without `rights`, all that cover the time of use.

    An option is here as if it were in the money. `in_force` says whether it is.
    """

    def __init__(self, exposure: Exposure, constraints: Ints, rights: Ints | None = None) -> None:
        congestion = exposure.congestion
        self.exposure, self.constraints = exposure, constraints
        self.paths = exposure.covering[congestion.tou[constraints[0]]] if rights is None else exposure.paths(rights)
        self.rights, self.mw, self.is_option = self.paths.rights, self.paths.mw, self.paths.is_option
        by_node = congestion.factors[congestion.factor_set[constraints]].T * congestion.shadow_price[constraints]
        self.prices: Floats = by_node[self.paths.node] * exposure.settles[:, constraints][self.paths.group]
        """Ends by constraint-hours: shadow price × shift factor, or 0 where the end's rights do not settle."""
        self._parts: Floats | None = None

    @property
    def parts(self) -> Floats:
        """Each right's notional value on each constraint-hour, in $/MW: shadow price × (SF[source] − SF[sink])."""
        # Not a cached_property: before Python 3.12, all instances of one wait for the same lock.
        if self._parts is None:
            self._parts = self.paths.ends @ self.prices
        return self._parts

    @property
    def total(self) -> Floats:
        """One column: each right's parts, added up."""
        return self.paths.ends @ self.prices.sum(axis=1, keepdims=True)

    @property
    def holder(self) -> Ints:
        return self.paths.holder

    def by_holder(self, picked: Bools | None = None) -> Floats:
        """All of the day's holders by constraint-hours: the notional value of their obligations, or of those picked."""
        if picked is None or (picked.shape[1] == 1 and picked.all()):
            return self.paths.held_ends @ self.prices
        if picked.shape[1] == 1:
            return (self.paths.held * picked[:, 0]) @ self.paths.ends @ self.prices
        return self.paths.held @ (self.parts * picked)

    def option_value(self) -> Floats:
        """The options among these rights by the day's hours, in $/MW."""
        return self.exposure.option_value[self.exposure.among_options(self.rights[self.is_option])]

    def in_force(self) -> Bools:
        """One column, for claims of one hour: the obligations, and the options that are in the money."""
        found = ~self.is_option
        found[self.is_option] = self.option_value()[:, self.exposure.congestion.hour[self.constraints[0]]] > 0
        return found[:, None]

    def only(self, picked: Bools) -> "PickedParts":
        """`picked` is rights by constraint-hours, or one column for all."""
        if picked.shape[1] > 1:
            return PickedParts(self.parts * picked, np.eye(len(self.constraints)))
        ends = self.paths.ends
        kept = sparse.csr_array((ends.data * picked.repeat(2), ends.indices, ends.indptr), ends.shape)
        return PickedParts(kept, self.prices)


@dataclass(frozen=True, eq=False)
class PickedParts:
    """The parts, with 0 where a right is not picked, as the product `left @ right`.

    Where the same rights are picked on every constraint-hour, `left` is their ends and `right` the ends' prices, so
    that sums need never write the parts out.
    """

    left: Floats | sparse.csr_array
    right: Floats

    def of(self, rights: Bools) -> "PickedParts":
        return PickedParts(self.left[np.flatnonzero(rights)], self.right)

    def over_rights(self, weights: Floats) -> Floats:
        """`weights @ parts`."""
        return (weights @ self.left) @ self.right

    def over_constraints(self, weights: Floats) -> Floats:
        """`parts @ weights`."""
        return self.left @ (self.right @ weights)
