"""DuckDB views over a chosen set of Parquet files, and the views of `sql/views` over those."""

import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import duckdb

from pipeline.core import bundled
from pipeline.core.errors import Unavailable
from pipeline.warehouse.schema import Table
from pipeline.warehouse.tables import TABLES
from pipeline.warehouse.version import Version

Definitions = Mapping[str, Callable[[], str]]
"""By name, what writes its query. A year has thousands of files, and a query needs few of their lists."""

_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_COMMENT, _WORD = re.compile(r"--.*"), re.compile(r"[a-z_][a-z0-9_]*(?:\.[a-z_][a-z0-9_]*)?")


def connect(timezone: str = "UTC", path: Path | str = ":memory:") -> duckdb.DuckDBPyConnection:
    """A view reads one file many times over, and a published file never changes, so its layout is kept."""
    return _configure(duckdb.connect(path, config=_OFFLINE), timezone).execute("SET parquet_metadata_cache = true")


@contextmanager
def scratch(timezone: str, *, one_thread: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
    """An empty database for a few queries. Starting DuckDB costs more than most of those, so a process does it once."""
    name = f"scratch_{uuid.uuid4().hex}"
    with storage_errors(), _configure(_engine(os.getpid(), one_thread).cursor(), timezone) as connection:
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
        raise storage_error(error) from error


def storage_error(error: Exception) -> Unavailable:
    return Unavailable(
        f"The warehouse could not be read or written ({str(error).splitlines()[0]}). "
        "Check that the disk has room, and run `crr verify`."
    )


@cache
def _engine(_process: int, one_thread: bool) -> duckdb.DuckDBPyConnection:
    """It lives as long as the process, so it must not keep every file that it has read."""
    threads = {"threads": 1} if one_thread else {}
    return duckdb.connect(config={**_OFFLINE, **threads, "enable_external_file_cache": False})


def _configure(connection: duckdb.DuckDBPyConnection, timezone: str) -> duckdb.DuckDBPyConnection:
    return connection.execute(f"SET TimeZone = {literal(timezone)}; SET enable_progress_bar = false")


@cache
def statement(name: str) -> str:
    """The text of `sql/<name>.sql`."""
    return (bundled.SQL / f"{name}.sql").read_text(encoding="utf-8")


@cache
def views() -> Definitions:
    names = sorted(path.stem for path in (bundled.SQL / "views").glob("*.sql"))
    return {name: partial(statement, f"views/{name}") for name in names}


def files_of(versions: Iterable[Version], table: str) -> list[Path]:
    return [version.file(table) for version in versions if version.has_rows(table)]


def definitions(versions: Sequence[Version]) -> dict[str, Callable[[], str]]:
    """For every table, over these versions, and for every view."""
    return {**{name: partial(scan, table, versions) for name, table in TABLES.items()}, **views()}


def scan(table: Table, versions: Sequence[Version], extra: str = "") -> str:
    """A table's rows in these versions. `extra` adds columns, which may use `filename`.

    They keep the place that they had in format 1, before the columns that the table has gained since.
    """
    names = ", ".join(f'"{column.name}"' for column in table.columns if not (extra and column.backfill))
    extra += "".join(f', "{column.name}"' for column in table.columns if extra and column.backfill)
    nulls = ", ".join(f'NULL::{column.sql_type} AS "{column.name}"' for column in table.columns)
    source = parquet(paths := files_of(versions, table.name))
    return f"SELECT {names}{extra} FROM {source if paths else f'(SELECT {nulls}, NULL::VARCHAR AS filename LIMIT 0)'}"


def define(
    connection: duckdb.DuckDBPyConnection, available: Definitions, wanted: Iterable[str], *, deferred: bool = False
) -> None:
    """Creates the wanted views, each after those that it reads. Views that nobody asked for cost nothing.

    A `deferred` view opens no file, and so meets no fault, until a query reads it.
    """
    seen: set[str] = set()
    options = "WITH (DEFER_BINDING)" if deferred else ""

    def create(name: str) -> None:
        if name in seen or name not in available:
            return
        seen.add(name)
        for other in read_by(name, available):
            create(other)
        schema, _, _ = name.rpartition(".")
        if schema:
            connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
        connection.execute(f"CREATE VIEW IF NOT EXISTS {name} {options} AS {available[name]()}")

    for name in wanted:
        create(name)


def read_by(name: str, available: Definitions) -> list[str]:
    """The others that a view's text names. A table's text names none: it holds paths, which could hold any word."""
    named = words(available[name]()) if name in views() else []
    return [other for other in named if other in available and other != name]


def words(query: str) -> list[str]:
    """Every name that a query could mean a table by, with and without its schema."""
    found = _WORD.findall(_COMMENT.sub("", query).lower().replace('"', ""))
    return list(dict.fromkeys(name for word in found for name in (word, *word.split("."))))


def literal(text: str) -> str:
    """A view cannot take parameters, so its paths are quoted instead."""
    return "'" + text.replace("'", "''") + "'"


def parquet(paths: Iterable[Path]) -> str:
    """These files as a table. A folder named like `a=b` must not become a column."""
    return f"read_parquet({path_list(paths)}, hive_partitioning = false)"


def path_list(paths: Iterable[Path]) -> str:
    """DuckDB reads each path as a pattern, so a pattern's own characters are bracketed."""
    return "[" + ", ".join(literal(re.sub(r"[*?\[]", r"[\g<0>]", str(path))) for path in paths) + "]"
