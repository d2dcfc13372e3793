"""A hash of a table's values, which no Parquet encoder and no version of Arrow has a say in."""

import hashlib
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_WHOLE_NUMBERS = {1: pa.bool_(), 32: pa.int32(), 64: pa.int64()}


def content_hash(table: pa.Table) -> str:
    digest = hashlib.sha256()
    for name, column in zip(table.column_names, table.columns, strict=True):
        digest.update(f"{name}:{len(column)}:".encode())
        for part in _parts(column.combine_chunks()):
            digest.update(part)
    return digest.hexdigest()


def _parts(values: pa.Array) -> Iterator[bytes | memoryview]:
    """Where the nulls are, and then the other values: numbers as their bits, and text as lengths and UTF-8."""
    if values.null_count:
        yield values.is_null().to_numpy(zero_copy_only=False).tobytes()
        values = values.drop_null()
    if not len(values):
        return
    if pa.types.is_dictionary(values.type):
        yield from _parts(values.dictionary)
        yield from _parts(values.indices.cast(pa.int32()))
    elif pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        texts = values.cast(pa.large_binary())
        yield from _parts(pc.binary_length(texts))
        in_one_list = pa.LargeListArray.from_arrays([0, len(texts)], texts)
        yield pc.binary_join(in_one_list, pa.scalar(b"", texts.type))[0].as_py()
    else:
        numbers = values.view(_WHOLE_NUMBERS[values.type.bit_width]).to_numpy(zero_copy_only=False)
        yield np.asarray(numbers, numbers.dtype.newbyteorder("<")).data
