"""Scans every limit in every case, in blocks of cases.

A limit has two *sides*: +1 limits flow in the element's own direction, −1 the reverse. On each side,

    room   = limit − the standing flow, at its worst
    excess = the new flow − room

Standing flow is what the market does not choose: fixed flows, with loads in dispatch or held rights in a release.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pipeline import tolerances
from pipeline.arrays import Floats, Ints, Mapper, serial, slices
from pipeline.network.contingency import Response, state_of
from pipeline.network.security import SecurityModel

BLOCK = 64
BLOCKS_A_TASK = 8
_TIE_MW = 1e-9

Find = Literal["worst", "all", "distinct"]
"""`worst` is the worst case of each element and side. `distinct` is `all` less those that repeat the base case."""


@dataclass(frozen=True, eq=False)
class Standing:
    """Injections that stand before a market clears, and the cases in which they count."""

    cases: Ints
    injections: Floats
    """Points by patterns. A release has a pattern for each different day of its term."""
    widen: bool
    """Whether a limit that they overload widens to fit them, leaving no room instead of less than none."""


@dataclass(frozen=True, eq=False)
class _Scan:
    standing: Floats
    new: Floats
    widen: bool
    above: float
    find: Find


def scan(
    model: SecurityModel,
    standing: Standing,
    new: Floats,
    *,
    above: float = tolerances.FLOW_MW,
    find: Find = "worst",
    mapper: Mapper = serial,
) -> pd.DataFrame:
    """The `element`, `case` and `side` of limits whose `excess` is above a level, under new injections."""
    job = _Scan(
        state_of(model.topology, standing.injections, fixed=True),
        state_of(model.topology, new),
        standing.widen,
        above,
        find,
    )
    tasks = [(job, standing.cases[part]) for part in slices(len(standing.cases), BLOCK * BLOCKS_A_TASK)]
    found = np.hstack([np.empty((4, 0)), *mapper(_scan_task, model, tasks)])
    if find == "worst":
        found = _worst(found)
    element, case, side = found[:3].astype(np.int64)
    return pd.DataFrame({"element": element, "case": case, "side": side, "excess": found[3]})


def _scan_task(model: SecurityModel, task: tuple[_Scan, Ints]) -> Floats:
    job, cases = task
    found = np.hstack([_scan_block(model, job, cases[part]) for part in slices(len(cases), BLOCK)])
    return _worst(found) if job.find == "worst" else found


def _scan_block(model: SecurityModel, job: _Scan, cases: Ints) -> Floats:
    response = model.response(cases)
    branches = len(model.topology.live)
    base_new, base_standing = (model.monitored_weights @ state[:branches] for state in (job.new, job.standing))
    variants = {id(limits): limits for limits in (model.limits.under(model.cases[case].name) for case in cases)}
    tightest = np.min([limits[model.monitored] for limits in variants.values()], axis=0)

    near = _within_reach(response, job, base_new, base_standing, tightest)
    elements = model.monitored[near]
    response = Response(response.starts, response.drivers, response.spread[:, near])
    limits = np.array([model.limits.under(model.cases[case].name)[elements] for case in cases])
    new = base_new[near] + response.changes(job.new)
    standing = [
        base + response.changes(state) for base, state in zip(base_standing[near].T, job.standing.T, strict=True)
    ]

    found = []
    for side in (1, -1):
        room = limits - np.max([side * flows for flows in standing], axis=0)
        excess = side * new - (np.maximum(room, 0) if job.widen else room)
        hit = excess > job.above
        if side < 0:
            hit &= model.network.elements.is_branch[elements]
        if job.find == "worst":
            hit &= excess >= excess.max(axis=0, initial=-np.inf) - _TIE_MW
        elif job.find == "distinct":
            hit &= ~_repeats_base_case(model, response, cases, elements, limits)
        rows, columns = np.nonzero(hit)
        found.append([elements[columns], cases[rows], np.full(len(rows), side), excess[rows, columns]])
    return np.hstack(found, dtype=float)


def _within_reach(response: Response, job: _Scan, new: Floats, standing: Floats, limits: Floats) -> Ints:
    """The elements that some case of the block could bring near their limit. The bound is safe, never a guess."""
    drivers = np.abs(job.new[response.drivers]) + np.abs(job.standing[response.drivers]).max(axis=1)
    reach = response.reach(drivers)
    return np.flatnonzero(np.abs(new) + np.abs(standing).max(axis=1) + reach - limits > min(job.above, 0))


def _repeats_base_case(
    model: SecurityModel, response: Response, cases: Ints, elements: Ints, limits: Floats
) -> np.ndarray:
    """Where a preventive contingency neither changes an element's flow nor lowers its limit."""
    sizes = Response(response.starts, np.zeros_like(response.drivers), np.abs(response.spread))
    unchanged = sizes.changes(np.ones(1)) < tolerances.OUTAGE_FACTOR
    preventive = np.array([case > 0 and not model.cases[case].corrective for case in cases])
    return unchanged & (limits >= model.limits.normal[elements]) & preventive[:, None]


def _worst(found: Floats) -> Floats:
    """One column for each element and side. Among equals the earliest case wins, so the base case comes first."""
    element, case, side, excess = found
    order = np.lexsort((case, -excess.round(7)))
    _, first = np.unique((2 * element + (side > 0))[order], return_index=True)
    return found[:, order[first]]
