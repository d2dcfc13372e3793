"""Turns a file's cells into typed rows, sorted by key, with a fault for each row that cannot be read."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from pipeline.core.arrays import Bools, Ints
from pipeline.formats.sheet import Sheet
from pipeline.formats.spec import InputTable
from pipeline.formats.tables import extra_columns
from pipeline.formats.tables.columns import Typed, as_array, type_columns
from pipeline.formats.tables.header import HOUR_ENDING, bind
from pipeline.formats.tables.page import BLANK, Cells, Page, quoted, squash
from pipeline.settings import Settings
from pipeline.settings.market import MarketSettings

_TOTAL = re.compile(r"\s*(grand |sub)?(totals?|sum):?\s*", re.IGNORECASE)


def blank_sheet(file: str, table: InputTable, settings: Settings) -> Sheet:
    rows, rejected = _no_rows(table, settings.market.timezone)
    return Sheet(file, rows.copy(deep=False), rejected.copy(deep=False))


@cache
def _no_rows(table: InputTable, timezone: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Most of a day's files are optional, and absent every day."""
    settings = Settings(market=MarketSettings(timezone=timezone))
    rows = _frame(type_columns({}, 0, "", table, settings), np.zeros(0, np.int64), table, settings)
    return _with_integers(rows, table), rows


def sheet_of(file: str, page: Page, table: InputTable, settings: Settings) -> Sheet:
    binding = bind(page, table)
    if binding.faults:
        sheet = blank_sheet(file, table, settings)
    else:
        sheet = _read_rows(file, page, binding.positions, table, settings)
        _refuse_rows_above(sheet, page, binding.positions, table, settings)
        _pass_over_columns(sheet, page, binding.positions, table)
    for fault in binding.faults or page.faults:
        sheet.fault(fault.problem, fault.remedy, fault.row)
    return sheet


def _read_rows(file: str, page: Page, positions: Mapping[str, int], table: InputTable, settings: Settings) -> Sheet:
    keep = _holds_data(page, list(positions.values()))
    cells = {name: page.columns[position] for name, position in positions.items()}
    if not keep.all():
        cells = {name: column.where(keep) for name, column in cells.items()}
    typed = type_columns(cells, int(keep.sum()), page.separator, table, settings)
    numbers = page.rows[keep]

    def frame_of(places: Ints) -> pd.DataFrame:
        picked = {name: replace(column, codes=column.codes[places]) for name, column in typed.items()}
        return _frame(picked, numbers[places], table, settings)

    # Faults need only the rows' numbers, so the long columns are spelt out once, in their final order.
    sheet = replace(blank_sheet(file, table, settings), rows=pd.DataFrame({"row": numbers}))
    sheet.notices += [f"{file}: {assumed}" for column in typed.values() for assumed in column.assumed]
    sound = np.ones(len(numbers), bool)
    for name, column in typed.items():
        if column.faults:
            sound &= ~column.faulty
            _report(sheet, name if name in cells else HOUR_ENDING.name, column)
    if _last_is_called_total(cells, len(sound)) and (not sound[-1] or _adds_up(frame_of(np.arange(len(sound))), table)):
        row = int(numbers[-1])
        sheet.faults = [fault for fault in sheet.faults if fault.row != row]
        sheet.fault("it is a row of totals.", "Remove it.", row)
        sound[-1] = False
    order = _first_of_each_key(sheet, np.flatnonzero(sound), {name: typed[name] for name in table.key})
    rejected = sheet.rejected if sound.all() else frame_of(np.flatnonzero(~sound))
    return replace(sheet, rows=_with_integers(frame_of(order), table), rejected=rejected)


def _pass_over_columns(sheet: Sheet, page: Page, positions: Mapping[str, int], table: InputTable) -> None:
    used = list(positions.values())
    if unread := extra_columns.unread_columns(page, used, table):
        sheet.faults += extra_columns.refusals(sheet.file, page, unread, _holds_data(page, used), table)
        sheet.unread = extra_columns.named(unread)
    if sheet.unread:
        columns = "column {} is" if len(sheet.unread) == 1 else "columns {} are"
        sheet.notices.append(f"{sheet.file}: the {columns.format(', '.join(map(quoted, sheet.unread)))} not read.")


