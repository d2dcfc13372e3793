"""Reads the tables of chosen versions into data frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from pipeline.warehouse import database, parquet
from pipeline.warehouse.frames import as_frame, frame
from pipeline.warehouse.tables import TABLES
from pipeline.warehouse.version import Version


@dataclass(frozen=True)
class Results:
    """What some versions published. A table that none of them has is empty."""

    versions: Sequence[Version]
    timezone: str

    def read(self, table: str, *categories: str, only: Sequence[str] = ()) -> pd.DataFrame:
        """A table's rows, in the order that they were published in. `only` picks columns.

        Naming a column of text that repeats makes it categorical, which is quicker on long tables.
        """
        return as_frame(self.read_arrow(table, *categories, only=only))

    def read_arrow(self, table: str, *categories: str, only: Sequence[str] = ()) -> pa.Table:
        files = database.files_of(self.versions, table)
        return parquet.read_table(TABLES[table], files, self.timezone, categories, only)

    def query(self, sql: str, **parameters: object) -> pd.DataFrame:
        with database.scratch(self.timezone) as connection:
            database.define(connection, database.definitions(self.versions), database.words(sql))
            return frame(connection, sql, parameters)


def empty_table(table: str, timezone: str) -> pd.DataFrame:
    return Results((), timezone).read(table)
