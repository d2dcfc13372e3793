"""Runs each side of a benchmark in a fresh process, and compares their answers, time and memory."""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from pipeline.engine import workers

Work = Callable[[], Any]
Side = Callable[[Path], Work]
"""Given the row's folder, imports and loads what it needs, untimed, and returns the work to time.

The work returns its answer or, if that lies in files, a function that reads it once the clock has stopped.
A side must be a module's function, or a `functools.partial` of one.
"""

_MEMORY_UNIT = 1 if sys.platform == "darwin" else 1024
_PROCESSES = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)


@dataclass(frozen=True)
class Row:
    name: str
    work: str
    ours: Side
    peer_name: str = ""
    peer: Side | None = None
    prepare: Callable[[Path], None] | None = None
    """Writes the inputs that both sides share into the row's folder."""
    tolerance: float = 0.0
    """The answers are numbers or arrays of them, and may differ by this much."""
    speedup: float | None = None
    memory_share: float | None = None
    """The most of the peer's peak memory that ours may take."""
    memory_gb: float | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class Run:
    answer: Any
    seconds: float
    cpu_seconds: float
    peak_gb: float
    """Of the whole process, loading included, or of its largest child."""


class Skipped(Exception):
    """A row's input is not on this machine."""


def run(row: Row, folder: Path, *, with_peer: bool = True) -> tuple[Run, Run | None]:
    if row.prepare:
        _apart(row.prepare, folder)
    return _apart(_measure, row.ours, folder), _apart(_measure, row.peer, folder) if row.peer and with_peer else None


def median(runs: Sequence[Run]) -> Run:
    """The middle times of a side's rounds. Memory is a limit, so it is the highest of them."""
    seconds, cpu_seconds = np.median([(each.seconds, each.cpu_seconds) for each in runs], axis=0)
    return Run(runs[0].answer, seconds, cpu_seconds, max(each.peak_gb for each in runs))


def difference(ours: Run, peer: Run) -> float:
    """The largest gap between two answers. It is infinite if their shapes differ or either has a NaN."""
    first, second = np.asarray(ours.answer, dtype=float), np.asarray(peer.answer, dtype=float)
    if first.shape != second.shape or not first.size:
        return np.inf
    return float(np.nan_to_num(np.abs(first - second), nan=np.inf, posinf=np.inf).max())


def targets(row: Row, ours: Run, peer: Run | None) -> dict[str, bool]:
    """What the row must reach, and whether it does."""
    found = {}
    if peer and row.speedup:
        found[f"{row.speedup:.3g}× faster"] = peer.seconds >= row.speedup * ours.seconds
    if peer and row.memory_share:
        found[f"{row.memory_share:.0%} of the memory"] = ours.peak_gb <= row.memory_share * peer.peak_gb
    if row.memory_gb:
        found[f"under {row.memory_gb:g} GB"] = ours.peak_gb < row.memory_gb
    if row.seconds:
        found[f"under {row.seconds:g} s"] = ours.seconds < row.seconds
    return found


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def _measure(side: Side, folder: Path) -> Run:
    work = side(folder)
    os.sync()  # Or the disk would still be writing the inputs while the first side is timed.
    start, cpu_start = time.perf_counter(), _cpu_seconds()
    answer = work()
    seconds, cpu_seconds = time.perf_counter() - start, _cpu_seconds() - cpu_start
    workers.dismiss()  # A child's peak is known only once it has ended.
    peak = max(resource.getrusage(who).ru_maxrss for who in _PROCESSES)
    return Run(answer() if callable(answer) else answer, seconds, cpu_seconds, peak * _MEMORY_UNIT / 1e9)


def _cpu_seconds() -> float:
    ended = sum(usage.ru_utime + usage.ru_stime for usage in map(resource.getrusage, _PROCESSES))
    return ended + sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
