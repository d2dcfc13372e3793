"""Checks a warehouse, and brings one to today's format."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pipeline.core import progress
from pipeline.core.errors import Damaged
from pipeline.engine.registry import DAILY
from pipeline.warehouse import catalog, integrity
from pipeline.warehouse.integrity import Verified
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse
from pipeline.warehouse.version import Version


def verify_home(home: Path) -> Verified:
    """Days that an earlier release published are also looked at as today's engine would have."""
    warehouse = Warehouse(home)
    with progress.reporting("Verifying the warehouse"):
        found = integrity.verify(warehouse)
    inherited = [version for version in _current_days(warehouse) if version.stored.manifest.former_digest]
    if not inherited:
        return found
    from pipeline.engine.hindsight import doubts_about, ledger_differs

    with progress.reporting("Checking the days of an earlier release"):
        doubts = tuple(doubt for version in inherited for doubt in doubts_about(warehouse, version))
        wrong = tuple(filter(None, (ledger_differs(warehouse, version) for version in inherited)))
    return replace(found, problems=found.problems + wrong, notices=doubts)


def _current_days(warehouse: Warehouse) -> Iterator[Version]:
    for stage in DAILY:
        versions = (warehouse.current(Step(stage.name, day)) for day in warehouse.periods(stage.name))
        yield from (version for version in versions if version and not version.manifest_fault)


def upgrade_home(home: Path) -> bool:
    """Returns whether the warehouse had an earlier format. Any command that writes to one upgrades it too."""
    warehouse = Warehouse(home)
    if not warehouse.root.is_dir():
        return False
    was_behind = warehouse.is_behind()
    with warehouse.lock():
        left = warehouse.upgrade()
    catalog.refresh(warehouse)
    if left:
        folders = "\n".join(f"  {warehouse.shown(version.folder)}" for version in left)
        raise Damaged(f"These are damaged, and were left as they are. `crr verify` says what to do:\n{folders}")
    return was_behind
