"""Files that leave the inbox after a published step has read them.

A folder that is gone, or that holds none of those files, is archived: their kept copies stand in, under any new files.
If some remain, a missing one is a correction, unless money would silently vanish with it.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NotRequired, TypedDict

from pipeline.core import durable
from pipeline.core.errors import Fault
from pipeline.core.periods import is_day, month_of
from pipeline.engine.dependencies.needs import Needs
from pipeline.engine.registry import STAGES
from pipeline.formats.inbox import REFERENCE, Inbox, Listing
from pipeline.warehouse.manifest import Manifest, Step
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.version import Version

ESSENTIAL = ("bids", "nominations", "holdings", "constraints", "schedules", "shift_factors")


class Read(TypedDict):
    """A file that a published step has read."""

    name: str
    sha256: str
    archived: NotRequired[bool]


class ArchivedInbox(Inbox):
    """The inbox, with kept copies standing in for what has left it. With `force`, a missing file is a correction."""

    def __init__(self, home: Path, warehouse: Warehouse, *, force: bool = False) -> None:
        super().__init__(home)
        self._warehouse, self._force = warehouse, force
        self.current = cache(warehouse.current)
        """Each step's version at first sight. Sharing these saves reading a manifest again."""
        self._read = cache(partial(self._load, current=self.current))
        self._months = sorted({*super().months(), *warehouse.periods("model"), *warehouse.periods("annual")})

    def months(self) -> list[str]:
        return self._months

    def reference(self, month: str) -> Listing:
        return self._with_copies(super().reference(month), REFERENCE, month)

    def note_archived(self, periods: Iterable[str]) -> None:
        """Records which of their files are archived, so that one that comes back alone is laid over the rest."""
        if any(self._read(period) != self._marked(period) for period in periods):
            with self._warehouse.lock():
                now = ArchivedInbox(self.home, self._warehouse, force=self._force)
                for period in periods:
                    now._save(period, now._marked(period))

    def note_published(self, manifest: Manifest, needs: Needs) -> None:
        """Records what a step read, and forgets what it would have read had it been there. Needs the lock."""
        listing = needs.listing
        for period in dict.fromkeys([month_of(manifest.period), manifest.period]):
            gone = {role for role in needs.roles if role not in listing.files}
            read = {role: file for role, file in self._marked(period).items() if role not in gone}
            for role, file in manifest.inputs.files.items():
                if role.startswith(_scope(period)) and "kept" not in file:
                    read[role] = Read(name=file["name"], sha256=file["sha256"])
            self._save(period, read)

    def _list(self, folder: str, scope: str) -> Listing:
        present = super()._list(folder, scope)
        return present if folder == REFERENCE else self._with_copies(present, folder, folder.rpartition("/")[2])

    def _with_copies(self, present: Listing, folder: str, period: str) -> Listing:
        read = {role: file for role, file in self._read(period).items() if file["name"].startswith(f"{folder}/")}
        gone = {role: file for role, file in read.items() if role not in present.files}
        if not gone:
            return present
        emptied = not any(file["name"] in present.files.values() for file in read.values() if "archived" not in file)
        lost = {role for role, file in gone.items() if not emptied and "archived" not in file}
        missing = frozenset(role for role in lost if role.partition("/")[2] in ESSENTIAL and not self._force)
        kept = {role: file for role, file in gone.items() if role not in lost - missing}
        return replace(
            present,
            files=present.files | {role: file["name"] for role, file in kept.items()},
            exists=present.exists or bool(kept),
            kept={role: file["sha256"] for role, file in kept.items()},
            missing=missing,
        )

    def _marked(self, period: str) -> dict[str, Read]:
        """What was read, with each file marked as archived or not, as the inbox is now."""
        listing = self.day(period) if is_day(period) else self.month(period)
        marked = {role: Read(name=file["name"], sha256=file["sha256"]) for role, file in self._read(period).items()}
        for role in listing.kept.keys() - listing.missing:
            marked[role]["archived"] = True
        return marked

    def _load(self, period: str, current: Callable[[Step], Version | None]) -> dict[str, Read]:
        """A period has a record only once its manifests stop telling the whole story."""
        try:
            return json.loads(self._path(period).read_bytes())
        except (FileNotFoundError, ValueError):
            versions = (current(Step(stage, period)) for stage in STAGES)
            sound = [version for version in versions if version and not version.manifest_fault]
            return {
                role: Read(name=file["name"], sha256=file["sha256"])
                for version in sorted(sound, key=lambda version: version.manifest.created_at)
                for role, file in version.inputs.files.items()
                if role.startswith(_scope(period))
            }

    def _save(self, period: str, read: dict[str, Read]) -> None:
        if read != self._load(period, self._warehouse.current) or not (is_day(period) or self._path(period).exists()):
            durable.write(self._path(period), json.dumps(read, indent=1).encode())

    def _path(self, period: str) -> Path:
        return self._warehouse.books / "folders" / f"{period}.json"


def missing_file(name: str) -> Fault:
    return Fault(
        name,
        "a published step read this file, and it has gone while others of its folder remain.",
        "Put it back. If there really are no such rows, leave its header alone in the file, or run with --force.",
    )


def _scope(period: str) -> str:
    return "day/" if is_day(period) else "month/"
