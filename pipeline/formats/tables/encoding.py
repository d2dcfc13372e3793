"""Turns a text file's bytes into UTF-8 with plain line ends."""

import codecs
import re

from pipeline.formats.tables.page import Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xc2[\xa0-\xbf]|\xe2\x80[\x80-\xbf]")
# Read as cp1252, other scripts come out as long runs of accented letters, or as signs that Western text hardly uses.
_NOT_WESTERN = re.compile(r"[À-ÿ¡-¿]{3}|[ƒ†‡ˆ‰‹›¤¦¨¬¯³¸¹¼¾Ÿ\ufffd]")
_REMEDY = 'Save it as UTF-8, or name its encoding in crr.toml, as in input.encoding = "cp1251".'


def as_utf8(data: bytes, fallback: str) -> bytes:
    """`fallback` is the encoding of text that is not Unicode, or `auto`."""
    if (encoding := _marked(data)) or not data.isascii():
        data = (_decode(data, encoding) if encoding else _unmarked(data, fallback)).encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS programs end a file with Ctrl-Z.
    return data.removesuffix(b"\x1a")


def _marked(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero in every other byte of UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){4}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", data) else None


def _unmarked(data: bytes, fallback: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
    if fallback != "auto":
        return _decode(data, fallback)
    if b"\0" in data:
        raise Unreadable("it is not text, a workbook or Parquet.", "Save it as CSV, xlsx or Parquet.")
    text = data.decode("cp1252", errors="replace")
    if _NOT_WESTERN.search(text):
        raise Unreadable("its encoding is neither UTF-8 nor the Western code page, cp1252.", _REMEDY, row)
    if _UTF8_LETTER.search(data):
        raise Unreadable("its encoding is partly UTF-8, and here something else.", _REMEDY, row)
    return text


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        problem = f"it is not valid in the encoding {encoding.removesuffix('-sig')} ({error.reason})."
        raise Unreadable(problem, _REMEDY, row) from None
