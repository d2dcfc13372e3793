"""Reads numbers as people and spreadsheets write them: `1,234.5`, `1.234,5`, `$12`, `(12)` or `12-`."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.formats.tables.conventions import Convention
from pipeline.formats.tables.page import Cells, Unreadable, quoted
from pipeline.formats.tables.workbook import Padded

LARGEST_NUMBER = 1e15
_PLAIN = r"(-?\d+(\.\d+)?([eE][+-]?\d+)?)?"
_FRACTION = re.compile(r"-?\d+[.,](\d\d?|\d{4,})", re.ASCII)
"""The commonest number that shows its mark: the digits after it are too few or too many to be thousands."""
_MINUS = str.maketrans("−–’", "--'")
_DIGITS = r"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?(?:[eE][+-]?\d+)?)"
_SIGNED = tuple(
    (re.compile(form.replace("N", _DIGITS), re.ASCII), sign)
    for form, sign in ((r"\+? *N", 1), (r"- *N", -1), (r"N *-", -1), (r"\( *N *\)", -1))
)
_WRITTEN = {
    way: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{group}' ])\d{{3}}(?:(?P=gap)\d{{3}})*)"
        rf"(?:[{mark}](?P<part>\d*))?(?P<power>[eE][+-]?\d+)?"
    )
    for way, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_REMEDY = "Write a number such as -1234.5, without a unit."


def decimal_mark(columns: Sequence[Cells], separator: str, setting: str) -> Convention | None:
    """What a file's numbers show about its decimal mark, or None where it is plainly a point.

    A comma-separated file without a comma in any number is always plain, whatever the setting: the files that this
    product writes are such, and so are the operator's.
    """
    usual = separator == "," or (separator != ";" and setting != "comma")
    if usual and not any(cells.contain(",") for cells in columns):
        return None
    texts = [cell for cells in columns for cell in cells.values() if isinstance(cell, str)]
    dollars = any(text.lstrip(" (-").startswith("$") for text in texts) and separator != ";"
    expected = setting if setting != "auto" else "point" if separator == "," or dollars else None
    return Convention.shown_by(map(_readings, texts), expected, "decimal_mark", '"point" or "comma"')


def plain_numbers(cells: Cells, mark: Convention | None) -> pa.Array | None:
    """The distinct values, if Arrow reads them all as `read_number` would. Blanks are null."""
    if (strings := cells.strings()) is not None:
        if mark is not None or not cells.match(_PLAIN).all():
            return None
        numbers = pc.if_else(pc.equal(strings, ""), None, strings).cast(pa.float64())
    elif isinstance(cells.distinct, pa.Array) and cells.distinct.type == pa.float64():
        numbers = cells.distinct
    else:
        return None
    return numbers if pc.all(pc.less(pc.abs(numbers), LARGEST_NUMBER), min_count=0).as_py() else None


def read_number(cell: Any, mark: Convention | None) -> float:
    if isinstance(cell, str):
        reading = _readings(cell)
        number = mark.choose(cell, reading) if mark and reading else reading.get("point")
    else:
        number = float(str(cell)) if type(cell) in (float, int, Decimal, Padded) else None
    if number is None or number != number:
        raise Unreadable(f"{quoted(cell)} is not a number.", _REMEDY)
    if abs(number) >= LARGEST_NUMBER:
        raise Unreadable(f"{quoted(cell)} is too large.", "Keep numbers below 1e15.")
    return number


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that allows it."""
    if _FRACTION.fullmatch(cell):
        return {"comma" if "," in cell else "point": float(cell.replace(",", "."))}
    text = (cell if cell.isascii() else "".join(map(_plain, cell)).translate(_MINUS)).strip()
    if re.fullmatch(r"\$ *-", text):
        # The accounting format's zero.
        return dict.fromkeys(_WRITTEN, 0.0)
    text = re.sub(r"^([ (+-]*)\$|\$([ )-]*)$", r"\1\2", text, count=1).strip()
    for form, sign in _SIGNED:
        if signed := form.fullmatch(text):
            found = {way: written.fullmatch(signed["digits"]) for way, written in _WRITTEN.items()}
            return {way: sign * _value(parts) for way, parts in found.items() if parts and _has_digits(parts)}
    return {}


def _plain(char: str) -> str:
    """Turns full-width digits and no-break spaces into plain ones, but never 5² into 52."""
    return char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char)


def _has_digits(parts: re.Match[str]) -> bool:
    return bool(parts["whole"] or parts["part"]) and not (parts["gap"] and parts["power"])


def _value(parts: re.Match[str]) -> float:
    whole = parts["whole"].replace(parts["gap"], "") if parts["gap"] else parts["whole"]
    return float(f"{whole}.{parts['part'] or ''}{parts['power'] or ''}")
