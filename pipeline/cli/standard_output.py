"""A reader such as `head` may leave early. The command still does all of its work, and gives its true status."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any


class _Pipe(io.FileIO):
    is_read = True

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            self.is_read = False
            return len(data)


@contextmanager
def outliving_its_reader() -> Iterator[None]:
    real = sys.__stdout__
    if real is None or sys.stdout is not real or real.isatty():
        yield
        return
    real.flush()
    pipe = io.BufferedWriter(_Pipe(real.fileno(), "w", closefd=False))
    stream = io.TextIOWrapper(pipe, real.encoding, real.errors, line_buffering=real.write_through)
    with stream, redirect_stdout(stream):
        yield


def is_read() -> bool:
    """Whether there is any point in printing more."""
    pipe = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return not isinstance(pipe, _Pipe) or pipe.is_read
