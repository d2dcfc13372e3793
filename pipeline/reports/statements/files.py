"""Writes each statement as a page, a CSV file and a workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pyarrow as pa

from pipeline.reports import rendering
from pipeline.reports.names import KINDS, charge_key, label, statement_address
from pipeline.reports.snapshot import Row, Snapshot
from pipeline.reports.spreadsheets import MONEY, table_of, write_csv, write_xlsx
from pipeline.reports.statements.baseline import Baseline, since_issue, since_version
from pipeline.reports.statements.statement import Statement
from pipeline.reports.statements.versions import now_and_before
from pipeline.warehouse.issues import require_sound

_CREDIT_KINDS = ("pre_auction", "holding")
_PATH = {"crr_id": "CRR", "source": "Source", "sink": "Sink", "tou": "Time of use", "mw": "MW"}
_LINES = {"period": "Period", "crr_id": "CRR", "charge": "Charge", "amount_usd": "Amount"}


@dataclass(frozen=True, eq=False)
class Mailing:
    """What the statements that go out together have in common."""

    snapshot: Snapshot
    version: str
    baseline: Baseline
    invoiced: Mapping[str, Decimal]
    """By account, the sum of the month's invoices up to the baseline."""


def mailing_of(snapshot: Snapshot, *, issuing: bool = False) -> Mailing:
    """Changes are since the last issue. Before the first, they are since the version before, unless `issuing`."""
    version, before = now_and_before(snapshot)
    if not snapshot.issues:
        return Mailing(snapshot, version, Baseline() if issuing else since_version(snapshot, before), {})
    require_sound(snapshot.issues)
    invoiced = {row["account"]: row["invoiced_usd"] for row in snapshot.query("FROM uninvoiced").to_pylist()}
    return Mailing(snapshot, version, since_issue(snapshot, snapshot.issues[-1]), invoiced)


def write_statement(folder: Path, mailing: Mailing, statement: Statement, invoice: Row | None = None) -> Row:
    """Returns the account's row in the list of statements. An issued statement is given its `invoice`.

    The folder must be one that no reader can reach yet.
    """
    files = {kind: statement_address(statement.account, kind) for kind in KINDS}
    invoiced_usd = mailing.invoiced.get(statement.account, Decimal(0))
    billing = {"invoiced_usd": invoiced_usd, "uninvoiced_usd": statement.total["total_usd"] - invoiced_usd}
    rights = statement.largest_rights()
    page = rendering.render(
        "statement.html",
        **vars(mailing),
        **billing,
        statement=statement,
        invoice=invoice,
        stem=Path(files["html"]).stem,
        rights=rights,
        days_of_rights=statement.days_of_rights([row["crr_id"] for row in rights if "anchor" in row]),
    )
    (folder / files["html"]).parent.mkdir(parents=True, exist_ok=True)
    (folder / files["html"]).write_text(page, encoding="utf-8")
    write_csv(folder / files["csv"], _csv_rows(mailing, statement))
    write_xlsx(folder / files["xlsx"], _sheets(mailing, statement, _facts(mailing, statement, billing, invoice)))
    facts = {"account": statement.account, "rights": statement.rights, "charges": statement.charges}
    return facts | statement.with_unknown(statement.total) | billing | files


def _csv_rows(mailing: Mailing, statement: Statement) -> pa.Table:
    """An account with no line has one row of 0.00 and no charge, to carry its credit requirement."""
    lines = statement.lines
    if not len(lines):
        row = {"period": mailing.snapshot.month, "account": statement.account}
        lines = table_of([row | dict.fromkeys(("amount_usd", "change_usd"), Decimal(0))], lines.column_names)
    if not mailing.baseline.since:
        lines = lines.drop_columns("change_usd").append_column("change_usd", pa.nulls(len(lines), MONEY))
    version = pa.DictionaryArray.from_arrays(pa.repeat(pa.scalar(0, pa.int32()), len(lines)), [mailing.version])
    lines = lines.append_column("version", version)
    required = {row["kind"]: row["amount_usd"] for row in statement.details["credit"]}
    for kind in _CREDIT_KINDS:
        # On the first row alone, so that a column's sum is still the requirement.
        column = pa.concat_arrays([pa.array([required.get(kind)], MONEY), pa.nulls(len(lines) - 1, MONEY)])
        lines = lines.append_column(f"{kind}_credit_usd", column)
    return lines


def _facts(mailing: Mailing, statement: Statement, billing: Row, invoice: Row | None) -> pa.Table:
    """The workbook's first sheet."""
    snapshot, since, total = mailing.snapshot, mailing.baseline.since, statement.total
    facts: list[tuple[str, str, Decimal | None]] = [
        ("Account", statement.account, None),
        ("Month", snapshot.month, None),
        ("Version", mailing.version, None),
        ("Days settled", f"{len(snapshot.settled_days)} of {len(snapshot.days)}", None),
        ("Net amount", "Positive is paid to the account", total["total_usd"]),
        *([("Change", f"Since {since}", total["change_usd"])] if since else []),
        ("Invoiced before", "The sum of the month's earlier invoices", billing["invoiced_usd"]),
        ("Invoiced now", invoice["invoice_id"], invoice["amount_usd"])
        if invoice
        else ("To be invoiced", "This statement is not an invoice", billing["uninvoiced_usd"]),
    ]
    if snapshot.prices_only_days:
        facts.append(("Days that lack constraint detail", str(len(snapshot.prices_only_days)), None))
    facts += [(label(charge), "Unknown in whole or in part, and in no total", None) for charge in statement.unknown]
    for row in statement.details["credit"]:
        facts.append((f"{label(row['kind'])} credit requirement", f"As of {row['as_of']}", row["amount_usd"]))
    facts += [("Cause of change", row["cause"], None) for row in statement.causes]
    facts += [(name, value, None) for name, value in snapshot.rules.items()]
    keys = ("item", "detail", "amount_usd")
    rows = table_of([dict(zip(keys, fact, strict=True)) for fact in facts], keys)
    return rows.rename_columns(["Statement", "Detail", "Amount"])


def _sheets(mailing: Mailing, statement: Statement, facts: pa.Table) -> dict[str, pa.Table]:
    def headed(rows: pa.Table | Sequence[Row], headings: dict[str, str]) -> pa.Table:
        table = rows.select(list(headings)) if isinstance(rows, pa.Table) else table_of(rows, list(headings))
        return table.rename_columns(headings)

    change = {"change_usd": "Change"} if mailing.baseline.since else {}
    amounts = {charge_key(charge): label(charge) for charge in statement.charges} | {"total_usd": "Total"} | change
    return {
        "Statement": facts,
        "By charge": headed(statement.by_charge, {"charge": "Charge", "total_usd": "Amount", **change}),
        "By day": headed(statement.by_period, {"period": "Period", "version": "Version", **amounts}),
        "By CRR": headed(statement.by_right, _PATH | statement.kinds | amounts),
        "Lines": headed(statement.lines, _LINES | change),
    }
