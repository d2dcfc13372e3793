"""This machine's worker processes, for Dask's local scheduler.

They are loky's, because those start without importing the program's main module again. So a run works from a notebook,
from an Airflow task, and from a script that has no `if __name__ == "__main__"`.
"""

import importlib
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from logging.handlers import QueueHandler, QueueListener
from typing import Any

from pipeline.core.errors import Unavailable
from pipeline.core.progress import LOGGER, on_each_result, reporting
from pipeline.settings.compute import ComputeSettings

_IDLE_SECONDS = 60
# loky restarts a worker that has grown by this many bytes, as one that leaks. Its own limit is below one large step's.
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "3e9"}
_pools: set[Any] = set()
_side_by_side = ContextVar("side_by_side", default=1)


def cores_for(settings: ComputeSettings) -> int:
    """How many cores the step in hand may use, given those that are running beside it."""
    return max(1, settings.cores // _side_by_side.get())


def processes_for(settings: ComputeSettings) -> int:
    if multiprocessing.current_process().daemon:  # It may have no children.
        return 1
    return min(cores_for(settings), settings.days_at_once or cores_for(settings))


@contextmanager
def sharing_cores(side_by_side: int) -> Iterator[None]:
    token = _side_by_side.set(side_by_side)
    try:
        yield
    finally:
        _side_by_side.reset(token)


def compute(graph: dict[Any, Any], keys: list[Any], processes: int, tell: Callable[[object], None]) -> None:
    """An error or Ctrl-C ends the workers at once. That is safe, since a step appears whole or not at all."""
    from dask.local import get_async
    from loky import BrokenProcessPool, get_reusable_executor

    pool = get_reusable_executor(
        processes, timeout=_IDLE_SECONDS, initializer=_start, initargs=(os.getpid(), _log()), env=_ENVIRONMENT
    )
    _pools.add(pool)
    callbacks = on_each_result(lambda _, result: tell(result))
    try:
        # One task more than there are workers, so that a worker that ends a step finds the next one waiting.
        get_async(pool.submit, processes + 1, graph, keys, chunksize=1, callbacks=callbacks)
    except BaseException as error:
        pool.shutdown(kill_workers=True)
        if isinstance(error, BrokenProcessPool):
            raise Unavailable(
                "A worker process died, most likely for want of memory. What was published stands. "
                "Lower compute.days_at_once, and run again."
            ) from error
        raise


def dismiss() -> None:
    """Ends the idle workers at once. Left to end with the program, each would take seconds to unload its libraries."""
    while _pools:
        _pools.pop().shutdown(kill_workers=True)


@cache
def _log() -> Any:
    """A queue, through which the workers' progress reaches this process's logger."""
    from loky.backend import get_context

    queue = get_context().Queue()
    QueueListener(queue, _Relay()).start()
    return queue


class _Relay(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if LOGGER.isEnabledFor(record.levelno):
            LOGGER.handle(record)


def _start(parent: int, log: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A worker starts no processes. Under this method, a library's lock leaves nothing behind when the worker is ended.
    multiprocessing.set_start_method("fork", force=True)
    LOGGER.addHandler(QueueHandler(log))
    LOGGER.setLevel(logging.INFO)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    # Every step ends at a gate, and its library loads more quickly now than in the middle of a step.
    with reporting("Starting a worker"):
        importlib.import_module("great_expectations")


def _end_with(parent: int) -> None:
    """A run that was killed must not go on publishing."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)
