"""A day's shift factors: the operator's where it supplies them, else computed on each hour's topology."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools, Floats
from pipeline.core.categories import among, encode
from pipeline.formats.sheet import Sheet
from pipeline.network.definition import Network
from pipeline.network.hourly import hourly_factors, hourly_limits
from pipeline.network.outages import Condition, hourly_conditions
from pipeline.stages.job import Job

CONSTRAINT = ["element", "contingency"]
_BLOCK = [*CONSTRAINT, "interval_start"]


@dataclass(frozen=True, eq=False)
class DayFactors:
    constraints: pd.DataFrame
    """The binding constraint-hours, with `factor_set`, `fixed_flow_mw` and `limit_mw`."""
    factors: pd.DataFrame
    """`factor_set`, `node` and `shift_factor`, without zeros."""
    notices: list[str] = field(default_factory=list)


def computed_factors(job: Job, network: Network, sheet: Sheet, outages: pd.DataFrame) -> DayFactors:
    rows = sheet.rows
    conditions = _conditions(job, network, rows, outages)
    found = hourly_factors(network, rows, conditions, job.mapper)
    sheet.refuse(
        ~found.carries[found.factor_set],
        "element",
        lambda row: f"{row.element!r} binds, but it is out of service in this hour or under this contingency.",
        "Correct the row, or the outage in outages.csv, or the branch's status in the network file.",
    )
    sheet.refuse(
        ~found.has_pickup[found.factor_set],
        "contingency",
        lambda row: f"under {row.contingency!r} no generator remains to pick up the lost output.",
        "Correct the contingency, or the generators' status and Pmax in the network file.",
    )
    constraints = rows.assign(
        factor_set=found.factor_set,
        fixed_flow_mw=found.fixed_flow_mw[found.factor_set],
        limit_mw=rows["limit_mw"].fillna(pd.Series(hourly_limits(network, rows, conditions), rows.index)),
    )
    notices = [
        f"Bus {bus} is cut off in some hours, and then takes the factors of bus {proxy}."
        for bus, proxy in sorted(found.cut_off.items())
    ]
    return DayFactors(constraints, as_rows(found.factors, network.nodes.ids), notices)


def supplied_factors(job: Job, network: Network | None, sheet: Sheet, outages: pd.DataFrame) -> DayFactors:
    """A constraint's rows without a time hold in every hour, and rows with one take precedence, node by node."""
    rows, given = sheet.rows, job.sheet("day/shift_factors")
    listed = given.rows
    # The rows are sorted by key, so those of one constraint and time lie together, and the first stands for them all.
    starts = np.flatnonzero(np.any([_changes(listed[name]) for name in _BLOCK], axis=0))
    blocks = listed[_BLOCK].take(starts).rename(columns={"interval_start": "hour"})
    blocks = blocks.assign(start=starts, stop=np.append(starts, len(listed))[1:])
    general, hourly = blocks[blocks["hour"].isna()], blocks[blocks["hour"].notna()]
    timed, always = (
        _rows_among(rows[_BLOCK], hourly[[*CONSTRAINT, "hour"]]),
        _rows_among(rows[CONSTRAINT], general[CONSTRAINT]),
    )
    if not given.faults:
        sheet.refuse(
            ~timed & ~always,
            "element",
            lambda row: f"{given.file} has no factors for {row.element!r} {_under(row.contingency)} in this hour.",
            "Add its shift factors, spelling the element and contingency as here.",
        )
    keys = rows[CONSTRAINT].assign(hour=rows["interval_start"].where(timed))
    keys["factor_set"] = keys.groupby([*CONSTRAINT, "hour"], dropna=False).ngroup()
    sets = keys.drop_duplicates("factor_set")
    joins = (general, CONSTRAINT), (hourly, [*CONSTRAINT, "hour"])
    parts = [part.merge(sets, on=key) for part, key in joins if len(part)]
    node, nodes = encode(listed["node"])
    values, factors = listed["shift_factor"].to_numpy(), np.zeros((len(sets), len(nodes)))
    for part in parts:
        for factor_set, start, stop in zip(part["factor_set"], part["start"], part["stop"], strict=True):
            factors[factor_set, node[start:stop]] = values[start:stop]

    constraints = rows.assign(factor_set=keys["factor_set"], fixed_flow_mw=0.0)
    if network is not None:
        known = rows[among(rows["element"], network.elements.ids)]
        limits = hourly_limits(network, known, _conditions(job, network, known, outages))
        constraints["limit_mw"] = rows["limit_mw"].fillna(pd.Series(limits, known.index))
    return DayFactors(constraints, as_rows(factors, nodes))


def as_rows(factors: Floats, nodes: pd.Index) -> pd.DataFrame:
    """Sets by nodes, as a table without zeros."""
    sets, columns = np.nonzero(factors)
    node = pd.Categorical.from_codes(columns, nodes)
    return pd.DataFrame({"factor_set": sets, "node": node, "shift_factor": factors[sets, columns]}, copy=False)


def _changes(column: pd.Series) -> Bools:
    """Whether each row differs from the one before. Missing times are all alike."""
    values = column.array.asi8 if isinstance(column.array, pd.arrays.DatetimeArray) else column.array
    return np.append(True, values[1:] != values[:-1])[: len(column)]


def _rows_among(rows: pd.DataFrame, others: pd.DataFrame) -> Bools:
    if others.empty:
        return np.zeros(len(rows), dtype=bool)
    return pd.MultiIndex.from_frame(rows).isin(pd.MultiIndex.from_frame(others))


def _conditions(job: Job, network: Network, rows: pd.DataFrame, outages: pd.DataFrame) -> list[Condition]:
    by_hour = hourly_conditions(network, outages, job.hours)
    return [by_hour[hour] for hour in job.hours.get_indexer(rows["interval_start"])]


def _under(contingency: str) -> str:
    return f"under {contingency!r}" if contingency else "in the base case"
