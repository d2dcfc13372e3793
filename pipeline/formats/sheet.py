"""A table that has been read, and the way to find fault with its rows."""

from collections.abc import Callable, Collection, Iterable, Set
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.core.categories import among
from pipeline.core.errors import Fault, InputError, suggestion
from pipeline.core.notices import counted

FAULTS_OF_A_KIND = 200
_SUGGESTIONS = 10


@dataclass(eq=False)
class Sheet:
    """Checks add faults instead of raising them, so that a user hears of them all at once."""

    file: str
    rows: pd.DataFrame
    """The sound rows, sorted by key: every declared column, and the `row` of the file that each came from."""
    rejected: pd.DataFrame
    """The rows with a faulty cell, which is missing here."""
    faults: list[Fault] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """What the reader passed over or assumed. Each is a sentence that names the file."""
    unread: list[str] = field(default_factory=list)
    """The headers of the file's columns that the table does not declare."""

    def fault(self, problem: str, remedy: str, row: int | None = None, column: str | None = None) -> None:
        self.faults.append(Fault(self.file, problem, remedy, row, column))

    def refuse(self, where: ArrayLike, column: str | None, problem: Callable[[Any], str], remedy: str) -> None:
        """A fault for each of the rows marked. `problem` is given the row as a named tuple."""
        if np.any(where):
            self.refuse_rows(self.rows.loc[where], column, problem, remedy)

    def refuse_rows(self, rows: pd.DataFrame, column: str | None, problem: Callable[[Any], str], remedy: str) -> None:
        """A row with a column `uses` stands for that many of the file's."""
        if rows.empty:
            return
        rows = rows.assign(uses=rows.get("uses", 1))
        shown = rows.nsmallest(FAULTS_OF_A_KIND, "row")
        for row in shown.itertuples():
            self.faults.append(Fault(self.file, problem(row), remedy, int(row.row), column, int(row.uses)))
        if len(rows) > FAULTS_OF_A_KIND:
            total = int(rows["uses"].sum())
            rest = total - int(shown["uses"].sum())
            self.faults.append(Fault(self.file, f"{total:,} rows in all have this fault.", remedy, rows=rest))

    def known(self, column: str, valid: pd.Index | Set[str], what: str, remedy: str) -> None:
        """Refuses each name that is not blank and not valid: once, at its first row."""
        strange = [name for name in self.distinct(column) if name and name not in valid]
        if not strange:
            return
        unknown = self.rows_naming(column, strange)
        firsts = unknown.groupby(column, as_index=False).agg(row=("row", "min"), uses=("row", "size"))
        suggested = set(firsts.nsmallest(_SUGGESTIONS, "row")[column])

        def problem(row: Any) -> str:
            name, others = getattr(row, column), row.uses - 1
            also = f" (here and in {counted(others, 'more row')})" if others else ""
            return f"unknown {what} {name!r}{also}.{suggestion(name, valid) if name in suggested else ''}"

        self.refuse_rows(firsts, column, problem, remedy)

    def constant_within(self, group: str, columns: Iterable[str], remedy: str) -> None:
        """Refuses rows that differ in these columns from the first row of their group."""
        rows = self.rows.sort_values("row")
        for column in columns:
            first = rows.groupby(group)[[column, "row"]].transform("first", skipna=False)
            same = (rows[column] == first[column]) | (rows[column].isna() & first[column].isna())
            self.refuse_rows(
                rows.assign(first_row=first["row"], group=rows[group])[~same],
                column,
                lambda row: f"{row.group!r} has a different value in row {row.first_row}.",
                remedy,
            )

    def distinct(self, column: str) -> list[Any]:
        """A column's values, in rejected rows too, so that a row with one bad cell is not also reported as absent."""
        values = (part[column].unique().tolist() for part in (self.rows, self.rejected) if len(part))
        return [value for value in dict.fromkeys(chain.from_iterable(values)) if pd.notna(value)]

    def rows_naming(self, column: str, names: Collection[str]) -> pd.DataFrame:
        """That column and the `row`, wherever it has one of these names, in rejected rows too."""
        parts = [part.loc[among(part[column], names), [column, "row"]] for part in (self.rows, self.rejected)]
        return pd.concat(parts, ignore_index=True)


def raise_faults(*sheets: Sheet) -> None:
    if faults := [fault for sheet in sheets for fault in sheet.faults]:
        raise InputError(faults)
