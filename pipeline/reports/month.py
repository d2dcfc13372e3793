"""The month's page: what congestion collected, what rights were owed and paid, and where the rest went."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal

from pipeline.reports import charts
from pipeline.reports.month_hours import MonthHours
from pipeline.reports.names import constraint_name, in_reading_order, label
from pipeline.reports.rendering import UNKNOWN
from pipeline.reports.snapshot import Row, Snapshot
from pipeline.settlement.ledger import BALANCING
from pipeline.warehouse import database
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.tables import TABLES

RANKED = 10

_AMOUNTS = ("rent_usd", "notional_usd", "shortfall_usd", "outage_shortfall_usd", "make_whole_usd", "paid_usd")
_NOTHING: Row = dict.fromkeys(_AMOUNTS, Decimal(0))
_COLUMNS = {"congestion_rent": "rent_usd", "shortfall": "shortfall_usd", "make_whole": "make_whole_usd"}
"""The column of each charge that can be unknown."""


def summary(snapshot: Snapshot, clock: MonthHours) -> Row:
    """The ledger by day, at the close and in all. A total or a ratio counts the periods in which it is known."""
    totals = {row["period"]: row for row in snapshot.rows("periods")}
    posted = {step.period: totals.get(step.period, _NOTHING) | _unknown(snapshot, step) for step in snapshot.posted}
    lengths = Counter(day for day, _ in clock.cells)

    def day_row(day: str, hours: int) -> Row:
        if day not in posted:
            return dict.fromkeys(_NOTHING) | {"period": day, "note": "Not settled"}
        notes = ["Prices only"] * (day in snapshot.prices_only_days) + [f"{hours} hours"] * (hours != 24)
        return posted[day] | _ratios([posted[day]]) | {"period": day, "note": ", ".join(notes)}

    days, close = [posted[day] for day in snapshot.settled_days], posted.get(snapshot.month)
    total = {name: _known_sum(posted.values(), name) for name in _AMOUNTS} | _ratios(days, close)
    total |= {name: UNKNOWN for name in _AMOUNTS if days and all(day[name] is UNKNOWN for day in days)}
    return {
        "days": [day_row(day, lengths[number]) for number, day in enumerate(snapshot.days, 1)],
        "close": [close | {"period": snapshot.month}] if close else [],
        "total": total,
    }


def _unknown(snapshot: Snapshot, step: Step) -> Row:
    return {column: UNKNOWN for charge, column in _COLUMNS.items() if charge in snapshot.unknown.get(step.period, ())}


def _known_sum(periods: Iterable[Row], name: str) -> Decimal:
    return sum((period[name] for period in periods if period[name] is not UNKNOWN), Decimal(0))


def _ratios(days: Sequence[Row], close: Row | None = None) -> Row:
    def of_notional(name: str, more: Decimal = Decimal(0)) -> Decimal | str | None:
        known = [day for day in days if day[name] is not UNKNOWN]
        if days and not known:
            return UNKNOWN
        notional = _known_sum(known, "notional_usd")
        return (_known_sum(known, name) + more) / notional if notional > 0 else None

    made_whole = close["make_whole_usd"] if close else Decimal(0)
    lost = UNKNOWN if made_whole is UNKNOWN else of_notional("shortfall_usd", made_whole)
    return {"funding": 1 + lost if isinstance(lost, Decimal) else lost, "adequacy": of_notional("rent_usd")}


def page(snapshot: Snapshot, clock: MonthHours, days: Sequence[Row], constraints: Sequence[Row]) -> Row:
    short = [row for row in constraints if row["short_hours"] not in (0, UNKNOWN)]
    classes = [row | {"name": label(row["holder_class"])} for row in snapshot.classes]
    account = balancing_account(snapshot)
    returns = {"Paid at auction": "auction_usd", "Paid out": "payout_usd"}
    return {
        "days_chart": charts.by_day(days),
        "binding": len(constraints),
        "unsettled": len(snapshot.rows("shadow_prices")),
        "short": len(short),
        "ranked": short[:RANKED],
        "causes_chart": charts.by_cause(short[:RANKED]),
        "derates_chart": _derates(snapshot, clock),
        "classes": classes,
        "classes_chart": charts.bars(classes, returns, "$"),
        "account": account,
        "account_chart": None if snapshot.unknown else charts.waterfall(account),
    }


def balancing_account(snapshot: Snapshot) -> list[Row]:
    """Every period sums to zero, so the account's part in a charge is the opposite of everyone else's.

    A day's rent that is unknown never reaches the ledger, and the account's true balance is then unknown too.
    """
    moved = {row["charge"]: -row["amount_usd"] for row in snapshot.rows("charges", balancing=BALANCING)}
    balance = _opening(snapshot)
    rows: list[Row] = [{"name": "Opening balance", "balance_usd": balance}]
    for charge in in_reading_order(moved):
        balance += moved[charge]
        rows.append({"name": label(charge), "amount_usd": moved[charge], "balance_usd": balance})
    last = "Closing balance" if snapshot.status == "closed" else "Balance so far"
    if not snapshot.prices_only_days:
        return [*rows, {"name": last, "balance_usd": balance}]
    return [
        *rows,
        {"name": f"{last}, as booked", "balance_usd": balance},
        {"name": "Rent of days with prices only", "amount_usd": UNKNOWN, "balance_usd": UNKNOWN},
    ]


def _opening(snapshot: Snapshot) -> Decimal:
    earlier = (Step("close", month) for month in snapshot.warehouse.periods("close") if month < snapshot.month)
    closes = [version for step in earlier if (version := snapshot.warehouse.current(step))]
    snapshot.include("last_close", database.scan(TABLES["balancing_account"], closes[-1:]))
    return snapshot.rows("opening")[0]["opening_usd"]


def _derates(snapshot: Snapshot, clock: MonthHours) -> charts.Figure:
    def note(hour: Row) -> str:
        return (
            f"<br>Lowest: {hour['lowest']:.3f} on {charts.text(constraint_name(hour['element'], hour['contingency']))}"
        )

    hours = [hour for hour in snapshot.rows("derates") if hour["lowest"] is not None]
    notes = {clock.position(hour["epoch"]): note(hour) for hour in hours if hour["lowest"] < 1}
    return charts.derates(clock, clock.spread(hours, "derate_factor", 3), notes)
