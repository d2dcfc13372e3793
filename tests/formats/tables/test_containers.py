import gzip
import io
import tracemalloc
import zipfile
from dataclasses import replace

import pytest

from pipeline.formats.tables import archive
from tests.formats.tables.reading import TABLES, fault, parquet, rows, workbook, zipped

CSV = b"participant,mwh\nA,1\nB,2\n"
LINES = [["participant", "mwh"], ["A", 1], ["B", 2]]
OTHER = [["participant", "mwh"], ["Z", 9]]
PARQUET = parquet(participant=["A", "B"], mwh=[1, 2])


def edited(book, old, new):
    """The workbook with its first sheet's XML changed, as another program might have written it."""
    with zipfile.ZipFile(io.BytesIO(book)) as parts:
        files = {name: parts.read(name) for name in parts.namelist()}
    assert old in files["xl/worksheets/sheet1.xml"]
    return zipped(files | {"xl/worksheets/sheet1.xml": files["xl/worksheets/sheet1.xml"].replace(old, new)})


READABLE = {
    "two gzip streams": gzip.compress(CSV[:20]) + gzip.compress(CSV[20:]),
    "zip with clutter": zipped({"a/x.csv": CSV, "__MACOSX/a/._x.csv": b"\0\5", "notes.txt": "Hi", "a.pdf": "%PDF"}),
    "zip of several": zipped({"demand.csv": CSV, "old.csv": "participant,mwh\nZ,9\n"}),
    "zip that points outside": zipped({"../../demand.csv": CSV}),
    "zipped workbook": zipped({"x.xlsx": workbook(sheet=LINES)}),
    "zipped parquet": zipped({"x.parquet": PARQUET}),
    "second sheet": workbook(about=[["Read me"]], empty=[], data=LINES),
    "named sheet": workbook(old=OTHER, Demand=LINES),
    "wrong dimension": edited(workbook(sheet=LINES), b'ref="A1:B3"', b'ref="A1:B2"'),
    "calculated formula": edited(workbook(sheet=LINES), b"<v>2</v>", b"<f>1+1</f><v>2</v>"),
}
REFUSED = {
    "damaged or cut short (Compressed": gzip.compress(CSV)[:-9],
    "damaged or cut short (File is not": zipped({"x.csv": CSV})[:-30],
    "damaged or cut short (Bad CRC": zipped({"x.csv": CSV}, zipfile.ZIP_STORED).replace(b"B,2", b"B,3"),
    "Parquet file is damaged": PARQUET[:-20],
    "not a readable xlsx": edited(workbook(sheet=LINES), b"</sheetData>", b""),
    "archive is empty": zipped({}),
    "other than deflate": zipped({"x.csv": CSV}, zipfile.ZIP_BZIP2),
    "archives within archives": gzip.compress(gzip.compress(gzip.compress(CSV))),
    "could be the demand: 'a.csv', 'b.csv'": zipped({"a.csv": CSV, "b.csv": CSV}),
    "could be the demand: 'demand', 'demand2'": workbook(demand=LINES, demand2=OTHER),
    "none of its sheets": workbook(a=[["x"]], b=[["y"]]),
    "in 'b.csv', it is empty": zipped({"a.csv": CSV, "b.csv": ""}),
    "old .xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "web page": b"<!DOCTYPE html><p>Please log in",
    "row 2, column mwh: it holds the spreadsheet error #UNCALCULATED!": workbook(sheet=[LINES[0], ["A", "=1+1"]]),
    "row 2, column mwh: it holds the spreadsheet error #DIV/0!": workbook(sheet=[LINES[0], ["A", "#DIV/0!"]]),
    "holds lists": parquet(participant=["A"], mwh=[[1]]),
    "more than 1,000 columns": b"participant,mwh" + b",x" * 1000,
    "line is longer than": b"x" * 200_000,
}


@pytest.mark.parametrize("name", READABLE)
def test_the_table_is_found_by_its_contents(name):
    assert rows("demand", READABLE[name])[["participant", "mwh"]].to_numpy().tolist() == LINES[1:]


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(cause):
    assert cause in fault("demand", REFUSED[cause])


def test_cells_merged_down_a_column_are_not_read_as_blank():
    lines = [["participant", "collateral_usd"], ["A", 5], ["B"]]
    assert "B2:B3 are merged" in fault("participants", workbook(lambda sheet: sheet.merge_cells("B2:B3"), sheet=lines))


@pytest.mark.parametrize("data", [CSV, PARQUET, workbook(sheet=LINES)], ids=["csv", "parquet", "xlsx"])
def test_the_limit_on_rows(data):
    assert len(rows(replace(TABLES["demand"], most_rows=2), data)) == 2
    assert "more than 1 rows" in fault(replace(TABLES["demand"], most_rows=1), data)


def understated(data):
    """A zip whose directory says that its member is small."""
    packed = zipped({"x.csv": data})
    return packed.replace(len(data).to_bytes(4, "little"), (100).to_bytes(4, "little"))


@pytest.mark.parametrize(
    ("pack", "cause"),
    [
        (gzip.compress, "unpacks to more than 1 MiB"),
        (lambda data: zipped({"x.csv": data}), "unpacks to more than 1 MiB"),
        (lambda data: zipped({f"{part}.gz": gzip.compress(data[:600_000]) for part in "ab"}), "unpacks to more"),
        (understated, "damaged"),
    ],
    ids=["gzip", "zip", "nested", "understated"],
)
def test_a_file_that_unpacks_past_the_limit_is_refused_in_little_memory(monkeypatch, pack, cause):
    monkeypatch.setattr(archive, "LARGEST_FILE_BYTES", 2**20)
    packed = pack(b"0" * 30_000_001)
    tracemalloc.start()
    message = fault("demand", packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cause in message and peak < 8 * 2**20
