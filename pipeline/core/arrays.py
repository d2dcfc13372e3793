"""Array types, and the one way that heavy work is split into blocks."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Shared = TypeVar("Shared")
Block = TypeVar("Block")
Result = TypeVar("Result")


class Mapper(Protocol):
    """Runs `work(shared, block)` for each block, anywhere, and returns the results in block order."""

    def __call__(
        self, work: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block]
    ) -> list[Result]: ...


def serial(work: Callable[[Shared, Block], Result], shared: Shared, blocks: Sequence[Block]) -> list[Result]:
    """The mapper that runs every block here and now."""
    return [work(shared, block) for block in blocks]


def narrowed(counts: Ints) -> Ints:
    """Whole numbers from 0 up, in the fewest bytes that hold them. In one or two, NumPy sorts them much faster."""
    return counts.astype(np.min_scalar_type(counts.max(initial=0)))


def slices(count: int, size: int) -> list[slice]:
    """Blocks of a fixed size. They never depend on the number of workers, so neither does any sum."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
