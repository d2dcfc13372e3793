import re

from hypothesis import given
from hypothesis import strategies as st

from pipeline.reports.names import file_stem, in_reading_order


@given(st.text(max_size=300))
def test_any_name_gives_a_plain_file_name(name):
    assert re.fullmatch(r"\w[\w-]{0,60}", file_stem(name), re.ASCII)


def test_names_that_look_alike_get_different_files():
    names = [("abc",), ("ABC",), ("a/bc",), ("a bc",), ("a", "bc"), ("東京",), ("大阪",), ("x" * 99,), ("x" * 100,)]
    assert len({file_stem(*name).lower() for name in names}) == len(names)


def test_a_charge_that_nobody_listed_still_has_a_place():
    charges = ["demand_share", "new_fee", "shortfall", "notional"]
    assert in_reading_order(charges) == ["notional", "shortfall", "new_fee", "demand_share"]
