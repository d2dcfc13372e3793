"""Writes that a crash or a power cut cannot leave half done."""

import os
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

Create = Callable[[Path, bytes | memoryview], None]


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
    _sync_and_close(_written(path, data))


class Backlog:
    """Creates files that can be read at once, and leaves it to another thread to wait for the disk."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._syncs: list[Future[None]] = []

    def create(self, path: Path, data: bytes | memoryview) -> None:
        self._syncs.append(self._thread.submit(_sync_and_close, _written(path, data)))

    def wait(self) -> None:
        """Returns once every file is safely on disk, or raises the error of the first that is not."""
        for sync in self._syncs:
            sync.result()

    def close(self) -> None:
        self._thread.shutdown()


def temporary(path: Path) -> Path:
    """A hidden, unused name beside a file."""
    return path.with_name(f".{uuid.uuid4().hex}.partial")


def rename(source: Path, target: Path) -> None:
    source.replace(target)
    _sync(target.parent)


def _written(path: Path, data: bytes | memoryview) -> int:
    """Writes a file, and returns a descriptor that was open then: a later one might not hear of a failed write."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        return os.dup(file.fileno())


def _sync(folder: Path) -> None:
    _sync_and_close(os.open(folder, os.O_RDONLY))


def _sync_and_close(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
