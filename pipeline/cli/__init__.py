"""The `crr` command. Each module in `commands` registers its own, and imports what it needs only when it runs."""

import argparse
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pipeline.cli import commands, standard_output
from pipeline.cli.arguments import Registry
from pipeline.cli.overview import overview
from pipeline.core.discovery import modules_of
from pipeline.core.errors import CrrError
from pipeline.core.progress import LOGGER

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        with _progress_shown(), standard_output.outliving_its_reader():
            status: int = options.handler(options) or 0
            sys.stdout.flush()
    except CrrError as error:
        print(error, file=sys.stderr)
        return 1
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        print(f"{error.strerror or error}{where}. Nothing is half-written: mend this and run again.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted. Nothing is half-written: run again to finish.", file=sys.stderr)
        return _INTERRUPTED
    return status


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="crr",
        description="Auction and settle Congestion Revenue Rights.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    parser.epilog = overview(register_commands(parser))
    return parser


def register_commands(parser: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    registry = Registry(parser)
    for module in modules_of(commands.__name__):
        module.register(registry)
    return registry.parsers


@contextmanager
def _progress_shown() -> Iterator[None]:
    handler, level = _ToStandardError(), LOGGER.level
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)


class _ToStandardError(logging.Handler):
    """Looks the stream up each time, because a progress bar takes it over while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print(f"crr-pipeline {version('crr-pipeline')}")
        parser.exit()
