"""Issues a closed month's invoices and statements. An issue happens once or not at all, and never changes."""

import hashlib
import json
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from pipeline.core import progress
from pipeline.core.errors import CrrError, Waiting
from pipeline.core.money import dollars
from pipeline.core.periods import days_of
from pipeline.engine.status import Survey
from pipeline.reports.folder import STANDING
from pipeline.reports.snapshot import Snapshot
from pipeline.reports.spreadsheets import table_of
from pipeline.reports.statements import billing, files
from pipeline.reports.statements.invoices import write_issue
from pipeline.services.issue_schedule import today_in
from pipeline.services.report import refresh_reports, snapshot_of
from pipeline.warehouse import audit, catalog, issue_tables, issues
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.tables.invoices import INVOICES

_NOT_BILLED = ("credit",)
"""Stages that post nothing to the ledger, and feed none that does."""


@dataclass(frozen=True, eq=False)
class Issued:
    """What an issue billed or, in a preview, would bill."""

    month: str
    number: int
    """1 for the month's first issue. 0 if there was nothing to issue."""
    issued_on: date
    due_on: date
    is_final: bool
    invoices: pd.DataFrame
    """Its rows of the table `invoices`, with money as `Decimal`."""
    causes: tuple[str, ...]
    """The files and settings that have changed since the issue before."""
    held: tuple[str, ...]
    """The changes that a lock or `books.protect` holds back, and that are therefore not billed."""
    key: str
    """Names the ledger and the issue's number. Given as `approved`, it stops any other from being issued."""
    folder: Path | None = None
    """Where the documents are. A preview has none."""

    @property
    def summary(self) -> str:
        if not self.number:
            return f"Nothing to issue for {self.month}: no participant's ledger has changed since it was last issued."
        amounts = self.invoices["amount_usd"]
        paid, charged = (dollars(float(abs(part.sum()))) for part in (amounts[amounts > 0], amounts[amounts < 0]))
        return (
            f"{'Final issue' if self.is_final else 'Issue'} {self.number} of {self.month}, dated {self.issued_on} and "
            f"due {self.due_on}: {len(amounts):,} invoices, {paid} paid to participants and {charged} paid by them."
        )

    def _repr_html_(self) -> str:
        return f"<p>{self.summary}</p>{self.invoices.to_html(index=False) if self.number else ''}"


def preview_issue(home: Path, month: str, *, final: bool = False, on: date | None = None) -> Issued:
    """What `issue_month` would bill now. Nothing is written."""
    survey = Survey(home)
    with closing(_ready(survey, month)) as snapshot:
        return _bill(survey, snapshot, final, on)


def issue_month(
    home: Path,
    month: str,
    *,
    final: bool = False,
    on: date | None = None,
    actor: str = "",
    reason: str = "",
    approved: str = "",
) -> Issued:
    """Bills whatever has changed since the last issue. Raises `Waiting` unless the month is closed and up to date."""
    warehouse = Warehouse(home)
    _require_closed(warehouse, month)
    with ExitStack() as stack:
        # Even a refusal may first have completed an interrupted issue.
        stack.callback(catalog.refresh, warehouse)
        draft = stack.enter_context(issues.drafting(warehouse))
        survey = Survey(home)
        snapshot = stack.enter_context(closing(_ready(survey, month)))
        issued = _bill(survey, snapshot, final, on)
        if issued.number:
            if approved and approved != issued.key:
                raise CrrError(f"{month} has changed since its issue was approved. Look at it again, and approve that.")
            record = _write(draft, survey, snapshot, issued, audit.actor_or_login(actor), reason)
            with warehouse.lock():
                if _key(_ready(Survey(home), month)) != issued.key:
                    raise Waiting(f"{month} changed while it was being issued, so nothing was. Issue it again.")
                issued = replace(issued, folder=issues.publish(warehouse, record).folder)
    refresh_reports(home, month)
    return issued


def _require_closed(warehouse: Warehouse, month: str) -> None:
    if not warehouse.current(Step("close", month)):
        raise Waiting(
            f"{month} has not closed, so it cannot be issued. Run `crr run {month}` when its days are all in."
        )


