"""The warehouse as a database: current tables, their history and the list of versions.

Views name their files outright. A reader therefore sees whole versions only, and holds no lock that matters.
"""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import duckdb

from pipeline.core.errors import Unavailable
from pipeline.warehouse import audit, catalog_file, database, issue_tables, issues
from pipeline.warehouse.schema import Table
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.tables import TABLES
from pipeline.warehouse.tables.quality import GATE_RESULTS
from pipeline.warehouse.version import MANIFEST, Version

CATALOG = "catalog.duckdb"
UNWANTED = ".no-catalog"
"""A file that marks a scratch home. No client will open that, and a catalog takes longer than a small step."""

_VERSION_OF_FILE = r", try_cast(regexp_extract(filename, '/v([0-9]+)/[^/]+$', 1) AS BIGINT) AS version"
_MANIFEST_COLUMNS = {
    "stage": "VARCHAR",
    "period": "VARCHAR",
    "version": "BIGINT",
    "created_at": "TIMESTAMPTZ",
    "code_version": "VARCHAR",
    "changes": "VARCHAR[]",
    "figures": "MAP(VARCHAR, DOUBLE)",
    "inputs": "JSON",
}
_AUDIT_COLUMNS = {
    "at": "TIMESTAMPTZ",
    **dict.fromkeys(["actor", "action", "period", "reason", "stage"], "VARCHAR"),
    "version": "BIGINT",
    **dict.fromkeys(["previous", "hash"], "VARCHAR"),
}


def definitions(warehouse: Warehouse) -> database.Definitions:
    """For each name that a user may select from."""
    current, every, failed = [], [], []
    for step in warehouse.steps():
        versions, failures = warehouse.versions(step), warehouse.failures(step)
        current += versions[-1:]
        # A failed attempt holds gate results and nothing else.
        current += [failure for failure in failures if not versions or failure.number > versions[-1].number]
        every += versions
        failed += failures
    ever = [*every, *failed]
    issued = issue_tables.definitions(issues.issues_of(warehouse))
    versioned = {name: table for name, table in TABLES.items() if name not in issued}
    return {
        **database.definitions(current),
        **issued,
        **{f"history.{name}": partial(database.scan, each, ever, _VERSION_OF_FILE) for name, each in versioned.items()},
        GATE_RESULTS.name: partial(database.scan, GATE_RESULTS, current, _VERSION_OF_FILE),
        "versions": partial(_versions, every),
        "audit_log": partial(_audit_log, audit.path_of(warehouse)),
    }


def open_database(warehouse: Warehouse, timezone: str, query: str | None = None) -> duckdb.DuckDBPyConnection:
    """A private database of the warehouse as it is now. Given a query, it has only the views that this needs."""
    connection = database.connect(timezone)
    available = definitions(warehouse)
    wanted = available if query is None else database.words(query)
    try:
        with database.storage_errors():
            database.define(connection, available, wanted)
    except Unavailable:
        database.define(connection, {**available, **_refusals(warehouse.everything())}, wanted)
    return connection


def refresh(warehouse: Warehouse) -> None:
    """Replaces the catalog file, if it is behind, by one that shows the warehouse as it is now."""
    if not warehouse.root.is_dir() or warehouse.root.with_name(UNWANTED).exists():
        return
    path = warehouse.root / CATALOG
    with warehouse.lock():
        unmigrated = (version for version in warehouse.everything() if version.stored is not version)
        available = {**definitions(warehouse), **_refusals(unmigrated)}
        try:
            catalog_file.update(path, available)
        except Unavailable:
            refusals = {**_refusals(warehouse.everything()), **_refusals_of_issues(warehouse)}
            catalog_file.update(path, available | refusals)


def _refusals(versions: Iterable[Version]) -> database.Definitions:
    """Views that raise an error, for the tables that these versions cannot give. All other tables stay readable."""
    refusals: dict[str, Callable[[], str]] = {}
    for version in versions:
        if version.manifest_fault:
            continue
        lost = [path.stem for path in version.damaged_files(reread=False)]
        is_current = not version.folder.with_name(f"v{version.number + 1:04}").exists()
        for name in lost if version.stored is version else version.files:
            refusal = partial(_refusal, TABLES[name], f"{version.folder} is damaged. Run `crr verify`.")
            refusals |= dict.fromkeys([f"history.{name}", *([name] if is_current else [])], refusal)
    return refusals


def _refusals_of_issues(warehouse: Warehouse) -> database.Definitions:
    damage = [problem for issue in issues.issues_of(warehouse) for problem in issue.damage(documents=False)]
    return {name: partial(_refusal, TABLES[name], damage[0]) for name in issue_tables.definitions([]) if damage}


def _refusal(table: Table, message: str) -> str:
    nulls = ", ".join(f'NULL::{column.sql_type} AS "{column.name}"' for column in table.columns)
    return f"SELECT {nulls}, 0::BIGINT AS version FROM (SELECT error({database.literal(message)}) AS e) WHERE e IS NULL"


def _versions(versions: Iterable[Version]) -> str:
    paths = [version.folder / MANIFEST for version in versions if not version.manifest_fault]
    source = _json(paths, _MANIFEST_COLUMNS, "format = 'unstructured'")
    return f"SELECT *, version = max(version) OVER (PARTITION BY stage, period) AS is_current FROM {source}"


def _audit_log(path: Path) -> str:
    source = _json(
        [path] if path.exists() else [], _AUDIT_COLUMNS, "format = 'newline_delimited', ignore_errors = true"
    )
    return f"SELECT * FROM {source} WHERE hash IS NOT NULL"


def _json(paths: list[Path], columns: dict[str, str], options: str) -> str:
    if paths:
        return f"read_json({database.path_list(paths)}, columns = {columns}, hive_partitioning = false, {options})"
    nulls = ", ".join(f'NULL::{kind} AS "{name}"' for name, kind in columns.items())
    return f"(SELECT {nulls} LIMIT 0)"
