"""What the answers to an analyst's questions have in common: where they read from, and how they are shown."""

from collections.abc import Collection, Sequence
from dataclasses import fields
from html import escape
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.core.errors import Waiting
from pipeline.core.money import to_cents
from pipeline.core.periods import days_of, month_of
from pipeline.formats.config import load_settings
from pipeline.simulation.record import record_of
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.parquet import decimals
from pipeline.warehouse.results import Results
from pipeline.warehouse.store import Warehouse

_SHOWN_ROWS = 20


class Answer:
    """A dataclass of data frames and `notices`. A notebook shows its headline, its notices and each frame."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    notices: list[str]

    @property
    def headline(self) -> str:
        """The answer in a sentence."""
        raise NotImplementedError

    def __repr__(self) -> str:
        tables = (f"{name}:\n{frame.to_string(index=False, max_rows=_SHOWN_ROWS)}" for name, frame in self._frames())
        return "\n\n".join([self.headline, *self.notices, *tables])

    def _repr_html_(self) -> str:
        tables = (
            f"<h5>{name}</h5>{frame.to_html(index=False, max_rows=_SHOWN_ROWS, float_format='{:,.2f}'.format)}"
            for name, frame in self._frames()
        )
        notices = (f"<p>{escape(notice)}</p>" for notice in self.notices)
        return "".join([f"<h4>{escape(self.headline)}</h4>", *notices, *tables])

    def values(self) -> dict[str, Any]:
        """Each field, by its name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _frames(self) -> list[tuple[str, pd.DataFrame]]:
        return [(name, each) for name, each in self.values().items() if isinstance(each, pd.DataFrame) and len(each)]


class PagedAnswer(Answer):
    """An answer that has a page of its own."""

    _template: ClassVar[str]
    _charted: ClassVar[bool] = True

    def write_page(self, path: str | PathLike[str]) -> Path:
        """Writes the answer as one HTML file, which needs no other."""
        from pipeline.reports.analysis import write_page

        values = self.values() | {"headline": self.headline}
        return write_page(Path(path), self._template, values, charted=self._charted)


def csv_of(frame: pd.DataFrame, *, to_the_cent: bool = True) -> bytes:
    """What is unknown is left empty. An amount for 1 MW will be multiplied, and so needs more than its cents."""
    from pipeline.reports.spreadsheets import write_csv

    def column(name: str, values: pd.Series) -> pa.Array:
        if name.endswith("_usd") and to_the_cent:
            return pc.if_else(values.notna().to_numpy(), decimals(to_cents(values.fillna(0.0))), None)
        return pa.array(values, None if pd.api.types.is_numeric_dtype(values) else pa.string())

    write_csv(file := BytesIO(), pa.table({name: column(name, frame[name]) for name in frame}))
    return file.getvalue()


def published(home: Path, months: Collection[str], *stages: str) -> Results:
    """What these stages have published for these months and their days, as it stands."""
    warehouse = Warehouse(home)
    steps = (Step(stage, each) for stage in stages for each in warehouse.periods(stage) if month_of(each) in months)
    versions = [version for step in steps if (version := warehouse.current(step))]
    return Results(versions, load_settings(home).market.timezone)


def months_to(home: Path, last: str) -> list[str]:
    """The months with a release, up to this one. An earlier one may have sold or traded its rights."""
    warehouse = Warehouse(home)
    return [month for month in {*warehouse.periods("annual"), *warehouse.periods("auction")} if month <= last]


def periods_of(results: Results, stage: str) -> list[str]:
    """The days or months for which a stage is among these results."""
    return [version.manifest.period for version in results.versions if version.manifest.stage == stage]


def settled_days(results: Results, months: Sequence[str]) -> list[str]:
    """Raises if there are none."""
    if days := periods_of(results, "settle"):
        return days
    run = " ".join(dict.fromkeys([months[0], months[-1]]))
    raise Waiting(f"Nothing is settled for {span_name(months)}. `crr run {run}` settles the days that are there.")


def coverage_notices(home: Path, months: Sequence[str], days: Collection[str]) -> list[str]:
    """What a reader must know of the months behind an answer: the days that they lack, and if they are simulated."""
    length = sum(len(days_of(month)) for month in months)
    partial = f"Only {len(days)} of {length} days are settled, and the amounts are for those."
    return [partial] * (len(days) < length) + simulation_notices(home, months)


def simulation_notices(home: Path, months: Sequence[str]) -> list[str]:
    return ["The market and its participants are simulated."] * any(record_of(home, each).exists() for each in months)


def span_name(months: Sequence[str]) -> str:
    return months[0] if len(months) == 1 else f"{months[0]} to {months[-1]}"
