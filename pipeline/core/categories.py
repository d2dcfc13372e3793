"""Long columns of names as small integers, which are far quicker to count, compare and look up."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools, Ints

_ROWS_A_CODE = 12


def encode(values: pd.Series) -> tuple[Ints, pd.Index]:
    """Each value's position among the names in use, or −1 if it is missing, and those names in order.

    The result depends on the values alone, and a categorical column gives it without any hashing.
    """
    if not isinstance(values.array, pd.Categorical):
        codes, names = values.factorize(sort=True)
        return codes, names.astype("str")
    names = values.array.categories
    # An index remembers its order and its hash table, and a converted one does not.
    names = names if names.dtype == "str" else names.astype("str")
    codes, used = compact(values.array.codes.astype(np.int64), len(names))
    names = names if len(used) == len(names) else names[used]
    if names.is_monotonic_increasing:
        return codes, names
    order = names.argsort()
    return np.append(np.argsort(order), -1)[codes], names[order]


def among(names: pd.Series | pd.Index, others: Collection[str]) -> pd.Series | Bools:
    """`isin`, for when the others may be thousands. On text, pandas converts those one at a time."""
    return names.astype(object).isin(others)


def compact(codes: Ints, count: int) -> tuple[Ints, Ints]:
    """Codes below `count`, numbered again in order and without gaps, and what each was. −1 stays as it is."""
    # The extra place is the one that −1 points to.
    seen = np.zeros(count + 1, dtype=bool)
    # In a long column, the first rows mostly show that every code is in use.
    head = _ROWS_A_CODE * count
    seen[codes[:head]] = True
    if not seen[:-1].all():
        seen[codes[head:]] = True
    used = np.flatnonzero(seen[:-1])
    return codes if len(used) == count else np.append(np.cumsum(seen[:-1]) - 1, -1)[codes], used
