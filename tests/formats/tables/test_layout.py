import pytest

from pipeline.formats.table import empty_sheet
from pipeline.settings import Settings
from tests.formats.tables.reading import TABLES, fault, read, rows, workbook

HOLDING = "crr_id,holder,source,sink,mw,tou,start,end,{}\n1,H,A,B,1,ON,2026-07-01,2026-07-31,5\n"


def demand(data):
    return rows("demand", data)[["participant", "mwh", "row"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("data", "lines"),
    [
        ("participant,mwh\n\nA,1\n,\nB,2\n\n", (3, 5)),
        ("Demand, July\nExported,2026-07-02\n\n Participant ,MWh\nA,1\n   \nB,2", (5, 7)),
        ("sep=;\nparticipant;mwh\nA;1\nB;2\n", (3, 4)),
        ("participant|mwh\rA|1\rB|2\r", (2, 3)),
        (',participant,mwh,note\n0,A,1,"two\nlines"\n1,B,2,5" pipe\n', (2, 4)),
        ('participant, mwh\n"A", "1"\n"B", "2"\n', (2, 3)),
        ("participant,mwh\nA,1,\nB,2,\n", (2, 3)),
        ("participant,mwh,\nA,1\nB,2\n", (2, 3)),
        ("participant,mwh\nA,1\n\ufeffparticipant,mwh\nB,2\n", (2, 4)),
        (workbook(sheet=[["Demand"], [], [None, "Participant", "MWh"], [None, "A", 1], [], [None, "B", 2]]), (4, 6)),
    ],
    ids=range(10),
)
def test_rows_keep_their_lines_whatever_surrounds_them(data, lines):
    assert demand(data) == [["A", 1, lines[0]], ["B", 2, lines[1]]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "it is empty"),
        ("participant,mwh\nA,1\nB,1,234\n", "row 3: it has 3 cells, and the header has 2"),
        ("participant,mwh\nA,1,5\n", "row 2: it has 3 cells"),
        ("participant,mwh,note\nA,1,\nB,1,234,\n", "row 3: it has 4 cells"),
        ("participant,mwh,note\nA,1,x\nB,1", "row 3: it has 2 cells"),
        ('participant,mwh\nA,1\nB,"1', "row 3: a quoted cell is not closed"),
        ('participant,mwh,note\nA,1,"big\nB,2,\n', "row 2: a quoted cell is not closed"),
        ('participant,mwh,note\nA,1,"big\nB,2,12"\n', "row 2: a quote opens here"),
        ("participant,mwh\nA,1\nB,2\nTotal,3\n", "row 4: it is a row of totals"),
        ("A,1\nparticipant,mwh\nB,2\n", "row 1: it is a row of data above the header"),
        ("participant,mwh,MWH\nA,1,2\n", "row 1: the column mwh appears 2 times"),
        ("participant,mw\nA,1\n", "the column mwh is missing. Is 'mw' meant for it?"),
        ("participant,mwh\nA,1\nB,2\nA,1\n", "row 4: it is a duplicate of row 2, with the same participant"),
        ("participant,mwh\nA,\n", "row 2, column mwh: it is blank"),
    ],
)
def test_what_would_lose_or_shift_a_row_is_refused(data, cause):
    assert cause in fault("demand", data)


def test_a_participant_may_be_called_total():
    assert demand("participant,mwh\nA,1\nB,2\nTotal,7\n")[-1] == ["Total", 7, 4]


@pytest.mark.parametrize("header", ["prcie", "pric", "Price ($/MW)", "auction_price", "ClearingPrice"])
def test_a_near_miss_of_an_optional_column_is_refused(header):
    assert "looks meant for price" in fault("holdings", HOLDING.format(header))


@pytest.mark.parametrize("header", ["notes", "portfolio", "source_name", "Unnamed: 0"])
def test_other_columns_are_ignored(header):
    assert rows("holdings", HOLDING.format(header))["price"].isna().all()


def test_a_column_headed_by_its_choices_is_a_near_miss():
    data = "bid_id,bidder,source,sink,tou,mw,price,Buy/Sell\n1,B,A,C,ON,1,1,sell\n"
    assert "'Buy/Sell' is not read, but looks meant for side" in fault("bids", data)


def test_every_fault_is_told_and_the_sound_rows_remain():
    sheet = read("demand", "participant,mwh\nD,4\n,1\nB,x\nC,-1\nA,1\nE\n")
    assert sorted((fault.row, fault.column) for fault in sheet.faults) == [
        (3, "participant"),
        (4, "mwh"),
        (5, "mwh"),
        (7, None),
    ]
    assert sheet.rows.to_dict("list") == {"participant": ["A", "D"], "mwh": [1, 4], "row": [6, 2]}
    assert list(sheet.rejected["participant"].dropna()) == ["B", "C"]


def test_faults_of_one_kind_are_counted_once_there_are_many():
    sheet = read("demand", "participant,mwh\n" + "".join(f"P{index},x{index}\n" for index in range(1000)))
    assert len(sheet.faults) == 201 and "1,000 rows in all" in sheet.faults[-1].problem


@pytest.mark.parametrize("name", TABLES)
def test_a_header_alone_is_typed_like_an_absent_file(name):
    columns = TABLES[name].columns
    alone, absent = rows(name, ",".join(column.name for column in columns)), empty_sheet(TABLES[name], Settings()).rows
    kinds = {"text": "str", "word": "str", "number": "float64", "date": "datetime64[us]"}
    kinds["time"] = "datetime64[us, America/Los_Angeles]"
    assert alone.empty and alone.dtypes.equals(absent.dtypes)
    assert all(str(absent[column.name].dtype) == kinds[column.kind] for column in columns if column.kind in kinds)
