"""Writes a home in which one holder can recompute its statement from its own rights and what the operator publishes.

Everything is taken from published tables and cut down to the holder. No input file is copied, since any could name
someone else.
"""

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.core import durable
from pipeline.core.errors import CrrError, suggestion
from pipeline.core.money import dollars
from pipeline.core.progress import report, reporting
from pipeline.formats.config import FILE_NAME
from pipeline.formats.inbox import DAYS, MONTHS
from pipeline.formats.settings_text import as_toml, by_section
from pipeline.formats.writing import as_csv
from pipeline.services.answer import Answer, coverage_notices, csv_of, periods_of, published, settled_days
from pipeline.services.holder_inputs import day_inputs, month_inputs, nodes_of
from pipeline.services.reconcile.statement import RECOMPUTED
from pipeline.settlement.ledger import RESERVED_ACCOUNTS
from pipeline.simulation.record import record_of
from pipeline.warehouse.frames import in_dollars
from pipeline.warehouse.results import Results

STATEMENT = "statement.csv"
_RULES = ("market.", "settlement.shortfall", "settlement.shift_factor_threshold", "clawback.rule")
_CLOSING_RULES = ("settlement.surplus", "settlement.rebate")


@dataclass(frozen=True, eq=False, repr=False)
class Export(Answer):
    folder: Path
    month: str
    holder: str
    statement: pd.DataFrame
    """Its `basis` says whether the home works a line out again, `recomputed`, or carries it as `given`."""
    notices: list[str]

    @property
    def headline(self) -> str:
        total, given = dollars(self.statement["amount_usd"].sum()), (self.statement["basis"] == "given").sum()
        return (
            f"Wrote {self.folder} for {self.holder}, {self.month}: {total} in {len(self.statement):,} lines. "
            f"Lines that rest on others' data, and are carried as given: {given:,}."
        )


@reporting("Exporting")
def export_home(home: Path, month: str, holder: str, folder: Path) -> Export:
    """The folder appears whole, or not at all."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise CrrError(f"{folder} is not an empty folder, and an export overwrites nothing. Give a new one.")
    results = published(home, [month], "auction", "ingest", "settle", "close")
    days = settled_days(results, [month])
    settings = _settings_used(results, month)
    lines = _statement(results, holder, month)
    files = {
        FILE_NAME: f"## The rules under which {month} was settled.\n\n{as_toml(by_section(settings))}".encode(),
        STATEMENT: csv_of(lines),
        **dict(_inbox(results, month, holder, lines, settings)),
    }
    if record_of(home, month).exists():
        files[str(record_of(Path(), month))] = b"{}\n"
    _write(folder.resolve(), files)
    still_open = [] if periods_of(results, "close") else ["The month is open, so the statement has no closing lines."]
    return Export(folder, month, holder, lines, [*coverage_notices(home, [month], days), *still_open])


def _settings_used(results: Results, month: str) -> dict[str, Any]:
    """Those that the published amounts came from, whatever crr.toml says by now."""
    digests = {str(version.manifest.step): version.manifest.digest for version in results.versions}
    used: dict[str, Any] = {"settlement.scope": "portfolio"}
    for version in results.versions:
        if version.manifest.stage not in ("settle", "close"):
            continue
        inputs = version.inputs
        rules = {name: value for name, value in inputs.settings.items() if name.startswith(_RULES + _CLOSING_RULES)}
        behind = any(read["digest"] != digests.get(step, read["digest"]) for step, read in inputs.upstream.items())
        if behind or any(used.setdefault(name, value) != value for name, value in rules.items()):
            raise CrrError(
                f"{version.manifest.step} is out of step with the rest of {month}, so no one set of files gives "
                f"the month's amounts. Run `crr run {month}` first."
            )
    return used


def _statement(results: Results, holder: str, month: str) -> pd.DataFrame:
    accounts = results.query("SELECT account FROM ledger UNION SELECT holder FROM holdings")["account"]
    if holder in RESERVED_ACCOUNTS or holder not in set(accounts):
        known = set(accounts) - set(RESERVED_ACCOUNTS)
        raise CrrError(f"{holder!r} has no rights and no payments in {month}.{suggestion(holder, known)}")
    query = "SELECT period, account, charge, crr_id, amount_usd FROM ledger WHERE account = $holder ORDER BY ALL"
    lines = in_dollars(results.query(query, holder=holder)).fillna({"crr_id": ""})
    return lines.assign(basis=lines["charge"].isin(RECOMPUTED).map({True: "recomputed", False: "given"}))


def _inbox(
    results: Results, month: str, holder: str, lines: pd.DataFrame, settings: Mapping[str, Any]
) -> Iterator[tuple[str, bytes]]:
    """Each file, by its path from the home."""

    def written(folder: str, scope: str, tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, bytes]]:
        for name, rows in tables.items():
            yield f"{folder}/{name}.csv", as_csv(f"{scope}/{name}", rows, exact=True)

    given = lines[lines["basis"] == "given"]
    tables = month_inputs(results, holder, settings)
    if periods_of(results, "close"):
        tables["given"] = given[given["period"] == month]
    yield from written(f"{MONTHS}/{month}", "month", tables)
    nodes = nodes_of(tables)
    for day in periods_of(results, "settle"):
        report(day)
        of_day = Results([version for version in results.versions if version.manifest.period == day], results.timezone)
        yield from written(f"{DAYS}/{day}", "day", day_inputs(of_day, nodes) | {"given": given[given["period"] == day]})


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    partial = durable.temporary(folder)
    try:
        for name, data in files.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            durable.create(partial / name, data)
        durable.rename(partial, folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