def _ready(survey: Survey, month: str) -> Snapshot:
    """The month, if it is fit to be billed."""
    _require_closed(survey.warehouse, month)
    snapshot = snapshot_of(survey, month)
    for step, status in snapshot.steps.items():
        if status.state not in STANDING and step.stage not in _NOT_BILLED:
            raise Waiting(
                f"{month} is not up to date, so it cannot be issued: {step} is {status.state} "
                f"({''.join(status.reason.splitlines()[:1])}). Run `crr run {month}` first."
            )
    now = {str(step): version.manifest.digest for step, version in snapshot.versions.items()}
    for step, version in snapshot.posted.items():
        # A lock that is taken halfway through a run freezes a month whose steps do not fit together.
        read = version.inputs.upstream
        if stale := sorted(name for name in read.keys() & now.keys() if read[name]["digest"] != now[name]):
            raise Waiting(
                f"{month} cannot be issued: {step} was computed before {stale[0]} changed, and is held. "
                f"Run `crr unlock {month}` and then `crr run {month}`."
            )
    issues.require_whole(survey.warehouse, month)
    return snapshot


def _bill(survey: Survey, snapshot: Snapshot, final: bool, on: date | None) -> Issued:
    for version in snapshot.versions.values():
        if damaged := version.damaged_files():
            raise CrrError(f"{survey.warehouse.shown(damaged[0])} is damaged, so nothing is issued. Run `crr verify`.")
    month, settings = snapshot.month, survey.rules.of(snapshot.month)
    last = snapshot.issues[-1].record if snapshot.issues else None
    terms = billing.terms_of(snapshot, settings.books, on or today_in(settings.market), final=final)
    baseline = files.mailing_of(snapshot, issuing=True).baseline
    invoices, periods = billing.invoices_of(snapshot, terms), billing.changed_periods(snapshot, baseline)
    needed = bool(periods if last else invoices) or (final and not (last and last.is_final))
    if needed and on and str(on) < days_of(month)[-1]:
        raise CrrError(f"An issue of {month} cannot be dated {on}, before that month ends. Give a later day with --on.")
    if needed and last and str(terms.issued_on) < last.issued_on:
        raise CrrError(
            f"Issue {last.number} of {month} is dated {last.issued_on}, so the next cannot be dated {terms.issued_on}. "
            "Give that day or a later one with --on."
        )
    return Issued(
        month,
        terms.number if needed else 0,
        terms.issued_on,
        terms.due_on,
        final,
        table_of(invoices if needed else [], [column.name for column in INVOICES.columns]).to_pandas(),
        tuple(dict.fromkeys(cause for period in periods for cause in baseline.causes[period])),
        tuple(dict.fromkeys(status.reason for status in snapshot.steps.values() if status.state == "held")),
        _key(snapshot),
    )


def _write(draft: Path, survey: Survey, snapshot: Snapshot, issued: Issued, actor: str, reason: str) -> issues.Record:
    books, rows = survey.rules.of(issued.month).books, issued.invoices.to_dict("records")
    terms = billing.terms_of(snapshot, books, issued.issued_on, final=issued.is_final)
    with progress.reporting(f"invoices of {snapshot.month}"):
        write_issue(draft, files.mailing_of(snapshot, issuing=True), terms, rows)
    issue_tables.keep_tables(draft, rows, snapshot.posted.values())
    record = issues.Record(
        issued.month,
        issued.number,
        str(issued.issued_on),
        str(issued.due_on),
        issued.is_final,
        locks_month=issued.is_final and books.protect,
        actor=actor,
        reason=reason,
        steps={str(step): issues.origin_of(version) for step, version in snapshot.versions.items()},
    )
    return issues.seal(draft, record)


def _key(snapshot: Snapshot) -> str:
    billed = [version.manifest.digest for version in snapshot.posted.values()]
    return hashlib.sha256(json.dumps([len(snapshot.issues), billed]).encode()).hexdigest()[:16]
