"""Counts what is wrong with the shape of a table, as it lies in its file. The suite `shape` judges the counts."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.arrays import Ints
from pipeline.warehouse.parquet import coded_columns, opened
from pipeline.warehouse.schema import Table

_LARGEST_CODE = 2**62


def shape_of(table: Table, path: Path | None) -> dict[str, object]:
    """A table without a file has no rows."""
    repeated, first, incomplete = 0, None, 0
    if path:
        rows = _telling_columns(table, path)
        repeats = _repeats(rows.select(table.key))
        repeated, incomplete = len(repeats), _incomplete(table, rows)
        if repeated:
            first = ", ".join(str(rows[name][repeats[0]].as_py()) for name in table.key)
    return {
        "table_name": table.name,
        "repeated_keys": repeated,
        "first_repeated_key": first,
        "incomplete_rows": incomplete,
    }


def _telling_columns(table: Table, path: Path) -> pa.Table:
    """The key, the numbers, and any required column in which the file's own schema allows a null."""
    with opened(path, coded_columns(table)) as file:
        schema = file.schema_arrow
        names = [
            column.name
            for column in table.columns
            if column.name in table.key
            or column.kind == "number"
            or (schema.field(column.name).nullable and not column.nullable)
        ]
        return file.read(names, use_threads=False)


def _repeats(keys: pa.Table) -> Ints:
    """One row for each key that several have."""
    if _rises(keys.column(0)):
        return np.zeros(0, np.int64)
    codes, span = np.zeros(len(keys), np.int64), 1
    for column in keys.columns:
        encoded = pc.dictionary_encode(column).combine_chunks()
        values = len(encoded.dictionary) + 1
        if span * values > _LARGEST_CODE:
            codes, span = np.unique(codes, return_inverse=True)[1], len(keys)
        codes, span = codes * values + encoded.indices.fill_null(values - 1).to_numpy(), span * values
    if np.diff(np.sort(codes)).all():
        return np.zeros(0, np.int64)
    _, first, counts = np.unique(codes, return_index=True, return_counts=True)
    return np.sort(first[counts > 1])


def _rises(column: pa.ChunkedArray) -> bool:
    """Rights' ids come sorted, and comparing neighbours costs far less than hashing."""
    return pa.types.is_string(column.type) and bool(pc.all(pc.less(column[:-1], column[1:]), skip_nulls=False).as_py())


def _incomplete(table: Table, rows: pa.Table) -> int:
    """How many rows lack a required value, or have a number that is not finite."""
    gaps = np.zeros(len(rows), bool)
    for column in table.columns:
        if column.name in rows.column_names and not column.nullable and rows[column.name].null_count:
            gaps |= rows[column.name].is_null().to_numpy()
        if column.kind == "number":
            gaps |= ~pc.is_finite(rows[column.name]).fill_null(True).to_numpy()
    return int(gaps.sum())
