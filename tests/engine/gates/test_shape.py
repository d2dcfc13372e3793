"""The shape check, against the same counts in plain Python."""

import math
from dataclasses import replace

import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

from pipeline.engine.gates.rechecks.shape import faults_in
from pipeline.warehouse import parquet
from pipeline.warehouse.schema import Field, Table
from pipeline.warehouse.store import Draft

TABLE = Table(
    "lines",
    "",
    Field("month", "text", ""),
    (
        Field("crr_id", "text", "", nullable=True),
        Field("charge", "text", ""),
        Field("hour", "integer", ""),
        Field("note", "text", ""),
        Field("mw", "number", ""),
        Field("limit_mw", "number", "", nullable=True),
    ),
    ("crr_id", "charge", "hour"),
)
NUMBERS = st.sampled_from([1.5] * 8 + [math.nan, math.inf, -math.inf])
ROWS = st.lists(
    st.tuples(
        st.sampled_from(["R1", "R2", "R3", "", None]),
        st.sampled_from(["notional", "shortfall", "rebate"] * 3 + [None]),
        st.sampled_from([-1, 0, 2**60]),
        st.sampled_from(["x"] * 9 + [None]),
        NUMBERS,
        NUMBERS,
    ),
    min_size=1,
    max_size=12,
)


def lines(*keys):
    return [(crr_id, charge, 0, "x", 1.5, 1.5) for crr_id, charge in keys]


@example(rows=lines(("R1", "notional"), ("R2", "notional"), ("R1", "rebate"), ("R2", "notional")), key=(1, 0))
@example(rows=lines(("R1", "notional"), ("R2", "rebate"), ("R3", "notional"), ("R2", "rebate")), key=(1, 0))
@example(rows=lines(("R1", "notional"), ("R1", "rebate"), (None, "rebate"), (None, "rebate")), key=(1, 0))
@given(rows=ROWS, key=st.sampled_from([(0, 1, 2), (1, 0), (0,), (1, 2)]))
def test_counts(tmp_path_factory, rows, key):
    table = replace(TABLE, key=tuple(TABLE.fields[place].name for place in key))
    frame = pd.DataFrame(rows, columns=[field.name for field in TABLE.fields])
    draft = Draft(tmp_path_factory.mktemp("draft"))
    parquet.add_table(draft, table, frame.astype({"crr_id": "str", "charge": "str", "note": "str"}), "2026-07")

    written = parquet.read_table(table, [draft.file("lines")], "UTC", parquet.coded_columns(table))
    assert faults_in(table, written) == (
        len(rows) - len({tuple(row[place] for place in key) for row in rows}),
        sum(
            None in (charge, note) or not math.isfinite(mw) or math.isinf(limit)
            for _, charge, _, note, mw, limit in rows
        ),
    )
