"""Prints an answer's data frames as tables or as CSV, and writes its page."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.cli import arguments
from pipeline.core.errors import CrrError
from pipeline.core.periods import months_from

if TYPE_CHECKING:
    from pandas import DataFrame

    from pipeline.services.answer import PagedAnswer

_PAGES = "reports/analysis"


def add_months(parser: ArgumentParser) -> None:
    parser.add_argument("month", type=arguments.month, metavar="MONTH", help="as 2026-07")
    parser.add_argument("last", type=arguments.month, metavar="LAST_MONTH", nargs="?", help="for a span of months")


def months_of(options: Namespace) -> list[str]:
    try:
        return months_from(options.month, options.last or options.month)
    except CrrError as error:
        options.usage_error(str(error))
        raise


def add_outputs(parser: ArgumentParser, csv: str) -> None:
    parser.add_argument("--csv", action="store_true", help=f"print only CSV: {csv}")
    parser.add_argument("--page", type=Path, metavar="FILE", help=f"where to write the page (default: in {_PAGES}/)")


def finish(options: Namespace, answer: PagedAnswer, *names: str) -> None:
    """Prints the notices and writes the page, under these names unless `--page` gives it a place.

    A home that cannot be written to still gets its answer.
    """
    from pipeline.cli import display
    from pipeline.reports.names import file_stem

    sys.stdout.flush()
    display.print_notices([], answer.notices)
    try:
        page = answer.write_page(options.page or options.home / _PAGES / f"{file_stem(*filter(None, names))}.html")
    except OSError as error:
        if options.page:
            raise
        print(f"Note: The page was not written ({error.strerror}). Give it a place with --page.", file=sys.stderr)
    else:
        print(f"Page: {page}", file=sys.stderr)


def print_csv(frame: DataFrame, *, to_the_cent: bool = True) -> None:
    from pipeline.services.answer import csv_of

    sys.stdout.flush()
    sys.stdout.buffer.write(csv_of(frame, to_the_cent=to_the_cent))


def print_frame(title: str, frame: DataFrame, headings: Mapping[str, str], limit: int | None = None) -> None:
    """The columns that have a heading. With a `limit`, the first rows and a count of the rest."""
    import pandas as pd

    from pipeline.cli import display
    from pipeline.core.money import dollars

    def cell(name: str, value: Any) -> str:
        if name.endswith("_usd"):
            return "unknown" if pd.isna(value) else dollars(value)
        if pd.isna(value):
            return ""
        return f"{value:z,.2f}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)

    if frame.empty:
        return
    rows = ([cell(name, row[name]) for name in headings] for row in frame[:limit].to_dict("records"))
    right = [heading for name, heading in headings.items() if pd.api.types.is_numeric_dtype(frame[name])]
    display.print_table(list(headings.values()), rows, right=right, title=title)
    if limit and len(frame) > limit:
        print(f"... and {len(frame) - limit:,} more.")
