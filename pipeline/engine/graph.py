"""Runs steps as one Dask graph: in this process, on local worker processes, or on a cluster."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pipeline.core.periods import is_day
from pipeline.core.progress import LOGGER
from pipeline.engine import cluster, workers

if TYPE_CHECKING:
    from pipeline.engine.status import Survey
    from pipeline.settings.compute import ComputeSettings

# A worker process takes seconds to load its libraries, which fewer days do not repay.
_DAYS_FOR_WORKERS = 6


@dataclass(frozen=True)
class Work:
    name: str
    call: Callable[[], object]
    after: Collection[str]
    """The names of the works that must end first. They come earlier in the list."""
    period: str


def run(works: Sequence[Work], survey: Survey, tell: Callable[[object], None]) -> None:
    """`tell` is given each work's result as it ends."""
    settings, days = survey.settings.compute, {work.period for work in works if is_day(work.period)}
    if days and cluster.address_of(settings):
        if cluster.sees(settings, survey.warehouse):
            _on_cluster(works, settings, len(days), tell)
            return
        LOGGER.warning("The cluster's workers cannot see %s, so they are sent only screening.", survey.home.resolve())
    processes = min(workers.processes_for(settings), len(days))
    if processes > 1 and len(days) >= _DAYS_FOR_WORKERS:
        workers.compute(*_graph(works, processes, range(len(works))), processes, tell)
    else:
        for work in works:
            tell(work.call())


def _on_cluster(works: Sequence[Work], settings: ComputeSettings, days: int, tell: Callable[[object], None]) -> None:
    """Each month's release follows the month's before. No number of workers shortens that chain, so it goes first."""
    import dask

    works = [replace(work, call=partial(cluster.until_cancelled, work.call)) for work in works]
    monthly = [not is_day(work.period) for work in works]
    with dask.annotate(priority=lambda key: int(monthly[key[1]])):
        cluster.gather(settings, partial(_graph, works, days), len(works), lambda _, result: tell(result))


def _graph(works: Sequence[Work], side_by_side: int, wanted: Sequence[int]) -> tuple[dict[Any, Any], list[Any]]:
    """A task for each wanted work, and their keys. Each run's keys are new, so that no scheduler recalls a result."""
    from dask.task_spec import Task, TaskRef

    run_id = uuid.uuid4().hex
    keys = {works[index].name: (f"{works[index].name.split()[0]}-{run_id}", index) for index in wanted}
    tasks = []
    for work in (works[index] for index in wanted):
        after = (TaskRef(keys[name]) for name in sorted(work.after) if name in keys)
        tasks.append(Task(keys[work.name], partial(_do, work.call, side_by_side if is_day(work.period) else 1), *after))
    return {task.key: task for task in tasks}, list(keys.values())


def _do(call: Callable[[], object], side_by_side: int, *_after: object) -> object:
    """Results pass through the warehouse, so a task needs nothing from those before it but that they have ended."""
    with workers.sharing_cores(side_by_side):
        return call()
