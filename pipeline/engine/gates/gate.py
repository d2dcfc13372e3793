"""Runs a stage's suites on its draft. Each judges residuals: what the stage made, less what its inputs give."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline.core import progress
from pipeline.engine.blocks import serial_blas
from pipeline.engine.gates.expectations import Question, ask
from pipeline.engine.gates.rechecks import RECHECKS
from pipeline.engine.gates.subject import Subject
from pipeline.engine.gates.suites import Finding, Suite, load, remedy_of, suites_of
from pipeline.stages.job import Job
from pipeline.warehouse import database
from pipeline.warehouse.store import Draft, Version

__all__ = ["Finding", "implausible", "run_gate", "waivers_used"]


def run_gate(draft: Draft, job: Job) -> list[Finding]:
    return _run(draft, job, [load("shape"), *suites_of(draft.manifest.stage)])


def implausible(version: Version, job: Job) -> list[Finding]:
    """The plausibility checks that would stop a published version today."""
    suites = [suite for suite in suites_of(version.manifest.stage) if suite.is_plausibility]
    return [finding for finding in _run(version, job, suites) if not finding.success]


def waivers_used(stage: str, findings: Sequence[Finding]) -> pd.DataFrame:
    """The rows of the table `waivers`."""
    used = [{**each.waiver, "stage": stage, "failed_rows": each.failed_rows} for each in findings if each.waiver]
    return pd.DataFrame(used)


def _run(version: Version, job: Job, suites: Sequence[Suite]) -> list[Finding]:
    gate = f"{version.manifest.step}, at its gate"
    with serial_blas(job.settings.compute), progress.reporting(gate), ExitStack() as closing:
        subject = Subject(version, job, closing, RECHECKS)
        return _findings(subject, _residuals(subject, suites))


def _residuals(subject: Subject, suites: Sequence[Suite]) -> list[tuple[Suite, pa.Table]]:
    def rows(suite: Suite) -> pa.Table:
        progress.report(suite.name)
        if "rows" in suite.meta:
            return subject.rows(suite.meta["rows"])
        return subject.query(database.statement(f"checks/{suite.name.replace('.', '/')}"))

    return [(suite, rows(suite)) for suite in suites if suite.applies(subject.values)]


def _findings(subject: Subject, results: Sequence[tuple[Suite, pa.Table]]) -> list[Finding]:
    progress.report("asking Great Expectations")
    asked = [(suite, each, rows) for suite, rows in results for each in suite.expectations]
    questions = [Question(each["type"], _filled(each["kwargs"], subject.values), rows) for _, each, rows in asked]
    findings = [
        Finding(
            suite.name,
            f"{each['description']} ({each['type']})",
            not answer.failed_rows,
            len(rows),
            answer.failed_rows,
            _on_market_clock(answer.offending, subject.settings.market.timezone),
            remedy_of(each.get("meta", {})),
            each.get("meta", {}).get("check", ""),
        )
        for (suite, each, rows), answer in zip(asked, ask(questions), strict=True)
    ]
    return [_waived(subject, each) if each.check and not each.success else each for each in findings]


def _waived(subject: Subject, finding: Finding) -> Finding:
    filed = subject.read("ingest", "filed_waivers", "check", "reason", "file").to_pylist()
    waiver = next((row for row in filed if row["check"] == finding.check), None)
    return replace(finding, success=waiver is not None, waiver=waiver)


def _on_market_clock(rows: pd.DataFrame, timezone: str) -> pd.DataFrame:
    if rows.empty:
        return rows
    return rows.assign(**{name: rows[name].dt.tz_convert(timezone) for name in rows.select_dtypes("datetimetz")})


def _filled(arguments: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: values[given["$PARAMETER"]] if isinstance(given, dict) else given for key, given in arguments.items()}
