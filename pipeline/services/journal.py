"""Issued amounts as double entries, for an accounting system."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from pipeline.core.errors import Waiting
from pipeline.warehouse import database, issue_tables, issues
from pipeline.warehouse.store import Warehouse


def journal_of(home: Path, months: Sequence[str]) -> pa.Table:
    """The lines of each invoice of these months. An invoice's debits equal its credits."""
    warehouse = Warehouse(home)
    for month in months:
        issues.require_whole(warehouse, month)
    issued = [issue for month in months for issue in issues.issues_of(warehouse, month)]
    if not issued:
        span = " to ".join(dict.fromkeys([months[0], months[-1]]))
        raise Waiting(f"Nothing has been issued for {span}, so there is no journal. Run `crr issue {months[0]}` first.")
    with database.scratch("UTC") as connection:
        available = issue_tables.definitions(issued)
        database.define(connection, available, available)
        return connection.sql(database.statement("commands/journal")).to_arrow_table()
