"""An ingested day, against the files that it came from and the network that its factors were computed on."""

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.core.arrays import Floats, Ints
from pipeline.core.categories import among
from pipeline.engine.gates.rechecks.columns import names, numbers, places, sums
from pipeline.engine.gates.rechecks.day import CONSTRAINT_HOUR, Day, detail_of, exact_day
from pipeline.engine.gates.rechecks.differences import differences, error, groups, look_up
from pipeline.engine.gates.rechecks.network import Ratings, constraint_factors, network, out_of_service, power_flow
from pipeline.engine.gates.subject import Subject
from pipeline.network.definition import Network

_COPIES = {
    "constraints": ("day_constraints", CONSTRAINT_HOUR, ["shadow_price"]),
    "prices": ("prices", ["interval_start", "node"], ["lmp", "mcc"]),
    "capacity": (
        "capacity_awards",
        ["interval_start", "contingency", "generator", "node", "participant"],
        ["mw", "lmcp"],
    ),
    "demand": ("demand", ["participant"], ["mwh"]),
    "schedules": ("schedules", ["interval_start", "node", "participant", "kind"], ["mw"]),
    "rt_prices": ("rt_prices", ["interval_start", "node"], ["mcc"]),
}
"""By file: the table that it becomes, the columns that name a row, and its amounts."""


def rows_by_hour(subject: Subject) -> pa.Table:
    """How many schedules each hour has. The count is missing for an hour that is not the day's."""
    hours, scheduled = pa.array(subject.job.hours), subject.read("ingest", "schedules", "interval_start")
    rows = differences(pa.table({"interval_start": hours}), scheduled, ["interval_start"])
    count = np.where(np.arange(len(rows)) < len(hours), numbers(rows["rows_error"]) + 1, np.nan)
    return pa.table({"interval_start": rows["interval_start"], "row_count": count})


def used_nodes(subject: Subject) -> pa.Table:
    """Each is `known` if the network or the supplied factors have it. Prices alone may be for any node."""
    tables = ("schedules", "prices", "capacity_awards")
    used = pd.Index(sorted({node for table in tables for node in names(subject.read("ingest", table, "node")[0])}))
    if subject.once(detail_of) == "prices_only":
        used = used[:0]
    known = among(used, network(subject).nodes.ids) | among(used, subject.file("day/shift_factors")["node"].unique())
    return pa.table({"node": used.astype("str"), "known": known})


def copies(subject: Subject) -> pa.Table:
    """For each file, how many of its rows and amounts are not in its table as the file gives them."""
    files = [name for name in _COPIES if subject.job.has(f"day/{name}")]
    if subject.once(detail_of) == "prices_only":
        files = [name for name in files if name != "rt_prices"]
    elif "demand" not in files and "schedules" in files:
        files.append("demand")
    return pa.table({"file": files, "differences": [_differences(subject, name) for name in files]})


def _differences(subject: Subject, name: str) -> int:
    table, keys, amounts = _COPIES[name]
    meant = _as_meant(subject, name)
    given = pa.table({column: meant[column] for column in (*keys, *amounts)})
    found = subject.read("ingest", table, *keys, *amounts)
    if _is_copy(given, found):
        return 0
    rows = differences(given, found, keys)
    # Schedules that move to one node are merged, so only their MW must be kept.
    errors = [f"{column}_error" for column in (amounts if name == "schedules" else ["rows", *amounts])]
    return sum(int((~(np.abs(numbers(rows[column])) <= 1e-6)).sum()) for column in errors)


def _is_copy(given: pa.Table, found: pa.Table) -> bool:
    """Most tables are their files row for row, and that is much quicker to see than a difference is."""
    return all(found[name].cast(given[name].type).equals(given[name]) for name in given.column_names)


def _as_meant(subject: Subject, name: str) -> pd.DataFrame:
    """A file's rows, or what the rules make of them."""
    rows = subject.file(f"day/{name}")
    if name == "rt_prices":
        start = subject.job.hours[0]
        hour = start + (rows["interval_start"] - start).dt.floor("h")
        return rows.assign(interval_start=hour).groupby(["interval_start", "node"], as_index=False)[["mcc"]].mean()
    if name == "demand" and not subject.job.has("day/demand"):
        rows = subject.file("day/schedules")
        load = rows[(rows["mw"] < 0) & (rows["kind"] == "physical") & (rows["participant"] != "")]
        return load.assign(mwh=-load["mw"]).groupby("participant", as_index=False)[["mwh"]].sum()
    if name == "schedules" and subject.once(detail_of) == "computed":
        return _at_own_nodes(rows, network(subject))
    return rows


def _at_own_nodes(schedules: pd.DataFrame, network: Network) -> pd.DataFrame:
    """A unit that some contingency loses is scheduled at its own node, though the file gives its bus."""
    units, buses = network.grid.generators, network.grid.buses.ids
    lost = {unit for case in network.contingencies.values() for unit in case.generators}
    own = {(units.ids[unit], buses[units.bus[unit]]): network.nodes.of_generator[unit] for unit in lost}
    if not own:
        return schedules
    pairs = zip(schedules["generator"].tolist(), schedules["node"].tolist(), strict=True)
    return schedules.assign(node=[own.get((unit, node), node) for unit, node in pairs])


