"""Counts what is wrong with the shape of a step's tables, by their declarations."""

import numpy as np
import pyarrow as pa

from pipeline.core.arrays import Bools
from pipeline.engine.gates.rechecks.columns import coded, numbers, rising
from pipeline.engine.gates.rechecks.differences import as_one_number
from pipeline.engine.gates.subject import Subject
from pipeline.warehouse.schema import Table
from pipeline.warehouse.tables import TABLES


def shapes(subject: Subject) -> pa.Table:
    """A row for each table that has rows."""
    names = list(subject.version.files)
    counts = np.array([_faults_of(subject, TABLES[name]) for name in names]).reshape(-1, 2)
    return pa.table({"table_name": names, "repeated_keys": counts[:, 0], "incomplete_rows": counts[:, 1]})


def _faults_of(subject: Subject, table: Table) -> tuple[int, int]:
    judged = dict.fromkeys([*table.key, *(field.name for field in table.fields)])
    return faults_in(table, subject.read(subject.stage, table.name, *judged))


def faults_in(table: Table, rows: pa.Table) -> tuple[int, int]:
    """How many rows repeat a key, and how many lack a required value or have a number that is not finite."""
    incomplete = np.zeros(len(rows), dtype=bool)
    for field in table.fields:
        column = rows[field.name]
        if column.null_count and not field.nullable:
            incomplete |= column.is_null().to_numpy()
        if field.kind == "number":
            incomplete |= ~np.isfinite(numbers(column.fill_null(0)))
    return _repeats(rows.select(list(table.key))), int(incomplete.sum())


def _repeats(keys: pa.Table) -> int:
    doubtful = keys.filter(~_in_order(keys)) if "crr_id" in keys.column_names else keys
    return int(np.count_nonzero(np.diff(np.sort(as_one_number(doubtful.columns))) == 0)) if len(doubtful) else 0


def _in_order(keys: pa.Table) -> Bools:
    """The rows of each charge, or else of the whole table, if they stand together with rising ids. None can repeat.

    Tables of rights mostly come so, and one pass shows it, which is far quicker than matching their ids.
    """
    charge = coded(keys["charge"])[0] if "charge" in keys.column_names else np.zeros(len(keys), dtype=np.int64)
    continues = np.zeros(len(keys), dtype=bool)
    continues[1:] = rising(keys["crr_id"]) & (np.diff(charge) == 0)
    return np.asarray(np.bincount(charge[~continues]) == 1).take(charge)
