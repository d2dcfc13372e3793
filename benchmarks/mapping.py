"""Timed work on the Dask workers that a stage would give it."""

from collections.abc import Callable
from typing import Any

from benchmarks.harness import Work
from pipeline.arrays import Mapper
from pipeline.settings.compute import ComputeSettings
from pipeline.stages.cluster import dask_mapper


def on_dask(work: Callable[[Mapper], Any], compute: ComputeSettings | None = None) -> Work:
    import dask.threaded  # noqa: F401

    def timed() -> Any:
        with dask_mapper(compute or ComputeSettings()) as mapper:
            return work(mapper)

    return timed
