"""Checks on trades, load migration and the sale of a defaulter's rights."""

from datetime import date

import pandas as pd

from pipeline.core import tolerances
from pipeline.formats.checks.common import check_accounts
from pipeline.formats.sheet import Sheet


def check_trades(sheet: Sheet, held: pd.DataFrame, first: date) -> None:
    _check_move(sheet, "seller", "buyer")
    check_days_sold(sheet, first)
    remedy = "Name a right that is held in this month or later. `crr register DAY` lists them."
    sheet.known("crr_id", pd.Index(held["crr_id"].unique()), "right", remedy)


def check_days_sold(sheet: Sheet, first: date) -> None:
    """A trade or an outside sale is for days from the month in which it is filed."""
    _check_start(sheet, first)
    sheet.refuse(
        sheet.rows["end"] < sheet.rows["start"],
        "end",
        lambda row: f"it ends on {row.end:%Y-%m-%d}, before it starts.",
        "Give the last day sold, or leave it blank for the rest of the right's life.",
    )


def check_traded(sheet: Sheet, kind: str, entries: pd.DataFrame, after: pd.DataFrame) -> None:
    """One day's deals of a `kind`, `trade` or `sale`, against their entries and the register that these leave."""
    rows = sheet.rows
    sheet.refuse(
        ~rows[f"{kind}_id"].isin(entries["reference"]),
        "start",
        lambda row: f"{row.crr_id!r} covers none of the hours of {kind} {getattr(row, f'{kind}_id')!r}.",
        "Give days, and a time of use, on which the right runs.",
    )
    short = after[after["mw"] < 0].sort_values("start_date").drop_duplicates(["crr_id", "holder"])
    short = short[["crr_id", "holder", "mw", "start_date"]].rename(columns={"holder": "seller", "mw": "left_mw"})
    sheet.refuse_rows(
        rows.merge(short, on=["crr_id", "seller"]),
        "mw",
        lambda row: (
            f"{row.seller!r} would sell {-row.left_mw:g} MW more of {row.crr_id!r} "
            f"than it holds on {row.start_date:%Y-%m-%d}."
        ),
        f"Sell no more than the seller holds on every day of the {kind}, or end the {kind} sooner.",
    )


def check_migrations(sheet: Sheet, first: date) -> None:
    _check_move(sheet, "loser", "gainer")
    _check_start(sheet, first)
    together = sheet.rows.groupby(["loser", "sink", "start"])
    rows = sheet.rows.assign(moved_mw=together["mw"].transform("sum"), loads=together["load_mw"].transform("nunique"))
    sheet.refuse_rows(
        rows[rows["loads"] > 1],
        "load_mw",
        lambda row: f"{row.loser!r} is given different loads at {row.sink!r} for {row.start:%Y-%m-%d}.",
        "Give the loser's load before any of that day's migrations.",
    )
    sheet.refuse_rows(
        rows[rows["moved_mw"] > rows["load_mw"] + tolerances.SOLVER_NOISE_MW],
        "mw",
        lambda row: f"{row.loser!r} loses {row.moved_mw:g} MW in all at {row.sink!r}, of a load of {row.load_mw:g} MW.",
        "Give the net load that moves, which is at most the loser's.",
    )


def check_sealed_offers(sheet: Sheet, defaults: pd.DataFrame, portfolio: pd.DataFrame) -> None:
    rows = sheet.rows
    _check_move(sheet, "seller", "buyer")
    on_sale = pd.MultiIndex.from_frame(portfolio[["holder", "crr_id"]])
    sheet.refuse(
        ~pd.MultiIndex.from_frame(rows[["seller", "crr_id"]]).isin(on_sale),
        "crr_id",
        lambda row: f"{row.crr_id!r} of {row.seller!r} is not on sale by sealed offers.",
        "Name a right that the seller still holds, and list the seller in defaults.csv with the method `sealed`.",
    )
    sheet.refuse(
        rows["buyer"].isin(defaults["participant"]),
        "buyer",
        lambda row: f"{row.buyer!r} is in default.",
        "Remove the offer.",
    )


def _check_move(sheet: Sheet, giver: str, taker: str) -> None:
    check_accounts(sheet, taker)
    sheet.refuse(
        sheet.rows[giver] == sheet.rows[taker],
        taker,
        lambda row: f"{giver} and {taker} are both {getattr(row, taker)!r}.",
        "Give two different participants.",
    )


def _check_start(sheet: Sheet, first: date) -> None:
    sheet.refuse(
        sheet.rows["start"] < pd.Timestamp(first),
        "start",
        lambda row: f"it starts on {row.start:%Y-%m-%d}, before the month in which it is filed.",
        "Move the row to the folder of the month in which it starts. It then holds in every later month.",
    )
