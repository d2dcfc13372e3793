"""Long columns of names as small integers, which are far quicker to count, compare and look up."""

import numpy as np
import pandas as pd

from pipeline.arrays import Ints


def encode(values: pd.Series) -> tuple[Ints, pd.Index]:
    """Each value's position among the names in use, or −1 if it is missing, and those names in order.

    The result depends on the values alone, and a categorical column gives it without any hashing.
    """
    if not isinstance(values.array, pd.Categorical):
        codes, names = values.factorize(sort=True)
        return codes, names.astype("str")
    codes, names = values.array.codes.astype(np.int64), values.array.categories.astype("str")
    # The extra place is the one that −1 points to.
    seen = np.zeros(len(names) + 1, dtype=bool)
    seen[codes] = True
    if seen[:-1].all() and names.is_monotonic_increasing:
        return codes, names
    used = np.flatnonzero(seen[:-1])
    used = used[names[used].argsort()]
    renumbered = np.full(len(seen), -1)
    renumbered[used] = np.arange(len(used))
    return renumbered[codes], names[used]
