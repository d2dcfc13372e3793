"""Where a month's issued invoices and statements are kept. An issue appears by one rename, and never changes.

books/issues/<month>/0001/
    issue.json                 its dates, what each step was made from, and the SHA-256 of every other file
    invoices.parquet           its rows of the table `invoices`
    ledger/<period>.parquet    a copy of each ledger that it billed, so that it outlives those versions
    invoices/  statements/     what the participants are sent
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock

from pipeline.core import durable
from pipeline.core.errors import CrrError
from pipeline.core.hashes import sha256_of
from pipeline.core.periods import is_month
from pipeline.warehouse import audit, locks
from pipeline.warehouse.manifest import Inputs
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.tables.invoices import INVOICES
from pipeline.warehouse.version import Version

LEDGER = "ledger"
_ACTION, _DRAFT, _RECORD = "issue", ".draft", "issue.json"
_RESTORE = "Restore it from a backup: what was issued cannot be made again."


@dataclass(frozen=True)
class Record:
    """What `issue.json` holds. Dates are ISO text."""

    month: str
    number: int
    issued_on: str
    due_on: str
    is_final: bool
    locks_month: bool
    actor: str
    reason: str
    steps: dict[str, dict[str, Any]]
    """For each of the month's steps, what `origin_of` says of the version that was billed."""
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file, by its path within the issue."""

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()

    @property
    def audited_reason(self) -> str:
        facts = f"{'final issue' if self.is_final else 'issue'} {self.number}, dated {self.issued_on}"
        return self.reason or facts

    def inputs_of(self, step: str) -> Inputs:
        origin = self.steps[step]
        return Inputs(origin["files"], origin["settings"], origin["upstream"])


@dataclass(frozen=True)
class Issue:
    folder: Path

    @property
    def month(self) -> str:
        return self.folder.parent.name

    @property
    def number(self) -> int:
        return int(self.folder.name)

    @cached_property
    def record(self) -> Record:
        record = _read_record(self.folder)
        if not record or (record.month, record.number) != (self.month, self.number):
            raise CrrError(f"{self.folder / _RECORD} is missing, or is not as it was issued. {_RESTORE}")
        return record

    @property
    def invoices_file(self) -> Path:
        return self.folder / f"{INVOICES.name}.parquet"

    def ledger_files(self) -> dict[str, Path]:
        """By period."""
        return {Path(name).stem: self.folder / name for name in self.record.files if name.startswith(f"{LEDGER}/")}

    def damage(self, *, documents: bool = True) -> Iterator[str]:
        """What differs from the record. Without `documents`, only the tables are looked at."""
        try:
            files = self.record.files
        except CrrError as error:
            yield str(error)
            return
        for name, sha256 in files.items():
            if (documents or name.endswith(".parquet")) and (found := sha256_of(self.folder / name)) != sha256:
                yield f"{self.folder / name} {'is not as it was issued' if found else 'is missing'}. {_RESTORE}"
        for name in sorted(_files_in(self.folder).keys() - files.keys()):
            if name.endswith(".parquet"):
                yield f"{self.folder / name} is no part of the issue. Move it out of that folder."


def origin_of(version: Version) -> dict[str, Any]:
    """Enough of a manifest to say later what has changed since, though the version itself be pruned."""
    inputs = version.inputs
    made_from = {"files": inputs.files, "settings": inputs.settings, "upstream": inputs.upstream}
    return {"version": version.number, "digest": version.manifest.digest, **made_from}


def issues_of(warehouse: Warehouse, month: str | None = None) -> list[Issue]:
    """Those of one month or of all, oldest first."""
    folders = sorted(_root(warehouse).glob(f"{month or '*'}/[0-9][0-9][0-9][0-9]"))
    return [Issue(folder) for folder in folders if is_month(folder.parent.name)]


def problems(warehouse: Warehouse) -> list[str]:
    """What `crr verify` says of the issues: files that have changed or gone, and issues that are missing."""
    return [*_missing(warehouse), *(problem for issue in issues_of(warehouse) for problem in issue.damage())]


def require_whole(warehouse: Warehouse, month: str) -> None:
    """Later invoices and journals are computed from the earlier issues' tables, so none may be lost or changed."""
    require_sound(issues_of(warehouse, month))
    if missing := list(_missing(warehouse, month)):
        raise CrrError("\n".join(missing))


