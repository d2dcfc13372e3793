"""Wording that notices, errors and pages share."""

from collections.abc import Collection
from itertools import islice

_NAMED = 10


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as `1 limit` or `1,200 limits`. Give `plural` where it is not the noun with an s."""
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"


def some_of(names: Collection[str]) -> str:
    """The first few names, and how many more there are."""
    return ", ".join(islice(names, _NAMED)) + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")
