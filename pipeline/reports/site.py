"""Writes a month's folder under `reports/`, whole, and the pages that set it beside other months."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa

from pipeline.core import durable
from pipeline.core.time_of_use import hours_of
from pipeline.reports import analysis, auction, constraints, month, quality, rendering, span
from pipeline.reports.folder import INDEX, record
from pipeline.reports.month_hours import MonthHours
from pipeline.reports.names import in_reading_order
from pipeline.reports.shortfall_by_holder import shortfall_by_holder
from pipeline.reports.snapshot import Row, Snapshot
from pipeline.reports.spreadsheets import write_csv
from pipeline.reports.statements import invoices
from pipeline.reports.statements.files import Mailing, mailing_of, write_statement
from pipeline.reports.statements.statement import Statements, own_shortfalls
from pipeline.reports.threads import for_each


def write_month(root: Path, snapshot: Snapshot, profit: Row | None = None) -> None:
    """Needs the lock. A holder's month has a page for its `profit`."""
    folder, partial, retired = root / snapshot.month, *(durable.temporary(root / snapshot.month) for _ in range(2))
    try:
        partial.mkdir()
        record(partial, snapshot.steps, _fill(partial, snapshot, profit))
        if folder.exists():
            folder.rename(retired)
        durable.rename(partial, folder)
    finally:
        for leftover in (partial, retired):
            shutil.rmtree(leftover, ignore_errors=True)
    span.write_spans(root, snapshot.month)


def _fill(folder: Path, snapshot: Snapshot, profit: Row | None) -> Row:
    """Returns the month's summary, for the pages of spans."""
    clock = MonthHours(hours_of(snapshot.month, snapshot.market))
    summary, ranking, mailing = month.summary(snapshot, clock), constraints.ranking(snapshot), mailing_of(snapshot)
    pages = constraints.Pages(snapshot, clock)

    def write(address: str, template: str, context: Row) -> None:
        shared = {"snapshot": snapshot, "failed": snapshot.failed, "up": "../" * address.count("/"), **summary}
        shared["has_profit"] = profit is not None
        (folder / address).parent.mkdir(exist_ok=True)
        (folder / address).write_text(rendering.render(template, **shared, **context), encoding="utf-8")

    def read_listings() -> dict[str, Row]:
        return {
            "constraints.html": constraints.listing(snapshot, ranking),
            "auction.html": auction.page(snapshot, ranking),
            "quality.html": quality.page(snapshot),
        }

    with ThreadPoolExecutor(1) as reader:
        # The reader mostly waits for Arrow and DuckDB, so it leaves the interpreter to work that needs no database.
        statements = reader.submit(Statements, snapshot, mailing.baseline)
        borne = shortfall_by_holder(snapshot)
        index = reader.submit(month.page, snapshot, clock, summary["days"], ranking)
        read = reader.submit(read_listings)
        for page in pages.of(ranking, borne):
            write(page["constraint"]["page"], "constraint.html", page)
    write(INDEX, "month.html", index.result())
    listings = read.result() | {
        "statements.html": _write_statements(folder, mailing, statements.result(), borne),
        "invoices.html": invoices.listing(folder, snapshot),
    }
    for name, context in listings.items():
        write(name, name, context)
    if profit:
        write("profit.html", "analysis/month_profit.html", {"profit": analysis.as_rows(profit), **analysis.CHARTING})
    write_csv(folder / "constraints.csv", snapshot.table("constraints"))
    write_csv(folder / "shortfall_by_holder.csv", borne)
    rendering.copy_scripts(folder)
    return span.month_summary(snapshot, summary["total"], listings["auction.html"]["auction"]["paid_usd"], ranking)


def _write_statements(folder: Path, mailing: Mailing, statements: Statements, borne: pa.Table) -> Row:
    """Returns what the page that lists them shows."""
    own = own_shortfalls(borne)
    rows = for_each(
        "statement",
        statements.accounts,
        lambda each: write_statement(folder, mailing, statements.of(each, own)),
        mailing.snapshot.compute.cores,
    )
    amounts = {name for row in rows for name in row if name.endswith("_usd")}
    return {
        "version": mailing.version,
        "baseline": mailing.baseline,
        "statements": rows,
        "charges": in_reading_order(charge for row in rows for charge in row["charges"]),
        "sums": {name: rendering.known_sum(row.get(name) for row in rows) for name in amounts},
    }
