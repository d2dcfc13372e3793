"""A hash of a table's values, which no Parquet encoder and no version of Arrow has a say in."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from blake3 import blake3

from pipeline.core.arrays import narrowed

_WHOLE_NUMBERS = {1: pa.bool_(), 32: pa.int32(), 64: pa.int64()}


def content_hash(table: pa.Table) -> str:
    """BLAKE3, because values are larger than their files, and it is several times as quick as SHA-256."""
    digest = blake3()
    for name, column in zip(table.column_names, table.columns, strict=True):
        digest.update(f"{name}:{len(column)}:{column.null_count}:".encode())
        for part in _parts(column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()):
            digest.update(f"{part.nbytes}:".encode())
            digest.update(np.asarray(part, part.dtype.newbyteorder("<")).view(np.uint8).data)
    return digest.hexdigest()


def _parts(values: pa.Array) -> Iterator[np.ndarray]:
    """Which rows are null, and then the other values: numbers as their bits, and text as lengths and UTF-8."""
    if values.null_count:
        yield narrowed(np.flatnonzero(values.is_null().to_numpy(zero_copy_only=False)))
        values = values.drop_null()
    if not len(values):
        return
    if pa.types.is_dictionary(values.type):
        yield from _parts(values.dictionary)
        yield narrowed(values.indices.to_numpy())
    elif pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        texts = values.cast(pa.large_binary())
        _, offsets, letters = texts.buffers()
        bounds = np.frombuffer(offsets, np.int64)[texts.offset :][: len(texts) + 1]
        yield narrowed(np.diff(bounds))
        yield np.frombuffer(letters, np.uint8)[bounds[0] : bounds[-1]]
    else:
        yield values.view(_WHOLE_NUMBERS[values.type.bit_width]).to_numpy(zero_copy_only=False)
