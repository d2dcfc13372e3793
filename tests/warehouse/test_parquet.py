"""A version is replaced only if its bytes differ, so bytes must follow from the rows alone."""

import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.warehouse import parquet
from pipeline.warehouse.schema import Field, Table
from pipeline.warehouse.store import Draft

FIELDS = (Field("crr_id", "text", "", nullable=True), Field("holder", "text", "", nullable=True))
TABLE = Table("lines", "", Field("month", "text", ""), FIELDS, ("crr_id",))
NAMES = ["ANN", "BO", "CY", "", "é"]


@pytest.mark.parametrize("rows_a_group", [2, 100])
@given(texts=st.lists(st.sampled_from([*NAMES, None]), min_size=1), categories=st.permutations([*NAMES, "unused"]))
def test_bytes_do_not_depend_on_how_text_is_held(tmp_path_factory, rows_a_group, texts, categories):
    written = set()
    for dtype in ("str", object, "category", pd.CategoricalDtype(categories)):
        draft = Draft(tmp_path_factory.mktemp("draft"))
        frame = pd.DataFrame({"crr_id": texts, "holder": texts}, dtype="str").astype(dtype)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(parquet, "_ROWS_A_GROUP", rows_a_group)
            parquet.add_table(draft, TABLE, frame, "2026-07")
        assert pq.read_table(draft.file("lines")).drop(["month"]).to_pydict() == {"crr_id": texts, "holder": texts}
        written.add(draft.file("lines").read_bytes())
    assert len(written) == 1
