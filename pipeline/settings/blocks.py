"""Time-of-use blocks: the named sets of hours that rights are sold for."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Annotated, Any, Literal

from pydantic import Field, Strict, field_validator

from pipeline.core.periods import WEEKDAYS, Weekday
from pipeline.settings.section import Section

ALL_HOURS = "ALL"
"""The time of use of a right that covers every block."""

DayType = Weekday | Literal["Holiday"]
DAY_TYPES: tuple[DayType, ...] = (*WEEKDAYS, "Holiday")
"""A holiday is a `Holiday`, and not the weekday that it falls on."""
HOURS_ENDING = range(1, 25)


class Block(Section):
    """Some hours of some kinds of day. With neither given, it takes the hours that no other block has."""

    days: tuple[DayType, ...] | None = Field(default=None, strict=False)
    """Left out, every day."""
    hours_ending: tuple[Annotated[tuple[int, int], Strict(False)], ...] | None = Field(default=None, strict=False)
    """The first and last hour of each range. Left out, the whole day."""

    @field_validator("days", mode="before")
    @classmethod
    def _known_days(cls, days: Any) -> Any:
        if days is not None and not (isinstance(days, list | tuple) and all(day in DAY_TYPES for day in days)):
            raise ValueError(f"expected a list of days from {', '.join(DAY_TYPES)}")
        return days

    @field_validator("hours_ending", mode="before")
    @classmethod
    def _as_ranges(cls, given: Any) -> Any:
        if given is None or _is_range(given):
            return given and [given]
        if not (isinstance(given, list | tuple) and given and all(map(_is_range, given))):
            raise ValueError("expected two hours from 1 to 24, the earlier first, or several such: [[1, 6], [23, 24]]")
        return given

    @property
    def takes_the_rest(self) -> bool:
        return self.days is None and self.hours_ending is None

    def names_hour(self, day: DayType, hour_ending: int) -> bool:
        in_hours = self.hours_ending is None or any(first <= hour_ending <= last for first, last in self.hours_ending)
        return not self.takes_the_rest and in_hours and (self.days is None or day in self.days)


def blocks_at(blocks: Mapping[str, Block], day: DayType, hour_ending: int) -> list[str]:
    """The blocks that have this hour. In a valid set, that is exactly one."""
    named = [name for name, block in blocks.items() if block.names_hour(day, hour_ending)]
    return named or [name for name, block in blocks.items() if block.takes_the_rest]


@cache
def timetable_of(named: tuple[tuple[str, Block], ...]) -> list[list[str]]:
    """By kind of day and hour, the block's name. It is blank only on holidays, in a market that has none."""
    blocks = dict(named)
    return [[next(iter(blocks_at(blocks, day, hour)), "") for hour in HOURS_ENDING] for day in DAY_TYPES]


def check_blocks(blocks: Mapping[str, Block], days: Sequence[DayType]) -> None:
    """Each block has a name that files can use, and each hour of these kinds of day is in exactly one."""
    taken = {ALL_HOURS.casefold()}
    for name in blocks:
        if not name or name != name.strip() or not name.isprintable():
            raise ValueError(f"{name!r} cannot name a block, because no cell of a file can hold it")
        if name.casefold() in taken:
            raise ValueError(f"the name {name!r} is taken: {ALL_HOURS} means every hour, and letter case is ignored")
        taken.add(name.casefold())
    for day, hour in product(days, HOURS_ENDING):
        found = blocks_at(blocks, day, hour)
        if len(found) > 1:
            raise ValueError(f"the blocks {' and '.join(found)} overlap at hour ending {hour} on {day}")
        if not found:
            raise ValueError(f"no block has hour ending {hour} on {day}; an empty block, as Off-peak = {{}}, would")


def _is_range(hours: Any) -> bool:
    is_pair = isinstance(hours, list | tuple) and [type(hour) for hour in hours] == [int, int]
    return is_pair and 1 <= hours[0] <= hours[1] <= 24