def capacity_payments(subject: Subject) -> pa.Table:
    """For each hour and corrective contingency, what capacity is paid, against congestion revenue less rent.

    Revenue is λ × Σ SF × injection and rent is λ × Σ SF × (injection + ΔP), so capacity must be paid −λ × Σ SF × ΔP.
    """
    day, awards = subject.once(exact_day), subject.read("ingest", "capacity_awards")
    key, mw = ["interval_start", "contingency"], numbers(awards["mw"])
    group, first = groups(awards.select(key).columns)
    rows = awards.select(key).take(first)
    place = look_up(day.constraints, rows.append_column("place", [np.arange(len(rows))]), key, "place", len(rows))
    forgone = sums(place.astype(int), -day.price * day.redispatch(awards), len(rows) + 1)[:-1]
    paid, moved_mw = sums(group, numbers(awards["lmcp"]) * mw, len(rows)), sums(group, np.abs(mw), len(rows))
    per_mw = (np.abs(paid - forgone) / np.maximum(moved_mw, 1)).round(9)
    columns = {"capacity_usd": paid, "revenue_less_rent_usd": forgone, "difference_per_mw": per_mw}
    return pa.table({name: rows[name] for name in key} | columns)


def factors(subject: Subject) -> pa.Table:
    """For each constraint-hour, how far its factors, fixed flow and limit are from what the inputs give."""
    day = subject.once(exact_day)
    limit = look_up(day.constraints, subject.rows("day_constraints_csv"), CONSTRAINT_HOUR, "limit_mw", np.nan)
    factor_error, fixed = np.zeros((2, len(day.price)))
    conditions = _conditions(subject, day) if subject.job.has("month/network") else []
    for rows, outages in conditions:
        limit[rows] = np.where(
            np.isnan(limit[rows]), _limits(subject, day.constraints.take(rows), outages), limit[rows]
        )
        if not subject.job.has("day/shift_factors"):
            factor_error[rows], fixed[rows] = _against_network(subject, day, rows, outages)
    if subject.job.has("day/shift_factors") and len(day.price):
        factor_error = _against_file(subject, day)
    errors = {
        "factor_error": factor_error,
        "fixed_flow_error_mw": numbers(day.constraints["fixed_flow_mw"]) - fixed,
        "limit_error_mw": error(numbers(day.constraints["limit_mw"]), limit),
    }
    return pa.table({name: day.constraints[name] for name in CONSTRAINT_HOUR} | errors)


def _conditions(subject: Subject, day: Day) -> list[tuple[Ints, pd.DataFrame]]:
    """The constraint-hours that have the same outages in force, and those outages."""
    listed = [rows for role in ("month/outages", "day/outages") if len(rows := subject.file(role))]
    if not listed:
        return [(np.arange(len(day.hour)), subject.file("day/outages"))] if len(day.hour) else []
    outages, hours = pd.concat(listed), numbers(day.hours.cast(pa.int64()))[:, None]
    start, end = (outages[name].dt.as_unit("us").astype("int64").to_numpy() for name in ("start", "end"))
    patterns, pattern = np.unique((start <= hours) & (hours < end), axis=0, return_inverse=True)
    return [(np.flatnonzero(pattern[day.hour] == each), outages[in_force]) for each, in_force in enumerate(patterns)]


def _limits(subject: Subject, constraints: pa.Table, outages: pd.DataFrame) -> Floats:
    elements, cases = (constraints[name].to_pylist() for name in ("element", "contingency"))
    mw = Ratings.of(network(subject), outages).of_constraints(elements, cases)
    return np.where(np.isinf(mw), np.nan, mw)


def _against_network(subject: Subject, day: Day, rows: Ints, outages: pd.DataFrame) -> tuple[Floats, Floats]:
    grid = network(subject)
    named = day.constraints.select(["element", "contingency", "factor_set"]).take(rows)
    group, first = groups(named.columns)
    elements, cases, sets = (column.to_pylist() for column in named.take(first).columns)
    computed, fixed = constraint_factors(power_flow(grid, out_of_service(grid, outages)), elements, cases)
    published = day.factors[np.ix_(sets, places(pa.array(grid.nodes.ids), day.nodes))]
    return np.abs(published - computed).max(axis=1)[group], fixed[group]


def _against_file(subject: Subject, day: Day) -> Floats:
    """A constraint's rows without a time hold in every hour, and those with one replace them node by node."""
    given = subject.rows("day_shift_factors_csv")
    time = given["interval_start"].cast(pa.int64()).fill_null(0)
    block, first = groups([given["element"], given["contingency"], time])
    order = np.argsort(block, kind="stable")
    keys = zip(
        *(column.take(first).to_pylist() for column in (given["element"], given["contingency"], time)), strict=True
    )
    rows_of = dict(zip(keys, np.split(order, np.cumsum(np.bincount(block))[:-1]), strict=True))
    node, value = places(given["node"], day.nodes), numbers(given["shift_factor"])

    def worst(element: str, case: str, hour: int, factor_set: int) -> float:
        left = np.zeros(day.factors.shape[1])
        for rows in (rows_of.get((element, case, when), order[:0]) for when in (0, hour)):
            left[node[rows]] = value[rows]
            left[-1] = np.abs(value[rows][node[rows] < 0]).max(initial=0)
        return float(np.abs(left - day.factors[factor_set]).max())

    bound = day.constraints.select(["element", "contingency"]).columns
    hours = day.constraints["interval_start"].cast(pa.int64()).to_pylist()
    named = zip(*(column.to_pylist() for column in bound), hours, day.factor_set.tolist(), strict=True)
    asked = [(element, case, hour * ((element, case, hour) in rows_of), each) for element, case, hour, each in named]
    found = {key: worst(*key) for key in set(asked)}
    return np.array([found[key] for key in asked])
