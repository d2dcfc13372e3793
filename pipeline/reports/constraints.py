"""The month's constraints: a ranking, and a page for each."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from pipeline.reports import charts
from pipeline.reports.month_hours import MonthHours
from pipeline.reports.names import constraint_name, file_stem, named, statement_address
from pipeline.reports.rendering import UNKNOWN
from pipeline.reports.shortfall_by_holder import deepest
from pipeline.reports.snapshot import Row, Snapshot, grouped

KEY = ("element", "contingency")

_HOLDERS_SHOWN = 25
_OF_THE_MARKET = ("short_hours", "rent_usd", "surplus_usd", "gap_usd", "adequacy")
_OWN = ("shortfall_usd", "make_whole_usd")


def ranking(snapshot: Snapshot) -> list[Row]:
    """Every constraint that bound, the deepest shortfall first, with its gap by cause."""
    causes = grouped(snapshot.rows("causes"), *KEY)
    constraints = snapshot.rows("constraints")
    for row in constraints:
        key = row["element"], row["contingency"]
        own = causes.get(key, [])
        row["key"], row["name"], row["page"] = key, constraint_name(*key), f"constraints/{file_stem(*key)}.html"
        row["causes"] = {cause["cause"]: round(cause["gap_usd"], 2) for cause in own}
        row["main_cause"] = own[0]["cause"] if own else None
        if snapshot.is_portfolio:
            row |= dict.fromkeys(_OF_THE_MARKET, UNKNOWN) | {name: UNKNOWN for name in _OWN if row[name] is None}
    return constraints


def listing(snapshot: Snapshot, constraints: Sequence[Row]) -> Row:
    unsettled = [named(row) for row in snapshot.rows("shadow_prices")]
    return {"constraints": constraints, "unsettled": unsettled, "outages": snapshot.rows("month_outages")}


class Pages:
    """What the constraints' pages show. All is read at the start, so `of` needs no database."""

    def __init__(self, snapshot: Snapshot, clock: MonthHours) -> None:
        self._clock = clock
        self._hours, self._outages = (grouped(snapshot.rows(name), *KEY) for name in ("constraint_hours", "outages"))

    def of(self, ranking: Sequence[Row], borne: pa.Table) -> Iterator[Row]:
        """A page for each row of the ranking. `borne` is the shortfall by holder."""
        holders = deepest(borne, KEY, _HOLDERS_SHOWN)
        return (self._page(constraint, holders.get(constraint["key"], [])) for constraint in ranking)

    def _page(self, constraint: Row, holders: Sequence[Row]) -> Row:
        key, clock = constraint["key"], self._clock
        hours, outages = self._hours[key], self._outages.get(key, [])
        return {
            "constraint": constraint,
            "reverse": hours[0]["direction"] < 0,
            "flows_chart": charts.flows(clock, hours, [outage for outage in outages if outage["starts"]]),
            "derates_chart": charts.derates(clock, clock.spread(hours, "derate_factor", 3), {}),
            "causes": [
                {"cause": cause, "gap_usd": usd, "share": _share(usd, constraint["gap_usd"])}
                for cause, usd in constraint["causes"].items()
            ],
            "outages": outages,
            "holders": [_holder(row, constraint["shortfall_usd"]) for row in holders],
        }


def _holder(row: Row, shortfall_usd: float) -> Row:
    return row | {"statement": statement_address(row["holder"]), "share": _share(row["shortfall_usd"], shortfall_usd)}


def _share(part: float, whole: float | str) -> float | None:
    return part / whole if isinstance(whole, float) and round(whole, 2) else None
