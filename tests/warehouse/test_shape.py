"""The shape check works on codes. These count the same things in plain Python."""

import math
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.warehouse import parquet, shape
from pipeline.warehouse.schema import Field, Table
from pipeline.warehouse.store import Draft

TABLE = Table(
    "lines",
    "",
    Field("month", "text", ""),
    (
        Field("crr_id", "text", "", nullable=True),
        Field("holder", "text", ""),
        Field("hour", "integer", ""),
        Field("note", "text", ""),
        Field("mw", "number", ""),
        Field("limit_mw", "number", "", nullable=True),
    ),
    ("crr_id", "holder", "hour"),
)
NUMBERS = st.sampled_from([1.5] * 8 + [math.nan, math.inf, -math.inf])
ROWS = st.lists(
    st.tuples(
        st.sampled_from(["R1", "R2", "R3", "", None]),
        st.sampled_from(["ANN", "BO", "CY"] * 3 + [None]),
        st.sampled_from([-1, 0, 2**60]),
        st.sampled_from(["x"] * 9 + [None]),
        NUMBERS,
        NUMBERS,
    ),
    max_size=12,
)


@pytest.mark.parametrize("holders", ["str", "category"])
@pytest.mark.parametrize(("rows_a_group", "largest_code"), [(100, 2**62), (2, 2**62), (3, 4)])
@given(rows=ROWS, in_order=st.booleans(), key=st.sampled_from([(0, 1, 2), (1, 0), (2, 1, 0), (1, 2)]))
def test_counts(tmp_path_factory, holders, rows_a_group, largest_code, rows, in_order, key):
    table = replace(TABLE, key=tuple(TABLE.fields[place].name for place in key))
    rows = sorted(rows, key=lambda row: [str(row[place]) for place in key[-2:]]) if in_order else rows
    frame = pd.DataFrame(rows, columns=[field.name for field in TABLE.fields])
    frame = frame.astype({"crr_id": "str", "holder": "str", "note": "str"}).astype({"holder": holders})
    draft = Draft(tmp_path_factory.mktemp("draft"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parquet, "_ROWS_A_GROUP", rows_a_group)
        patch.setattr(shape, "_LARGEST_CODE", largest_code)
        parquet.add_table(draft, table, frame, "2026-07")
        found = shape.shape_of(table, draft.file("lines") if rows else None)

    repeated = [
        each for each, count in Counter(tuple(row[place] for place in key) for row in rows).items() if count > 1
    ]
    assert found == {
        "table_name": "lines",
        "repeated_keys": len(repeated),
        "first_repeated_key": ", ".join(map(str, repeated[0])) if repeated else None,
        "incomplete_rows": sum(
            None in (holder, note) or not math.isfinite(mw) or math.isinf(limit)
            for _, holder, _, note, mw, limit in rows
        ),
    }
