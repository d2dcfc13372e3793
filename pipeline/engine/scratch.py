"""A throwaway copy of a home, for previews and what-ifs. Whatever is run there leaves the real one untouched."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.formats.config import FILE_NAME
from pipeline.warehouse import catalog, catalog_file
from pipeline.warehouse.store import Warehouse


@contextmanager
def scratch_home(home: Path, *, locks: bool = False) -> Iterator[Path]:
    """Its inbox and its published files are links to the real ones. Unless `locks`, no month in it is locked."""
    real = Warehouse(home)
    with tempfile.TemporaryDirectory(prefix="crr-scratch-") as name:
        folder = Path(name)
        (folder / catalog.UNWANTED).touch()
        (folder / "inbox").symlink_to(home.resolve() / "inbox")
        if (home / FILE_NAME).exists():
            shutil.copyfile(home / FILE_NAME, folder / FILE_NAME)
        if real.root.is_dir():
            # A file there is only ever replaced by a rename, which takes the link's place. The trail is appended to.
            left_out = [".staging", ".claims", ".lock", catalog_file.STAMP, catalog.CATALOG, "audit.jsonl"]
            ignore = shutil.ignore_patterns(*left_out, *([] if locks else ["locks"]))
            shutil.copytree(real.root, folder / real.root.name, ignore=ignore, copy_function=os.symlink)
            for parent, _, _ in os.walk(folder / real.root.name):
                Path(parent).chmod(0o700)
        yield folder
