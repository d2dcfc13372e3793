"""Writes the tables that an issue keeps, and reads them back as queries."""

import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.warehouse import database
from pipeline.warehouse.issues import LEDGER, Issue
from pipeline.warehouse.tables.invoices import INVOICES, ISSUED_LINES
from pipeline.warehouse.tables.settlement import LINE
from pipeline.warehouse.version import Version


def keep_tables(draft: Path, invoices: Sequence[Mapping[Any, Any]], posted: Iterable[Version]) -> None:
    """The issue's rows of `invoices`, and a copy of each ledger that it bills."""
    import pyarrow as pa  # Every query loads this module, and only an issue needs Arrow.
    import pyarrow.parquet as pq

    money = pa.decimal128(18, 2)
    types = {"text": pa.string(), "integer": pa.int64(), "date": pa.date32(), "money": money, "flag": pa.bool_()}
    schema = pa.schema((column.name, types[column.kind]) for column in INVOICES.columns)
    pq.write_table(pa.Table.from_pylist(invoices, schema), draft / f"{INVOICES.name}.parquet")
    (draft / LEDGER).mkdir()
    for version in posted:
        if version.has_rows("ledger"):
            shutil.copyfile(version.file("ledger"), draft / LEDGER / f"{version.manifest.period}.parquet")


def definitions(issues: Sequence[Issue]) -> dict[str, Callable[[], str]]:
    """The tables `invoices` and `issued_lines`, over these issues."""
    return {INVOICES.name: partial(_invoices, issues), ISSUED_LINES.name: partial(_issued_lines, issues)}


def lines_in(files: Sequence[Path]) -> str:
    """A query of the lines in ledger files, whichever format wrote them."""
    names = ", ".join(["period", *(column.name for column in LINE)])
    source = database.parquet(files) if files else f"({database.scan(ISSUED_LINES, [])})"
    return f"SELECT {names} FROM {source}"


def _invoices(issues: Sequence[Issue]) -> str:
    files = [issue.invoices_file for issue in issues]
    return f"FROM {database.parquet(files)}" if files else database.scan(INVOICES, [])


def _issued_lines(issues: Sequence[Issue]) -> str:
    parts = [
        f"SELECT '{issue.month}' AS month, {issue.number}::BIGINT AS issue, * "
        f"FROM ({lines_in(sorted((issue.folder / LEDGER).glob('*.parquet')))})"
        for issue in issues
    ]
    return " UNION ALL ".join(parts) or database.scan(ISSUED_LINES, [])
