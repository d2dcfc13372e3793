"""Pages that answer one question. Each is a single file, scripts included, so that it can be sent to someone.

A page's template is in `templates/analysis/`. It gets each data frame as a list of rows, and draws its own charts.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline.reports import charts, rendering
from pipeline.reports.names import constraint_name, label

Row = dict[str, Any]


def write_page(path: Path, template: str, values: Mapping[str, object], *, charted: bool = True) -> Path:
    context = as_rows(values) | (CHARTING if charted else {})
    return rendering.write_page(path, f"analysis/{template}.html", written_at=datetime.now(UTC), **context)


def _named(rows: Sequence[Row], pattern: str) -> list[Row]:
    """The same rows with other labels, as `"{source} to {sink}"`."""
    return [row | {"name": pattern.format_map(row)} for row in rows]


def _labelled(rows: Sequence[Row]) -> list[Row]:
    """The same rows, where each `name` is one of the product's own words, such as `load_serving`."""
    return [row | {"name": label(row["name"])} for row in rows]


def _largest(rows: Sequence[Row], column: str, count: int) -> list[Row]:
    return sorted(rows, key=lambda row: -abs(row[column]))[:count]


CHARTING = {
    "bar_chart": charts.bars,
    "column_chart": charts.columns,
    "named": _named,
    "labelled": _labelled,
    "largest": _largest,
}
"""The functions with which a template makes its charts."""


def as_rows(values: Mapping[str, object]) -> dict[str, Any]:
    return {name: _rows(value) if isinstance(value, pd.DataFrame) else value for name, value in values.items()}


def _rows(frame: pd.DataFrame) -> list[Row]:
    """A missing amount of money is unknown, and anything else that is missing is None.

    Each row gains a `name`, which labels it in a chart: its constraint, or else its first value.
    """
    money = [name for name in frame if name.endswith("_usd")]
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    for row in rows:
        row |= {name: rendering.UNKNOWN for name in money if row[name] is None}
        first = str(next(iter(row.values())))
        row.setdefault("name", constraint_name(row["element"], row["contingency"]) if "element" in row else first)
    return list(rows)