def require_sound(issues: Iterable[Issue]) -> None:
    if found := [problem for issue in issues for problem in issue.damage(documents=False)]:
        raise CrrError("\n".join(found))


@contextmanager
def drafting(warehouse: Warehouse) -> Iterator[Path]:
    """Yields a folder that no reader sees, to `seal` and `publish`. One issue is made at a time, and others wait here.

    An issue that was killed after its entry in the audit trail is completed first. One killed earlier is dropped.
    """
    draft = _root(warehouse) / _DRAFT
    draft.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(draft.parent / ".lock"):
        if interrupted := _committed_draft(warehouse):
            _complete(warehouse, interrupted)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            yield draft
        finally:
            if not _committed_draft(warehouse):
                shutil.rmtree(draft, ignore_errors=True)


def seal(draft: Path, record: Record) -> Record:
    """Puts a draft's files safely on disk, and writes its record with their hashes."""
    files = _files_in(draft)
    for path in {*files.values(), *(path.parent for path in files.values())}:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    sealed = replace(record, files={name: str(sha256_of(path)) for name, path in files.items()})
    durable.write(draft / _RECORD, json.dumps({**asdict(sealed), "digest": sealed.digest}, indent=1).encode())
    return sealed


def publish(warehouse: Warehouse, record: Record) -> Issue:
    """Makes the sealed draft an issue. Its entry in the audit trail is the point of no return."""
    with warehouse.lock():
        audit.record(warehouse, _ACTION, record.month, record.audited_reason, record.actor, version=record.number)
        return _complete(warehouse, record)


def _complete(warehouse: Warehouse, record: Record) -> Issue:
    folder = _folder(warehouse, record.month, record.number)
    with warehouse.lock():
        lock = locks.lock_of(warehouse, record.month)
        if record.locks_month and not (lock and lock.scope == "month"):
            locks.set_lock(warehouse, record.month, "month", f"final issue {record.number}", record.actor)
        folder.parent.mkdir(exist_ok=True)
        durable.rename(_root(warehouse) / _DRAFT, folder)
    return Issue(folder)


def _committed_draft(warehouse: Warehouse) -> Record | None:
    """The draft's record, if the audit trail already counts it as issued."""
    record = _read_record(_root(warehouse) / _DRAFT)
    return record if record and (record.month, record.number) in _audited(warehouse) else None


def _audited(warehouse: Warehouse) -> set[tuple[str, int]]:
    return {(entry.period, entry.version or 0) for entry in audit.entries(warehouse) if entry.action == _ACTION}


def _missing(warehouse: Warehouse, month: str | None = None) -> Iterator[str]:
    """The issues that the audit trail or a later issue shows to have been made, and that are not there."""
    audited, interrupted = _audited(warehouse), _committed_draft(warehouse)
    present = {(issue.month, issue.number) for issue in issues_of(warehouse)}
    earlier = {(own, before) for own, number in present for before in range(1, number)}
    for own, number in sorted((audited | earlier) - present):
        if month not in (None, own):
            continue
        if interrupted and (interrupted.month, interrupted.number) == (own, number):
            yield f"Issue {number} of {own} was interrupted. Run `crr issue {own}` to complete it."
        else:
            yield f"{_folder(warehouse, own, number)}, issue {number} of {own}, is missing. {_RESTORE}"


def _read_record(folder: Path) -> Record | None:
    """None unless it is there, and matches its own digest."""
    try:
        values = json.loads((folder / _RECORD).read_bytes())
        digest = values.pop("digest")
        record = Record(**values)
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None
    return record if record.digest == digest else None


def _files_in(folder: Path) -> dict[str, Path]:
    paths = (path for path in sorted(folder.rglob("*")) if path.is_file() and path != folder / _RECORD)
    return {path.relative_to(folder).as_posix(): path for path in paths}


def _folder(warehouse: Warehouse, month: str, number: int) -> Path:
    return _root(warehouse) / month / f"{number:04}"


def _root(warehouse: Warehouse) -> Path:
    return warehouse.books / "issues"
