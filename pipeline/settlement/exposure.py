"""The flow of every right on every binding constraint-hour of a day, by algebra.

    flow[k, j] = MW[j] × (SF[k, source] − SF[k, sink]), where right j settles on constraint-hour k

An option has that flow only in the hours in which it is *in the money*: those in which Σ shadow price × flow is
positive. The matrix is never formed for the day. Its row sums come from the net injection at each node, and its column
sums from one price at each node.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from pipeline.core.arrays import Bools, Floats, Ints
from pipeline.core.categories import compact, encode
from pipeline.core.hedge_types import is_option
from pipeline.core.tolerances import NOISE_PER_MW
from pipeline.markets.products import settles_in
from pipeline.network.definition import positions
from pipeline.settings.blocks import ALL_HOURS
from pipeline.settlement.congestion import Congestion

RIGHT = ["crr_id", "holder", "tou"]
"""What tells a day's rights apart."""
_GROUP = ["tou", "product", "contingency"]


def option_value(spread: Floats) -> Floats:
    """What an option is worth in an hour, in $/MW, given what the same obligation is worth."""
    return np.where(spread > NOISE_PER_MW, spread, 0.0)


@dataclass(frozen=True, eq=False)
class Paths:
    """Some of a day's rights, as differences between *ends*. An end is a node, as the rights of one group see it."""

    rights: Ints
    """Positions among the day's rights."""
    mw: Floats
    is_option: Bools
    ends: sparse.csr_array
    """Rights by ends: 1 at the source, and then −1 at the sink."""
    group: Ints
    node: Ints
    """Both for each end."""
    holder: Ints
    holders: int
    """Each right's position among the day's holders, and how many those are."""

    @cached_property
    def held(self) -> sparse.csc_array:
        """Holders by rights: the MW of obligations."""
        count = len(self.rights)
        return sparse.csc_array((self.mw * ~self.is_option, self.holder, np.arange(count + 1)), (self.holders, count))

    @cached_property
    def held_ends(self) -> sparse.csc_array:
        """Holders by ends: what their obligations inject."""
        return self.held @ self.ends


class Exposure:
    """A day's rights on its congestion.

    Rights of one time of use, product and contingency form a *group*, and settle on the same constraint-hours. Rights
    that have flow together form a *book*: a group's obligations, or its options that are in the money in one hour.
    """

    def __init__(self, congestion: Congestion, rights: pd.DataFrame) -> None:
        self.rights = rights
        self.mw: Floats = rights["mw"].to_numpy()
        self.source, self.sink = (positions(congestion.nodes, rights[end]) for end in ("source", "sink"))
        self.holder, self.holders = encode(rights["holder"])
        self.is_option = is_option(rights)
        self.options: Ints = np.flatnonzero(self.is_option)
        self.group, self._groups = _groups(rights)
        self.covering: dict[str, Paths] = {}
        """By time of use, the rights that cover it."""
        self._expose_to(congestion)

    def on(self, congestion: Congestion) -> "Exposure":
        """The same rights on another day's congestion. Where its nodes are the same too, so are their paths."""
        if not congestion.nodes.equals(self.congestion.nodes):
            return Exposure(congestion, self.rights)
        other = copy(self)
        other._expose_to(congestion)
        return other

    def _expose_to(self, congestion: Congestion) -> None:
        self.congestion = congestion
        self.settles = _settles(self._groups, congestion)
        """Groups by constraint-hours."""
        in_hour = congestion.hour == np.arange(len(congestion.times))[:, None]
        self.option_value = option_value(self._hourly_spread(self.options, in_hour))
        """Options by hours, in $/MW."""
        self.injection, self.flowing = self._books(in_hour)
        """Books by nodes, in MW, and books by the constraint-hours on which they have flow."""
        self.flow = self.flow_on(congestion)
        """For each constraint-hour, the net flow of all rights."""
        self.covering = self.covering | {
            tou: self.paths(np.flatnonzero(self._groups["tou"].isin((tou, ALL_HOURS)).to_numpy()[self.group]))
            for tou in set(congestion.tou) - self.covering.keys()
        }

    def paths(self, rights: Ints) -> Paths:
        nodes = len(self.congestion.nodes)
        pairs = np.column_stack([self.source[rights], self.sink[rights]]) + nodes * self.group[rights, None]
        end, used = compact(pairs.ravel(), nodes * len(self.settles))
        signs, starts = np.tile([1.0, -1.0], len(rights)), np.arange(0, len(end) + 1, 2)
        ends = sparse.csr_array((signs, end, starts), shape=(len(rights), len(used)))
        holding = self.holder[rights], len(self.holders)
        return Paths(rights, self.mw[rights], self.is_option[rights], ends, *np.divmod(used, nodes), *holding)

    def among_options(self, rights: Ints) -> Ints:
        """Where these rights, which are options, stand among the day's options."""
        return np.searchsorted(self.options, rights)

    def flow_on(self, other: Congestion) -> Floats:
        """The rights' net flow on other factors for the same constraint-hours and nodes."""
        return ((self.injection @ other.factors.T)[:, other.factor_set] * self.flowing).sum(axis=0)

    def notional(self) -> Floats:
        """For each right, Σ over constraint-hours of shadow price × its flow."""
        nodal = self.congestion.nodal(self.settles * self.congestion.shadow_price)
        value = nodal[self.group, self.source] - nodal[self.group, self.sink]
        value[self.options] = self.option_value.sum(axis=1)
        return self.mw * value

    def _hourly_spread(self, rights: Ints, in_hour: Bools) -> Floats:
        """Rights by hours: Σ shadow price × (SF[source] − SF[sink])."""
        spread = np.zeros((len(rights), len(in_hour)))
        for group in np.unique(self.group[rights]):
            nodal = self.congestion.nodal(in_hour * self.settles[group] * self.congestion.shadow_price).T
            members = self.group[rights] == group
            spread[members] = nodal[self.source[rights[members]]] - nodal[self.sink[rights[members]]]
        return spread

    def _books(self, in_hour: Bools) -> tuple[Floats, Bools]:
        injections, flowing = [self._injection(slice(None), self.mw * ~self.is_option)], [self.settles]
        if len(self.options):
            injections += [self._injection(self.options, self.mw[self.options] * (v > 0)) for v in self.option_value.T]
            flowing += [self.settles & now for now in in_hour]
        return np.vstack(injections), np.vstack(flowing)

    def _injection(self, rights: Ints | slice, mw: Floats) -> Floats:
        """Groups by nodes."""
        groups, nodes = len(self.settles), len(self.congestion.nodes)
        first = self.group[rights] * nodes
        sent, taken = (np.bincount(first + end[rights], mw, groups * nodes) for end in (self.source, self.sink))
        return (sent - taken).reshape(groups, nodes).astype(float)


def _groups(rights: pd.DataFrame) -> tuple[Ints, pd.DataFrame]:
    """Each right's group, and a row for each group."""
    group, count = np.zeros(len(rights), dtype=np.int64), 1
    for column in _GROUP:
        codes, names = encode(rights[column])
        group, count = group * len(names) + codes, count * len(names)
    group, used = compact(group, count)
    member = np.zeros(len(used), dtype=np.int64)
    member[group] = np.arange(len(group))
    return group, rights[_GROUP].take(member)


def _settles(groups: pd.DataFrame, congestion: Congestion) -> Bools:
    tou = groups["tou"].to_numpy()[:, None]
    settles = (tou == ALL_HOURS) | (tou == congestion.tou)
    for scope in set(congestion.scope):
        settles[:, congestion.scope == scope] &= settles_in(groups, scope)[:, None]
    return settles
