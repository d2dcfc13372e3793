"""Works on a month's ledgers, or on its accounts, side by side."""

from collections.abc import Callable, Iterable
from itertools import count
from typing import TypeVar

from pipeline.core.progress import on_each_result, report

_MOST_THREADS = 3
"""More would only wait for the interpreter's lock."""

Item = TypeVar("Item")
Result = TypeVar("Result")


def for_each(noun: str, items: Iterable[Item], work: Callable[[Item], Result], cores: int) -> list[Result]:
    """Most of the work is Arrow's, NumPy's and the compressor's, outside the interpreter's lock, so threads suit it."""
    from dask import threaded
    from dask.task_spec import DataNode, Task

    tasks = [Task(("report", index), work, DataNode(None, item)) for index, item in enumerate(items)]
    graph, done = {task.key: task for task in tasks}, count(1)
    callbacks = on_each_result(lambda *_: report(f"{noun} {next(done):,} of {len(tasks):,}"))
    return list(threaded.get(graph, list(graph), num_workers=min(_MOST_THREADS, cores), callbacks=callbacks))
