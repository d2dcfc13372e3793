"""Writes an issue's documents: for each participant an invoice, and the statement that it rests on."""

import shutil
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path

from pipeline.core.errors import CrrError
from pipeline.reports import rendering
from pipeline.reports.names import KINDS, invoice_address, statement_address
from pipeline.reports.shortfall_by_holder import shortfall_by_holder
from pipeline.reports.snapshot import Row, Snapshot, grouped
from pipeline.reports.spreadsheets import table_of, write_csv, write_xlsx
from pipeline.reports.statements.billing import Terms
from pipeline.reports.statements.files import Mailing, write_statement
from pipeline.reports.statements.statement import Statement, Statements, own_shortfalls
from pipeline.reports.threads import for_each

_HEAD = ("invoice_id", "month", "issue", "account", "issued_on", "due_on", "is_final")
_ITEM = ("charge", "previous_usd", "current_usd", "amount_usd", "interest_usd")


def write_issue(folder: Path, mailing: Mailing, terms: Terms, invoices: Sequence[Row]) -> None:
    borne = own_shortfalls(shortfall_by_holder(mailing.snapshot))
    statements = Statements(mailing.snapshot, mailing.baseline)
    by_account = {invoice["account"]: invoice for invoice in invoices}

    def write(account: str) -> Row:
        statement, invoice = statements.of(account, borne), by_account[account]
        _write_invoice(folder, mailing, terms, statement, invoice)
        return write_statement(folder, mailing, statement, invoice)

    for_each("invoice", list(by_account), write, mailing.snapshot.compute.cores)


def listing(folder: Path, snapshot: Snapshot) -> Row:
    """What the page of invoices shows. They are copied beside it, but the issued statements are too large for that."""
    rows, issues = grouped(snapshot.query("FROM invoices ORDER BY invoice_id").to_pylist(), "issue"), []
    for issue in reversed(snapshot.issues):
        invoices = rows.get(issue.number, [])
        for invoice in invoices:
            for kind in KINDS:
                address = invoice_address(invoice["invoice_id"], kind)
                if (issue.folder / address).exists():
                    (folder / address).parent.mkdir(exist_ok=True)
                    invoice[kind] = address
                    shutil.copyfile(issue.folder / address, folder / address)
        record = issue.record
        issues.append(
            {
                "record": record,
                "issued_on": date.fromisoformat(record.issued_on),
                "due_on": date.fromisoformat(record.due_on),
                "folder": snapshot.warehouse.shown(issue.folder),
                "invoices": invoices,
                "sums": {name: sum(row[name] for row in invoices) for name in ("amount_usd", "interest_usd")},
            }
        )
    return {"issues": issues}


def _write_invoice(folder: Path, mailing: Mailing, terms: Terms, statement: Statement, invoice: Row) -> None:
    items = _items(statement, invoice)
    total = {name: sum((item[name] for item in items), Decimal(0)) for name in _ITEM[1:-1]}
    # The invoice comes from the ledger's totals and earlier invoices, and its items from the lines that changed.
    if total["amount_usd"] != invoice["amount_usd"]:
        raise CrrError(
            f"{statement.account} is to be invoiced {invoice['amount_usd']}, but its lines have changed by "
            f"{total['amount_usd']}. Nothing was issued. Run `crr verify`."
        )
    paths = {kind: folder / invoice_address(invoice["invoice_id"], kind) for kind in KINDS}
    rendering.write_page(
        paths["html"],
        "invoice.html",
        **vars(mailing),
        terms=terms,
        invoice=invoice,
        items=items,
        total=total,
        statement=statement,
        statement_file=Path(statement_address(statement.account)).name,
    )
    interest = {"charge": "interest", "amount_usd": Decimal(0), "interest_usd": invoice["interest_usd"]}
    rows = [invoice | {"interest_usd": Decimal(0)} | item for item in items] or [invoice]
    table = table_of([*rows, *[invoice | interest] * bool(invoice["interest_usd"])], (*_HEAD, *_ITEM))
    write_csv(paths["csv"], table)
    write_xlsx(paths["xlsx"], {"Invoice": table})


def _items(statement: Statement, invoice: Row) -> list[Row]:
    """For each charge: what was invoiced before, what the ledger has now, and the difference, which is billed."""
    items = []
    for row in statement.by_charge:
        if isinstance(current := row["total_usd"], Decimal):
            amount = row["change_usd"] if invoice["issue"] > 1 else current
            amounts = {"previous_usd": current - amount, "current_usd": current, "amount_usd": amount}
            items.append({"charge": row["charge"], **amounts})
    return items
