"""The order of a statement's lines, against Python's own sort."""

from decimal import Decimal

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from pipeline.reports.lines import _SCHEMA, in_order

KEYS = st.tuples(
    st.sampled_from(["2026-07", "2026-07-01", "2026-07-31"]),
    st.sampled_from(["A1", "A10", "A2", "a1", "é", None]),
    st.sampled_from(["notional", "shortfall", "auction"]),
)


@given(keys=st.lists(KEYS, unique=True), cut=st.integers(0, 5))
def test_days_come_before_the_close_and_lines_without_a_right_last(keys, cut):
    rows = [
        {"period": period, "account": "ANN", "charge": charge, "crr_id": right}
        | {"amount_usd": Decimal(number) / 100, "change_usd": Decimal(number >= cut)}
        for number, (period, right, charge) in enumerate(keys)
    ]
    table = pa.Table.from_pylist(rows, _SCHEMA)
    lines = in_order([table[:cut].drop_columns("change_usd"), table[cut:]])

    def place(row):
        return len(row["period"]) == 7, row["period"], row["crr_id"] is None, row["crr_id"], row["charge"]

    assert lines.to_pylist() == sorted(rows, key=place)