def _holds_data(page: Page, positions: Sequence[int]) -> Bools:
    """All but the empty rows, and the header again where files were joined end to end."""
    empty, header = np.ones((2, len(page.rows)), bool)
    for position in positions:
        cells = page.columns[position]
        if empty.any():
            empty &= cells.match(BLANK)[cells.codes]
        if header.any():
            name = r"[\W_]*".join(["", *squash(page.header[position]), ""])
            header &= cells.match(f"(?i){name}")[cells.codes]
    return ~(empty | header)


def _frame(typed: Mapping[str, Typed], rows: Ints, table: InputTable, settings: Settings) -> pd.DataFrame:
    zone = settings.market.timezone
    columns = {column.name: as_array(typed[column.name], column, zone) for column in table.columns}
    return pd.DataFrame(columns | {"row": rows}, copy=False)


def _with_integers(rows: pd.DataFrame, table: InputTable) -> pd.DataFrame:
    """An integer column that may be missing stays a float."""
    never_missing = [
        column.name
        for column in table.columns
        if column.kind == "integer" and (column.default is not None or not (column.optional or column.blank))
    ]
    return rows.assign(**{name: rows[name].astype(np.int64) for name in never_missing})


def _report(sheet: Sheet, name: str, column: Typed) -> None:
    by_remedy = defaultdict(list)
    for place, fault in column.faults.items():
        by_remedy[fault.remedy].append(place)
    rows = sheet.rows[["row"]].assign(place=column.codes)
    for remedy, places in by_remedy.items():
        sheet.refuse_rows(rows[rows["place"].isin(places)], name, lambda row: column.faults[row.place].problem, remedy)


def _last_is_called_total(cells: Mapping[str, Cells], count: int) -> bool:
    """That may be a participant's name. The row is a total if it is no valid row, or if it adds up."""
    return count > 1 and any(_TOTAL.fullmatch(str(column.distinct[column.codes[-1]])) for column in cells.values())


def _adds_up(frame: pd.DataFrame, table: InputTable) -> bool:
    amounts = frame[[column.name for column in table.columns if column.kind == "number"]]
    sums = amounts.iloc[:-1].sum()
    return bool((np.isclose(sums, amounts.iloc[-1], rtol=1e-3) & (sums != 0)).any())


def _first_of_each_key(sheet: Sheet, sound: Ints, key: Mapping[str, Typed]) -> Ints:
    """The places of the sound rows in key order, less those that repeat a key, which are refused."""
    if not key or not len(sound):
        return sound
    ranks = [column.ranks[sound] for column in key.values()]
    by_key = np.lexsort(ranks[::-1])
    order, first = sound[by_key], np.r_[True, np.any([np.diff(rank[by_key]) != 0 for rank in ranks], axis=0)]
    if not first.all():
        rows = sheet.rows["row"].to_numpy()[order]
        repeats = pd.DataFrame({"row": rows, "first": rows[first][np.cumsum(first) - 1]})[~first]
        problem = f"it is a duplicate of row {{}}, with the same {', '.join(key)}."
        sheet.refuse_rows(repeats, None, lambda row: problem.format(row.first), "Keep one row, or merge them.")
    return order[first]


def _refuse_rows_above(
    sheet: Sheet, page: Page, positions: Mapping[str, int], table: InputTable, settings: Settings
) -> None:
    """What stands above the header is taken for a title, unless it is a valid row: a sort has moved the header."""
    if not page.above or all(column.kind == "text" or column.optional for column in table.columns):
        return
    cells = {
        name: Cells.from_list([row[position] if position < len(row) else None for row in page.above])
        for name, position in positions.items()
    }
    typed = type_columns(cells, len(page.above), page.separator, table, settings)
    for index in np.flatnonzero(~np.any([column.faulty for column in typed.values()], axis=0)).tolist():
        sheet.fault(f"it is a row of data above the header, in row {page.header_row}.", "Move it below.", index + 1)
