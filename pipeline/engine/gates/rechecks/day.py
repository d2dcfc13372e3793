"""A day-ahead market as ingested: its binding constraints, their shift factors, and the flows of its schedules."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from scipy import sparse

from pipeline.core.arrays import Floats, Ints
from pipeline.engine.gates.rechecks.columns import coded, is_in, names, numbers, places, sums
from pipeline.engine.gates.subject import Subject

CONSTRAINT_HOUR = ["interval_start", "element", "contingency"]
FACTOR = ["factor_set", "node", "shift_factor"]


@dataclass(frozen=True, eq=False)
class Day:
    constraints: pa.Table
    """The table `day_constraints`. The next three are for each of its rows."""
    price: Floats
    factor_set: Ints
    hour: Ints
    """A place in `hours`."""
    hours: pa.Array
    """Those in which something binds."""
    nodes: pa.Array
    """Those that have a factor."""
    factors: Floats
    """Sets by nodes. A last column of zeros serves any other node, whose place is −1."""

    @classmethod
    def of(cls, constraints: pa.Table, listed: pa.Table) -> "Day":
        """From rows of factors. A day with prices only has none, and so no constraint counts."""
        constraints = constraints.filter(constraints["factor_set"].to_numpy() >= 0)
        factor_set, (node, nodes) = constraints["factor_set"].to_numpy(), coded(listed["node"])
        sets = listed["factor_set"].to_numpy()
        factors = np.zeros((max(factor_set.max(initial=0), sets.max(initial=0)) + 1, len(nodes) + 1))
        factors[sets, node] = numbers(listed["shift_factor"])
        hour, hours = coded(constraints["interval_start"])
        return cls(constraints, numbers(constraints["shadow_price"]), factor_set, hour, hours, nodes, factors)

    @classmethod
    def of_prices(cls, prices: pa.Table, used: Collection[str]) -> "Day":
        """Prices alone settle as one constraint an hour would, with a shadow price of $1 and factors of −mcc.

        Where one of the `used` nodes has no mcc, whole prices stand in for that hour.
        """
        prices = prices.filter(is_in(prices["node"], *used))
        (hour, hours), mcc = coded(prices["interval_start"]), numbers(prices["mcc"])
        price = np.where(np.isin(hour, hour[np.isnan(mcc)]), numbers(prices["lmp"]), mcc)
        each = np.arange(len(hours))
        constraints = {"interval_start": hours, "factor_set": each, "shadow_price": np.ones(len(each))}
        constraints |= {name: pa.repeat("", len(each)) for name in ("element", "contingency")}
        listed = pa.table({"factor_set": hour, "node": prices["node"], "shift_factor": -price})
        return cls.of(pa.table(constraints | {"corrective": each < 0}), listed)

    def flows_of(self, at_nodes: Floats) -> Floats:
        """On each constraint-hour, the flow of these injections, or of each row of them."""
        return (at_nodes @ self.factors.T)[..., self.factor_set]

    def by_set(self, values: Floats) -> Floats:
        """Values for each constraint-hour, or rows of them, summed over each factor set."""
        count = len(self.factor_set)
        members = sparse.csr_array((np.ones(count), self.factor_set, np.arange(count + 1)), (count, len(self.factors)))
        return np.asarray(values @ members)

    def at_nodes(self, usd_per_mw: Floats) -> Floats:
        """What 1 MW at each node is worth at these prices for each constraint-hour, or at each row of them."""
        return self.by_set(usd_per_mw) @ self.factors

    def flows(self, injections: pa.Table) -> Floats:
        """On each constraint-hour, Σ shift factor × that hour's `mw`."""
        hour, node = places(injections["interval_start"], self.hours), places(injections["node"], self.nodes)
        counted, width = (hour >= 0) & (node >= 0), self.factors.shape[1]
        mw = sums((hour * width + node)[counted], numbers(injections["mw"])[counted], len(self.hours) * width)
        flows: Floats = (self.factors @ mw.reshape(-1, width).T)[self.factor_set, self.hour]
        return flows

    def redispatch(self, capacity: pa.Table) -> Floats:
        """On each constraint-hour, the flow of the capacity awards for its own contingency."""
        (case, cases), flows = coded(capacity["contingency"]), np.zeros(len(self.price))
        under = places(self.constraints["contingency"], cases)
        for each in np.unique(under[under >= 0]):
            flows += (under == each) * self.flows(capacity.filter(case == each))
        return flows


def day_of(subject: Subject) -> Day:
    """As it settles: without the factors that are below the threshold."""
    day, threshold = subject.once(exact_day), subject.settings.settlement.shift_factor_threshold
    return replace(day, factors=day.factors * (np.abs(day.factors).round(12) >= threshold)) if threshold else day


def exact_day(subject: Subject) -> Day:
    return Day.of(subject.read("ingest", "day_constraints"), subject.read("ingest", "day_factors", *FACTOR))


def detail_of(subject: Subject) -> str:
    return "".join(names(subject.read("ingest", "days", "detail")[0]))


def dam_flows(subject: Subject) -> Floats:
    """A corrective constraint's flow includes the re-dispatch for its own contingency."""
    day = subject.once(day_of)
    flows = day.flows(subject.read("ingest", "schedules", "interval_start", "node", "mw"))
    return flows + day.redispatch(subject.read("ingest", "capacity_awards"))
