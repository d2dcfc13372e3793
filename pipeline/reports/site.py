"""Writes a month's folder under `reports/`, whole, and the page that lists the months."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from pipeline import durable
from pipeline.periods import is_month
from pipeline.reports import auction, constraints, month, pages, quality
from pipeline.reports.bearers import shortfall_by_holder
from pipeline.reports.books import Books, Row
from pipeline.reports.clock import Clock
from pipeline.reports.names import constraint_name
from pipeline.reports.spreadsheets import write_csv
from pipeline.reports.statements import write_statements
from pipeline.time_of_use import hours_of

INDEX = "index.html"
_SUMMARY = ".summary.json"


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """Held from the look at the warehouse to the last write, so that older pages never replace newer ones."""
    root.mkdir(exist_ok=True)
    with FileLock(root / ".lock"):
        for leftover in root.glob(".*.partial"):
            shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
        yield


def is_current(root: Path, books: Books) -> bool:
    """Whether a month's folder shows it as it stands."""
    return _summary_of(root / books.month).get("stamp") == _stamp(books) and (root / INDEX).exists()


def write_month(root: Path, books: Books) -> None:
    """Needs the lock."""
    folder, partial, retired = root / books.month, *(durable.temporary(root / books.month) for _ in range(2))
    try:
        partial.mkdir()
        summary = _fill(partial, books) | {"stamp": _stamp(books)}
        (partial / _SUMMARY).write_text(json.dumps(summary, default=float), encoding="utf-8")
        if folder.exists():
            folder.rename(retired)
        durable.rename(partial, folder)
    finally:
        for leftover in (partial, retired):
            shutil.rmtree(leftover, ignore_errors=True)
    months = [_summary_of(each) for each in sorted(root.iterdir(), reverse=True) if is_month(each.name)]
    durable.write(root / INDEX, pages.render("months.html", months=[each for each in months if each]).encode())


def _fill(folder: Path, books: Books) -> Row:
    """Returns the month's row in the list of months."""
    clock = Clock(hours_of(books.month, books.market))
    summary = month.summary(books, clock)
    ranking, by_holder = constraints.ranking(books), shortfall_by_holder(books)
    borne = [row | {"name": constraint_name(row["element"], row["contingency"])} for row in by_holder.to_pylist()]
    failed = [step for step, standing in books.steps.items() if standing.failure]

    def write(address: str, template: str, context: Row) -> None:
        place = {"up": "../" * address.count("/"), "charted": any(name.endswith("_chart") for name in context)}
        pages.write_page(folder / address, template, books=books, failed=failed, **place, **summary, **context)

    write(INDEX, "month.html", month.page(books, clock, summary["days"], ranking))
    listings = {
        "constraints.html": {"constraints": ranking, "outages": books.rows("month_outages")},
        "auction.html": auction.page(books, ranking),
        "quality.html": quality.page(books),
        "statements.html": write_statements(folder, books, borne, summary["prices_only_days"]),
    }
    for name, context in listings.items():
        write(name, name, context)
    for address, context in constraints.pages(books, clock, ranking, borne):
        write(address, "constraint.html", context)
    write_csv(folder / "constraints.csv", books.table("constraints"))
    write_csv(folder / "shortfall_by_holder.csv", by_holder)
    (folder / "scripts").mkdir()
    for script in pages.scripts():
        shutil.copyfile(script, folder / "scripts" / script.name)
    row = {"month": books.month, "status": books.status, "days": len(books.settled_days), "failed": len(failed)}
    return row | summary["total"] | {"page": f"{books.month}/{INDEX}"}


def _stamp(books: Books) -> str:
    steps = [
        (step, each.state, [kept.manifest.created_at for kept in (each.current, each.failure) if kept])
        for step, each in books.steps.items()
    ]
    return hashlib.sha256(json.dumps([version("crr-pipeline"), steps]).encode()).hexdigest()


def _summary_of(folder: Path) -> Row:
    try:
        return dict(json.loads((folder / _SUMMARY).read_bytes()))
    except (OSError, ValueError):
        return {}
