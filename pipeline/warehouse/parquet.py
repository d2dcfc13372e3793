"""Writes and reads the Parquet files of a version. Equal tables give equal bytes."""

import hashlib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline import durable
from pipeline.warehouse.database import storage_error
from pipeline.warehouse.schema import Field, Kind, Table
from pipeline.warehouse.store import Draft

_TYPES: dict[Kind, pa.DataType] = {
    "text": pa.large_string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "money": pa.decimal128(18, 2),
    "time": pa.timestamp("us", "UTC"),
    "date": pa.date32(),
    "flag": pa.bool_(),
}
# Tables come sorted, so a query for one right skips all groups but one, and other queries share them among cores.
_ROWS_A_GROUP = 20_480


def add_table(draft: Draft, table: Table, frame: pd.DataFrame, period: str) -> dict[str, object]:
    """Writes the declared columns of a frame that has at least those, and returns its entry for the manifest."""
    if not len(frame):
        return {"rows": 0}
    stamp = date.fromisoformat(period) if table.period.kind == "date" else period
    arrays = [pa.repeat(pa.scalar(stamp, _TYPES[table.period.kind]), len(frame))]
    arrays += [_array(field, frame[field.frame_name]) for field in table.fields]
    data = _encoded(pa.table(arrays, names=[column.name for column in table.columns]).combine_chunks())
    durable.write(draft.file(table.name), data)
    return {"rows": len(frame), "sha256": hashlib.sha256(data).hexdigest()}


def add_evidence(draft: Draft, name: str, frame: pd.DataFrame) -> None:
    """Writes a table for the gate alone."""
    path = draft.evidence_file(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(_encoded(pa.Table.from_pandas(frame, preserve_index=False)))


def read_table(table: Table, paths: Sequence[Path], timezone: str) -> pa.Table:
    """A whole table, from these files. For that, Arrow is quicker than a query."""
    types = _TYPES | {"time": pa.timestamp("us", timezone)}
    schema = pa.schema((column.name, types[column.kind]) for column in table.columns)
    try:
        parts = [pq.ParquetFile(path, binary_type=pa.large_binary()).read(schema.names).cast(schema) for path in paths]
    except (OSError, pa.ArrowInvalid) as error:
        raise storage_error(error) from error
    return pa.concat_tables(parts or [schema.empty_table()])


def decimals(cents: pd.Series) -> pa.Array:
    """Whole cents as exact dollars."""
    low = cents.to_numpy().astype(np.int64, casting="safe")
    # A 128-bit decimal is its low word, then its high one, which for these is only the sign.
    return pa.Array.from_buffers(_TYPES["money"], len(low), [None, pa.py_buffer(np.column_stack([low, low >> 63]))])


def _array(field: Field, values: pd.Series) -> pa.Array:
    kind = _TYPES[field.kind]
    if field.kind == "money":
        return decimals(values)
    if field.kind == "number":
        # Adding zero turns -0.0 into 0.0, so that equal results are equal bytes.
        return pa.array(values.to_numpy(dtype=float) + 0.0, from_pandas=True)
    return pa.array(values, from_pandas=True).cast(kind)


def _encoded(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    # Dictionaries pay on names. On measurements and rights' ids they are built, found too large, and thrown away.
    names = [
        field.name
        for field in table.schema
        if not (pa.types.is_floating(field.type) or pa.types.is_decimal(field.type) or field.name == "crr_id")
    ]
    pq.write_table(
        table,
        sink,
        _ROWS_A_GROUP,
        compression="zstd",
        use_dictionary=names,
        store_decimal_as_integer=True,
        store_schema=False,
    )
    return sink.getvalue().to_pybytes()
