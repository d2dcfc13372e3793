"""Writes and reads the Parquet files of a version."""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.core import durable
from pipeline.core.arrays import Ints
from pipeline.core.categories import encode
from pipeline.core.periods import is_day, month_of
from pipeline.warehouse.content import content_hash
from pipeline.warehouse.database import storage_error
from pipeline.warehouse.schema import Field, Kind, Table
from pipeline.warehouse.version import Draft

_TYPES: dict[Kind, pa.DataType] = {
    "text": pa.large_string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "money": pa.decimal128(18, 2),
    "time": pa.timestamp("us", "UTC"),
    "date": pa.date32(),
    "flag": pa.bool_(),
}
# The same in a file, and in memory it is the cents themselves.
_WRITTEN_MONEY = pa.decimal64(18, 2)
_CODED = pa.dictionary(pa.int32(), pa.string())
_RIGHT = "crr_id"
_DISTINCT_TEXT = (_RIGHT, "decisions")
# Tables come sorted, so a query for one right skips all groups but one, and other queries share them among cores.
# Each group repeats its dictionaries, so smaller ones are slower to write and to read whole.
_ROWS_A_GROUP = 51_200
_SORTED = (_RIGHT, "interval_start", "factor_set", "charge")


def add_table(
    draft: Draft, table: Table, frame: pd.DataFrame, period: str, create: durable.Create = durable.create
) -> dict[str, object]:
    """Writes the declared columns of a frame that has at least those, and returns its entry for the manifest."""
    if not len(frame):
        return {"rows": 0}
    arrays = [
        _stamp(table.period, period, len(frame)),
        *(_array(field, frame[field.frame_name]) for field in table.fields),
        *(_stamp(field, period if field.kind == "date" else month_of(period), len(frame)) for field in table.stamps),
    ]
    # A null where none may be is written all the same, for the gate to report.
    schema = pa.schema(
        pa.field(column.name, array.type, column.nullable or array.null_count > 0)
        for column, array in zip(table.columns, arrays, strict=True)
    )
    rows = pa.table(arrays, schema=schema).combine_chunks()
    data = _encoded(rows)
    create(draft.file(table.name), data)
    # The other columns follow from the period, which the manifest names.
    content = content_hash(rows.select([field.name for field in table.fields]))
    return {"rows": len(frame), "sha256": hashlib.sha256(data).hexdigest(), "content": content}


def add_evidence(draft: Draft, name: str, rows: pd.DataFrame | pa.Table) -> None:
    """Writes a table for the gate alone."""
    path = draft.evidence_file(name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(_encoded(rows if isinstance(rows, pa.Table) else pa.Table.from_pandas(rows, preserve_index=False)))


def read_table(
    table: Table, paths: Sequence[Path], timezone: str, coded: Collection[str] = (), only: Collection[str] = ()
) -> pa.Table:
    """All of a table's rows, from these files. For that, Arrow is quicker than a query. `only` picks columns."""
    types = _TYPES | {"time": pa.timestamp("us", timezone)}
    schema = pa.schema(
        (column.name, _CODED if column.name in coded else types[column.kind])
        for column in table.columns
        if column.name in only or not only
    )
    parts = []
    for path in paths:
        with opened(path, coded) as file:
            parts.append(file.read(schema.names, use_threads=False).cast(schema))
    return pa.concat_tables(parts or [schema.empty_table()])


@contextmanager
def opened(path: Path, coded: Collection[str] = ()) -> Iterator[pq.ParquetFile]:
    """The `coded` columns are read as dictionaries. Reading ahead on another thread pays only on remote storage."""
    try:
        with pq.ParquetFile(path, read_dictionary=list(coded), pre_buffer=False) as file:
            yield file
    except (OSError, pa.ArrowInvalid) as error:
        raise storage_error(error) from error


def coded_columns(table: Table) -> list[str]:
    """Those of text that repeats."""
    return [column.name for column in table.columns if column.kind == "text" and column.name not in _DISTINCT_TEXT]


def decimals(cents: pd.Series | Ints) -> pa.Array:
    """Whole cents as exact dollars."""
    return _as_written(cents).cast(_TYPES["money"])


def _as_written(cents: pd.Series | Ints) -> pa.Array:
    """An unknown amount is null. A fraction of a cent is an error."""
    return pa.array(cents, from_pandas=True).cast(pa.int64()).view(_WRITTEN_MONEY)


def _stamp(field: Field, period: str, rows: int) -> pa.Array:
    if field.kind == "date":
        return pa.repeat(pa.scalar(date.fromisoformat(period) if is_day(period) else None, pa.date32()), rows)
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), [period])


def _array(field: Field, values: pd.Series) -> pa.Array:
    kind = _TYPES[field.kind]
    if field.kind == "money":
        return _as_written(values)
    if field.kind == "number":
        # Adding zero turns -0.0 into 0.0, so that equal results are equal bytes.
        numbers = values.to_numpy(dtype=float) + 0.0
        return pa.array(numbers, from_pandas=bool(np.isnan(numbers).any()))
    if field.kind == "text" and field.name not in _DISTINCT_TEXT:
        return _dictionary(values)
    return pa.array(values, from_pandas=True).cast(kind)


def _dictionary(values: pd.Series) -> pa.DictionaryArray:
    """The file keeps a dictionary whole, so it holds just the names in use, in order, however the column is held."""
    if isinstance(values.array, pd.Categorical):
        codes, index = encode(values)
        names = pa.array(index.tolist(), pa.string())
        return pa.DictionaryArray.from_arrays(codes.astype(np.int32), names, codes < 0 if codes.min() < 0 else None)
    texts = pa.array(values.array, pa.large_string(), from_pandas=True)
    coded = (texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts).dictionary_encode()
    met = coded.dictionary.to_pylist()
    if met == sorted(met):
        return coded
    names = pa.array(sorted(met), pa.large_string())
    return pa.DictionaryArray.from_arrays(pc.index_in(coded.dictionary, names).take(coded.indices), names)


def _encoded(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    numbers = [field.name for field in table.schema if pa.types.is_floating(field.type)]
    money = [field.name for field in table.schema if field.type == _WRITTEN_MONEY]
    # Compressing money would save a large warehouse only a few percent, and every gate, close and statement reads it.
    compressed = [name for name in table.column_names if name not in money]
    pq.write_table(
        table,
        sink,
        _ROWS_A_GROUP,
        compression={name: "zstd" if name in compressed else "none" for name in table.column_names},
        # Measurements shrink little, so zstd looks only for long repeats in them.
        compression_level={name: -20 if name in numbers else -1 for name in compressed},
        # Dictionaries pay on names. On amounts and rights' ids they are built, found too large, and thrown away.
        # Money is left plain, too, because some readers get delta-encoded integers wrong without a word.
        use_dictionary=[name for name in table.column_names if name not in (*numbers, *money, *_DISTINCT_TEXT)],
        # Only the period and the columns that tables are sorted by have ranges narrow enough to skip a group.
        write_statistics=[name for name in table.column_names if name in _SORTED or name == table.column_names[0]],
        write_batch_size=_ROWS_A_GROUP,
        store_decimal_as_integer=True,
        store_schema=False,
    )
    return memoryview(sink.getvalue())
