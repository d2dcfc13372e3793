"""Writes that a crash or a power cut cannot leave half done."""

import os
import uuid
from pathlib import Path


def write(path: Path, data: bytes) -> None:
    """Afterwards the file is the old one or the new one, whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = temporary(path)
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        rename(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def temporary(path: Path) -> Path:
    """A hidden, unused name beside a file."""
    return path.with_name(f".{uuid.uuid4().hex}.partial")


def rename(source: Path, target: Path) -> None:
    source.replace(target)
    folder = os.open(target.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
