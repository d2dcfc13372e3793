"""What `record.py` took from each release."""

import json
import tarfile
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

import pipeline

HERE = Path(__file__).parent
INTERFACES = {path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("format-*/interface.json"))}


def unpacked(release, folder):
    """There, `home` was written by the release, and `read` holds every table and view as that read them."""
    with tarfile.open(HERE / release / "home.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


def assert_reads_as_released(home, recorded, pattern="*"):
    with pipeline.connect(home.path) as connection:
        for path in sorted(recorded.glob(f"read/{pattern}.parquet")):
            columns = ", ".join(f'"{name}"' for name in pq.read_schema(path).names)
            now, then = (
                connection.sql(f"SELECT {columns} FROM {source} ORDER BY ALL").df()
                for source in (path.stem, f"'{path}'")
            )
            pd.testing.assert_frame_equal(now, then, obj=path.stem, atol=1e-9)


def files(home):
    return {path: path.read_bytes() for path in home.path.rglob("*") if path.is_file()}
