"""Writes Arrow tables as CSV files and Excel workbooks, in which a user's text is never run as a formula.

A large month's statements hold millions of lines, and XlsxWriter, which works cell by cell, takes minutes over them
(the benchmark row `workbook`). A workbook is a zip of XML files, so its rows are built here a column at a time.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from stat import S_IFREG
from typing import Any, BinaryIO
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from isal import isal_zlib
from markupsafe import Markup
from stream_zip import ZIP_32, stream_zip

from pipeline.core.arrays import slices
from pipeline.reports.rendering import UNKNOWN, render

MONEY = pa.decimal128(18, 2)
SHEET_ROWS = 1_048_576 - 1
"""Excel's limit, less the header."""

_UNDATED = datetime.fromisoformat("1980-01-01")
_BATCH_ROWS = 32_768
_CELL_CHARACTERS = 32_767
_WIDEST, _NUMBER_WIDTH = 70, 16
_TEXT, _MONEY, _HEADER, _NUMBER_HEADER = 1, 2, 3, 4
"""Positions among the styles of `workbook/styles.xml`."""
_PARTS = {
    "[Content_Types].xml": "types",
    "_rels/.rels": "package",
    "xl/workbook.xml": "workbook",
    "xl/_rels/workbook.xml.rels": "parts",
    "xl/styles.xml": "styles",
    "xl/sharedStrings.xml": "strings",
}
_FORMULA = r"^[\pZ\pC]*[=+\-@]"
# XML cannot hold control characters. Excel writes them as `_x001F_`, so text that looks like that is escaped too.
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def table_of(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> pa.Table:
    """These columns of some rows. Those named `_usd` are exact money, in which an unknown amount is left blank."""

    def column(name: str) -> pa.Array:
        values = [row.get(name) for row in rows]
        if name.endswith("_usd"):
            return pa.array([None if value is UNKNOWN else value for value in values], MONEY)
        return pa.array(values, None if any(value is not None for value in values) else pa.string())

    return pa.table({name: column(name) for name in columns})


def write_csv(path: Path | BinaryIO, table: pa.Table) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def defused(column: pa.ChunkedArray) -> pa.Array:
        coded = pc.dictionary_encode(column.combine_chunks())
        return pc.replace_substring_regex(coded.dictionary, _FORMULA, r"'\0").take(coded.indices)

    columns = [defused(column) if _is_text(column) else column for column in table.columns]
    pyarrow.csv.write_csv(pa.table(columns, table.column_names), path, pyarrow.csv.WriteOptions(batch_size=_BATCH_ROWS))


def write_xlsx(path: Path, tables: Mapping[str, pa.Table]) -> None:
    """A sheet for each table, with decimals shown as money. A table that overflows one goes on to further sheets."""
    sheets = {
        f"{name} {part + 1}" if part else name: table.slice(start, SHEET_ROWS)
        for name, table in tables.items()
        for part, start in enumerate(range(0, max(1, len(table)), SHEET_ROWS))
    }
    members = ((name, _UNDATED, S_IFREG | 0o644, ZIP_32, xml) for name, xml in _parts(sheets))
    with path.open("wb") as file:
        file.writelines(stream_zip(members, get_compressobj=_compressor, extended_timestamps=False))


def _parts(sheets: Mapping[str, pa.Table]) -> Iterator[tuple[str, Iterable[bytes]]]:
    """A workbook's files, by name. Each must be read before the next is asked for, as the sheets gather the texts."""
    strings: dict[str, int] = {}
    for number, table in enumerate(sheets.values(), 1):
        yield f"xl/worksheets/sheet{number}.xml", _sheet(table, strings)
    texts = Markup("".join(map(_shared_string, strings)))
    for part, template in _PARTS.items():
        yield part, [render(f"workbook/{template}.xml", sheets=list(sheets), texts=texts).encode()]


def _compressor() -> Any:
    """The usual deflate format, by ISA-L. With zlib, which is all that `zipfile` takes, this is half of the work."""
    return isal_zlib.compressobj(wbits=-isal_zlib.MAX_WBITS)


def dictionary_of(column: pa.ChunkedArray) -> pa.DictionaryArray:
    """A column of text as its distinct values, and each row's position among them.

    A dictionary that came with the column may hold names that no row uses, such as other holders'. Those are dropped.
    """
    coded = pc.dictionary_encode(column.combine_chunks())
    if not coded.null_count and np.bincount(coded.indices, minlength=len(coded.dictionary)).all():
        return pa.DictionaryArray.from_arrays(coded.indices, coded.dictionary.cast(pa.string()), safe=False)
    used = coded.indices.dictionary_encode()
    return pa.DictionaryArray.from_arrays(used.indices, coded.dictionary.take(used.dictionary).cast(pa.string()))


def _sheet(table: pa.Table, strings: dict[str, int]) -> Iterator[bytes]:
    """A sheet's XML, in pieces. A text cell holds its text's number among the workbook's `strings`, which grow."""

    def text_cell(text: str, style: int = _TEXT) -> str:
        return f'<c s="{style}" t="s"><v>{strings.setdefault(text, len(strings))}</v></c>'

    header, widths, pieces = [], [], list[str | pa.Array]()
    for name, given in zip(table.column_names, table.columns, strict=True):
        column = given.cast(pa.string()) if given.type in (pa.date32(), pa.bool_()) else given
        if _is_text(column):
            coded = dictionary_of(column)
            texts = coded.dictionary.to_pylist()
            cells = [pa.array(map(text_cell, texts), pa.string()).take(coded.indices)]
            style, width = _HEADER, max(map(len, texts), default=0)
        else:
            opening = f'<c s="{_MONEY}"><v>' if pa.types.is_decimal(column.type) else "<c><v>"
            cells = [opening, column.combine_chunks().cast(pa.string()), "</v></c>"]
            style, width = _NUMBER_HEADER, _NUMBER_WIDTH
        header.append(text_cell(name, style))
        widths.append(min(_WIDEST, max(len(name), width) + 4))
        pieces += [pc.binary_join_element_wise(*cells, "").fill_null("<c/>")] if column.null_count else cells

    corner = f"{_column_letters(len(header))}{len(table) + 1}"
    before, after = render("workbook/sheet.xml", widths=widths, corner=corner).split("<sheetData/>")
    yield f"{before}<sheetData><row>{''.join(header)}</row>".encode()
    for batch in slices(len(table), _BATCH_ROWS):
        parts = (piece if isinstance(piece, str) else piece[batch] for piece in pieces)
        rows = pc.binary_join_element_wise("<row>", *parts, "</row>", "")
        _, _, end_to_end = rows.buffers()
        yield end_to_end[: pc.sum(pc.binary_length(rows)).as_py()]
    yield f"</sheetData>{after}".encode()


def _shared_string(text: str) -> str:
    safe = _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(text[:_CELL_CHARACTERS]))
    return f'<si><t xml:space="preserve">{safe}</t></si>'


def _is_text(column: pa.ChunkedArray) -> bool:
    return column.type in (pa.string(), pa.large_string()) or pa.types.is_dictionary(column.type)


def _column_letters(column: int) -> str:
    """1 is A, and 27 is AA."""
    return _column_letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""
