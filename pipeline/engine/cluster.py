"""Sends a graph to the Dask cluster that the settings name, and waits for it no longer than they allow."""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache, partial
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from pipeline.core.errors import Unavailable
from pipeline.core.progress import LOGGER, cancellable
from pipeline.settings.compute import ComputeSettings
from pipeline.warehouse.store import Warehouse

if TYPE_CHECKING:
    from distributed import Client

SCHEDULER_VARIABLE = "CRR_DASK_SCHEDULER"
_TRIM_THRESHOLD = "MALLOC_TRIM_THRESHOLD_"

Plan = Callable[[Sequence[int]], tuple[dict[Any, Any], list[Any]]]
"""Given which pieces of some work are wanted, a new graph for them and a key for each."""


def address_of(settings: ComputeSettings) -> str:
    return settings.scheduler or os.environ.get(SCHEDULER_VARIABLE, "")


def on_worker(settings: ComputeSettings) -> bool:
    """Whether this code is running on one of the cluster's workers."""
    if not address_of(settings):
        return False
    from distributed import get_worker

    try:
        return get_worker() is not None
    except ValueError:
        return False


def sees(settings: ComputeSettings, warehouse: Warehouse) -> bool:
    """Whether every worker has this very warehouse, at the same path. If so, their progress is forwarded here."""
    token = warehouse.new_draft()
    try:
        with _client(settings) as client:
            # These calls go to every worker, so one that is stuck would keep them from ever returning.
            ask = partial(client.sync, callback_timeout=settings.connect_timeout_seconds)
            if not all(ask(client.run, os.path.isdir, token.folder).values()):
                return False
            ask(client.forward_logging, LOGGER.name)
            ask(client.run, LOGGER.setLevel, "INFO")
            if lacking := " ".join(sorted(set().union(*ask(client.run, _lacking_settings).values()))):
                LOGGER.warning("The cluster would be faster if its workers were started with %s", lacking)
            return True
    finally:
        token.discard()


def _lacking_settings() -> list[str]:
    """On a worker: the variables that would turn off those of Dask's defaults that slow a step down.

    The profiler interrupts it a hundred times a second. Under the trim threshold, every large array is handed back to
    the system and asked for again.
    """
    import dask

    lacking = {
        "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False": dask.config.get("distributed.worker.profile.enabled"),
        "DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON=\"{'MALLOC_TRIM_THRESHOLD_': None}\"": os.getenv(_TRIM_THRESHOLD),
    }
    return [setting for setting, is_lacking in lacking.items() if is_lacking]


def gather(settings: ComputeSettings, plan: Plan, pieces: int, tell: Callable[[int, Any], None]) -> None:
    """Tells each piece's number and result as it ends. If none ends in time, the rest are sent once more."""
    left = set(range(pieces))
    for _ in range(2):
        with _client(settings) as client:
            graph, keys = plan(wanted := sorted(left))
            running = dict(zip(client.get(graph, keys, sync=False), wanted, strict=True))
            ended: SimpleQueue[Any] = SimpleQueue()
            for future in running:
                future.add_done_callback(ended.put)
            try:
                while running:
                    future = ended.get(timeout=settings.task_timeout_seconds)
                    tell(running[future], future.result())
                    left.remove(running.pop(future))
                return
            except Empty:
                LOGGER.warning("The Dask cluster has finished nothing for %g s.", settings.task_timeout_seconds)
            finally:
                client.cancel(list(running))
    raise Unavailable(
        f"The Dask cluster at {address_of(settings)} twice finished nothing in {settings.task_timeout_seconds:g} s. "
        "Restart its workers, or raise compute.task_timeout_seconds."
    )


def until_cancelled(call: Callable[[], object]) -> object:
    """On a worker. Dask only marks a running task whose client has gone, so the task must look for the mark."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with cancellable(lambda: task.state == "cancelled"):
        return call()


@contextmanager
def _client(settings: ComputeSettings) -> Iterator[Client]:
    from distributed import KilledWorker

    address, seconds = address_of(settings), settings.connect_timeout_seconds
    try:
        client = client_of(address, seconds)
        client.wait_for_workers(1, timeout=seconds)
        yield client
    except (OSError, ValueError, CancelledError, KilledWorker) as error:
        if isinstance(error, ValueError) and client_of.cache_info().currsize:
            raise
        client_of.cache_clear()
        raise Unavailable(
            f"The Dask cluster at {address} did not do the work ({error}). Start its scheduler and a worker, "
            f"or clear compute.scheduler and ${SCHEDULER_VARIABLE} to use this machine."
        ) from error


@cache
def client_of(address: str, seconds: float) -> Client:
    from distributed import Client

    client = Client(address, timeout=seconds, set_as_default=False)
    atexit.register(client.close)
    return client
