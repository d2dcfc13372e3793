"""Writes a month's folder under `reports/`, whole, and the page that lists the months."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from pipeline import durable
from pipeline.periods import is_month
from pipeline.reports import constraints, month, pages
from pipeline.reports.books import Books, Row, Standing
from pipeline.reports.charts import Clock
from pipeline.time_of_use import hours_of
from pipeline.warehouse.manifest import Step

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


def is_current(root: Path, name: str, steps: Mapping[Step, Standing]) -> bool:
    """Whether a month's folder shows these steps as they stand."""
    return _summary_of(root / name).get("stamp") == _stamp(steps) and (root / INDEX).exists()


def write_month(root: Path, books: Books) -> Path:
    """Returns the month's page. Needs the lock."""
    folder, partial, retired = root / books.month, *(durable.temporary(root / books.month) for _ in range(2))
    try:
        partial.mkdir()
        summary = _fill(partial, books) | {"stamp": _stamp(books.steps)}
        (partial / _SUMMARY).write_text(json.dumps(summary, default=float), encoding="utf-8")
        if folder.exists():
            folder.rename(retired)
        durable.rename(partial, folder)
    finally:
        for leftover in (partial, retired):
            shutil.rmtree(leftover, ignore_errors=True)
    months = [_summary_of(each) for each in sorted(root.iterdir(), reverse=True) if is_month(each.name)]
    durable.write(root / INDEX, pages.render("months.html", months=[each for each in months if each]).encode())
    return folder / INDEX


def _fill(folder: Path, books: Books) -> Row:
    """Returns the month's line in the list of months."""
    clock, summary, ranking = (
        Clock(hours_of(books.month, books.market)),
        month.summary(books),
        constraints.ranking(books),
    )
    failed = [step for step, standing in books.steps.items() if standing.failure]
    shared = {"books": books, "failed": failed, **summary}

    def write(name: str, template: str, context: Row) -> None:
        pages.write_page(folder / name, template, up="../" * name.count("/"), **shared, **context)

    write(INDEX, "month.html", month.page(books, clock, summary["days"], ranking))
    (folder / "scripts").mkdir()
    for script in pages.scripts():
        shutil.copyfile(script, folder / "scripts" / script.name)
    line = {"month": books.month, "status": books.status, "days": len(books.settled_days), "failed": len(failed)}
    return line | summary["total"] | {"page": f"{books.month}/{INDEX}"}


def _stamp(steps: Mapping[Step, Standing]) -> str:
    def folders(standing: Standing) -> list[tuple[str, str]]:
        kept = (standing.current, standing.failure)
        return [(each.folder.name, each.manifest.created_at) for each in kept if each]

    closes = [standing.current for step, standing in steps.items() if step.stage == "close" and standing.current]
    seen = [(step, standing.state, folders(standing)) for step, standing in steps.items()]
    confirmed = [len(close.confirmations) for close in closes]
    return hashlib.sha256(json.dumps([version("crr-pipeline"), seen, confirmed]).encode()).hexdigest()


def _summary_of(folder: Path) -> Row:
    try:
        return dict(json.loads((folder / _SUMMARY).read_bytes()))
    except (OSError, ValueError):
        return {}
