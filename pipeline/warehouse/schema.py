"""How a published table is declared. Its files, its views, its shape check and its manual entry all follow."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa

Kind = Literal["text", "number", "integer", "money", "time", "date", "flag"]

_TYPES: dict[Kind, tuple[pa.DataType, str]] = {
    "text": (pa.large_string(), "VARCHAR"),
    "number": (pa.float64(), "DOUBLE"),
    "integer": (pa.int64(), "BIGINT"),
    "money": (pa.decimal128(18, 2), "DECIMAL(18, 2)"),
    "time": (pa.timestamp("us", "UTC"), "TIMESTAMPTZ"),
    "date": (pa.date32(), "DATE"),
    "flag": (pa.bool_(), "BOOLEAN"),
}


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    about: str
    nullable: bool = False

    @property
    def sql_type(self) -> str:
        return _TYPES[self.kind][1]

    @property
    def frame_name(self) -> str:
        """In a data frame, money is whole cents: `amount_usd` is `amount_cents`."""
        return f"{self.name.removesuffix('_usd')}_cents" if self.kind == "money" else self.name


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    period: Field
    """The first column, which publishing fills with the month or the day."""
    fields: tuple[Field, ...]
    key: tuple[str, ...]
    """Unique within a period."""

    @property
    def columns(self) -> tuple[Field, ...]:
        return (self.period, *self.fields)

    def to_arrow(self, frame: pd.DataFrame, period: str) -> pa.Table:
        """The declared columns of a frame that has at least those."""
        stamp = date.fromisoformat(period) if self.period.kind == "date" else period
        arrays = [pa.repeat(pa.scalar(stamp, _TYPES[self.period.kind][0]), len(frame))]
        arrays += [_array(field, frame[field.frame_name]) for field in self.fields]
        return pa.table(arrays, names=[column.name for column in self.columns]).combine_chunks()


def decimals(cents: pd.Series) -> pa.Array:
    """Whole cents as exact dollars."""
    low = cents.to_numpy().astype(np.int64, casting="safe")
    # A 128-bit decimal is its low word, then its high one, which for these is only the sign.
    return pa.Array.from_buffers(_TYPES["money"][0], len(low), [None, pa.py_buffer(np.column_stack([low, low >> 63]))])


def _array(field: Field, values: pd.Series) -> pa.Array:
    kind = _TYPES[field.kind][0]
    if field.kind == "money":
        return decimals(values)
    if field.kind == "number":
        # Adding zero turns -0.0 into 0.0, so that equal results are equal bytes.
        return pa.array(values.to_numpy(dtype=float) + 0.0, from_pandas=True)
    return pa.array(values, from_pandas=True).cast(kind)
