"""ERCOT's reports: day-ahead settlement point prices, and the results of a CRR auction."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import pandas as pd

from pipeline.core.errors import suggestion
from pipeline.core.periods import months_from
from pipeline.core.time_of_use import covered_hours
from pipeline.formats.downloads.report import GRIDSTATUS_LABELS, MARKET, START, Feed, Intake, Report
from pipeline.formats.inputs.day_ahead import PRICES
from pipeline.formats.inputs.operator_prices import PATH_PRICES
from pipeline.formats.inputs.rights import HEDGE_TYPE, HOLDINGS
from pipeline.formats.inputs.transfers import SALES
from pipeline.formats.sheet import Sheet
from pipeline.formats.spec import Column
from pipeline.settings.dated import Rules

TIMEZONE = "America/Chicago"
_LONGEST_TERM = pd.Timedelta(days=3660)

_PRICES = Feed("day-ahead settlement point prices", PRICES, ("node", "node"), 60)
_BOUGHT = Feed("auction awards", HOLDINGS, ("crr_id", "right"))
SOLD = Feed("auction sales", SALES, ("sale_id", "sale"))
_CLEARED = Feed("auction clearing prices", PATH_PRICES, ("", "price"))


def _settlement_point_prices(sheet: Sheet, intake: Intake) -> Iterator[tuple[Feed, pd.DataFrame]]:
    """A price has no parts: ERCOT's rights settle on the whole of it."""
    return intake.by_market(sheet.rows.rename(columns={"spp": "lmp"}), {"DAM": _PRICES, "DAY_AHEAD_HOURLY": _PRICES})


def _auction_results(sheet: Sheet, intake: Intake) -> Iterator[tuple[Feed, pd.DataFrame]]:
    """A `BUY` row is a new right. A `SELL` row gives up MW of the right that it names, and is never a holding."""
    _check_results(sheet, intake.holder)
    rows = sheet.rows.assign(tou=intake.blocks(sheet, sheet.rows))
    if sheet.faults:
        return
    rows["price"] = rows["usd_per_mwh"] * _term_hours(rows, intake.rules)
    own = rows if intake.holder is None else rows[rows["holder"] == intake.holder]
    awarded = own[own["mw"] > 0]
    intake.left_out.update({"of other accounts": len(rows) - len(own), "of 0 MW": len(own) - len(awarded)})
    yield _BOUGHT, awarded[awarded["bid_type"] == "BUY"].assign(origin="auction")
    yield SOLD, _sales(awarded[awarded["bid_type"] == "SELL"])
    yield _CLEARED, _path_prices(rows)


def _check_results(sheet: Sheet, holder: str | None) -> None:
    rows = sheet.rows
    sheet.refuse(
        ~(rows["end"] - rows["start"]).between(pd.Timedelta(0), _LONGEST_TERM),
        "end",
        lambda row: f"{row.start:%Y-%m-%d} to {row.end:%Y-%m-%d} is not the term of a right.",
        "Give a last day that is from the first day to ten years after it.",
    )
    sheet.refuse(
        (rows["bid_type"] == "SELL") & (rows["original_crr_id"] == ""),
        "original_crr_id",
        lambda row: f"the sale {row.crr_id!r} does not name the right that it sells.",
        "Download it again, with its column OriginalCRR_ID.",
    )
    accounts = sheet.distinct("holder")
    if holder is not None and len(accounts) and holder not in accounts:
        problem = f"it has no row of the account {holder!r}.{suggestion(holder, accounts)}"
        sheet.fault(problem, "Give --holder as the column AccountHolder spells it.")


def _term_hours(rows: pd.DataFrame, rules: Rules) -> pd.Series:
    """The hours of each row's term and time of use, with each month's counted by that month's rules."""

    def count(first: date, last: date, tou: str) -> int:
        return sum(
            int((covered_hours(first, last, tou, rules.of(month).market).strftime("%Y-%m") == month).sum())
            for month in months_from(f"{first:%Y-%m}", f"{last:%Y-%m}")
        )

    hours = pd.Series(0, rows.index)
    for (start, end, tou), alike in rows.groupby(["start", "end", "tou"]):
        hours[alike.index] = count(start.date(), end.date(), tou)
    return hours


def _sales(rows: pd.DataFrame) -> pd.DataFrame:
    """One id may stand on several rows, as for each block of a 24-hour offer. Each is a sale of its own."""
    shared = rows.groupby("crr_id")[["tou", "start"]].transform("nunique").gt(1).any(axis=1)
    in_full = rows["crr_id"] + " " + rows["tou"] + " " + rows["start"].dt.strftime("%Y-%m-%d")
    return rows.assign(
        sale_id=rows["crr_id"].mask(shared, in_full), crr_id=rows["original_crr_id"], seller=rows["holder"]
    )


def _path_prices(rows: pd.DataFrame) -> pd.DataFrame:
    """Each path's one clearing price. A 24-hour award has a blend of its three blocks' prices, which is none's."""
    by_block = rows[rows["bid_24_hour"] == "No"]
    return by_block[by_block.groupby(list(PATH_PRICES.key))["price"].transform("nunique") == 1]


REPORTS = (
    Report(
        (
            START,
            replace(MARKET, optional=True, default="DAM"),
            Column("node", "text", "", also=("Settlement Point",)),
            Column("spp", "number", "", also=("Settlement Point Price",)),
        ),
        _settlement_point_prices,
        timezone=TIMEZONE,
    ),
    Report(
        (START, MARKET, Column("node", "text", "", also=("Location",)), Column("spp", "number", "")),
        _settlement_point_prices,
        GRIDSTATUS_LABELS,
        TIMEZONE,
    ),
    Report(
        (
            Column("crr_id", "text", ""),
            Column("original_crr_id", "text", "", optional=True),
            Column("holder", "text", "", also=("AccountHolder",)),
            replace(HEDGE_TYPE, optional=False, default=None),
            Column("bid_type", "word", "", words=("BUY", "SELL")),
            Column("source", "text", ""),
            Column("sink", "text", ""),
            Column("start", "date", "", also=("StartDate",)),
            Column("end", "date", "", also=("EndDate",)),
            Column("tou", "text", "", also=("TimeOfUse",)),
            Column(
                "bid_24_hour",
                "word",
                "",
                optional=True,
                default="No",
                words=("Yes", "No"),
                synonyms=(("Y", "Yes"), ("True", "Yes"), ("N", "No"), ("False", "No")),
            ),
            Column("mw", "number", "", at_least=0),
            Column("usd_per_mwh", "number", "", also=("ShadowPricePerMWH",)),
        ),
        _auction_results,
        ("CRRType", "BidPricePerMWH"),
        TIMEZONE,
        has_companions=True,
    ),
)
