"""Rows found against rows expected, beside the same sums in plain Python."""

from collections import Counter

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from pipeline.engine.gates.rechecks.differences import differences

DUE = [("R1", "BO", 5), ("R2", "ANN", 7), ("R3", "BO", -2)]
KEYS = st.tuples(st.sampled_from(["R1", "R2", "R3", "R4", None]), st.sampled_from(["ANN", "BO", "CY", None]))


def table(rows):
    ids, accounts, usd = ([row[place] for row in rows] for place in range(3))
    coded = pa.array(accounts, pa.string()).dictionary_encode()
    return pa.table({"crr_id": pa.array(ids, pa.large_string()), "account": coded, "usd": pa.array(usd, pa.float64())})


@given(lines=st.lists(st.tuples(st.integers(0, 2), st.none() | KEYS, st.integers(-9, 9)), max_size=4))
def test_the_likely_rows_change_no_answer_whether_right_or_wrong(lines):
    found = [(*(stray or DUE[likely][:2]), usd) for likely, stray, usd in lines]
    errors = Counter({(crr_id, account): -usd for crr_id, account, usd in DUE})
    for crr_id, account, usd in found:
        errors[crr_id, account] += usd

    likely = np.array([line[0] for line in lines], dtype=np.int64)
    rows = differences(table(DUE), table(found), ["crr_id", "account"], unique=True, likely=likely).to_pylist()
    assert {(row["crr_id"], row["account"]): row["usd_error"] for row in rows} == dict(errors)
