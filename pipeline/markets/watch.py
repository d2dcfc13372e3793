"""Runs a long solve in a thread of its own, so that the caller's can report progress and hear Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from pipeline.core.progress import meanwhile
from pipeline.markets.program import Program

_LONG_FROM_ENTRIES = 30_000
_GLANCE_SECONDS = 0.2

Result = TypeVar("Result")


def takes_long(program: Program) -> bool:
    """Otherwise it is solved in a moment, and needs no watching."""
    return bool(program.matrix.nnz >= _LONG_FROM_ENTRIES)


def watch(program: Program, solve: Callable[[], Result], cancel: Callable[[], object] | None = None) -> Result:
    """An interrupted solve is cancelled and waited for.

    With no way to `cancel`, it is abandoned: it ends by itself or with this process, and nobody reads its result.
    """
    if not takes_long(program):
        return solve()
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(solve())
        except BaseException as error:  # noqa: BLE001 (The caller's thread raises it.)
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    try:
        while wait([outcome], _GLANCE_SECONDS).not_done:
            meanwhile(f"solving under {program.matrix.shape[0]:,} rows")
    finally:
        if cancel and not outcome.done():
            cancel()
            wait([outcome])
    return outcome.result()
