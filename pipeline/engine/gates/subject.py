"""What a gate looks at: a step's tables, and the files, settings and upstream results that they were made from."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import cache, cached_property, partial
from typing import Any, TypeVar

import duckdb
import pandas as pd
import pyarrow as pa

from pipeline.core import bundled
from pipeline.core.periods import is_day, month_of
from pipeline.formats import inputs
from pipeline.settings import Settings
from pipeline.stages.job import Job
from pipeline.warehouse import database, parquet
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Draft, Version
from pipeline.warehouse.tables import TABLES

Value = TypeVar("Value")
Recheck = Callable[["Subject"], pa.Table | pd.DataFrame]

_ROLES = {f"{scope}_{name}_csv": f"{scope}/{name}" for scope, tables in inputs.TABLES.items() for name in tables}


class Subject:
    """A draft or a published version. Its queries may name:

    - `<table>`: its own table or evidence of that name or, where it has none, the upstream one
    - `own.<table>` and `upstream.<table>`: only the one or the other
    - `day_<name>_csv` and `month_<name>_csv`: an input file as it was read, empty if there is none
    - a query of `sql/checks/shared/`, or one of the `rechecks`
    - `$period`, the time-of-use `$blocks`, and any setting as `$section_key`
    """

    def __init__(self, version: Version, job: Job, closing: ExitStack, rechecks: Mapping[str, Recheck]) -> None:
        self.version, self.job, self.settings = version, job, job.settings
        self.stage, self.period = version.manifest.step
        self._closing, self._rechecks = closing, rechecks
        self._read = defaultdict[tuple[str, str], dict[str, pa.ChunkedArray]](dict)
        self._defined: set[str] = set()
        self._computed: dict[object, Any] = {}

    @cached_property
    def values(self) -> dict[str, Any]:
        """Every setting as `section_key`, `period`, `blocks`, and whether each file is there, as `day_prices_csv`."""
        settings = self.settings.select(*Settings.model_fields)
        files = {name: self.job.has(role) for name, role in (_ROLES | {"month_network": "month/network"}).items()}
        others = {"period": self.period, "blocks": list(self.settings.market.times_of_use)}
        return {name.replace(".", "_"): value for name, value in settings.items()} | files | others

    def once(self, compute: Callable[["Subject"], Value]) -> Value:
        """Work that several checks share."""
        if compute not in self._computed:
            self._computed[compute] = compute(self)
        result: Value = self._computed[compute]
        return result

    def file(self, role: str) -> pd.DataFrame:
        return self.job.sheet(role).rows

    def version_of(self, stage: str) -> Version | None:
        """What that stage made for this day or month."""
        if stage == self.stage:
            return self.version
        upstream = self.job.upstream
        return upstream.get(Step(stage, self.period)) or upstream.get(Step(stage, month_of(self.period)))

    def read(self, stage: str, table: str, *columns: str) -> pa.Table:
        """A table of that version, without the cost of a query. Text that repeats comes as dictionaries.

        Each column is read once, when a check first names it. Naming none gives all but those that hold the period.
        """
        known, wanted = self._read[stage, table], columns or [field.name for field in TABLES[table].fields]
        if unread := [name for name in wanted if name not in known]:
            rows = read(self.version_of(stage), table, *unread).combine_chunks()
            known.update(zip(rows.column_names, rows.columns, strict=True))
        return pa.table({name: known[name] for name in wanted})

    def query(self, sql: str) -> pa.Table:
        for name in database.words(sql):
            self._define(name)
        parameters = {name: self.values[name] for name in re.findall(r"\$([a-z_]+)", sql)}
        return self._connection.sql(sql, params=parameters or None).to_arrow_table()

    def rows(self, name: str) -> pa.Table:
        """Anything that a query could name."""
        if name in self._rechecks:
            return _as_arrow(self.once(self._rechecks[name]))
        if name in _ROLES:
            return _as_arrow(self.file(_ROLES[name]))
        if name not in self._computed:
            text = database.statement(f"checks/shared/{name}") if name in _shared() else f"FROM {name}"
            self._computed[name] = self.query(text)
        return self._computed[name]

    def _define(self, name: str) -> None:
        if name in self._defined:
            return
        self._defined.add(name)
        if name in _ROLES or name in self._rechecks or name in _shared():
            self._connection.register(name, self.rows(name))
        else:
            database.define(self._connection, self._stored, [name], deferred=True)

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        """Most days need none. Their queries are too small to share out, and other days are using the other cores."""
        scratch = database.scratch(self.settings.market.timezone, one_thread=is_day(self.period))
        return self._closing.enter_context(scratch)

    @cached_property
    def _stored(self) -> database.Definitions:
        upstream = list(self.job.upstream.values())
        own = {name: partial(database.scan, table, [self.version]) for name, table in TABLES.items()}
        evidence = self.version.evidence if isinstance(self.version, Draft) else {}
        return {
            **database.definitions(upstream),
            **{name: own[name] for name in self.version.manifest.tables},
            **{f"own.{name}": scan for name, scan in own.items()},
            **{f"upstream.{name}": partial(database.scan, table, upstream) for name, table in TABLES.items()},
            **{name: partial("FROM {}".format, database.parquet([path])) for name, path in evidence.items()},
        }


def read(version: Version | None, table: str, *columns: str) -> pa.Table:
    files = database.files_of([version] if version else [], table)
    coded = [name for name in parquet.coded_columns(TABLES[table]) if name in columns or not columns]
    return parquet.read_table(TABLES[table], files, "UTC", coded, columns)


def _as_arrow(rows: pa.Table | pd.DataFrame) -> pa.Table:
    return rows if isinstance(rows, pa.Table) else pa.Table.from_pandas(rows, preserve_index=False, nthreads=1)


@cache
def _shared() -> Sequence[str]:
    return [path.stem for path in (bundled.SQL / "checks/shared").glob("*.sql")]
