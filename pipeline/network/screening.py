"""Scans every side of every limit in every case, a block of cases at a time, for its

    excess = the new flow − room

Options' flows do not add up from case to case as injections' do. So with options a scan first finds where an upper
bound on the excess is high enough, which needs no pass over them, and then works out only those limits exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np
import pandas as pd

from pipeline.core import tolerances
from pipeline.core.arrays import Bools, Floats, Ints, Mapper, serial, slices
from pipeline.network.contingency import Response, state_of
from pipeline.network.limits import KEY, LimitRows, Standing
from pipeline.network.options import Options
from pipeline.network.security import SecurityModel, case_blocks

BLOCKS_A_TASK = 8
_SIDES = (1, -1)
_TIE_MW = 1e-9
_PLENTY = 100

Find = Literal["worst", "bad", "all", "distinct"]
"""`worst` is the worst case of each element and side. `distinct` is `all` less those that repeat the base case.

`bad` is `worst`, but where options put plenty of limits over the level, it settles for the likeliest case of each.
"""


@dataclass(frozen=True, eq=False)
class _Flows:
    """What some injections and options put on the network in the base case. Each array has a column a pattern."""

    state: Floats
    on_elements: Floats
    gross: tuple[Floats, Floats] | None
    """Half of `Options.gross`. The other half of what options take is in the two arrays above."""

    @classmethod
    def of(cls, model: SecurityModel, injections: Floats, options: Options | None, *, fixed: bool) -> "_Flows":
        gross = None
        if options:
            injections = injections + options.paths @ options.mw / 2
            gross = options.gross[0] / 2, options.gross[1] / 2
        state = state_of(model.topology, injections, fixed=fixed)
        return cls(state, model.monitored_weights @ state[: len(model.topology.live)], gross)

    def peak(self, side: int) -> Floats:
        """On each monitored element, in its worst pattern."""
        return (side * self.on_elements + (self.gross[0] if self.gross else 0)).max(axis=1)

    def sizes(self, drivers: Ints) -> Floats:
        """The most that each driver can spread."""
        return (np.abs(self.state[drivers]) + (self.gross[1][drivers] if self.gross else 0)).max(axis=1)

    def under(self, response: Response, elements: Ints, side: int) -> Iterator[Floats]:
        """Cases by elements, for each pattern: the flow on this side or, with options, an upper bound on it."""
        for pattern in range(self.state.shape[1]):
            flows = response.changes(side * self.state[:, pattern])
            before = side * self.on_elements[elements, pattern]
            if self.gross:
                flows += response.sizes.changes(self.gross[1][:, pattern])
                before += self.gross[0][elements, pattern]
            flows += before
            yield flows


@dataclass(frozen=True, eq=False)
class _Search:
    """All that a worker needs beside the model."""

    rule: Standing
    standing: _Flows
    new: _Flows
    levels: Floats
    """Sides by monitored elements: the excess above which a limit is wanted."""
    find: Find


def scan(
    model: SecurityModel,
    standing: Standing,
    new: Floats,
    options: Options | None = None,
    *,
    above: float = tolerances.FLOW_MW,
    find: Find = "worst",
    mapper: Mapper = serial,
) -> pd.DataFrame:
    """The `element`, `case` and `side` of limits whose `excess` is above a level, under new injections and options."""
    levels = np.full((len(_SIDES), len(model.monitored)), above, dtype=float)
    levels[1, ~model.network.elements.is_branch[model.monitored]] = np.inf
    search = _Search(
        replace(standing, options=None),
        _Flows.of(model, standing.injections, standing.options, fixed=True),
        _Flows.of(model, new[:, None], options, fixed=False),
        levels,
        "worst" if find == "bad" else find,
    )
    blocks = case_blocks(standing.cases)

    def run(search: _Search) -> Floats:
        tasks = [(search, blocks[part]) for part in slices(len(blocks), BLOCKS_A_TASK)]
        return _gathered(mapper(_scan_blocks, model, tasks), search.find)

    def exactly(found: Floats) -> Floats:
        limits = LimitRows.of(model, standing, _as_table(found))
        excess = limits.flows(new, options) - limits.room
        return np.vstack([found[:3], excess])[:, excess > above]

    found = run(search)
    if options or standing.options:
        found = exactly(found)
        if find == "worst" or (find == "bad" and found.shape[1] < _PLENTY):
            # The case with the highest bound need not be the worst, but only a bound above its excess can beat it.
            element, _, side, excess = found
            levels[(side < 0).astype(int), np.searchsorted(model.monitored, element)] = excess + _TIE_MW
            found = _gathered([found, exactly(run(replace(search, levels=levels, find="all")))], "worst")
    return _as_table(found)


def _as_table(found: Floats) -> pd.DataFrame:
    return pd.DataFrame(dict(zip(KEY, found[:3].astype(np.int64), strict=True)) | {"excess": found[3]})


def _scan_blocks(model: SecurityModel, task: tuple[_Search, list[Ints]]) -> Floats:
    """A column for each limit found: its element, case, side and excess."""
    search, blocks = task
    levels, found = search.levels.copy(), []
    # Without room, what stands makes no difference and every limit is as good as zero.
    counted = [search.new, search.standing] if search.rule.offers_room else [search.new]
    peaks = [sum(flows.peak(side) for flows in counted) for side in _SIDES]
    for block in blocks:
        response, limits = model.response(block), _limits(model, block)
        reach = response.reach(np.sum([flows.sizes(response.drivers) for flows in counted], axis=0))
        shortest = search.rule.room(limits.min(axis=0)) if not search.rule.offers_room else limits.min(axis=0)
        for side, peak, level in zip(_SIDES, peaks, levels, strict=True):
            # Only these elements could pass their level in some case of the block. The bound is safe, never a guess.
            near = np.flatnonzero(peak + reach - shortest > level - _TIE_MW)
            if len(near):
                found.append(_scan_side(model, search, block, response.of(near), limits[:, near], near, side, level))
    return _gathered(found, search.find)


def _limits(model: SecurityModel, cases: Ints) -> Floats:
    """Cases by monitored elements, or one row where every case has the same limits."""
    limits = [model.limits.under(model.cases[case].name) for case in cases]
    same = all(each is limits[0] for each in limits)
    return np.array([each[model.monitored] for each in (limits[:1] if same else limits)])


def _scan_side(
    model: SecurityModel,
    search: _Search,
    cases: Ints,
    response: Response,
    limits: Floats,
    near: Ints,
    side: int,
    level: Floats,
) -> Floats:
    """When only the worst is wanted, each element's level rises to its worst so far."""
    (excess,) = search.new.under(response, near, side)
    excess -= search.rule.room(limits - reduce(np.maximum, search.standing.under(response, near, side)))

    elements = model.monitored[near]
    if search.find == "worst":
        worst = excess.max(axis=0)
        columns = np.flatnonzero(worst > level[near])
        rows = (excess[:, columns] >= worst[columns] - _TIE_MW).argmax(axis=0)
        level[near[columns]] = worst[columns] + _TIE_MW
    else:
        hit = excess > level[near]
        if search.find == "distinct":
            hit &= ~_repeats_base_case(model, response, cases, elements, limits)
        rows, columns = np.nonzero(hit)
    return np.array([elements[columns], cases[rows], np.full(len(rows), side), excess[rows, columns]], dtype=float)


def _repeats_base_case(model: SecurityModel, response: Response, cases: Ints, elements: Ints, limits: Floats) -> Bools:
    """Where a preventive contingency neither changes an element's flow nor lowers its limit."""
    unchanged = response.sizes.changes(np.ones(response.drivers.max(initial=0) + 1)) < tolerances.OUTAGE_FACTOR
    preventive = np.array([case > 0 and not model.cases[case].corrective for case in cases])
    return unchanged & (limits >= model.limits.normal[elements]) & preventive[:, None]


def _gathered(parts: list[Floats], find: Find) -> Floats:
    """For `worst`, one column for each element and side. Among equals the earliest case wins, so the base case."""
    found = np.hstack([np.empty((4, 0)), *parts])
    if find != "worst":
        return found
    element, case, side, excess = found
    order = np.lexsort((case, -excess.round(7)))
    _, first = np.unique((2 * element + (side > 0))[order], return_index=True)
    return found[:, order[first]]
