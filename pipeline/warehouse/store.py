"""The warehouse on disk. Everything in it is written once, and appears by one rename.

format.json
catalog.duckdb
received/<sha256>                      each input file, as it came
<stage>/<period>/v0002/                manifest.json, and a Parquet file for each table that has rows
<stage>/<period>/v0002/confirmed-0001.json    other inputs that gave the same tables
<stage>/<period>/failed-0003-0001/     an attempt at version 3 that failed its gate
<stage>/<period>/damaged-0002-<id>/    a version that was found damaged, and computed again
books/                                 the audit trail, locks, issues, and what is known of the inbox's folders
"""

import json
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from pipeline.core import durable
from pipeline.core.errors import CrrError
from pipeline.core.hashes import identify
from pipeline.warehouse.manifest import FORMAT, Inputs, Manifest, Step
from pipeline.warehouse.version import Draft, Version, names_in, versions_read

_VERSION, _FAILURE = re.compile(r"v[0-9]+"), re.compile(r"failed-[0-9]+-[0-9]+")
_LOCK_POLL_SECONDS = 0.005
"""About as long as a step holds the lock to publish."""


class Warehouse:
    def __init__(self, home: Path) -> None:
        if not home.is_dir():
            raise CrrError(f"There is no folder {home}. Give the home with --home, or make one with `crr init`.")
        self.root = home.resolve() / "warehouse"
        self.staging, self.books = self.root / ".staging", self.root / "books"
        self._format_file = self.root / "format.json"
        self.is_behind()

    def steps(self) -> Iterator[Step]:
        """Every step that has a version or a failed attempt."""
        for stage in names_in(self.root):
            if stage not in ("received", "books"):
                yield from (Step(stage, period) for period in self.periods(stage))

    def periods(self, stage: str) -> list[str]:
        return names_in(self.root / stage)

    def versions(self, step: Step) -> list[Version]:
        """Oldest first."""
        return self._folders(step, _VERSION)

    def failures(self, step: Step) -> list[Version]:
        return self._folders(step, _FAILURE)

    def current(self, step: Step) -> Version | None:
        versions = self.versions(step)
        return versions[-1] if versions else None

    def version(self, step: Step, number: int) -> Version:
        return Version(self.root.joinpath(*step, f"v{number:04}"))

    def upstream_of(self, manifest: Manifest) -> list[Version]:
        """The very versions that a manifest's step read."""
        return versions_read(self.root, manifest.inputs)

    def everything(self) -> Iterator[Version]:
        """Every version and every failed attempt."""
        for step in self.steps():
            yield from (*self.versions(step), *self.failures(step))

    def received(self, sha256: str) -> Path:
        return self.root / "received" / sha256

    def keep(self, files: Mapping[str, bytes]) -> None:
        """Keeps input files under their hashes."""
        new = (sha256 for sha256 in files if identify(self.received(sha256))["sha256"] != sha256)
        durable.write_together({self.received(sha256): files[sha256] for sha256 in new})

    def keep_replaced(self, day: str, files: Mapping[str, bytes]) -> Path:
        """Keeps a day's files that are about to be overwritten, by name, in a new folder that is never pruned."""
        with self.lock():
            parent = self.books / "replaced" / day
            folder = parent / f"{max(map(int, names_in(parent)), default=0) + 1:04}"
            durable.write_together({folder / name: data for name, data in files.items()})
        return folder

    def new_draft(self) -> Draft:
        folder = self.staging / uuid.uuid4().hex
        with self.lock():
            folder.mkdir(parents=True)
        return Draft(folder)

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Held while anything appears or goes. Its holder may take it again, and loses it on dying.

        Whoever first takes it on a warehouse of an earlier format upgrades that.
        """
        self.root.mkdir(exist_ok=True)
        with FileLock(self.root / ".lock", is_singleton=True, poll_interval=_LOCK_POLL_SECONDS):
            if not self._format_file.exists():
                self._mark_format(migrating=False)
            elif self.is_behind():
                self.upgrade()
            yield

    def is_behind(self) -> bool:
        """Whether it has an earlier format, or is part of the way from one."""
        try:
            marker = json.loads(self._format_file.read_bytes())
            found = int(marker["format"])
        except FileNotFoundError:
            return False
        except (ValueError, KeyError, TypeError):
            raise CrrError(f"{self._format_file} is damaged. Restore it from a backup.") from None
        if found > FORMAT:
            raise CrrError(
                f"{self.root} has format {found}, and this release reads formats up to {FORMAT}. Upgrade crr-pipeline."
            )
        return found < FORMAT or "migrating" in marker

    def upgrade(self) -> list[Version]:
        """Brings every version to today's format, and returns those too damaged for that. Needs the lock."""
        from pipeline.warehouse.migrations import migrate

        # The mark comes first, so that an earlier release never writes into a warehouse that has begun to change.
        self._mark_format(migrating=True)
        left = migrate(self.everything())
        self._mark_format(migrating=False)
        return left

    def shown(self, path: Path) -> Path:
        """A path as the user knows it: from the home."""
        return path.relative_to(self.root.parent)

    def number_for(self, draft: Draft) -> int | None:
        """The number that a draft would be published under. None if the current version has the same tables, intact."""
        current = self.current(draft.step)
        if current is None:
            return 1
        if current.manifest_fault:
            same = (identify(current.file(name))["sha256"] == entry["sha256"] for name, entry in _results(draft))
            return current.number if all(same) else current.number + 1
        if current.stored.manifest.content != draft.manifest.content:
            return current.number + 1
        return current.number if current.damaged_files() else None

    def publish(self, draft: Draft, number: int) -> Version:
        """Makes a draft the current version. A damaged one that it follows is set aside. Needs the lock."""
        manifest, current = replace(draft.manifest, version=number), self.current(draft.step)
        if current and not current.manifest_fault:
            if current.number == number:
                manifest = replace(manifest, changes=current.manifest.changes, former_digest=current.manifest.digest)
            else:
                manifest = replace(manifest, changes=self._changes(manifest.inputs, current.inputs))
        if current and (current.manifest_fault or current.damaged_files(reread=False)):
            aside = current.folder.with_name(f"damaged-{current.number:04}-{uuid.uuid4().hex[:8]}")
            durable.rename(current.folder, aside)
        return self._move(draft, manifest, f"v{number:04}")

    def was_set_aside(self, version: Version) -> bool:
        """Whether a version of this number was found damaged, and computed again."""
        return any(version.folder.parent.glob(f"damaged-{version.number:04}-*"))

    def confirm(self, draft: Draft) -> Version:
        """Records that a draft's inputs give the current version's tables too. Needs the lock."""
        manifest, current = draft.manifest, self.versions(draft.step)[-1]
        if changes := self._changes(manifest.inputs, current.inputs):
            confirmation = current.folder / f"confirmed-{len(current.confirmations) + 1:04}.json"
            durable.write(confirmation, replace(manifest, version=current.number, changes=changes).to_json())
        draft.discard()
        return Version(current.folder)

    def record_failure(self, draft: Draft) -> None:
        """Keeps a failed draft's manifest and gate results, once for the same inputs and error. Needs the lock."""
        manifest = draft.manifest
        current, failures = self.current(manifest.step), self.failures(manifest.step)
        number = current.number + 1 if current else 1
        last = failures[-1] if failures and failures[-1].number == number else None
        cause = manifest.inputs.fingerprint, manifest.error
        if last and not last.manifest_fault and (last.inputs.fingerprint, last.manifest.error) == cause:
            draft.discard()
            return
        for name in draft.files.keys() - {"gate_results"}:
            draft.file(name).unlink()
        attempt = int(last.folder.name.rpartition("-")[2]) + 1 if last else 1
        kept = replace(manifest, tables={"gate_results": manifest.tables["gate_results"]})
        self._move(draft, kept, f"failed-{number:04}-{attempt:04}")

    def _changes(self, now: Inputs, before: Inputs) -> list[str]:
        """What differs, and then what made each upstream version that has come in between."""
        behind = [
            change
            for step in sorted(now.upstream.keys() & before.upstream.keys())
            if now.upstream[step]["digest"] != before.upstream[step]["digest"]
            for version in self.versions(Step(*step.split()))
            if before.upstream[step]["version"] < version.number <= now.upstream[step]["version"]
            if not version.manifest_fault
            for change in version.manifest.changes
        ]
        return list(dict.fromkeys([*now.changes_since(before), *behind]))

    def _move(self, draft: Draft, manifest: Manifest, name: str) -> Version:
        draft.drop_evidence()
        draft.seal(manifest)
        target = self.root.joinpath(*manifest.step, name)
        target.parent.mkdir(parents=True, exist_ok=True)
        durable.rename(draft.folder, target)
        return Version(target)

    def _folders(self, step: Step, pattern: re.Pattern[str]) -> list[Version]:
        folder = f"{self.root}/{step.stage}/{step.period}"
        names = [name for name in names_in(folder) if pattern.fullmatch(name)]
        return [Version(Path(folder, name)) for name in sorted(names, key=lambda name: (len(name), name))]

    def _mark_format(self, *, migrating: bool) -> None:
        marker = {"format": FORMAT} | ({"migrating": True} if migrating else {})
        durable.write(self._format_file, json.dumps(marker).encode())


def _results(draft: Draft) -> list[tuple[str, dict[str, str]]]:
    return [(name, draft.manifest.tables[name]) for name in draft.files if name != "gate_results"]
