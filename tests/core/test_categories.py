import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.core.categories import among, compact, encode

NAMES = ["ANN", "BO", "ann", "", "é", "10", "9"]


@given(texts=st.lists(st.sampled_from([*NAMES, None])), categories=st.permutations(NAMES))
def test_codes_are_places_among_the_sorted_names_however_the_text_is_held(texts, categories):
    expected = sorted(set(texts) - {None})
    for dtype in ("str", object, "category", pd.CategoricalDtype(categories)):
        codes, names = encode(pd.Series(texts, dtype="str").astype(dtype))
        assert names.tolist() == expected
        assert codes.tolist() == [-1 if text is None else expected.index(text) for text in texts]


@pytest.mark.parametrize("place", [0, 35, 36, 37, 999])
def test_a_code_counts_as_used_wherever_its_only_row_lies(place):
    codes, used = compact(np.insert(np.zeros(999, dtype=np.int64), place, 2), 3)
    assert used.tolist() == [0, 2]
    assert np.flatnonzero(codes).tolist() == [place]
    assert codes[place] == 1


@pytest.mark.parametrize("held_as", [pd.Series, pd.Index])
@pytest.mark.parametrize("dtype", ["str", "category"])
@pytest.mark.parametrize("others", [{"7", "b"}, pd.Index(["b", "7", "b"]), pd.Series(["7", "b"], dtype="category")])
def test_among_matches_names_exactly(held_as, dtype, others):
    names = held_as(["b", "007", None, "B", "7"], dtype=dtype)
    assert among(names, others).tolist() == [True, False, False, False, True]
