from datetime import datetime

import pyarrow as pa
import pytest

from tests.formats.tables.reading import fault, parquet, read, rows, workbook


def participants(data, **settings):
    return list(rows("participants", data, **settings)["participant"])


def test_ids_are_kept_as_written():
    ids = [
        "007",
        "7",
        "NA",
        "null",
        "None",
        "nan",
        "1e5",
        "1.10",
        "1.0",
        "a",
        "A",
        "A  B _1",
        "=1+1",
        "'; DROP TABLE x",
    ]
    assert participants("participant\n" + "\n".join(ids)) == ids


def test_what_cannot_be_seen_does_not_make_another_id():
    assert participants('participant\n\u00a0A\u200b \nPen\u0303a\n="007"\nB\u00a0C\0') == ["A", "Peña", "007", "B C"]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("#N/A", "spreadsheet error"), ("1.23457E+15", "rounded"), ("A\x1b[0m", "control"), ("A" * 300, "longer than")],
)
def test_damaged_ids_are_refused(cell, cause):
    assert cause in fault("participants", f"participant\n{cell}\n")


@pytest.mark.parametrize(
    "data",
    [
        "participant\n101.0\n20.0\n",
        parquet(participant=[101.0, 20.0]),
        parquet(participant=[101, 20]),
        parquet(participant=pa.array(["101", "20"]).dictionary_encode()),
        workbook(sheet=[["participant"], [101], [20.0]]),
    ],
    ids=["csv", "floats", "integers", "categories", "xlsx"],
)
def test_ids_stored_as_numbers_are_their_digits(data):
    assert participants(data) == ["101", "20"]


def test_a_workbook_id_has_the_zeros_that_its_format_shows():
    def pad(sheet):
        sheet["A2"].number_format = sheet["B2"].number_format = "000"

    found = rows("demand", workbook(pad, sheet=[["participant", "mwh"], [7, 8]]))
    assert (found["participant"][0], found["mwh"][0]) == ("007", 8)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [(datetime(2001, 1, 2), "an id like 1-2-1"), (1.1, "lost digits"), (12345678901234567, "lost digits")],
)
def test_ids_that_a_spreadsheet_has_changed_are_refused(cell, cause):
    assert cause in fault("participants", workbook(sheet=[["participant"], [cell]]))


def test_keywords_take_any_case_and_spacing():
    header = "bid_id,bidder,source,sink,mw,price,tou,side,product\n"
    found = rows("bids", header + "1,B,A,C,1,1,On-Peak,SELL,CRR K\n2,B,A,C,1,1, off ,,\n")
    assert found[["tou", "side", "product"]].to_numpy().tolist() == [["ON", "sell", "crr_k"], ["OFF", "buy", "crr"]]
    assert "Did you mean 'sell'?" in fault("bids", header + "1,B,A,C,1,1,ON,sel,\n")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_that_show_themselves(encoding):
    assert participants("participant\r\nSão João’s\r\nGröße\r\n".encode(encoding)) == ["São João’s", "Größe"]


@pytest.mark.parametrize(("name", "encoding"), [("Энергия", "cp1251"), ("电力公司", "gbk"), ("カンサイ", "cp932")])
def test_other_code_pages_need_the_setting(name, encoding):
    data = f"participant\n{name}\n".encode(encoding)
    assert "row 2" in fault("participants", data) and "input.encoding" in fault("participants", data)
    assert participants(data, encoding=encoding) == [name]
    assert participants(f"participant\n{name}\n", encoding=encoding) == [name]


def test_mixed_encodings_are_refused():
    sheet = read("participants", "participant\nPeña\n".encode() + "Café\n".encode("cp1252"))
    assert "row 3" in str(sheet.faults[0]) and sheet.rows.empty
