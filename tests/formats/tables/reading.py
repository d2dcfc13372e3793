"""Shorthand for the table reader's tests."""

import io
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.formats.inputs import DAY_TABLES, MONTH_TABLES
from pipeline.formats.source import Source
from pipeline.formats.table import read_table
from pipeline.settings import Settings
from pipeline.settings.input import InputSettings

TABLES = MONTH_TABLES | DAY_TABLES


def read(table, data, **settings):
    data = data.encode() if isinstance(data, str) else data
    table = TABLES[table] if isinstance(table, str) else table
    return read_table(Source("inbox/file", data), table, Settings(input=InputSettings(**settings)))


def rows(table, data, **settings):
    """The rows of a file that has no fault, in the file's order."""
    sheet = read(table, data, **settings)
    assert sheet.faults == []
    return sheet.rows.sort_values("row")


def fault(table, data, **settings):
    """The only fault of a file."""
    (only,) = read(table, data, **settings).faults
    return str(only)


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
        if edit:
            edit(sheet)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def parquet(**columns):
    pq.write_table(pa.table(columns), stream := io.BytesIO())
    return stream.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()
