"""Tables and the results of queries as data frames. A column of money, `x_usd`, comes as whole cents, `x_cents`."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pandas as pd
import pyarrow as pa

from pipeline.warehouse.database import literal


def frame(connection: duckdb.DuckDBPyConnection, query: str, parameters: Mapping[str, object]) -> pd.DataFrame:
    return as_frame(connection.sql(query, params=dict(parameters) or None).to_arrow_table())


def as_frame(table: pa.Table) -> pd.DataFrame:
    for position, field in enumerate(table.schema):
        if pa.types.is_decimal(field.type) and field.name.endswith("_usd"):
            dollars = table[position].cast(pa.decimal128(18, 2)).combine_chunks()
            cents = dollars.view(pa.decimal128(18, 0)).cast(pa.int64())
            table = table.set_column(position, f"{field.name.removesuffix('_usd')}_cents", cents)
        elif pa.types.is_date(field.type):
            table = table.set_column(position, field.name, table[position].cast(pa.timestamp("us")))
    return table.to_pandas()


def frames(
    connection: duckdb.DuckDBPyConnection, queries: Sequence[tuple[str, Mapping[str, object]]]
) -> list[pd.DataFrame]:
    """Several results at once. One query on a day's tables seldom keeps two cores busy."""
    ((name, timezone),) = connection.execute("SELECT current_database(), current_setting('TimeZone')").fetchall()

    def one(cursor: duckdb.DuckDBPyConnection, query: tuple[str, Mapping[str, object]]) -> pd.DataFrame:
        with cursor:
            return frame(cursor.execute(f"SET TimeZone = {literal(timezone)}; USE {name}"), *query)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(one, [connection.cursor() for _ in queries], queries))
