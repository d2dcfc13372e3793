"""Finds the limits that rights may overload, among every element in every case.

Obligations' flows after a contingency follow exactly from those before it. Options' are bounded from above. Either
way the scan only picks limits: their flows are then summed right by right, from the limits' own shift factors.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np
from scipy import sparse

from pipeline.core.arrays import Bools, Floats, Ints, slices
from pipeline.core.progress import meanwhile
from pipeline.engine.gates.rechecks.loads import Reach
from pipeline.engine.gates.rechecks.network import Outage, Ratings, node_factors, outages_of, state_weights
from pipeline.engine.gates.rechecks.power_flow import PowerFlow
from pipeline.network.definition import Contingency

_CASES_AT_ONCE, _LIMITS_AT_ONCE = 32, 512
_UNMOVED = 1e-9
_NOISE_MW = 5e-4
"""Half of the overload that the suites allow."""


@dataclass(frozen=True, eq=False)
class Search:
    """For the limits on which new rights may take more than the room."""

    held: Reach
    """With fixed flows."""
    new: Reach | None
    """None looks for the limits that are overloaded already."""
    share: float
    """Of each rating."""
    offers_room: bool = True

    @cached_property
    def total(self) -> Reach:
        return self.held + self.new if self.new else self.held


@dataclass(frozen=True, eq=False)
class Limits:
    """Some limits. Factors and flows are in the `direction` of each."""

    element: Sequence[str]
    contingency: Sequence[str]
    direction: Floats
    rating_mw: Floats
    factors: Floats
    fixed_mw: Floats


def scan(
    flow: PowerFlow, ratings: Ratings, cases: Sequence[Contingency], searches: Sequence[Search]
) -> Iterator[tuple[int, Limits]]:
    """Each search's limits, a few at a time, with its place among the searches."""
    has_base = any(not case.name for case in cases)
    out_of_service = abs(flow.network.elements.weights) @ flow.live == 0
    for block in slices(len(cases), _CASES_AT_ONCE):
        meanwhile(f"case {block.stop:,} of {len(cases):,}")
        outages = [outage for outage in outages_of(flow, cases[block]) if outage]
        if not outages:
            continue
        moves = _Block(flow, outages, ratings, out_of_service, ratings.under("") if has_base else None)
        for place, search in enumerate(searches):
            side, case, element = moves.candidates(search)
            for part in slices(len(side), _LIMITS_AT_ONCE):
                yield place, moves.limits(side[part], case[part], element[part])


class _Block:
    """Some cases, with `spread` as drivers by elements, and the `ratings` of all elements under each case."""

    def __init__(
        self, flow: PowerFlow, outages: Sequence[Outage], ratings: Ratings, out_of_service: Bools, normal: Floats | None
    ) -> None:
        self.flow, self.outages, self.normal = flow, outages, normal
        drivers = [outage.drivers(flow) for outage in outages]
        self.drivers, starts = np.concatenate(drivers), np.cumsum([0, *map(len, drivers)])
        self.of_case = sparse.csr_array(
            (np.ones(starts[-1]), np.arange(starts[-1]), starts), (len(outages), starts[-1])
        )
        self.spread = np.empty((len(self.drivers), len(out_of_service)))
        for outage, (start, end) in zip(outages, pairwise(starts), strict=True):
            self.spread[start:end] = (flow.network.elements.weights @ outage.spread).T
        self.largest = np.maximum(self.spread.max(axis=0, initial=0), -self.spread.min(axis=0, initial=0))
        self.ratings = [ratings.under(outage.case.name) for outage in outages]
        self.least_rating = np.where(out_of_service, np.inf, reduce(np.minimum, self.ratings))

    def candidates(self, search: Search) -> tuple[Ints, Ints, Ints]:
        """Sides, cases and elements."""
        watched = search.total if search.offers_room or not search.new else search.new
        most_driven = (self.of_case @ np.abs(watched.on_state[:, self.drivers]).max(axis=(0, 2))).max()
        at_most = watched.on_elements.max(axis=(0, 2)) + self.largest * most_driven
        room = (
            self.least_rating * search.share if search.offers_room else np.where(np.isinf(self.least_rating), np.inf, 0)
        )
        elements = np.flatnonzero(at_most > room + _NOISE_MW)

        rating = np.stack([each[elements] for each in self.ratings])
        found = np.stack([np.isfinite(rating), np.isfinite(rating) & self.flow.network.elements.is_branch[elements]])
        if search.offers_room:
            found &= self._at_most(search.total, elements) > rating * search.share + _NOISE_MW
        if search.new:
            found &= self._at_most(search.new, elements) > _NOISE_MW
        if self.normal is not None:
            # A contingency that neither moves an element's flow nor lowers its limit adds nothing to the base case.
            moved = self.of_case @ np.abs(self.spread[:, elements]) > _UNMOVED
            is_base = np.array([[not outage.case.name] for outage in self.outages])
            found &= is_base | moved | (rating < self.normal[elements])
        side, case, element = np.nonzero(found)
        return side, case, elements[element]

    def limits(self, side: Ints, case: Ints, element: Ints) -> Limits:
        outages, direction = [self.outages[each] for each in case], np.where(side, -1.0, 1.0)
        factors, fixed = node_factors(self.flow, state_weights(self.flow, element, outages))
        names = self.flow.network.elements.ids[element].tolist(), [outage.case.name for outage in outages]
        rating = np.array([self.ratings[under][each] for under, each in zip(case, element, strict=True)])
        return Limits(*names, direction, rating, factors * direction[:, None], fixed * direction)

    def _at_most(self, reach: Reach, elements: Ints) -> Floats:
        """Sides by cases by elements: the most room that is taken in any pattern."""
        spread = self.spread[:, elements]
        along, against = spread.clip(min=0), (-spread).clip(min=0)
        most = np.full((2, len(self.outages), len(elements)), -np.inf)
        for side, pattern in np.ndindex(2, reach.on_state.shape[2]):
            driven = reach.on_state[:, self.drivers, pattern, None]
            added = self.of_case @ (along * driven[side] + against * driven[1 - side])
            most[side] = np.maximum(most[side], reach.on_elements[side, elements, pattern] + added)
        return most
