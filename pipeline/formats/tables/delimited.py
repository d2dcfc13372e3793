"""Splits CSV and its kin into cells: with Arrow where every line is one whole row, and else line by line."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from pipeline.core.arrays import Ints
from pipeline.core.notices import counted
from pipeline.formats.sheet import FAULTS_OF_A_KIND
from pipeline.formats.tables.encoding import as_utf8
from pipeline.formats.tables.page import HEADER_WITHIN_ROWS, Cells, Page, Unreadable, Wanted, header_index

_SEPARATORS = (",", ";", "\t", "|")
_LONGEST_LINE_BYTES = 100_000
_BATCH_ROWS = 50_000
_QUOTES = 'Close each quoted cell just before its separator, and double any quote inside it ("").'
_RAGGED = (
    "Give every row one cell for each column, and quote a cell that holds the separator. "
    "If it is the last row, check that the file was not cut short."
)


@dataclass(frozen=True)
class _Body:
    """The lines below the header."""

    data: bytes
    first_row: int
    separator: str
    header: Sequence[str]


def read_delimited(name: str, data: bytes, wanted: Wanted) -> Page:
    data = as_utf8(data, wanted.encoding)
    top = list(islice(_lines(data, 1), HEADER_WITHIN_ROWS))
    if not any(map(str.strip, top)):
        raise Unreadable("it is empty.", "Export it again. A table without rows still needs its header.")
    seen = set(",").union(*top)
    splits = {separator: [_split(line, separator) for line in top] for separator in _SEPARATORS if separator in seen}
    separator = max(splits, key=lambda separator: max(map(wanted.score, splits[separator])))
    index = header_index(splits[separator], wanted)
    header = splits[separator][index]
    start = sum(len(line.encode()) for line in top[: index + 1])
    lines = int(np.count_nonzero(np.frombuffer(data, np.uint8)[start:-1] == ord("\n"))) + 1
    wanted.check_size(lines, len(header))
    if not wanted.positions(header):
        return Page(name, header, index + 1, {}, np.zeros(0, np.int64))
    body = _Body(data[start:], index + 2, separator, header)
    faults: list[Unreadable] = []
    columns, rows = _whole_lines(body, lines) or _line_by_line(body, faults)
    cells = dict(enumerate(map(Cells.from_arrow, columns)))
    return Page(name, header, index + 1, cells, rows, splits[separator][:index], separator, faults)


def _lines(data: bytes, first_row: int) -> Iterator[str]:
    stream = io.BytesIO(data)
    for row, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE_BYTES + 1), b""), first_row):
        if len(line) > _LONGEST_LINE_BYTES:
            problem = f"the line is longer than {_LONGEST_LINE_BYTES:,} bytes, which is the limit."
            raise Unreadable(problem, "Check that the file is a table.", row)
        yield line.decode()


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True), [])


def _whole_lines(body: _Body, lines: int) -> tuple[list[pa.ChunkedArray], Ints] | None:
    """The columns and their rows, unless something calls for a closer look."""
    if b'"' in body.data and (body.data.count(b'"') % 2 or re.search(rb'(?m)(?:^|[,;\t|]) +"', body.data)):
        return None
    names = [str(position) for position in range(len(body.header))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body.data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=body.separator, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return (table.columns, np.arange(lines) + body.first_row) if len(table) == lines else None


def _line_by_line(body: _Body, faults: list[Unreadable]) -> tuple[list[pa.ChunkedArray], Ints]:
    width = _width(body)
    chunks: list[list[pa.Array]] = [[] for _ in range(min(width, len(body.header)))]
    rows = [np.zeros(0, np.int64)]
    records = _records(body)
    while batch := list(islice(records, _BATCH_ROWS)):
        whole = [(row, cells) for row, cells in batch if len(cells) == width]
        rows.append(np.array([row for row, _ in whole], np.int64))
        for position, chunk in enumerate(chunks):
            chunk.append(pa.array([cells[position] for _, cells in whole], pa.string()))
        faults += [_ragged(row, cells, width) for row, cells in batch if len(cells) != width]
        del faults[FAULTS_OF_A_KIND:]
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks], np.concatenate(rows)


def _ragged(row: int, cells: Sequence[str], width: int) -> Unreadable:
    problem = f"it has {counted(len(cells), 'cell')}, and the header has {width}."
    return Unreadable(problem, _RAGGED, row)


def _width(body: _Body) -> int:
    """The header's width, unless every row differs from it alike, and only by separators at the end.

    One row that differs is never excused: an unquoted `1,234` before a blank last cell looks just the same.
    """
    named = max(position for position, name in enumerate(body.header) if name.strip()) + 1
    widths = set()
    for _, cells in _records(body):
        widths.add(len(cells))
        if len(widths) > 1 or len(cells) < named or any(map(str.strip, cells[named:])):
            return len(body.header)
    return widths.pop() if widths else len(body.header)


def _records(body: _Body) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the line that it starts on."""
    lines = _lines(body.data, body.first_row)
    reader = csv.reader(lines, delimiter=body.separator, skipinitialspace=True, strict=True)
    row = body.first_row
    try:
        for cells in reader:
            following = body.first_row + reader.line_num
            if following > row + 1 and any(_swallows_rows(cell, body) for cell in cells):
                raise Unreadable("a quote opens here and takes in the rows below.", _QUOTES, row)
            if any(map(str.strip, cells)):
                yield row, cells
            row = following
    except csv.Error:
        raise Unreadable("a quoted cell is not closed, or has text after its quote.", _QUOTES, row) from None


def _swallows_rows(cell: str, body: _Body) -> bool:
    """Whether a cell of several lines holds what looks like a row: two stray quotes have paired up."""
    return any(line.count(body.separator) >= max(1, len(body.header) - 1) for line in cell.split("\n")[1:])
