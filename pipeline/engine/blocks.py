"""Runs the blocks of one step's heavy sums on Dask: local threads, or the cluster that the settings name."""

import hashlib
import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from threadpoolctl import ThreadpoolController

from pipeline.core.arrays import Block, Mapper, Result, Shared
from pipeline.core.progress import meanwhile, on_each_result
from pipeline.core.recent import Recent
from pipeline.engine import cluster
from pipeline.engine.workers import cores_for
from pipeline.settings.compute import ComputeSettings

_opened = Recent[Any](kept=1)


@dataclass(frozen=True)
class _Parcel:
    """What all blocks share, packed for a cluster.

    Dask hashes whatever a graph holds, which takes seconds for a grid's model and no time for its bytes. And a worker
    that is sent the same model for another scan finds it already open, with its factorisation and its responses.
    """

    digest: str
    data: bytes

    @classmethod
    def of(cls, shared: object) -> "_Parcel":
        data = pickle.dumps(shared)
        return cls(hashlib.sha256(data).hexdigest(), data)

    def open(self) -> Any:
        return _opened.get(self.digest, lambda: pickle.loads(self.data))


@contextmanager
def dask_mapper(settings: ComputeSettings) -> Iterator[Mapper]:
    """A step that is on a worker already keeps its blocks there: sending them out would cost more than doing them.

    BLAS keeps to one thread throughout.
    """
    remote, threads = cluster.address_of(settings) and not cluster.on_worker(settings), cores_for(settings)

    def mapper(work: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block]) -> list[Result]:
        results: dict[int, Result] = {}

        def keep(index: int, result: Result) -> None:
            results[index] = result
            meanwhile(f"block {len(results)} of {len(blocks)}")

        if remote and blocks:
            plan = partial(_graph, partial(_on_worker, work), _Parcel.of(shared), blocks)
            cluster.gather(settings, plan, len(blocks), keep)
        elif min(threads, len(blocks)) <= 1:
            for index, block in enumerate(blocks):
                keep(index, work(shared, block))
        else:
            from dask import threaded

            callbacks = on_each_result(lambda key, result: keep(key[1], result))
            threaded.get(*_graph(work, shared, blocks, range(len(blocks))), num_workers=threads, callbacks=callbacks)
        return [results[index] for index in range(len(blocks))]

    with serial_blas(settings):
        yield mapper


@contextmanager
def serial_blas(settings: ComputeSettings) -> Iterator[None]:
    """Keeps BLAS to one thread. Dask has the cores already, and the order of a sum must not vary."""
    if cluster.on_worker(settings):
        _one_blas_thread()  # Never restored, since another step may be running on this worker.
        yield
    else:
        with _one_blas_thread():
            yield


def _graph(
    work: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block], wanted: Sequence[int]
) -> tuple[dict[Any, Any], list[Any]]:
    """The data is part of the graph, never scattered, so the scheduler can send it again if a worker dies."""
    from dask.task_spec import DataNode, Task, TaskRef

    name = f"block-{uuid.uuid4().hex}"
    data = DataNode(f"inputs-{name}", shared)
    tasks = [Task((name, index), work, TaskRef(data.key), DataNode(None, blocks[index])) for index in wanted]
    return {node.key: node for node in (data, *tasks)}, [task.key for task in tasks]


def _on_worker(work: Callable[[Shared, Block], Result], shared: _Parcel, block: Block) -> Result:
    _one_blas_thread()  # Never restored, since another block may be running on this worker.
    return work(shared.open(), block)


def _one_blas_thread() -> AbstractContextManager[object]:
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - its BLAS must be loaded to be found

    return ThreadpoolController()
