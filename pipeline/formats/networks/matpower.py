"""MATPOWER cases."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.arrays import Floats
from pipeline.errors import Fault, InputError
from pipeline.formats.networks import matlab
from pipeline.formats.networks.case import MOST_BUSES, Case, check_size, to_grid
from pipeline.network.grid import Cost, Grid, Piecewise, Polynomial

# Each table's least width, and the columns used, counted from 1 as MATPOWER's manual does. An absent column is 0.
_TABLES = {
    "bus": (5, {"bus": 1, "type": 2, "load_mw": 3, "shunt_mw": 5}),
    "gen": (10, {"bus": 1, "status": 8, "max_mw": 9, "min_mw": 10, "ramp_agc": 17, "ramp_10": 18, "ramp_30": 19}),
    "branch": (
        11,
        {"from_bus": 1, "to_bus": 2, "resistance": 3, "reactance": 4, "rate_a": 6, "rate_b": 7}
        | {"tap": 9, "shift_degrees": 10, "status": 11},
    ),
    "dcline": (5, {"from_bus": 1, "to_bus": 2, "status": 3, "sent_mw": 4, "loss_mw": 16, "loss_share": 17}),
}
_NEEDED = ("baseMVA", "bus", "branch")
# Extensions that change flows or limits, and what to do instead.
_UNSUPPORTED = {
    "if.map": "Move the interfaces to interfaces.csv, and remove them here.",
    "switch": "Write each switch as a branch with no reactance.",
    "branchdc": "Write each DC link as a row of dcline.",
    "dcbranch": "Write each DC link as a row of dcline.",
}
_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2


def read_case(file: str, text: str) -> Grid:
    faults: list[Fault] = []
    found = matlab.literals(file, text, {"baseMVA", "gencost", *_TABLES, *_UNSUPPORTED}, faults)
    if missing := [f"mpc.{name}" for name in _NEEDED if name not in found]:
        remedy = "Check that it is a MATPOWER case, and is whole."
        raise InputError([Fault(file, f"it does not set {', '.join(missing)}.", remedy), *faults])
    faults += [
        Fault(file, f"{found[name].name} is not supported.", remedy, found[name].row)
        for name, remedy in _UNSUPPORTED.items()
        if name in found and found[name].text.strip("[] \t\n")
    ]

    unreadable: list[Fault] = []
    base_mva = _scalar(file, found["baseMVA"], unreadable)
    buses, units, branches, dc_lines = (_table(file, found, name, unreadable) for name in _TABLES)
    if unreadable:
        raise InputError(faults + unreadable)

    costs = _costs(file, found.get("gencost"), len(units), faults)
    ends = [branches[["from_bus", "to_bus"]].min(axis=1), branches[["from_bus", "to_bus"]].max(axis=1)]
    ramps = [units["ramp_agc"], units["ramp_10"] / 10, units["ramp_30"] / 30]
    case = Case(
        base_mva,
        buses.assign(isolated=buses["type"] == _ISOLATED),
        branches.assign(
            circuit=branches.groupby(ends, dropna=False).cumcount() + 1,
            tap=branches["tap"].replace(0, 1),
            in_service=branches["status"] > 0,
        ),
        units[["row", "bus", "status", "min_mw", "max_mw"]].assign(
            unit=units.groupby("bus", dropna=False).cumcount() + 1,
            in_service=units["status"] > 0,
            ramp_mw_per_min=np.select([ramp > 0 for ramp in ramps], ramps, np.inf),
        ),
        dc_lines.assign(
            received_mw=dc_lines["sent_mw"] * (1 - dc_lines["loss_share"]) - dc_lines["loss_mw"],
            in_service=dc_lines["status"] > 0,
        ),
        costs,
    )
    return to_grid(file, case, faults)


def _scalar(file: str, literal: matlab.Literal, faults: list[Fault]) -> float:
    before = len(faults)
    values = [value for row in matlab.matrix(file, literal, faults).cells for value in row]
    if len(values) != 1 and len(faults) == before:
        faults.append(Fault(file, f"{literal.name} is not one number.", matlab.SAVE_AGAIN, literal.row))
    return float(values[0]) if values else np.nan


def _table(file: str, found: Mapping[str, matlab.Literal], name: str, faults: list[Fault]) -> pd.DataFrame:
    least, columns = _TABLES[name]
    literal, before = found.get(name, matlab.Literal(name, "", 1)), len(faults)
    matrix = matlab.matrix(file, literal, faults)
    if name == "bus" and len(matrix.cells) > MOST_BUSES:
        check_size(file, len(matrix.cells))
    values = np.zeros((len(matrix.cells), max(columns.values())))
    if matrix.cells and len(faults) == before:
        given = np.array(matrix.cells)[:, : values.shape[1]]
        values[:, : given.shape[1]] = given
        if given.shape[1] < least:
            problem = f"{literal.name} has {given.shape[1]} columns, and {least} are needed."
            faults.append(Fault(file, problem, "Give every column of MATPOWER's case format.", literal.row))
    return pd.DataFrame({"row": matrix.rows} | {column: values[:, at - 1] for column, at in columns.items()})


def _costs(file: str, literal: matlab.Literal | None, count: int, faults: list[Fault]) -> list[Cost | None]:
    """A second block of rows, if there is one, prices reactive power."""
    before = len(faults)
    matrix = matlab.matrix(file, literal, faults, ragged=True) if literal else None
    if not literal or not matrix or not matrix.cells or len(faults) > before:
        return [None] * count
    if len(matrix.cells) not in (count, 2 * count):
        problem = f"{literal.name} has {len(matrix.cells):,} rows for {count:,} generators."
        faults.append(Fault(file, problem, "Give each generator one row, in the same order.", literal.row))
        return [None] * count
    costs = [_cost(values) for values in matrix.cells[:count]]
    remedy = "Give model 1 with n points of rising MW, or model 2 with n coefficients."
    faults += [
        Fault(file, f"this row of {literal.name} is not a cost curve.", remedy, int(row))
        for row, cost in zip(matrix.rows[:count], costs, strict=True)
        if cost is None
    ]
    return costs


def _cost(values: Floats) -> Cost | None:
    if len(values) < 4 or values[0] not in (_PIECEWISE, _POLYNOMIAL) or not values[3].is_integer():
        return None
    size = int(values[3]) * (2 if values[0] == _PIECEWISE else 1)
    terms = values[4 : 4 + size].tolist()
    if len(terms) != size or not np.isfinite(terms).all():
        return None
    if values[0] == _POLYNOMIAL or not terms:
        return Polynomial(tuple(reversed(terms)))
    mw, usd = zip(*dict.fromkeys(zip(terms[::2], terms[1::2], strict=True)), strict=True)
    if len(mw) == 1:
        return Polynomial(usd)
    return Piecewise(mw, usd) if (np.diff(mw) > 0).all() else None
