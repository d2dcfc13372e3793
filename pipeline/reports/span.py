"""The pages that set months side by side: one for all the months that have pages, and one for each span asked for.

They are made from the summaries that the months' folders keep, so they cost little and follow every run.
"""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from pipeline.core import durable
from pipeline.core.periods import is_month, months_from
from pipeline.reports import charts, rendering
from pipeline.reports.folder import INDEX, summary_of
from pipeline.reports.rendering import UNKNOWN
from pipeline.reports.snapshot import Row, Snapshot, grouped

CHARTED = 10

_TO = "_to_"
_AMOUNTS = ("rent_usd", "notional_usd", "shortfall_usd", "paid_usd", "revenue_usd", "price_usd", "payout_usd")
_OF_A_CONSTRAINT = ("name", "page", "short_hours", "gap_usd", "shortfall_usd", "main_cause")


def month_summary(snapshot: Snapshot, total: Row, revenue_usd: Decimal, constraints: Sequence[Row]) -> Row:
    """What a span's page needs of one month. `revenue_usd` is the net revenue of the month's own auction."""
    price, payout = ([row[name] for row in snapshot.classes] for name in ("auction_usd", "payout_usd"))
    short = [row for row in constraints if row["short_hours"] not in (0, UNKNOWN)]
    revenue_usd += snapshot.rows("annual_revenue")[0]["revenue_usd"]
    return total | {
        "month": snapshot.month,
        "page": f"{snapshot.month}/{INDEX}",
        "status": snapshot.status,
        "days": len(snapshot.settled_days),
        "failed": len(snapshot.failed),
        "issues": len(snapshot.issues),
        "simulated": snapshot.simulated,
        "partly_unknown": bool(snapshot.unknown),
        "revenue_usd": UNKNOWN if snapshot.is_portfolio else revenue_usd,
        "price_usd": round(sum(price), 2),
        "payout_usd": UNKNOWN if None in payout else round(sum(payout), 2),
        "short": [{name: row[name] for name in _OF_A_CONSTRAINT} for row in short],
    }


def span_page(root: Path, first: str, last: str) -> Path:
    return root / f"{first}{_TO}{last}.html"


def write_span(root: Path, first: str, last: str) -> Path:
    """Needs the lock, as does `write_spans`."""
    return _write(span_page(root, first, last), months_from(first, last), [])


def write_spans(root: Path, month: str | None = None) -> None:
    """The page of all months, and that of every span which holds this month."""
    named = (path.stem.partition(_TO)[::2] for path in sorted(root.glob(f"*{_TO}*.html")))
    spans = [(first, last) for first, last in named if is_month(first) and is_month(last)]
    for first, last in spans:
        if month and first <= month <= last:
            write_span(root, first, last)
    links = [{"first": first, "last": last, "page": span_page(root, first, last).name} for first, last in spans]
    _write(root / INDEX, sorted(each.name for each in root.iterdir() if is_month(each.name)), links)


def _write(path: Path, months: Sequence[str], spans: Sequence[Row]) -> Path:
    summaries = {month: summary for month in months if (summary := summary_of(path.parent / month))}
    # An earlier release's summary lacks some figures, until its month's pages are written again.
    rows = [dict.fromkeys(_AMOUNTS) | {"name": month, **summary} for month, summary in summaries.items()]
    for row in rows:
        row["payout_ratio"] = _payout_ratio([row])
    repeated = _short_constraints(rows)
    amounts = {"Congestion rent": "rent_usd", "Notional value": "notional_usd", "Paid to rights": "paid_usd"}
    ratios = {"Rent ÷ notional": "adequacy", "Funding ratio": "funding"}
    page = rendering.render(
        "span.html",
        is_index=path.name == INDEX,
        span=months,
        spans=spans,
        months=rows,
        lacking=[month for month in months if month not in summaries],
        total={name: rendering.known_sum(row[name] for row in rows) for name in _AMOUNTS}
        | {"payout_ratio": _payout_ratio(rows)},
        repeated=repeated,
        amounts_chart=charts.columns(rows, amounts | {"Auction revenue": "revenue_usd"}, "$"),
        ratios_chart=charts.columns(rows, ratios, "%", lines=True),
        repeated_chart=charts.gaps_by_month(repeated[:CHARTED], list(summaries)),
    )
    durable.write(path, page.encode())
    return path


def _short_constraints(months: Sequence[Row]) -> list[Row]:
    """Every constraint that was short: the most months first, and then the largest gap. It links to its worst month."""
    short = [row | {"month": month["month"]} for month in months for row in month.get("short", [])]
    rows = []
    for own in grouped(short, "page").values():
        worst = max(own, key=lambda row: row["gap_usd"])
        sums = {name: sum(row[name] for row in own) for name in ("short_hours", "gap_usd", "shortfall_usd")}
        gaps = {row["month"]: row["gap_usd"] for row in own}
        rows.append(worst | sums | {"page": f"{worst['month']}/{worst['page']}", "months": len(own), "gaps": gaps})
    return sorted(rows, key=lambda row: (-row["months"], -row["gap_usd"], row["name"]))


def _payout_ratio(months: Sequence[Row]) -> float | None:
    known = [month for month in months if month["payout_usd"] not in (None, UNKNOWN)]
    price = sum(month["price_usd"] for month in known)
    return sum(month["payout_usd"] for month in known) / price if round(price, 2) > 0 else None
