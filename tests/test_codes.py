import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from pipeline.codes import encode

NAMES = ["ANN", "BO", "ann", "", "é", "10", "9"]


@given(texts=st.lists(st.sampled_from([*NAMES, None])), categories=st.permutations(NAMES))
def test_codes_are_places_among_the_sorted_names_however_the_text_is_held(texts, categories):
    expected = sorted(set(texts) - {None})
    for dtype in ("str", object, "category", pd.CategoricalDtype(categories)):
        codes, names = encode(pd.Series(texts, dtype="str").astype(dtype))
        assert names.tolist() == expected
        assert codes.tolist() == [-1 if text is None else expected.index(text) for text in texts]
