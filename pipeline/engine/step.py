"""Takes one step through its three phases: prepare a draft, check it, publish it.

Each phase leaves all that the next one needs on disk, so they can be separate tasks in separate processes.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from pipeline.core import durable, progress
from pipeline.core.errors import (
    CrrError,
    Damaged,
    Fault,
    GateError,
    Infeasible,
    InputError,
    SolverError,
    Unavailable,
    Waiting,
)
from pipeline.core.hashes import sha256_of
from pipeline.engine.blocks import dask_mapper
from pipeline.engine.gates.gate import Finding, run_gate, waivers_used
from pipeline.engine.intent import ROUTINE, Intent
from pipeline.engine.publishing import Superseded, admit, refuse_damaged
from pipeline.engine.registry import STAGES
from pipeline.engine.status import State, Survey
from pipeline.formats.source import Source
from pipeline.settings import Settings
from pipeline.stages.job import Job, Output
from pipeline.warehouse.manifest import Manifest, Step
from pipeline.warehouse.parquet import add_evidence, add_table
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.tables import TABLES
from pipeline.warehouse.tables.quality import GATE_RESULTS, NOTICES, WAIVERS
from pipeline.warehouse.version import Draft, Version

_FAULTS = "input_faults"


def execute(survey: Survey, step: Step) -> Version:
    """All three phases. The tables reach the disk while the gate checks them. The caller refreshes the catalog."""
    with closing(durable.Backlog()) as backlog:
        draft = check(survey.home, *_prepare(survey, step, backlog.create))
        with _discarded_on_error(draft):
            backlog.wait()
    return publish(survey.home, draft, survey.intent)


def prepare(survey: Survey, step: Step) -> Draft:
    """Reads and computes. Bad input still gives a draft: one that holds the faults, and will fail its check."""
    return _prepare(survey, step, durable.create)[0]


def _prepare(survey: Survey, step: Step, create: durable.Create) -> tuple[Draft, Job | None]:
    """With the job too, so that a gate in the same process need not read the files again."""
    state = survey.state(step)
    if state.inputs is None:
        raise state.error or Waiting(f"{step} cannot run: {state.reason}.")
    now = datetime.now(UTC).isoformat()
    manifest = Manifest(*step, state.inputs, _code_version(), now)
    with progress.reporting(str(step)), _discarded_on_error(survey.warehouse.new_draft()) as draft:
        draft.keep_settings(survey.settings_of(state))
        try:
            job = _job(survey, state)
            output = _compute(step, job)
        except CrrError as error:
            if isinstance(error, Waiting | Unavailable | Damaged | SolverError) and not isinstance(error, Infeasible):
                raise
            if isinstance(error, InputError):
                add_evidence(draft, _FAULTS, pd.DataFrame(map(asdict, error.faults)))
            return draft.record(replace(manifest, error=str(error))), None

        hidden = state.needs.listing.hidden if "month/holdings" in state.inputs.files else ()
        notices = list(dict.fromkeys([*output.notices, *hidden]))
        frames = {
            **output.tables,
            NOTICES.name: pd.DataFrame({"notice": notices}, dtype="str").assign(stage=step.stage),
        }
        progress.report("writing its tables")
        tables = {name: add_table(draft, TABLES[name], frame, step.period, create) for name, frame in frames.items()}
        for name, frame in output.evidence.items():
            add_evidence(draft, name, frame)
        figures = {name: round(float(value), 6) for name, value in output.figures.items()}
        return draft.record(replace(manifest, tables=tables, figures=figures, notices=notices)), job


def _job(survey: Survey, state: State) -> Job:
    assert state.inputs is not None
    if state.needs.listing.faults:
        raise InputError(state.needs.listing.faults)
    refuse_damaged(survey.warehouse, state.upstream.values())
    sources = {role: _read(survey, file) for role, file in state.inputs.files.items()}
    survey.warehouse.keep({source.sha256: source.data for source in sources.values()})
    return Job(state.step.period, survey.settings_of(state), sources, state.upstream)


def _compute(step: Step, job: Job) -> Output:
    with dask_mapper(job.settings.compute) as mapper, job.reporting_all_faults():
        return job.with_file_notices(STAGES[step.stage].compute(replace(job, mapper=mapper)))


def job_of(warehouse: Warehouse, manifest: Manifest, settings: Settings) -> Job:
    """What a draft or a version was computed from: the kept copies of its files, and the very versions that it read."""
    files = manifest.inputs.files
    sources = {role: Source.read(warehouse.received(file["sha256"]), file["name"]) for role, file in files.items()}
    upstream = {version.manifest.step: version for version in warehouse.upstream_of(manifest)}
    return Job(manifest.period, settings, sources, upstream)


def check(home: Path, draft: Draft, job: Job | None = None) -> Draft:
    """The gate. A draft that fails it is kept as a failed attempt, with its gate results and nothing else."""
    warehouse, manifest = Warehouse(home), draft.manifest
    with _discarded_on_error(draft):
        error: CrrError | None
        if manifest.error:
            error, findings = _input_findings(draft)
        else:
            findings = run_gate(draft, job or job_of(warehouse, manifest, draft.settings))
            failures = [str(finding) for finding in findings if not finding.success]
            error = GateError("\n".join(failures)) if failures else None

        results = add_table(draft, GATE_RESULTS, _results(manifest.stage, findings), manifest.period)
        waived = waivers_used(manifest.stage, findings)
        waivers = {WAIVERS.name: add_table(draft, WAIVERS, waived, manifest.period)} if len(waived) else {}
        passed = sum(finding.success for finding in findings)
        checked = draft.record(
            replace(
                manifest,
                tables=manifest.tables | waivers | {GATE_RESULTS.name: results},
                gate={"passed": passed, "failed": len(findings) - passed},
                error=str(error or ""),
            )
        )
        if error:
            with warehouse.lock():
                warehouse.record_failure(checked)
            raise error
    return checked


def publish(home: Path, draft: Draft, intent: Intent = ROUTINE) -> Version:
    """Makes a checked draft current. Raises `Held` or `Superseded`, and drops the draft, if it may not be."""
    with _discarded_on_error(draft):
        progress.stop_if_cancelled()
        return admit(home, draft, intent)


@cache
def _code_version() -> str:
    return version("crr-pipeline")


def _read(survey: Survey, file: Mapping[str, str]) -> Source:
    """A file from the inbox or, if it is archived or pinned, its kept copy."""
    name, sha256 = file["name"], file["sha256"]
    if "kept" in file:
        copy = survey.warehouse.received(sha256)
        if sha256_of(copy) != sha256:
            raise Damaged(
                f"{survey.warehouse.shown(copy)}, the kept copy of {name}, is missing or altered. "
                "Restore it from a backup, or put the file back in the inbox."
            )
        return Source.read(copy, name)
    source = Source.read(survey.home / name, name)
    if source.sha256 != sha256:
        raise Superseded(f"{name} changed while it was read. Run again once it is complete.")
    return source


def _input_findings(draft: Draft) -> tuple[CrrError, list[Finding]]:
    if _FAULTS not in draft.evidence:
        problem = pd.DataFrame({"problem": [draft.manifest.error]})
        finding = Finding("input", "The inputs have a result", False, 1, 1, problem, "See the problem.")
        return CrrError(draft.manifest.error), [finding]
    faults = pd.read_parquet(draft.evidence[_FAULTS]).astype({"row": "Int64"}).astype(object)
    faults = faults.where(faults.notna(), None)
    findings = [
        Finding("input", f"{file} is sound", False, count, count, rows.drop(columns="rows"), rows["remedy"].iloc[0])
        for file, rows in faults.groupby("file")
        if (count := _rows_at_fault(rows))
    ]
    return InputError(Fault(**fault) for fault in faults.to_dict("records")), findings


def _rows_at_fault(faults: pd.DataFrame) -> int:
    """One fault may stand for many rows, and one row may have several faults."""
    return int(faults.groupby("row")["rows"].max().sum() + faults.loc[faults["row"].isna(), "rows"].sum())


def _results(stage: str, findings: Sequence[Finding]) -> pd.DataFrame:
    now = pd.Timestamp.now(UTC)

    def row(finding: Finding) -> dict[str, object]:
        shown = finding.offending.to_json(orient="records", date_format="iso") if len(finding.offending) else "[]"
        return vars(finding) | {"stage": stage, "checked_at": now, "offending": None, "offending_rows": shown}

    return pd.DataFrame(map(row, findings))


@contextmanager
def _discarded_on_error(draft: Draft) -> Iterator[Draft]:
    try:
        yield draft
    except BaseException:
        draft.discard()
        raise
