"""Arrow columns as NumPy arrays, and look-ups between them. Names that repeat are looked up once."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.arrays import Bools, Floats, Ints

Column: TypeAlias = pa.Array | pa.ChunkedArray


def numbers(column: Column) -> Floats:
    """A missing value is NaN."""
    return np.asarray(column.cast(pa.float64()).to_numpy(zero_copy_only=False))


def coded(column: Column) -> tuple[Ints, pa.Array]:
    """Each row's place among the column's names, and those names. A missing value counts as a last name."""
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    encoded = whole.dictionary_encode()
    codes, values = encoded.indices, encoded.dictionary
    if codes.null_count:
        codes, values = codes.fill_null(len(values)), pa.concat_arrays([values, pa.nulls(1, values.type)])
    return codes.to_numpy(), values


def names(column: Column) -> list[str]:
    """Those that some row has."""
    codes, dictionary = coded(column)
    return list(dictionary.filter(np.bincount(codes, minlength=len(dictionary)) > 0).to_pylist())


def texts(column: Column) -> np.ndarray:
    """Each row's name."""
    codes, dictionary = coded(column)
    return np.array(dictionary.to_pylist(), dtype=object)[codes]


def places(column: Column, among: pa.Array) -> Ints:
    """Where each row's value first stands among these, or −1."""
    if pa.types.is_dictionary(column.type):
        codes, dictionary = coded(column)
        return places(dictionary, among).take(codes)
    return np.asarray(pc.index_in(column, among.cast(column.type)).fill_null(-1).to_numpy(), dtype=np.int64)


def dollars(column: Column) -> Floats:
    """Money, by way of its whole cents, which is quicker than a cast. Eighteen digits always fit in 64 bits."""
    whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return numbers(whole.view(pa.decimal128(18, 0)).cast(pa.int64(), safe=False)) / 100


def is_in(column: Column, *values: str) -> Bools:
    codes, dictionary = coded(column)
    return (places(dictionary, pa.array(values, pa.string())) >= 0).take(codes)


def rising(column: Column) -> Bools:
    """For each row but the first, whether its value is above the one before."""
    return np.asarray(pc.less(column[:-1], column[1:]).fill_null(False).to_numpy(zero_copy_only=False))


def sums(labels: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values with each label below `count`."""
    return np.bincount(labels, values, count).astype(float, copy=False)
