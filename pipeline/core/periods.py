"""Months and trade days. A period is text throughout: `2026-07` or `2026-07-01`."""

import calendar
import re
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, TypeAlias, Union, get_args

from pipeline.core.errors import CrrError

if TYPE_CHECKING:
    from pandas import Period

When: TypeAlias = Union[str, date, "Period"]
"""A month or a day as a caller may give it. A `datetime` and a `Timestamp` are dates too."""

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

_MONTH = re.compile(r"(19|2[01])[0-9]{2}-(0[1-9]|1[0-2])")


def is_month(text: str) -> bool:
    return _MONTH.fullmatch(text) is not None


@lru_cache(maxsize=8192)
def is_day(text: str) -> bool:
    return is_month(text[:7]) and text in days_of(text[:7])


def as_month(month: When) -> str:
    """A date stands for its month."""
    text = f"{month:%Y-%m}" if _is_date(month) else str(month)
    if not is_month(text):
        raise CrrError(f"{month!r} is not a month. Write it as 2026-07.")
    return text


def as_day(day: When) -> str:
    if not is_day(text := _text(day)):
        raise CrrError(f"{day!r} is not a day. Write it as 2026-07-01.")
    return text


def as_period(period: When) -> str:
    if not (is_day(text := _text(period)) or is_month(text)):
        raise CrrError(f"{period!r} is not a day or a month. Write it as 2026-07-01 or 2026-07.")
    return text


def _text(period: When) -> str:
    """A time stands for its day, by its own clock."""
    return f"{period:%Y-%m-%d}" if _is_date(period) else str(period)


def _is_date(period: object) -> bool:
    """The missing time of pandas passes for a date, but does not equal itself."""
    return isinstance(period, date) and period == period


def month_of(period: str) -> str:
    return period[:7]


def days_of(period: str) -> list[str]:
    """The days of a month, or the day itself."""
    if len(period) > len("2026-07"):
        return [period]
    _, length = calendar.monthrange(int(period[:4]), int(period[5:]))
    return [f"{period}-{day:02}" for day in range(1, length + 1)]


def add_months(month: str, count: int) -> str:
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + count, 12)
    return f"{year}-{index + 1:02}"


def months_from(first: str, last: str) -> list[str]:
    """Every month from `first` to `last`, both included."""
    if last < first:
        raise CrrError(f"{last} comes before {first}. Give the earlier month first.")
    months = [first]
    while months[-1] < last:
        months.append(add_months(months[-1], 1))
    return months
