from decimal import Decimal

import pyarrow as pa
import pytest

from pipeline.formats.spec import Column, InputTable
from tests.formats.tables.reading import fault, parquet, read, rows, workbook

AMOUNTS = InputTable("amounts", "", (Column("id", "text", ""), Column("usd", "number", "", optional=True)), ("id",))


def file(cells, separator):
    return "\n".join([f"id{separator}usd", *(f'n{index}{separator}"{cell}"' for index, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234\u202f567", 1234567),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("$1,200.25", 1200.25),
        ("($1,200.25)", -1200.25),
        ("$(12.00)", -12),
        ("-$3", -3),
        ("$-3", -3),
        ("3,5 $", 3.5),
        ("12.5-", -12.5),
        ("−7", -7),
        ("+.5", 0.5),
        ("5.", 5),
        ("1,5E+03", 1500),
        ("１２", 12),
        (" $ -   ", 0),
    ],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_a_number_with_one_meaning_is_read(cell, value, separator):
    assert list(rows(AMOUNTS, file([cell], separator))["usd"]) == [value]


@pytest.mark.parametrize(
    "cell",
    ["nan", "NA", "inf", "-", ".", "1,23,4", "12 5", "5 MW", "5%", "€5", "(-5)", "--5", "5²", "1_000", "0x10", "$$5"],
)
def test_anything_else_is_not_a_number(cell):
    assert f"row 2, column usd: {cell!r} is not a number" in fault(AMOUNTS, file([cell], ","))


@pytest.mark.parametrize(
    ("cells", "separator", "setting", "value"),
    [
        (["1.234"], ",", "auto", 1.234),
        (["1.234"], "\t", "auto", 1.234),
        (["1,234"], ",", "auto", 1234),
        (["$1,234"], "\t", "auto", 1234),
        (["1,234", "2,5"], ";", "auto", 1.234),
        (["1,234", "2.5"], ";", "auto", 1234),
        (["1.234", "2,5"], ";", "auto", 1234),
        (["1.234", "2.5"], ";", "auto", 1.234),
        (["1.234", "1.234.567"], ";", "auto", 1234),
        (["1,234"], ";", "comma", 1.234),
        (["1,234"], ";", "point", 1234),
        (["1,234"], ",", "comma", 1.234),
        (["1.234"], "\t", "comma", 1234),
        (["1.234"], ",", "comma", 1.234),
    ],
)
def test_the_file_or_the_setting_decides_between_a_thousand_and_a_fraction(cells, separator, setting, value):
    assert rows(AMOUNTS, file(cells, separator), decimal_mark=setting)["usd"].iloc[0] == value


@pytest.mark.parametrize(
    ("cells", "separator", "setting"),
    [
        (["1,234"], ";", "auto"),
        (["1.234"], ";", "auto"),
        (["1,234"], "\t", "auto"),
        (["1.234", "2,5"], ",", "auto"),
        (["1,234", "2,5"], ";", "point"),
    ],
)
def test_what_nothing_decides_names_the_setting(cells, separator, setting):
    message = fault(AMOUNTS, file(cells, separator), decimal_mark=setting)
    assert "row 2" in message and "ambiguous" in message and "input.decimal_mark" in message


def test_the_odd_decimal_mark_out_is_refused():
    assert "row 3, column usd: '1,25' has another decimal mark" in fault(AMOUNTS, file(["1.5", "1,25", "2.5"], ","))


def test_stored_numbers_are_not_subject_to_the_decimal_mark():
    data = workbook(sheet=[["id", "usd"], ["a", 1.234], ["b", "2,5"]])
    assert list(rows(AMOUNTS, data, decimal_mark="comma")["usd"]) == [1.234, 2.5]


@pytest.mark.parametrize("column", [pa.array([0.1], pa.float32()), pa.array([Decimal("0.10")]), pa.array(["0.1"])])
def test_parquet_numbers_keep_their_decimal_value(column):
    assert list(rows(AMOUNTS, parquet(id=["a"], usd=column))["usd"]) == [0.1]


@pytest.mark.parametrize("value", [float("nan"), float("inf"), 1e300, True])
def test_stored_values_that_are_no_amount_are_refused(value):
    assert "row 2, column usd" in fault(AMOUNTS, parquet(id=["a"], usd=[value]))


def test_bounds_whole_numbers_and_defaults():
    table = InputTable(
        "tiers",
        "",
        (Column("mw", "number", "", above=0), Column("tier", "integer", "", True, default=1, at_least=1)),
        (),
    )
    sheet = read(table, "mw,tier\n0,1\n1,1.5\n1,0\n2,\n3,2.0\n")
    assert [fault.located for fault in sheet.faults] == [
        "row 2, column mw: 0 is not above 0.",
        "row 3, column tier: 1.5 is not a whole number.",
        "row 4, column tier: 0 is not at least 1.",
    ]
    assert list(sheet.rows["tier"]) == [1, 2] and sheet.rows["tier"].dtype == "int64"
