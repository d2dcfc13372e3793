"""Gives a page's cells the types that its table declares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from pipeline.core.arrays import Bools, Ints, narrowed
from pipeline.formats.spec import Column, InputTable
from pipeline.formats.tables import hours, numbers, text, times
from pipeline.formats.tables.header import HOUR_ENDING, INTERVAL, REPEATED_FLAG, TRADE_DATE
from pipeline.formats.tables.page import Cells, Unreadable, quoted
from pipeline.settings import Settings

_TYPES = {
    "text": pa.large_string(),
    "word": pa.large_string(),
    "period": pa.large_string(),
    "number": pa.float64(),
    "integer": pa.float64(),
    "time": pa.timestamp("us", "UTC"),
    "date": pa.date32(),
}
_TEXTS = ("text", "word", "period")
_REPEATED_REMEDY = (
    'Write it with its offset, or set input.repeated_hour in crr.toml to "first", "second" or "file_order".'
)


@dataclass(frozen=True)
class Typed:
    """A column's distinct values, null where blank or faulty, and each row's place among them."""

    distinct: pa.Array
    codes: Ints
    faults: Mapping[int, Unreadable]
    """What is wrong with a distinct value, by its place."""
    assumed: Sequence[str] = ()
    """What the file left open, and how it was taken."""

    @property
    def faulty(self) -> Bools:
        return np.isin(self.codes, list(self.faults))

    @property
    def ranks(self) -> Ints:
        """Each row's place in sorted order, with equal values alike and missing ones last."""
        return narrowed(pc.rank(self.distinct, tiebreaker="dense").to_numpy()).take(self.codes)


def type_columns(
    cells: Mapping[str, Cells], count: int, separator: str, table: InputTable, settings: Settings
) -> dict[str, Typed]:
    """Every column of the table, from the `count` rows of those that a file has."""
    zone = ZoneInfo(settings.market.timezone)

    def of_kind(*kinds: str) -> list[Cells]:
        names = {column.name for column in (*table.columns, TRADE_DATE) if column.kind in kinds}
        return [column for name, column in cells.items() if name in names]

    mark = numbers.decimal_mark(of_kind("number", "integer"), separator, settings.input.decimal_mark)
    order = times.date_order(of_kind("time", "date", "period"), settings.input.date_order)
    read_date = partial(times.read_date, order=order, zone=zone)
    typed: dict[str, Typed] = {}
    # Times come last: telling the repeated hour's rows apart takes the rest of the key.
    for column in sorted(table.columns, key=lambda column: column.kind == "time"):
        found = cells.get(column.name) or Cells([None], np.zeros(count, np.int64))
        if column.name == INTERVAL and column.name not in cells and HOUR_ENDING.name in cells:
            result = _hours(cells, read_date, zone, settings.input.hour_numbering)
        elif column.kind == "text":
            found = text.without_float_ids(found)
            result = _convert(found, column, text.read_text, text.plain_texts(found))
        elif column.kind == "word":
            read_word = partial(text.read_word, spellings=column.spellings(settings), keep_unknown=column.keeps_unknown)
            result = _convert(found, column, read_word)
        elif column.kind == "date":
            result = _convert(found, column, read_date)
        elif column.kind == "period":
            result = _convert(found, column, partial(times.read_period, order=order, zone=zone))
        elif column.kind == "time":
            key = [typed[name] for name in table.key if name in typed]
            read = partial(times.read_time, order=order, zone=zone)
            result = _times(found, read, key, settings.input.repeated_hour)
        else:
            read_number = partial(numbers.read_number, mark=mark)
            result = _in_range(_convert(found, column, read_number, numbers.plain_numbers(found, mark)), column)
        typed[column.name] = _filled(result, column)
    return typed


def as_array(typed: Typed, column: Column, timezone: str) -> ArrayLike:
    """Each row's value, as a data frame holds it."""
    if column.kind in _TEXTS:
        return pd.array(typed.distinct.take(typed.codes), dtype="str")
    distinct = typed.distinct.cast(pa.timestamp("us")) if column.kind == "date" else typed.distinct
    values = distinct.to_numpy(zero_copy_only=False)[typed.codes]
    return pd.DatetimeIndex(values, tz="UTC").tz_convert(timezone).array if column.kind == "time" else values


def _each(cells: Sequence[Any], read: Callable[[Any], Any]) -> tuple[list[Any], dict[int, Unreadable]]:
    values: list[Any] = [None] * len(cells)
    faults = {}
    for place, cell in enumerate(cells):
        try:
            if (tidy := text.tidy(cell)) is not None:
                values[place] = read(tidy)
        except Unreadable as fault:
            faults[place] = fault.with_traceback(None)
    return values, faults


