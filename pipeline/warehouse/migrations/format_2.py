"""From format 1 to format 2.

Every table is written again, so that its money is plainly encoded and its content has a hash. A new column is filled
by its `Field.backfill`, and a new table by `sql/migrations/2/<stage>/<table>.sql` if there is one. Such a query sees
the version's tables and those of the versions that it read, and a setting as `$section_key`.
"""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from pipeline.core import bundled
from pipeline.core.errors import Damaged
from pipeline.core.hashes import sha256_of
from pipeline.settings import defaults
from pipeline.warehouse import database, parquet
from pipeline.warehouse.frames import frame
from pipeline.warehouse.manifest import FORMAT
from pipeline.warehouse.schema import Table
from pipeline.warehouse.tables import TABLES
from pipeline.warehouse.version import Draft, Version

_LOST = {"rows": 1, "sha256": "lost"}
"""The entry of a table that could not be made. It has no file, so whoever reads it is told of the damage."""


def rewrite(version: Version, draft: Draft) -> Draft:
    """Writes a format 1 version into an empty draft."""
    manifest = version.manifest
    queries = {name: f"FROM {name}" for name, entry in manifest.tables.items() if entry["rows"]}
    if not manifest.error:
        derived = (bundled.SQL / "migrations" / "2" / manifest.stage).glob("*.sql")
        queries |= {path.stem: path.read_text(encoding="utf-8") for path in sorted(derived)}
    tables = dict(manifest.tables)
    for name, query in queries.items():
        try:
            tables[name] = parquet.add_table(draft, TABLES[name], _select(version, query), manifest.period)
        except Damaged:
            tables[name] = _LOST
    return draft.seal(replace(manifest, format=FORMAT, tables=tables, former_digest=manifest.digest))


def _select(version: Version, query: str) -> pd.DataFrame:
    manifest = version.manifest
    settings = {name.replace(".", "_"): value for name, value in {**defaults(), **manifest.inputs.settings}.items()}
    parameters: dict[str, Any] = {name: settings[name] for name in re.findall(r"\$(\w+)", query)}
    available = {
        name: partial(_own if name in manifest.tables else _upstream, version, table) for name, table in TABLES.items()
    }
    with database.scratch(settings["market_timezone"]) as connection:
        database.define(connection, available, database.words(query))
        return frame(connection, query, parameters)


def _own(version: Version, table: Table) -> str:
    entry, path = version.manifest.tables[table.name], version.folder / f"{table.name}.parquet"
    if not entry["rows"]:
        return database.scan(table, [])
    if sha256_of(path) != entry["sha256"]:
        raise Damaged(path)
    added = (f'({field.backfill})::{field.sql_type} AS "{field.name}"' for field in table.columns if field.backfill)
    return f"SELECT {', '.join(['*', *added])} FROM {database.parquet([path])}"


def _upstream(version: Version, table: Table) -> str:
    for earlier in version.upstream:
        if earlier.manifest_fault or f"{table.name}.parquet" in (path.name for path in earlier.damaged_files()):
            raise Damaged(earlier.folder)
    return database.scan(table, version.upstream)
