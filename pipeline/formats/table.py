"""The one reader that every input table passes through."""

import io

import numpy as np
import pandas as pd

from pipeline.errors import nearest
from pipeline.formats.sheet import Sheet
from pipeline.formats.source import Source
from pipeline.formats.spec import Column, InputTable
from pipeline.settings import Settings

SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".csv.gz", ".tsv.gz", ".zip", ".csv.zip")


def read_table(source: Source, table: InputTable, settings: Settings) -> Sheet:
    """The table that a file holds. Whatever is wrong with it is on the sheet, never raised."""
    sheet = empty_sheet(table, settings)
    sheet.file = source.name
    try:
        cells = pd.read_csv(io.BytesIO(source.data), dtype="str", na_filter=False, skip_blank_lines=False)
    except ValueError as error:
        sheet.fault(f"it cannot be read ({error}).", "Save it as CSV.")
        return sheet
    absent = [column for column in table.columns if column.name not in cells]
    for column in absent:
        if not column.optional:
            sheet.fault(f"the column {column.name} is missing.", "Add it.", 1)
    for name in set(cells) - {column.name for column in table.columns}:
        if meant := nearest(name, [column.name for column in absent], 0.8):
            sheet.fault(f"{name!r} looks like {meant!r}.", "Rename it.", 1)
    if sheet.faults:
        return sheet
    rows = pd.DataFrame({"row": cells.index + 2})
    bad = np.zeros(len(rows), bool)
    for column in table.columns:
        text = cells.get(column.name, pd.Series("", cells.index, "str")).str.strip()
        rows[column.name], wrong = _convert(text, column, settings)
        sheet.refuse_rows(
            rows.assign(text=text)[wrong], column.name, lambda row: f"{row.text!r} is not valid.", "Correct it."
        )
        bad |= wrong
    sheet.rejected = rows[bad]
    rows = rows[~bad].sort_values([*table.key, "row"])
    rows["first_row"] = rows.groupby(list(table.key), dropna=False)["row"].transform("first")
    again = rows["row"] != rows["first_row"]
    sheet.refuse_rows(rows[again], None, lambda row: f"it repeats row {row.first_row}.", "Keep one of them.")
    sheet.rows = rows.loc[~again, list(sheet.rows)].reset_index(drop=True)
    return sheet


def empty_sheet(table: InputTable, settings: Settings) -> Sheet:
    """What stands for a file that is absent."""
    nothing = pd.Series([], dtype="str")
    rows = pd.DataFrame({column.name: _convert(nothing, column, settings)[0] for column in table.columns})
    rows["row"] = np.zeros(0, np.int64)
    return Sheet(f"{table.name}.csv", rows, rows.copy())


def _convert(text: pd.Series, column: Column, settings: Settings) -> tuple[pd.Series, np.ndarray]:
    blank = text == ""
    if column.kind == "text":
        values = text
    elif column.kind == "word":
        values = text.str.lower().map({"": ""} | {word.lower(): word for word in column.words}).astype("str")
    elif column.kind == "time":
        values = pd.to_datetime(text, utc=True, errors="coerce", format="ISO8601")
        values = values.dt.tz_convert(settings.market.timezone).dt.as_unit("us")
    elif column.kind == "date":
        values = pd.to_datetime(text, errors="coerce", format="%Y-%m-%d").dt.as_unit("us")
    else:
        values = pd.to_numeric(text, errors="coerce").astype(float).replace([np.inf, -np.inf], np.nan)
    wrong = (values.isna() & ~blank) | (blank & (not (column.optional or column.blank)))
    if column.at_least is not None:
        wrong |= values < column.at_least
    if column.above is not None:
        wrong |= values <= column.above
    if column.default is not None:
        values = values.mask(blank, column.default)
    return values, wrong.to_numpy()
