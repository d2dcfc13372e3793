"""One month as the warehouse has it at one moment. Every page and statement is made from the same one."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import duckdb

from pipeline.core.periods import days_of
from pipeline.reports.folder import STANDING, StepStatus
from pipeline.settings import Settings
from pipeline.settings.compute import ComputeSettings
from pipeline.settings.market import MarketSettings
from pipeline.warehouse import database
from pipeline.warehouse.issue_tables import definitions
from pipeline.warehouse.issues import Issue, issues_of
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Version, Warehouse

if TYPE_CHECKING:
    import pyarrow as pa

Row = dict[str, Any]

_RULES = ("settlement", "clawback")
_ALWAYS_SHOWN = ("settlement.shortfall", "settlement.surplus", "settlement.rebate", "clawback.rule")


@dataclass(frozen=True, eq=False)
class Snapshot:
    month: str
    market: MarketSettings
    warehouse: Warehouse
    steps: Mapping[Step, StepStatus]
    """In the order that they run."""
    simulated: bool = False
    compute: ComputeSettings = field(default_factory=ComputeSettings)

    @cached_property
    def versions(self) -> dict[Step, Version]:
        return {step: standing.current for step, standing in self.steps.items() if standing.current}

    @cached_property
    def posted(self) -> dict[Step, Version]:
        """Those that post to the ledger: the days, then the close."""
        return {step: version for step, version in self.versions.items() if "ledger" in version.manifest.tables}

    @cached_property
    def days(self) -> list[str]:
        return days_of(self.month)

    @cached_property
    def settled_days(self) -> list[str]:
        return [day for day in self.days if Step("settle", day) in self.versions]

    @cached_property
    def status(self) -> str:
        """`closed`, `open`, or `reopened` if an input has changed since the close."""
        close = self.steps[Step("close", self.month)]
        return "open" if close.current is None else "closed" if close.state in STANDING else "reopened"

    @cached_property
    def failed(self) -> list[Step]:
        return [step for step, standing in self.steps.items() if standing.state == "failed"]

    @cached_property
    def issues(self) -> list[Issue]:
        return issues_of(self.warehouse, self.month)

    @cached_property
    def rules(self) -> dict[str, str]:
        """The main settlement rules, and any other that is not at its default, as `crr.toml` would give them.

        They are those that the amounts were computed with, which a lock can keep from being today's.
        """
        defaults, shown = Settings().select(*_RULES), {}
        for name, default in defaults.items():
            recorded = [each.inputs.settings for each in self.posted.values() if name in each.inputs.settings]
            values = dict.fromkeys(json.dumps(settings[name]) for settings in recorded) or [json.dumps(default)]
            if name in _ALWAYS_SHOWN or list(values) != [json.dumps(default)]:
                shown[name] = " and ".join(values)
        return shown if self.posted else {}

    @cached_property
    def is_portfolio(self) -> bool:
        return self.rules.get("settlement.scope") == '"portfolio"'

    @cached_property
    def prices_only_days(self) -> list[str]:
        return [step.period for step, version in self.posted.items() if "settled_prices" in version.manifest.tables]

    @cached_property
    def unknown(self) -> dict[str, set[str]]:
        """By period, the charges that the data cannot tell. The ledger has no line for them, and they are not zero."""
        unknown = {day: {"congestion_rent", "shortfall"} for day in self.prices_only_days}
        if self.is_portfolio:
            for day in self.settled_days:
                unknown.setdefault(day, {"congestion_rent"})
            for row in self.rows("unknown"):
                unknown.setdefault(row["period"], set()).add(row["charge"])
        return unknown

    @cached_property
    def classes(self) -> list[Row]:
        """What each class of holder paid at auction, and was paid."""
        return self.rows("classes")

    @cached_property
    def as_of(self) -> datetime | None:
        """When the latest of its versions, or of its failed attempts, was made."""
        kept = (version for step in self.steps.values() for version in (step.current, step.failure) if version)
        latest = max((datetime.fromisoformat(version.manifest.created_at) for version in kept), default=None)
        return latest.astimezone(ZoneInfo(self.market.timezone)) if latest else None

    def rows(self, name: str, **parameters: object) -> list[Row]:
        """The result of `sql/reports/<name>.sql`. Money from the ledger stays exact, as `Decimal`."""
        return self.table(name, **parameters).to_pylist()

    def table(self, name: str, **parameters: object) -> pa.Table:
        return self.query(database.statement(f"reports/{name}"), **parameters)

    def query(self, sql: str, **parameters: object) -> pa.Table:
        self._define(sql)
        return self._connection.sql(sql, params=dict(parameters) or None).to_arrow_table()

    def include(self, name: str, query: str) -> None:
        """Lets queries read, under `name`, rows from outside the snapshot, such as those of other versions."""
        self._connection.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")

    def close(self) -> None:
        if "_connection" in vars(self):
            self._connection.close()

    def _define(self, sql: str) -> None:
        for name in database.words(sql):
            if name in self._undefined:
                database.define(self._connection, self._undefined, [name])
                del self._undefined[name]

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        return database.connect(self.market.timezone)

    @cached_property
    def _undefined(self) -> dict[str, Callable[[], str]]:
        return database.definitions(list(self.versions.values())) | definitions(self.issues)


def grouped(rows: Sequence[Row], *columns: str) -> dict[Any, list[Row]]:
    """Rows by the value of one column, or by the tuple of several."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in columns) if columns[1:] else row[columns[0]], []).append(row)
    return groups
