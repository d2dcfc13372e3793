"""Settings for the market's clock."""

from datetime import date
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import Field, Strict, field_validator, model_validator

from pipeline.core.errors import suggestion
from pipeline.core.periods import WEEKDAYS, Weekday
from pipeline.settings.blocks import DAY_TYPES, Block, check_blocks, timetable_of
from pipeline.settings.section import Section

TIMES_OF_USE = ("ON", "OFF")


class MarketSettings(Section):
    """The market's clock."""

    timezone: str = "America/Los_Angeles"
    """The time zone of trade days, by its IANA name."""
    on_peak_hours_ending: tuple[int, int] = Field(default=(7, 22), strict=False)
    """The first and last hour of the default block `ON`, by the hour that it ends. `OFF` has all other hours."""
    on_peak_days: tuple[Weekday, ...] = Field(default=WEEKDAYS[:6], strict=False)
    """The days that have `ON` hours."""
    holidays: Literal["nerc", "none"] = "nerc"
    """Which days are holidays. They have no `ON` hours, and are not business days."""
    extra_holidays: tuple[Annotated[date, Strict(False)], ...] = Field(default=(), strict=False)
    """Further dates that are holidays."""
    blocks: dict[str, Block] = Field(default={})
    """Time-of-use blocks in place of `ON` and `OFF`, each as `Peak = { days = ["Sat", "Holiday"], hours_ending = [7,
    22] }`. An empty block takes the remaining hours."""

    @property
    def blocks_in_force(self) -> dict[str, Block]:
        """The market's own blocks, or else `ON` and `OFF`."""
        on_peak = Block(days=self.on_peak_days, hours_ending=(self.on_peak_hours_ending,))
        return self.blocks or {"ON": on_peak, "OFF": Block()}

    @property
    def times_of_use(self) -> tuple[str, ...]:
        """The names of the blocks in force."""
        return tuple(self.blocks_in_force)

    @property
    def timetable(self) -> list[list[str]]:
        """Each hour's block: a row for each day from Monday to Sunday, and a last one for a holiday."""
        return timetable_of(tuple(self.blocks_in_force.items()))

    def __hash__(self) -> int:
        return hash((self.timezone, frozenset(self.blocks_in_force.items())))

    @model_validator(mode="after")
    def _one_block_an_hour(self) -> Self:
        has_holidays = self.holidays != "none" or self.extra_holidays
        check_blocks(self.blocks_in_force, DAY_TYPES if has_holidays else WEEKDAYS)
        return self

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"no such time zone.{suggestion(name, available_timezones())}") from None
        return name

    @field_validator("on_peak_hours_ending")
    @classmethod
    def _within_a_day(cls, hours: tuple[int, int]) -> tuple[int, int]:
        if not 1 <= hours[0] <= hours[1] <= 24:
            raise ValueError("expected two hours from 1 to 24, the earlier first")
        return hours
