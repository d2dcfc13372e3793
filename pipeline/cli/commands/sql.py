"""`crr sql`."""

import csv
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import TYPE_CHECKING, Any

from pipeline.cli import arguments, standard_output
from pipeline.core.errors import CrrError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_ABOUT_THE_CATALOG = re.compile(r"\b(show|information_schema|duckdb_\w+|pragma)\b", re.IGNORECASE)
_SHOWN_ROWS = 1000
_BATCH = 10_000


def register(registry: arguments.Registry) -> None:
    parser = arguments.command(registry, "sql", "Query the tables. `show tables` lists them.", _sql)
    parser.add_argument("query", metavar="QUERY", help="DuckDB SQL, or - to read it from standard input")
    parser.add_argument("--csv", action="store_true", help="print only CSV, with a header")


def _sql(options: Namespace) -> None:
    import duckdb

    from pipeline.formats.config import load_settings
    from pipeline.warehouse.catalog import open_database
    from pipeline.warehouse.store import Warehouse

    query = sys.stdin.read() if options.query == "-" else options.query
    warehouse, timezone = Warehouse(options.home), load_settings(options.home).market.timezone
    if not query.strip(" \n\t;"):
        options.usage_error("the query is empty")
    try:
        try:
            result = open_database(warehouse, timezone, None if _ABOUT_THE_CATALOG.search(query) else query).execute(
                query
            )
        except duckdb.CatalogException:
            # With every view in place, DuckDB can suggest the name that was meant.
            result = open_database(warehouse, timezone).execute(query)
        (_print_csv if options.csv else _print_table)([column[0] for column in result.description], _rows(result))
    except duckdb.Error as error:
        raise CrrError(
            f'{error}\n`crr sql "show tables"` lists the tables, and "describe NAME" their columns.'
        ) from None


def _rows(result: "DuckDBPyConnection") -> Iterator[tuple[Any, ...]]:
    while standard_output.is_read() and (batch := result.fetchmany(_BATCH)):
        yield from batch


def _print_csv(headers: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(headers)
    writer.writerows([_text(value) for value in row] for row in rows)


def _print_table(headers: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    from pipeline.cli import display

    shown = list(islice(rows, _SHOWN_ROWS))
    numeric = [name for name, *values in zip(headers, *shown, strict=True) if any(map(_is_number, values))]
    cells = ([_text(round(value, 6) if isinstance(value, float) else value) for value in row] for row in shown)
    display.print_table(headers, cells, right=numeric)
    if next(rows, None) is not None:
        print(f"These are the first {_SHOWN_ROWS:,} rows. --csv prints them all.")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal)


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
