"""Later steps are redone only if a content hash changes, so it must change with the values and with nothing else."""

from itertools import product

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.warehouse.content import content_hash

# Few values, which run into each other when set end to end, so that near misses are common.
VALUES = {
    pa.large_string(): ["", "a", "aa", "\x01", "é", "a" * 256],
    pa.string(): ["", "a"],
    pa.int64(): [0, 1, 256, -1],
    pa.float64(): [0.0, 1.0, 1.0 + 2**-52],
    pa.bool_(): [False, True],
}


def lists_of(kind):
    return st.lists(st.sampled_from([*VALUES[kind], None]), max_size=4)


def hashed(column):
    return content_hash(pa.table({"value": column}))


@pytest.mark.parametrize("kind", VALUES, ids=str)
@pytest.mark.parametrize("coded", [False, True])
def test_every_short_column_has_a_hash_of_its_own(kind, coded):
    columns = [rows for length in range(4) for rows in product([*VALUES[kind], None], repeat=length)]
    arrays = [pa.array(rows, kind) for rows in columns]
    assert len({hashed(array.dictionary_encode() if coded else array) for array in arrays}) == len(columns)


@pytest.mark.parametrize("kind", VALUES, ids=str)
@given(data=st.data())
def test_the_hash_does_not_depend_on_how_a_column_lies_in_memory(kind, data):
    before, first, second, after = (data.draw(lists_of(kind)) for _ in range(4))
    sliced = pa.array(before + first + second + after, kind).slice(len(before), len(first + second))
    assert hashed(sliced) == hashed(pa.chunked_array([first, second], kind)) == hashed(pa.array(first + second, kind))


def test_a_name_is_not_taken_for_the_one_256_places_before_it():
    names = [str(number) for number in range(300)]
    first, second = (pa.DictionaryArray.from_arrays(pa.array([0, code], pa.int32()), names) for code in (1, 257))
    assert hashed(first) != hashed(second)
