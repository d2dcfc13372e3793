"""Writes that a crash or a power cut cannot leave half done."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path


def write(path: Path, data: bytes) -> None:
    """Afterwards the file is the old one or the new one, whole."""
    write_together({path: data})


def write_together(files: Mapping[Path, bytes]) -> None:
    """No file is replaced until all are safely on disk, so a full disk leaves every one as it was."""
    partials = {path: temporary(path) for path in files}
    try:
        for path, partial in partials.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            create(partial, files[path])
        for path, partial in partials.items():
            partial.replace(path)
        for folder in {path.parent for path in files}:
            _sync(folder)
    finally:
        for partial in partials.values():
            partial.unlink(missing_ok=True)


def create(path: Path, data: bytes | memoryview) -> None:
    """For a file that no reader can reach yet. Its name is safe after the next rename into its folder."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def temporary(path: Path) -> Path:
    """A hidden, unused name beside a file."""
    return path.with_name(f".{uuid.uuid4().hex}.partial")


def rename(source: Path, target: Path) -> None:
    source.replace(target)
    _sync(target.parent)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
