"""Settles what one cell leaves open, such as `1,234` or `03/04/2026`, from the rest of its file."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pipeline.formats.tables.page import Unreadable, quoted

Value = TypeVar("Value")


@dataclass(frozen=True)
class Convention:
    """The ways of writing that a file may be following."""

    setting: str
    """The name of the setting that decides between them."""
    choices: str
    possible: frozenset[str]
    expected: str | None

    @classmethod
    def shown_by(
        cls, readings: Iterable[Mapping[str, Any]], expected: str | None, setting: str, choices: str
    ) -> "Convention":
        """`readings` gives each cell's value under every way of writing that allows it."""
        valid = [reading for reading in readings if reading]
        votes = Counter(way for reading in valid for way in reading)
        most = max(votes.values(), default=0)
        best = [way for way, count in votes.items() if count == most]
        if expected in best:
            best = [expected]
        elif most < len(valid):
            best = best[:1]
        return cls(setting, choices, frozenset(best), expected)

    def choose(self, cell: str, reading: Mapping[str, Value]) -> Value:
        """The cell's one value. Where the file goes against what was expected of it, neither decides alone."""
        if self.possible.isdisjoint(reading):
            what = self.setting.replace("_", " ")
            problem = f"{quoted(cell)} has another {what} than the rest of the file."
            raise Unreadable(problem, f"Use one {what} throughout the file.")
        values = dict.fromkeys(value for way, value in reading.items() if way in self.possible or way == self.expected)
        if len(values) > 1:
            problem = f"{quoted(cell)} is ambiguous: it may be {' or '.join(map(_spelt, values))}."
            raise Unreadable(problem, f"Set input.{self.setting} in crr.toml to {self.choices}.")
        return next(iter(values))


def _spelt(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
