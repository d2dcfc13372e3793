"""Sets the rows that a stage made against those that its inputs give."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.core.arrays import Floats, Ints
from pipeline.engine.gates.rechecks.columns import Column, coded, numbers, places, sums


def differences(
    expected: pa.Table, found: pa.Table, keys: Sequence[str], *, unique: bool = False, likely: Ints | None = None
) -> pa.Table:
    """A row for each key that either side has, so that a row left out shows as plainly as a wrong one.

    Every other column of `expected` is summed on both sides, and gives `<column>_error`: found less expected.
    `rows_error` does the same for the number of rows. An amount that is unknown on both sides has no error.
    The keys of `expected` come first, in its order. Where they are known to be `unique`, and `found` has them in that
    order too, no matching is needed. Nor is it if `found` proves to have the keys of the `likely` rows of `expected`.
    """
    foreseen = expected if likely is None else expected.select(list(keys)).take(likely)
    if unique and all(_same(foreseen[key], found[key]) for key in keys):
        ours, theirs, count = None, likely, len(expected)
        rows = {key: expected[key] for key in keys}
    else:
        columns = [_end_to_end(expected[key], found[key]) for key in keys]
        group, first = groups(columns)
        ours, theirs, count = group[: len(expected)], group[len(expected) :], len(first)
        rows = {key: column.take(first) for key, column in zip(keys, columns, strict=True)}

    def by_key(key: Ints | None, values: Floats) -> Floats:
        """`key` is None where the rows stand in the keys' order, one for each."""
        return values if key is None else sums(key, values, count)

    rows["rows_error"] = (by_key(theirs, np.ones(len(found))) - by_key(ours, np.ones(len(expected)))).astype(np.int64)
    for name in expected.drop_columns(list(keys)).column_names:
        due, made = by_key(ours, numbers(expected[name])), by_key(theirs, numbers(found[name]))
        rows |= {f"expected_{name}": due, f"{name}_error": error(made, due)}
    return pa.table(rows)


def look_up(rows: pa.Table, among: pa.Table, keys: Sequence[str], column: str, otherwise: float) -> Floats:
    """For each row, a column of the row of `among` that has the same keys."""
    group, first = groups([_end_to_end(among[key], rows[key]) for key in keys])
    values = np.full(len(first), otherwise)
    values[group[: len(among)]] = numbers(among[column])
    return values[group[len(among) :]]


def error(found: Floats, expected: Floats) -> Floats:
    return np.where(np.isnan(found) & np.isnan(expected), 0.0, found - expected)


def groups(columns: Sequence[Column]) -> tuple[Ints, Ints]:
    """Numbers the distinct rows of these columns. Gives each row's number, and for each number one of its rows."""
    group, distinct = pd.factorize(as_one_number(columns))
    first = np.empty(len(distinct), dtype=np.int64)
    first[group] = np.arange(len(group))
    return group, first


def as_one_number(columns: Sequence[Column]) -> Ints:
    """For each row, a number that only the rows with the same values have."""
    combined, count = np.zeros(len(columns[0]), dtype=np.int64), 1
    for codes, values in map(coded, columns):
        if count * len(values) >= 2**63:
            combined, count = pd.factorize(combined)[0], len(combined)
        combined *= len(values)
        combined += codes
        count *= len(values)
    return combined


def _same(ours: pa.ChunkedArray, theirs: pa.ChunkedArray) -> bool:
    """Row for row. Two dictionaries may code the same names differently."""
    if ours.equals(theirs):
        return True
    if not (pa.types.is_dictionary(ours.type) and pa.types.is_dictionary(theirs.type)):
        return False
    codes, names = coded(theirs)
    return np.array_equal(places(ours, names), codes)


def _end_to_end(ours: pa.ChunkedArray, theirs: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_dictionary(theirs.type) and not pa.types.is_dictionary(ours.type):
        ours = ours.cast(pa.string()).dictionary_encode()
    return pa.chunked_array([*ours.cast(theirs.type).chunks, *theirs.chunks], theirs.type).combine_chunks()
