"""Checks that the warehouse is whole: that every file is what was published, and every result has what it came from."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from pipeline.core.errors import Unavailable
from pipeline.core.hashes import sha256_of
from pipeline.core.progress import report
from pipeline.warehouse import audit, database, issues
from pipeline.warehouse.manifest import FORMAT
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.version import Version


@dataclass(frozen=True)
class Verified:
    """What `verify` found."""

    versions: int
    files: int
    problems: tuple[str, ...]
    """Empty if the warehouse is sound."""
    notices: tuple[str, ...] = ()
    """Published days that today's plausibility checks would have stopped."""


def verify(warehouse: Warehouse) -> Verified:
    versions = [version for step in warehouse.steps() for version in warehouse.versions(step)]
    problems = [version.manifest_fault for version in versions if version.manifest_fault]
    sound = [version for version in versions if not version.manifest_fault]
    problems += [problem for version in sound for problem in _problems(warehouse, version)]
    report("kept inputs, ledgers, issues and the audit trail")
    inputs = {file["sha256"]: file["name"] for version in sound for file in version.input_files}
    problems += [
        f"{warehouse.shown(warehouse.received(sha256))}, the kept copy of {name}, is missing or altered."
        for sha256, name in inputs.items()
        if sha256_of(warehouse.received(sha256)) != sha256
    ]
    problems += _unbalanced(warehouse, versions)
    problems += [*issues.problems(warehouse), *audit.problems(warehouse), *_unrecorded(warehouse, sound)]
    return Verified(len(versions), sum(len(version.files) for version in sound) + len(inputs), tuple(problems))


def _problems(warehouse: Warehouse, version: Version) -> Iterator[str]:
    report(str(version.step))
    damaged = version.damaged_files()
    for path in damaged:
        yield f"{warehouse.shown(path)} {'differs from its manifest' if path.exists() else 'is missing'}."
    for path in sorted(version.folder.glob("*.parquet")):
        if path.stem not in version.files:
            yield f"{warehouse.shown(path)} is not in its manifest."
    for other in version.upstream:
        if warehouse.was_set_aside(other):
            continue
        if not other.folder.exists():
            yield f"{warehouse.shown(other.folder)} is missing, and {version.step} was made from it."
        elif not other.manifest_fault and other.manifest.digest != _digest_read(version, other):
            yield f"{warehouse.shown(version.folder)} was not made from {warehouse.shown(other.folder)}."


def _unbalanced(warehouse: Warehouse, versions: list[Version]) -> Iterator[str]:
    for version in versions:
        ledger = version.folder / "ledger.parquet"
        # One that is missing or unreadable is reported as that.
        with suppress(Unavailable), database.scratch("UTC") as connection:
            query = f"SELECT sum(amount_usd) FROM {database.parquet([ledger])}" if ledger.exists() else "SELECT 0"
            ((total,),) = connection.execute(query).fetchall()
            if total:
                yield f"{warehouse.shown(ledger)} sums to {total}, not to zero."


def _digest_read(version: Version, other: Version) -> str:
    return version.manifest.inputs.upstream[str(other.step)]["digest"]


def _unrecorded(warehouse: Warehouse, versions: list[Version]) -> Iterator[str]:
    """The chain cannot show that its last entries were cut off, but the versions that they recorded can."""
    entries = audit.entries(warehouse)
    recorded = {(entry.stage, entry.period, entry.version) for entry in entries if entry.action == "publish"}
    for version in versions:
        born_with_trail = version.manifest.format == FORMAT and not version.manifest.former_digest
        if born_with_trail and (*version.step, version.number) not in recorded:
            yield f"The audit trail has no entry for publishing {warehouse.shown(version.folder)}."
