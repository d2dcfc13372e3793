"""DuckDB views over a chosen set of Parquet files, and the views of `sql/views` over those."""

import os
import re
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa

from pipeline import bundled
from pipeline.errors import Unavailable
from pipeline.warehouse.schema import Table
from pipeline.warehouse.store import Version
from pipeline.warehouse.tables import TABLES

Files = Mapping[str, Sequence[Path]]
"""By table."""

_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_COMMENT, _WORD = re.compile(r"--.*"), re.compile(r"[a-z_][a-z0-9_]*(?:\.[a-z_][a-z0-9_]*)?")


def connect(timezone: str = "UTC", path: Path | str = ":memory:") -> duckdb.DuckDBPyConnection:
    return _configure(duckdb.connect(path, config=_OFFLINE), timezone)


@contextmanager
def scratch(timezone: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """An empty database for a few queries. Starting DuckDB costs more than most of those, so a process does it once."""
    name = f"scratch_{uuid.uuid4().hex}"
    with storage_errors(), _configure(_engine(os.getpid()).cursor(), timezone) as connection:
        connection.execute(f"ATTACH ':memory:' AS {name}; USE {name}")
        try:
            yield connection
        finally:
            connection.execute(f"USE memory; DETACH {name}")


@contextmanager
def storage_errors() -> Iterator[None]:
    """A file that DuckDB cannot read or write is the user's to hear of. A query that it cannot follow is a bug."""
    try:
        yield
    except (duckdb.BinderException, duckdb.CatalogException, duckdb.ParserException, duckdb.ConversionException):
        raise
    except duckdb.Error as error:
        raise Unavailable(
            f"The warehouse could not be read or written ({str(error).splitlines()[0]}). "
            "Check that the disk has room, and run `crr verify`."
        ) from error


@cache
def _engine(_process: int) -> duckdb.DuckDBPyConnection:
    """It lives as long as the process, so it must not keep every file that it has read."""
    return duckdb.connect(config=_OFFLINE | {"enable_external_file_cache": False})


def _configure(connection: duckdb.DuckDBPyConnection, timezone: str) -> duckdb.DuckDBPyConnection:
    return connection.execute(f"SET TimeZone = {literal(timezone)}; SET enable_progress_bar = false")


@cache
def statement(name: str) -> str:
    """The text of `sql/<name>.sql`."""
    return (bundled.SQL / f"{name}.sql").read_text(encoding="utf-8")


@cache
def views() -> dict[str, str]:
    return {path.stem: statement(f"views/{path.stem}") for path in sorted((bundled.SQL / "views").glob("*.sql"))}


def files_of(versions: Iterable[Version]) -> dict[str, list[Path]]:
    files = defaultdict(list)
    for version in versions:
        for table, path in version.files.items():
            files[table].append(path)
    return dict(files)


def definitions(files: Files) -> dict[str, str]:
    """A query for every table, over these files, and for every view."""
    return {name: scan(table, files.get(name, ())) for name, table in TABLES.items()} | views()


def scan(table: Table, paths: Sequence[Path], extra: str = "") -> str:
    """A table's rows in these files. `extra` adds columns, which may use `filename`."""
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    nulls = ", ".join(f'NULL::{column.sql_type} AS "{column.name}"' for column in table.columns)
    source = parquet(paths)
    return f"SELECT {names}{extra} FROM {source if paths else f'(SELECT {nulls}, NULL::VARCHAR AS filename LIMIT 0)'}"


def define(connection: duckdb.DuckDBPyConnection, available: Mapping[str, str], wanted: Iterable[str]) -> None:
    """Creates the wanted views, each after those that it reads. Views that nobody asked for cost nothing."""
    seen: set[str] = set()

    def create(name: str) -> None:
        if name in seen or name not in available:
            return
        seen.add(name)
        # Only a view's text names other views. A table's holds paths, and these could hold any word.
        for other in words(available[name]) if name in views() else ():
            create(other)
        schema, _, _ = name.rpartition(".")
        if schema:
            connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
        connection.execute(f"CREATE VIEW IF NOT EXISTS {name} AS {available[name]}")

    for name in wanted:
        create(name)


def words(query: str) -> list[str]:
    """Every name that a query could mean a table by, with and without its schema."""
    found = _WORD.findall(_COMMENT.sub("", query).lower().replace('"', ""))
    return list(dict.fromkeys(name for word in found for name in (word, *word.split("."))))


def frame(connection: duckdb.DuckDBPyConnection, query: str, parameters: Mapping[str, object]) -> pd.DataFrame:
    """A result as a frame. A column of money, `x_usd`, comes as whole cents, `x_cents`."""
    table = connection.sql(query, params=dict(parameters) or None).to_arrow_table()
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
            return frame(_configure(cursor, timezone).execute(f"USE {name}"), *query)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(one, [connection.cursor() for _ in queries], queries))


def literal(text: str) -> str:
    """A view cannot take parameters, so its paths are quoted instead."""
    return "'" + text.replace("'", "''") + "'"


def parquet(paths: Iterable[Path]) -> str:
    """These files as a table. A folder named like `a=b` must not become a column."""
    return f"read_parquet({path_list(paths)}, hive_partitioning = false)"


def path_list(paths: Iterable[Path]) -> str:
    """DuckDB reads each path as a pattern, so a pattern's own characters are bracketed."""
    return "[" + ", ".join(literal(re.sub(r"[*?\[]", r"[\g<0>]", str(path))) for path in paths) + "]"
