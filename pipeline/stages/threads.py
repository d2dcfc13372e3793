"""Runs independent pieces of work on threads. Arrow, DuckDB and NumPy work outside the interpreter's lock."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")


@contextmanager
def side_by_side(work: Callable[[Piece], Result], pieces: Sequence[Piece], threads: int) -> Iterator[Iterator[Result]]:
    """Yields the results in order. On an error or an interrupt, pieces that have begun finish and no others begin."""
    if min(threads, len(pieces)) < 2:
        yield map(work, pieces)
        return
    from pipeline.stages.cluster import one_blas_thread

    # The limit is the whole process's, so it is held here: a piece that ended would else lift it for the others.
    with one_blas_thread():
        pool = ThreadPoolExecutor(threads)
        try:
            yield pool.map(work, pieces)
        finally:
            pool.shutdown(cancel_futures=True)
