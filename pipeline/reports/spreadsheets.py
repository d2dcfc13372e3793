"""Arrow tables as CSV and xlsx, in which text is never a formula.

A month's statements can hold millions of lines, and libraries that write cell by cell take minutes over them. Here
Arrow spells a block of rows at a time, straight into the zip.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import BinaryIO
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from isal import isal_zlib

from pipeline.reports import pages

SHEET_ROWS = 1_048_576 - 1
"""Excel's limit, less the header."""

_BLOCK_ROWS = 65_536
_CSV = pyarrow.csv.WriteOptions(batch_size=16_384)
_CELL_CHARACTERS = 32_767
_WIDEST, _NUMBER_WIDTH = 70, 16
_TEXT, _MONEY, _HEADER, _NUMBER_HEADER = 1, 2, 3, 4
"""Positions among the styles of `workbook/styles.xml`."""
_PLAIN = r"^\w([\w .:/-]*\w)?$"
"""Text that is no formula, and needs no escape in XML."""
# XML cannot hold control characters. Excel spells them `_x001F_`, so text that looks like that is spelt out too.
_UNSPELLABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_csv(path: Path | BinaryIO, table: pa.Table) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    columns = [_each_text(column, _defused) if _is_text(column) else column for column in table.columns]
    pyarrow.csv.write_csv(pa.table(columns, names=table.column_names), path, _CSV)


def write_xlsx(path: Path, tables: Mapping[str, pa.Table]) -> None:
    """A sheet for each table, with decimals shown as money. A table that overflows one goes on to further sheets."""
    sheets = {
        f"{name} {part + 1}" if part else name: table.slice(start, SHEET_ROWS)
        for name, table in tables.items()
        for part, start in enumerate(range(0, max(1, len(table)), SHEET_ROWS))
    }
    parts = {
        "[Content_Types].xml": "types",
        "_rels/.rels": "package",
        "xl/workbook.xml": "workbook",
        "xl/_rels/workbook.xml.rels": "parts",
        "xl/styles.xml": "styles",
    }
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for part, template in parts.items():
            with archive.open(part, "w") as file:
                file.write(pages.render(f"workbook/{template}.xml", sheets=list(sheets)).encode())
        for number, table in enumerate(sheets.values(), 1):
            with archive.open(f"xl/worksheets/sheet{number}.xml", "w") as file:
                # ISA-L deflates several times faster than zlib, and zipfile has no public way to ask for it.
                file._compressor = isal_zlib.compressobj(1, wbits=-isal_zlib.MAX_WBITS)  # type: ignore[attr-defined]
                file.writelines(_sheet(table))


def _sheet(table: pa.Table) -> Iterator[bytes]:
    columns = dict(zip(table.column_names, table.columns, strict=True))
    widths = [min(_WIDEST, max(len(name), _width(column)) + 3) for name, column in columns.items()]
    corner = f"{_letters(len(columns))}{len(table) + 1}"
    before, after = pages.render("workbook/sheet.xml", widths=widths, corner=corner).split("<sheetData/>")
    header = (_text_cell(name, _HEADER if _is_text(column) else _NUMBER_HEADER) for name, column in columns.items())
    yield f"{before}<sheetData><row>{''.join(header)}</row>".encode()
    for block in table.to_batches(_BLOCK_ROWS):
        rows = pc.binary_join_element_wise("<row>", *chain(*map(_cells, block.columns)), "</row>", "")
        # The rows lie end to end in the array's own buffer.
        yield rows.buffers()[2][: pc.sum(pc.binary_length(rows)).as_py()]
    yield f"</sheetData>{after}".encode()


def _cells(column: pa.Array) -> list[pa.Array | str]:
    """The pieces that spell a column's cells."""
    if _is_text(column):
        cells = _each_text(column, _text_cells)
    else:
        opening = f'<c s="{_MONEY}"><v>' if pa.types.is_decimal(column.type) else "<c><v>"
        pieces = [opening, column.cast(pa.string()), "</v></c>"]
        if not column.null_count:
            return pieces
        cells = pc.binary_join_element_wise(*pieces, "")
    return [cells.fill_null("<c/>") if cells.null_count else cells]


def _text_cells(texts: pa.Array) -> pa.Array:
    special = pc.or_(pc.match_substring(texts, "_x"), pc.greater(pc.binary_length(texts), _CELL_CHARACTERS))
    if pc.all(pc.and_not(pc.match_substring_regex(texts, _PLAIN), special)).as_py():
        before, after = _text_cell("?").split("?")
        return pc.binary_join_element_wise(before, texts, after, "")
    return pa.array(map(_text_cell, texts.to_pylist()), pa.string())


def _text_cell(text: str, style: int = _TEXT) -> str:
    spelt = _UNSPELLABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(text[:_CELL_CHARACTERS]))
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f'<c s="{style}" t="inlineStr"><is><t{space}>{spelt}</t></is></c>'


def _defused(texts: pa.Array) -> pa.Array:
    if pc.all(pc.match_substring_regex(texts, _PLAIN)).as_py():
        return texts
    defused = (f"'{text}" if text.lstrip().startswith(tuple("=+-@")) else text for text in texts.to_pylist())
    return pa.array(defused, pa.string())


def _each_text(column: pa.Array | pa.ChunkedArray, convert: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """Converts each distinct text once."""
    encoded = _encoded(column)
    return convert(encoded.dictionary.cast(pa.string())).take(encoded.indices)


def _encoded(column: pa.Array | pa.ChunkedArray) -> pa.DictionaryArray:
    encoded = pc.dictionary_encode(column)
    return encoded.combine_chunks() if isinstance(encoded, pa.ChunkedArray) else encoded


def _is_text(column: pa.Array | pa.ChunkedArray) -> bool:
    return column.type in (pa.string(), pa.large_string()) or pa.types.is_dictionary(column.type)


def _letters(column: int) -> str:
    """1 is A, and 27 is AA."""
    return _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def _width(column: pa.ChunkedArray) -> int:
    return (pc.max(pc.utf8_length(_encoded(column).dictionary)).as_py() or 0) if _is_text(column) else _NUMBER_WIDTH
