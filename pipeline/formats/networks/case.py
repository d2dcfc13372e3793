"""A case's records, whatever format they came from, and the checks that turn them into a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.arrays import Bools, Ints
from pipeline.errors import Fault, InputError
from pipeline.formats.sheet import Sheet, raise_faults
from pipeline.network.grid import Branches, Buses, Cost, Generators, Grid

MOST_BUSES = 250_000

_MAY_BE_INFINITE = {"rate_a", "rate_b", "min_mw", "max_mw", "ramp_mw_per_min"}


@dataclass(frozen=True, eq=False)
class Case:
    """Tables of numbers, with buses given by number. Each has the `row` of the file that a record came from."""

    base_mva: float
    buses: pd.DataFrame
    """`bus`, `isolated`, `load_mw`, `shunt_mw`."""
    branches: pd.DataFrame
    """`from_bus`, `to_bus`, `circuit`, `resistance`, `reactance`, `tap`, `shift_degrees`, `in_service`, `rate_a`,
    `rate_b`."""
    generators: pd.DataFrame
    """`bus`, `unit`, `min_mw`, `max_mw`, `in_service`, `ramp_mw_per_min`."""
    dc_lines: pd.DataFrame
    """`from_bus`, `to_bus`, `sent_mw`, `received_mw`, `in_service`."""
    costs: Sequence[Cost | None]


def records(file: str, rows: pd.DataFrame) -> Sheet:
    return Sheet(file, rows, rows.iloc[:0])


def check_size(file: str, buses: int) -> None:
    if buses > MOST_BUSES:
        problem = f"it has more than {MOST_BUSES:,} buses, which is the limit."
        raise InputError([Fault(file, problem, "Reduce the case to the market's own area and its neighbours.")])
    if not buses:
        raise InputError([Fault(file, "it has no buses.", "Check that it is the right file, and is whole.")])


def to_grid(file: str, case: Case, faults: Sequence[Fault] = ()) -> Grid:
    """An isolated bus stays a bus, but serves no load, and all that is attached to it is out of service."""
    check_size(file, len(case.buses))
    branches = case.branches.assign(id=_ids(case.branches, "from_bus", "to_bus", "circuit"))
    units = case.generators.assign(id=_ids(case.generators, "bus", "unit"))
    sheet = records(file, case.buses)
    sheet.faults += faults
    _check(sheet, case, branches, units)
    raise_faults(sheet)

    numbers, energised = pd.Index(case.buses["bus"]), ~case.buses["isolated"].to_numpy(bool)

    def at(table: pd.DataFrame, column: str) -> Ints:
        return numbers.get_indexer(table[column]).astype(np.int64)

    def running(table: pd.DataFrame, *ends: str) -> Bools:
        return np.logical_and.reduce([table["in_service"].to_numpy(bool), *(energised[at(table, end)] for end in ends)])

    dc_lines, dc_injection_mw = case.dc_lines[running(case.dc_lines, "from_bus", "to_bus")], np.zeros(len(numbers))
    np.subtract.at(dc_injection_mw, at(dc_lines, "from_bus"), dc_lines["sent_mw"].to_numpy(float))
    np.add.at(dc_injection_mw, at(dc_lines, "to_bus"), dc_lines["received_mw"].to_numpy(float))
    rate_a, rate_b = (branches[rate].to_numpy(float) for rate in ("rate_a", "rate_b"))
    return Grid(
        case.base_mva,
        Buses(
            pd.Index(_ids(case.buses, "bus"), dtype="str"),
            load_mw=case.buses["load_mw"].to_numpy(float) * energised,
            shunt_mw=case.buses["shunt_mw"].to_numpy(float) * energised,
        ),
        Branches(
            pd.Index(branches["id"].array, dtype="str"),
            from_bus=at(branches, "from_bus"),
            to_bus=at(branches, "to_bus"),
            resistance=branches["resistance"].to_numpy(float),
            reactance=branches["reactance"].to_numpy(float),
            tap=branches["tap"].to_numpy(float),
            shift_degrees=branches["shift_degrees"].to_numpy(float),
            in_service=running(branches, "from_bus", "to_bus"),
            normal_mw=np.where(rate_a == 0, np.inf, rate_a),
            emergency_mw=np.where(rate_b == 0, np.nan, rate_b),
        ),
        Generators(
            pd.Index(units["id"].array, dtype="str"),
            bus=at(units, "bus"),
            min_mw=units["min_mw"].to_numpy(float),
            max_mw=units["max_mw"].to_numpy(float),
            in_service=running(units, "bus"),
            ramp_mw_per_min=units["ramp_mw_per_min"].to_numpy(float),
            costs=tuple(case.costs),
        ),
        dc_injection_mw,
    )


def _label(part: float | str) -> str:
    return part if isinstance(part, str) else f"{part:.15g}"


def _ids(table: pd.DataFrame, *columns: str) -> list[str]:
    return ["-".join(map(_label, parts)) for parts in zip(*(table[name].tolist() for name in columns), strict=True)]


def _check(sheet: Sheet, case: Case, branches: pd.DataFrame, units: pd.DataFrame) -> None:
    if not 0 < case.base_mva < np.inf:
        sheet.fault(f"the system base is {case.base_mva:g} MVA.", "Give a base above 0. It is usually 100.")
    buses = case.buses.assign(id=_ids(case.buses, "bus"))
    sheet.refuse_rows(
        buses[~buses["id"].astype("str").str.fullmatch(r"\d+")],
        None,
        lambda row: f"{row.id} is not a bus number.",
        "Number each bus with a whole number that is not negative.",
    )
    dc_lines = case.dc_lines.assign(id=_ids(case.dc_lines, "from_bus", "to_bus"))
    for what, table in {"bus": buses, "branch": branches, "generator": units, "DC line": dc_lines}.items():
        _check_records(sheet, what, table, buses["bus"])
    for wrong, problem, remedy in (
        (
            branches["in_service"].astype(bool) & (branches["from_bus"] == branches["to_bus"]),
            "joins a bus to itself",
            "Correct one of its ends, or remove it.",
        ),
        (branches["tap"] <= 0, "has a turns ratio that is not positive", "Correct the ratio."),
        (
            (branches["rate_a"] < 0) | (branches["rate_b"] < 0),
            "has a negative rating",
            "Give a positive rating, or 0 for none.",
        ),
    ):
        sheet.refuse_rows(
            branches.assign(problem=problem)[wrong], None, lambda row: f"branch {row.id} {row.problem}.", remedy
        )


def _check_records(sheet: Sheet, what: str, table: pd.DataFrame, buses: pd.Series) -> None:
    if what != "DC line":
        sheet.refuse_rows(
            table[table["id"].duplicated()],
            None,
            lambda row: f"{what} {row.id} is listed twice.",
            "Remove the repeated record, or give it an id of its own.",
        )
    for column in table.select_dtypes(float):
        values = table[column]
        sheet.refuse_rows(
            table.assign(value=values)[values.isna() if column in _MAY_BE_INFINITE else ~np.isfinite(values)],
            column,
            lambda row: f"{what} {row.id} has the value {row.value}.",
            "Give a finite number.",
        )
    for end in table.columns.intersection(["bus", "from_bus", "to_bus"]):
        sheet.refuse_rows(
            table.assign(end=table[end])[~table[end].isin(buses)],
            None,
            lambda row: f"{what} {row.id} is at bus {_label(row.end)}, which the case does not have.",
            "Add the bus, or correct its number.",
        )
