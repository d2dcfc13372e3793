"""A day's binding constraints, hour by hour, and the flow that injections put on them."""

import numpy as np
import pandas as pd

from pipeline.core.arrays import Floats, Ints
from pipeline.core.categories import encode
from pipeline.markets.products import PREVENTIVE

CONSTRAINT = ["element", "contingency"]
CONSTRAINT_HOUR = ["interval_start", *CONSTRAINT]


def ends_of(rights: pd.DataFrame) -> pd.Index:
    """Every source and sink, in order."""
    return encode(rights["source"])[1].union(encode(rights["sink"])[1]).sort_values()


def as_matrix(rows: pd.DataFrame, hours: pd.DataFrame, rights: pd.DataFrame) -> tuple[pd.Index, Floats]:
    """Rows of factors as these constraint-hours' sets by nodes: those that have a factor, and the rights' ends."""
    codes, listed = encode(rows["node"])
    nodes = listed.union(ends_of(rights)).sort_values()
    factors = np.zeros((hours["factor_set"].to_numpy().max(initial=-1) + 1, len(nodes)))
    factors[rows["factor_set"], nodes.get_indexer(listed)[codes]] = rows["shift_factor"]
    return nodes, factors


def above_threshold(factors: Floats, threshold: float) -> Floats:
    """Rounded, so that a factor of exactly the threshold is not lost to floating-point error."""
    return factors * (np.abs(factors).round(12) >= threshold)


class Congestion:
    """A day's binding constraint-hours and their shift factors.

    `hours` has a row for each: `interval_start`, `element`, `contingency`, `shadow_price`, `tou`, `corrective` and
    `factor_set`. `factors` is factor sets by `nodes`; hours with the same constraint and topology share a set.
    """

    def __init__(self, hours: pd.DataFrame, nodes: pd.Index, factors: Floats) -> None:
        self.hours, self.nodes, self.factors = hours, nodes, factors
        self.shadow_price: Floats = hours["shadow_price"].to_numpy()
        self.direction: Floats = np.sign(self.shadow_price)
        self.factor_set: Ints = hours["factor_set"].to_numpy()
        self.tou = hours["tou"].to_numpy()
        self.scope = np.where(hours["corrective"].to_numpy(), hours["contingency"].to_numpy(), PREVENTIVE)
        self.hour, self.times = pd.DatetimeIndex(hours["interval_start"]).factorize()
        """The hours in which something binds are `times`, and `hour` is each constraint-hour's position among them."""

    def with_threshold(self, threshold: float) -> "Congestion":
        return Congestion(self.hours, self.nodes, above_threshold(self.factors, threshold)) if threshold else self

    def by_hour(self, hours: Ints) -> list[Ints]:
        """For each of these hours, once and in order, the positions of its constraint-hours."""
        return [np.flatnonzero(self.hour == hour) for hour in np.unique(hours)]

    def names(self, constraints: Ints) -> pd.DataFrame:
        return self.hours[CONSTRAINT_HOUR].take(constraints).reset_index(drop=True)

    def flows(self, injections: pd.DataFrame) -> Floats:
        """Each constraint-hour's flow from the `mw` at each `node` in its hour."""
        hour = self.times.get_indexer(injections["interval_start"])
        codes, names = encode(injections["node"])
        node = self.nodes.get_indexer(names)[codes]
        counted, shape = (hour >= 0) & (node >= 0), (len(self.times), len(self.nodes))
        net = np.bincount((hour * shape[1] + node)[counted], injections["mw"].to_numpy()[counted], shape[0] * shape[1])
        return (net.reshape(shape) @ self.factors.T)[self.hour, self.factor_set]

    def redispatch(self, capacity: pd.DataFrame) -> Floats:
        """That flow from re-dispatch, which counts only under its own `contingency`."""
        flows = np.zeros(len(self.hours))
        case, names = encode(capacity["contingency"])
        under = names.get_indexer(self.hours["contingency"])
        for each in np.unique(under[under >= 0]):
            flows += self.flows(capacity[case == each]) * (under == each)
        return flows

    def nodal(self, weights: Floats) -> Floats:
        """Rows of weights on constraint-hours, as Σ weight × SF at each node."""
        by_set = np.zeros((len(self.factors), len(weights)))
        np.add.at(by_set, self.factor_set, weights.T)
        return by_set.T @ self.factors
