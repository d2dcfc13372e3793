"""One hour's rights and constraints, written out in full, for the rules that algebra cannot shorten.

An hour is also the block of work that Dask runs.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pipeline.arrays import Floats, Ints
from pipeline.settlement.exposure import Exposure


@dataclass(frozen=True, eq=False)
class Hour:
    exposure: Exposure
    constraints: Ints
    """Positions among the day's constraint-hours."""
    rights: Ints
    """Positions among the day's rights."""
    mw: Floats
    parts: Floats
    """Rights by constraints: shadow price × (SF[source] − SF[sink]) in $/MW, or 0 where the right does not settle."""

    @classmethod
    def of(cls, exposure: Exposure, constraints: Ints, rights: Ints | None = None) -> "Hour":
        """Without `rights`, all that cover the hour."""
        congestion = exposure.congestion
        rights = exposure.covering[congestion.tou[constraints[0]]] if rights is None else rights
        prices = congestion.factors[congestion.factor_set[constraints]].T * congestion.shadow_price[constraints]
        ends = np.column_stack([exposure.source[rights], exposure.sink[rights]]).ravel()
        paths = sparse.csr_array(
            (np.tile([1.0, -1.0], len(rights)), ends, np.arange(0, len(ends) + 1, 2)), shape=(len(rights), len(prices))
        )
        parts, settles, group = paths @ prices, exposure.settles[:, constraints], exposure.group[rights]
        if (~settles).sum(axis=1)[group].any():
            parts *= settles[group]
        return cls(exposure, constraints, rights, exposure.mw[rights], parts)

    @property
    def holder(self) -> Ints:
        return self.exposure.holder[self.rights]

    def notional_by_holder(self) -> Floats:
        """All of the day's holders by constraints."""
        shape = len(self.exposure.holders), len(self.rights)
        return sparse.csc_array((self.mw, self.holder, np.arange(shape[1] + 1)), shape=shape) @ self.parts


def add_up(count: int, pieces: Iterable[tuple[Ints, Floats]]) -> Floats:
    """The sum of hours' results, each given with its distinct positions."""
    total = np.zeros(count)
    for where, values in pieces:
        total[where] += values
    return total
