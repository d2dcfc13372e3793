"""Writes the catalog's file. A step changes few of its views, so the others are carried over from the last one."""

import hashlib
import json
import shutil
from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path

from pipeline.core import durable
from pipeline.core.hashes import sha256_of
from pipeline.warehouse import database
from pipeline.warehouse.tables import TABLES

STAMP = ".catalog-stamp"
"""Beside the catalog: the hash of its file, and of what each view in it was made from."""

_OLDEST_READER = "v1.2.0"


def update(path: Path, available: database.Definitions) -> None:
    """Replaces the file, unless it has these very views."""
    available = {name: cache(query) for name, query in available.items()}
    wanted, held = _fingerprints(available), _held(path)
    if held == wanted:
        return
    draft = durable.temporary(path)
    try:
        if held.keys() == wanted.keys():
            shutil.copyfile(path, draft)
            _write(draft, available, [name for name in wanted if wanted[name] != held[name]])
        else:
            _write(draft, available, wanted)
        durable.rename(draft, path)
    finally:
        for leftover in (draft, draft.with_name(f"{draft.name}.wal")):
            leftover.unlink(missing_ok=True)
    durable.write(path.with_name(STAMP), json.dumps({"sha256": sha256_of(path), "views": wanted}).encode())


def _fingerprints(available: database.Definitions) -> dict[str, str]:
    """A view keeps the columns that it had when it was made, so its fingerprint covers the views that it reads."""

    @cache
    def of(name: str) -> str:
        about = TABLES[name].about if name in TABLES else ""
        parts = [available[name](), about, *map(of, database.read_by(name, available))]
        return hashlib.sha256("\0".join(parts).encode(errors="surrogatepass")).hexdigest()

    return {name: of(name) for name in available}


def _held(path: Path) -> Mapping[str, str]:
    """The fingerprints of the file's views. It has none unless it is, byte for byte, the file that was stamped."""
    try:
        stamp = json.loads(path.with_name(STAMP).read_bytes())
        return dict(stamp["views"]) if stamp["sha256"] == sha256_of(path) else {}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}


def _write(path: Path, available: database.Definitions, names: Collection[str]) -> None:
    has_views = path.exists()
    with database.storage_errors(), database.connect() as connection:
        connection.execute(f"ATTACH {database.literal(str(path))} AS catalog (STORAGE_VERSION '{_OLDEST_READER}')")
        connection.execute("USE catalog")
        connection.begin()
        for name in names if has_views else ():
            connection.execute(f"DROP VIEW {name}")
        database.define(connection, {name: available[name] for name in names}, names)
        for name in TABLES.keys() & names:
            connection.execute(f"COMMENT ON VIEW {name} IS {database.literal(TABLES[name].about)}")
        connection.commit()
