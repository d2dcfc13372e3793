"""The month's page: what congestion collected, what rights were owed and paid, and where the rest went."""

from collections.abc import Sequence
from decimal import Decimal

from pipeline.reports import charts
from pipeline.reports.books import Books, Row
from pipeline.reports.charts import Clock
from pipeline.reports.names import constraint_name, in_reading_order, label
from pipeline.settlement.ledger import BALANCING
from pipeline.warehouse.manifest import Step

RANKED = 10


def summary(books: Books) -> Row:
    """The ledger by day, at the close and in all. Ratios count only the days that have constraint detail."""
    periods = {row["period"]: row for row in books.rows("periods")}
    amounts = ("rent_usd", "notional_usd", "shortfall_usd", "make_whole_usd", "paid_usd")
    detail = {row["day"]: row for row in books.rows("days")}

    def row(period: str, posted: bool) -> Row:
        found = periods.get(period) or dict.fromkeys(amounts, Decimal(0) if posted else None)
        day = detail.get(period, {})
        prices_only = posted and day.get("detail") == "prices_only"
        unknown = dict.fromkeys(("rent_usd", "shortfall_usd") if prices_only else ())
        notes = {
            "Not settled": not posted,
            "Prices only": prices_only,
            f"{day.get('hours')} hours": day.get("hours", 24) != 24,
        }
        note = ", ".join(note for note, holds in notes.items() if holds)
        return found | unknown | {"period": period, "posted": posted, "prices_only": prices_only, "note": note}

    days = [row(day, day in books.settled_days) for day in books.days]
    close = [row(books.month, True)] if books.status != "open" else []
    posted = [each for each in days + close if each["posted"]]
    total = {name: sum(each[name] or Decimal(0) for each in posted) for name in amounts}
    detailed = [each for each in posted if not each["prices_only"]]
    for day in days:
        day |= _ratios([day] if day in detailed else [])
    prices_only = sum(day["prices_only"] for day in days)
    if prices_only and prices_only == len(books.settled_days):
        total |= {"rent_usd": None, "shortfall_usd": None}
    return {
        "days": days,
        "close": [each | _ratios([]) for each in close],
        "total": total | _ratios(detailed),
        "prices_only_days": prices_only,
    }


def _ratios(periods: Sequence[Row]) -> Row:
    notional = sum(period["notional_usd"] for period in periods)
    funded = notional + sum(period["shortfall_usd"] + period["make_whole_usd"] for period in periods)
    rent = sum(period["rent_usd"] for period in periods)
    return {
        "funding": funded / notional if notional > 0 else None,
        "adequacy": rent / notional if notional > 0 else None,
    }


def page(books: Books, clock: Clock, days: Sequence[Row], constraints: Sequence[Row]) -> Row:
    short = [row for row in constraints if row["short_hours"]]
    classes = [row | {"name": label(row["holder_class"])} for row in books.rows("classes")]
    account = balancing_account(books)
    returns = {"Paid at auction": "auction_usd", "Paid out": "payout_usd"}
    return {
        "days_chart": charts.by_day(days),
        "binding": len(constraints),
        "short": len(short),
        "ranked": short[:RANKED],
        "causes_chart": charts.by_cause(short[:RANKED]),
        "derates_chart": _derates(books, clock),
        "classes": classes,
        "classes_chart": charts.paired_bars(classes, returns, "$"),
        "account": account,
        "account_chart": charts.waterfall(account),
    }


def balancing_account(books: Books) -> list[Row]:
    """Every period sums to zero, so the account's part in a charge is the opposite of everyone else's."""
    moved = {row["charge"]: -row["amount_usd"] for row in books.rows("charges", balancing=BALANCING)}
    balance = _opening(books)
    rows: list[Row] = [{"name": "Opening balance", "balance_usd": balance}]
    for charge in in_reading_order(moved):
        balance += moved[charge]
        rows.append({"name": label(charge), "amount_usd": moved[charge], "balance_usd": balance})
    return [*rows, {"name": "Balance so far" if books.status == "open" else "Closing balance", "balance_usd": balance}]


def _opening(books: Books) -> Decimal:
    earlier = (Step("close", month) for month in books.warehouse.periods("close") if month < books.month)
    closes = [version for step in earlier if (version := books.warehouse.current(step))]
    books.include("last_close", "balancing_account", closes[-1:])
    return books.rows("opening")[0]["opening_usd"]


def _derates(books: Books, clock: Clock) -> charts.Figure:
    hours = books.rows("derates")
    notes = [""] * len(clock.hours)
    for hour in hours:
        name = charts.text(constraint_name(hour["element"], hour["contingency"]))
        if hour["lowest"] < 1 and 0 <= (position := int(clock.position(hour["epoch"]))) < len(notes):
            notes[position] = f"Lowest: {hour['lowest']:.3f} on {name}"
    return charts.derates(clock, clock.spread(hours, "derate_factor", 3), notes)
