"""One folder of results, with the manifest that says what it holds."""

import os
import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pipeline.core import durable
from pipeline.core.errors import Damaged
from pipeline.core.hashes import identify, sha256_of
from pipeline.settings import Settings
from pipeline.warehouse.manifest import FORMAT, Inputs, Manifest, Step

MANIFEST = "manifest.json"
_EVIDENCE, _SETTINGS = "evidence", "settings.json"


@dataclass(frozen=True)
class Version:
    """A published version, a failed attempt or a draft."""

    folder: Path

    @property
    def step(self) -> Step:
        return Step(self.folder.parent.parent.name, self.folder.parent.name)

    @property
    def number(self) -> int:
        """Of this version or, for a failed attempt, of the one that it would have been."""
        return int(self.folder.name.removeprefix("v").removeprefix("failed-").partition("-")[0])

    @cached_property
    def manifest(self) -> Manifest:
        return read_manifest(self.folder / MANIFEST)

    @cached_property
    def inputs(self) -> Inputs:
        """The latest inputs that are known to give these tables."""
        confirmations = self.confirmations
        return (read_manifest(confirmations[-1]) if confirmations else self.manifest).inputs

    @property
    def confirmations(self) -> list[Path]:
        return [self.folder / name for name in names_in(self.folder) if name.startswith("confirmed-")]

    @property
    def input_files(self) -> list[dict[str, str]]:
        """Every file that has given these tables."""
        manifests = [self.manifest, *map(read_manifest, self.confirmations)]
        return [file for manifest in manifests for file in manifest.inputs.files.values() if file["sha256"]]

    @cached_property
    def manifest_fault(self) -> str:
        """Why its manifest cannot be trusted. Empty if it can."""
        try:
            recorded, _ = self.manifest, self.input_files
        except Damaged as error:
            return str(error)
        return "" if recorded.step == self.step else f"{self.folder / MANIFEST} belongs to {recorded.step}."

    @cached_property
    def upstream(self) -> list["Version"]:
        """The very versions that it was computed from."""
        return versions_read(self.folder.parents[2], self.manifest.inputs)

    @cached_property
    def stored(self) -> "Version":
        """Where its tables are, in today's format: here or, until the warehouse is upgraded, in a temporary copy."""
        if self.manifest_fault or self.manifest.format == FORMAT:
            return self
        from pipeline.warehouse.migrations import readable_copy

        return readable_copy(self.folder)

    def file(self, table: str) -> Path:
        return self.stored.folder / f"{table}.parquet"

    def has_rows(self, table: str) -> bool:
        """Going by the manifest, so that a lost file is an error and never an empty table."""
        if self.manifest_fault:
            return self.file(table).exists()
        return bool(self.stored.manifest.tables.get(table, {}).get("rows"))

    @property
    def files(self) -> dict[str, Path]:
        """By table."""
        return {name: self.file(name) for name in self.stored.manifest.tables if self.has_rows(name)}

    def damaged_files(self, *, reread: bool = True) -> list[Path]:
        """Those that are missing, or are not what was published. Without `reread`, a file is hashed once a process."""
        tables = self.stored.manifest.tables
        return [
            self.folder / path.name
            for name, path in self.files.items()
            if (sha256_of(path) if reread else identify(path)["sha256"]) != tables[name]["sha256"]
        ]


class Draft(Version):
    """A version in the making, where no reader looks."""

    @property
    def step(self) -> Step:
        return self.manifest.step

    @cached_property
    def stored(self) -> Version:
        return self

    def evidence_file(self, name: str) -> Path:
        """Where a table for the gate alone goes."""
        return self.folder / _EVIDENCE / f"{name}.parquet"

    @property
    def evidence(self) -> dict[str, Path]:
        return {path.stem: path for path in (self.folder / _EVIDENCE).glob("*.parquet")}

    @property
    def settings(self) -> Settings:
        """Those that it was computed with, for a gate that runs in another process."""
        return Settings.model_validate_json((self.folder / _EVIDENCE / _SETTINGS).read_bytes())

    def keep_settings(self, settings: Settings) -> None:
        (self.folder / _EVIDENCE).mkdir(exist_ok=True)
        (self.folder / _EVIDENCE / _SETTINGS).write_text(settings.model_dump_json(warnings=False), encoding="utf-8")

    def drop_evidence(self) -> None:
        shutil.rmtree(self.folder / _EVIDENCE, ignore_errors=True)

    def record(self, manifest: Manifest) -> "Draft":
        """For the next phase. A power cut may lose it, and then the step is simply due again."""
        (self.folder / MANIFEST).write_bytes(manifest.to_json())
        return Draft(self.folder)

    def seal(self, manifest: Manifest) -> "Draft":
        """Records the last manifest, safely on disk, before the folder is moved to where readers look."""
        durable.write(self.folder / MANIFEST, manifest.to_json())
        return Draft(self.folder)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def versions_read(root: Path, inputs: Inputs) -> list[Version]:
    """The upstream versions that some inputs name, in the warehouse at `root`."""
    return [Version(root.joinpath(*step.split(), f"v{read['version']:04}")) for step, read in inputs.upstream.items()]


def read_manifest(path: Path) -> Manifest:
    try:
        return Manifest.from_json(path.read_bytes())
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        raise Damaged(f"{path} is missing or damaged.") from None


def names_in(folder: Path | str) -> list[str]:
    """All but the hidden ones, in order."""
    try:
        return sorted(name for name in os.listdir(folder) if not name.startswith("."))  # noqa: PTH208 - hot path
    except (FileNotFoundError, NotADirectoryError):
        return []
