"""The month's constraints: a ranking, and a page for each."""

from collections.abc import Mapping, Sequence

from pipeline.reports import charts
from pipeline.reports.month_hours import MonthHours
from pipeline.reports.names import constraint_name, file_stem, statement_address
from pipeline.reports.rendering import UNKNOWN
from pipeline.reports.snapshot import Row, Snapshot, grouped

KEY = ("element", "contingency")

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


def named(row: Row) -> Row:
    return row | {"name": constraint_name(row["element"], row["contingency"])}


class Pages:
    """What the constraints' pages show. All is read at the start, so `of` needs no database."""

    def __init__(self, snapshot: Snapshot, clock: MonthHours) -> None:
        self._clock = clock
        self._hours, self._outages = (grouped(snapshot.rows(name), *KEY) for name in ("constraint_hours", "outages"))

    def of(self, constraint: Row, borne: Mapping[tuple[str, str], Sequence[Row]]) -> Row:
        """`constraint` is a row of the ranking, and `borne` has each constraint's shortfall by holder."""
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
            "holders": [_holder(row, constraint["shortfall_usd"]) for row in borne.get(key, [])],
        }


def _holder(row: Row, shortfall_usd: float) -> Row:
    return row | {"statement": statement_address(row["holder"]), "share": _share(row["shortfall_usd"], shortfall_usd)}


def _share(part: float, whole: float | str) -> float | None:
    return part / whole if isinstance(whole, float) and round(whole, 2) else None
