"""Lets long work say how far it has come, and stop there if it has been cancelled.

A terminal and Airflow's log both listen to the logger `pipeline`.
"""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from threading import Event, Thread
from typing import Any

LOGGER = logging.getLogger("pipeline")
QUIET_SECONDS = 2.0
"""Quick work says nothing, and slow work says something this often at most."""
SILENT_SECONDS = 5.0
"""Work that has said nothing for this long, as within one call to a library, has its last report repeated."""


@dataclass
class _Work:
    name: str
    began: float
    spoke: float
    stands: str = ""

    def say(self, text: str, after: float) -> None:
        """Unless it has spoken in the last `after` seconds."""
        now = time.monotonic()
        if now - self.spoke >= after:
            self.spoke = now
            LOGGER.info("%s: %s, %.0f s so far", self.name, text, now - self.began)

    def break_silences(self, ended: Event) -> None:
        while not ended.wait(self.spoke + SILENT_SECONDS - time.monotonic()):
            self.say(self.stands or "working", after=SILENT_SECONDS)


_work: ContextVar[_Work | None] = ContextVar("work", default=None)
_is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=lambda: False)


@contextmanager
def reporting(name: str) -> Iterator[None]:
    """What is reported within goes under this name, with the time since it began."""
    now, ended = time.monotonic(), Event()
    work = _Work(name, now, now)
    Thread(target=work.break_silences, args=(ended,), daemon=True).start()
    token = _work.set(work)
    try:
        yield
    finally:
        ended.set()
        _work.reset(token)


def report(text: str) -> None:
    """Says where the work stands, such as `round 3, 120 limits violated`. Call it as often as is handy."""
    if work := _work.get():
        work.stands = text
        _say(work, text)


def meanwhile(doing: str) -> None:
    """Says what is in hand between two reports, such as `block 3 of 15`, after where the work last stood."""
    if work := _work.get():
        _say(work, f"{work.stands}; {doing}" if work.stands else doing)


def on_each_result(tell: Callable[[Any, Any], object]) -> list[Any]:
    """The `callbacks` with which Dask's local schedulers tell each task's key and result as it ends."""
    return [(None, None, None, lambda key, result, *_: tell(key, result), None)]


@contextmanager
def cancellable(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """For work that Ctrl-C cannot reach. Once it is cancelled, its next report raises `CancelledError`."""
    token = _is_cancelled.set(is_cancelled)
    try:
        yield
    finally:
        _is_cancelled.reset(token)


def stop_if_cancelled() -> None:
    if _is_cancelled.get()():
        raise CancelledError


def _say(work: _Work, text: str) -> None:
    stop_if_cancelled()
    work.say(text, after=QUIET_SECONDS)