def _convert(cells: Cells, column: Column, read: Callable[[Any], Any], plain: pa.Array | None = None) -> Typed:
    if plain is not None:
        return Typed(plain.cast(_TYPES[column.kind]), cells.codes, {})
    values, faults = _each(cells.values(), read)
    return Typed(pa.array(values, _TYPES[column.kind]), cells.codes, faults)


def _times(cells: Cells, read: Callable[[Any], Any], key: Sequence[Typed], repeated_hour: str) -> Typed:
    written = cells.values()
    values, faults = _each(written, read)
    codes = cells.codes.copy()
    for place, value in enumerate(list(values)):
        if not isinstance(value, times.Repeated):
            continue
        values[place] = {"auto": None, "second": value.second}.get(repeated_hour, value.first)
        if repeated_hour == "auto":
            problem = f"{quoted(written[place])} is ambiguous: it has no offset, and the clocks repeat that hour."
            faults[place] = Unreadable(problem, _REPEATED_REMEDY)
        elif repeated_hour == "file_order":
            rows = np.flatnonzero(codes == place)
            keys = pd.DataFrame([part.ranks[rows] for part in key] or [rows * 0]).T
            codes[rows[keys.duplicated()]] = len(values)
            values.append(value.second)
    return Typed(pa.array(values, _TYPES["time"]), codes, faults)


def _hours(cells: Mapping[str, Cells], read_date: Callable[[Any], Any], zone: ZoneInfo, numbering: str) -> Typed:
    """The start of each row's hour, from its trade date, its hour ending and any flag on the repeated hour."""
    dates, endings = cells[TRADE_DATE.name], cells[HOUR_ENDING.name]
    parts = dates, endings, cells.get(REPEATED_FLAG.name) or Cells([None], np.zeros_like(dates.codes))
    written, sizes = [part.values() for part in parts], [max(len(part.distinct), 1) for part in parts]
    codes, combinations = pd.factorize(np.ravel_multi_index([part.codes for part in parts], sizes))

    def read(places: Sequence[int]) -> hours.Hour | None:
        day, ending, flag = (text.tidy(values[place]) for values, place in zip(written, places, strict=True))
        return hours.read_hour(day, ending, flag, read_date)

    named, unreadable = _each(np.transpose(np.unravel_index(combinations, sizes)).tolist(), read)
    given = [hour for hour in named if hour]
    shown = hours.shows_clock_numbering(given)
    starts, faults = _each(
        named, partial(hours.hour_start, zone=zone, sequential=numbering == "sequential" and not shown)
    )
    assumed = [
        f"{day} has 25 hours, and the file does not show how they are numbered. They are taken as OASIS numbers them: "
        '1, 2, 25, 3 … 24. Set input.hour_numbering in crr.toml to "clock" if so, or to "sequential" if 25 is the last.'
        for day in (hours.open_days(given, zone) if numbering == "auto" and not shown else ())
    ]
    return Typed(pa.array(starts, _TYPES["time"]), codes, unreadable | faults, assumed)


def _in_range(typed: Typed, column: Column) -> Typed:
    # Adding zero turns -0 into 0, which would else print, and hash, as another value.
    values = typed.distinct.to_numpy(zero_copy_only=False) + 0.0
    rules = []
    if column.kind == "integer":
        rules.append((values % 1 > 0, "a whole number"))
    if column.at_least is not None:
        rules.append((values < column.at_least, f"at least {column.at_least:g}"))
    if column.above is not None:
        rules.append((values <= column.above, f"above {column.above:g}"))
    faults = dict(typed.faults)
    for broken, rule in rules:
        for place in np.flatnonzero(broken).tolist():
            faults[place] = Unreadable(f"{values[place]:.15g} is not {rule}.", f"Make {column.name} {rule}.")
    values[list(faults)] = np.nan
    return Typed(pa.array(values, from_pandas=True), typed.codes, faults)


def _filled(typed: Typed, column: Column) -> Typed:
    """Blanks become the default where they are allowed, and faults where they are not."""
    if not typed.distinct.null_count:
        return typed
    blank = typed.distinct.is_null().to_numpy(zero_copy_only=False)
    blank[list(typed.faults)] = False
    if not (column.optional or column.blank):
        fault = Unreadable("it is blank.", f"Give {column.name} in every row.")
        return replace(typed, faults={**typed.faults, **dict.fromkeys(np.flatnonzero(blank).tolist(), fault)})
    default = "" if column.default is None and column.kind in _TEXTS else column.default
    filled = pc.if_else(blank, pa.scalar(default, typed.distinct.type), typed.distinct)
    return replace(typed, distinct=filled)
