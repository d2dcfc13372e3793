"""Counts what is wrong with the shape of a step's tables, by their declarations."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.engine.gates.rechecks.columns import numbers
from pipeline.engine.gates.rechecks.differences import as_one_number
from pipeline.engine.gates.subject import Subject
from pipeline.warehouse.schema import Table
from pipeline.warehouse.tables import TABLES


def shapes(subject: Subject) -> pa.Table:
    """A row for each table that has rows."""
    names = list(subject.version.files)
    counts = np.array([faults_in(TABLES[name], subject.read(subject.stage, name)) for name in names]).reshape(-1, 2)
    return pa.table({"table_name": names, "repeated_keys": counts[:, 0], "incomplete_rows": counts[:, 1]})


def faults_in(table: Table, rows: pa.Table) -> tuple[int, int]:
    """How many rows repeat a key, and how many lack a required value or have a number that is not finite."""
    incomplete = np.zeros(len(rows), dtype=bool)
    for field in table.fields:
        column = rows[field.name]
        missing = column.is_null().to_numpy() if column.null_count else np.False_
        if not field.nullable:
            incomplete |= missing
        if field.kind == "number":
            incomplete |= ~np.isfinite(numbers(column)) & ~missing
    return _repeats(rows.select(list(table.key))), int(incomplete.sum())


def _repeats(keys: pa.Table) -> int:
    """Tables of rights mostly come sorted, and then one pass shows that no id is repeated."""
    ids = keys["crr_id"] if "crr_id" in keys.column_names else None
    if ids is not None and pc.all(pc.less(ids[:-1], ids[1:]), skip_nulls=False).as_py():
        return 0
    return int(np.count_nonzero(np.diff(np.sort(as_one_number(keys.columns))) == 0))
