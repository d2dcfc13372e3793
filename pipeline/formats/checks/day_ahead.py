"""Checks on a day-ahead market's files."""

import pandas as pd

from pipeline.formats.checks.common import check_elements
from pipeline.formats.networks.names import known_generators
from pipeline.formats.sheet import Sheet
from pipeline.network.definition import Network

_HOURS_NAMED = 6


def check_in_day(sheet: Sheet, hours: pd.DatetimeIndex) -> None:
    """Every time that is given must start one of the day's hours."""
    times = sheet.rows["interval_start"]
    sheet.refuse(
        times.notna() & ~times.isin(hours),
        "interval_start",
        lambda row: f"{row.interval_start.isoformat()} does not start an hour of {hours[0]:%Y-%m-%d}.",
        f"The day's hours start from {hours[0].isoformat()} to {hours[-1].isoformat()}. "
        "Check the offset and market.timezone, or move the row to its own day.",
    )


def check_within_day(sheet: Sheet, hours: pd.DatetimeIndex) -> None:
    """For intervals shorter than an hour."""
    times, end = sheet.rows["interval_start"], hours[-1] + pd.Timedelta(hours=1)
    sheet.refuse(
        (times < hours[0]) | (times >= end),
        "interval_start",
        lambda row: f"{row.interval_start.isoformat()} is not in {hours[0]:%Y-%m-%d}.",
        f"The day runs from {hours[0].isoformat()} up to {end.isoformat()}. "
        "Check the offset and market.timezone, or move the row to its own day.",
    )


def check_every_hour(sheet: Sheet, hours: pd.DatetimeIndex) -> None:
    missing = hours[~hours.isin(sheet.distinct("interval_start"))]
    unreadable = sheet.rows.empty and sheet.rejected.empty and sheet.faults
    if len(missing) and not unreadable:
        sheet.fault(
            f"missing hour{'s' * (len(missing) > 1)}: no row for {name_hours(missing)}.",
            f"Add the rows. This day has {len(hours)} hours, and a missing one is never read as zero.",
            column="interval_start",
        )


def check_prices(sheet: Sheet) -> None:
    sheet.refuse(
        sheet.rows["lmp"].isna() & sheet.rows["mcc"].isna(),
        "mcc",
        lambda row: f"node {row.node!r} has neither an lmp nor an mcc.",
        "Give one of them, or remove the row.",
    )


def check_constraints(sheet: Sheet, network: Network) -> None:
    """For shift factors to be computed, the network must know each element and contingency."""
    check_elements(sheet, network)
    remedy = (
        "List it in contingencies.csv, name the lost branch as FROM-TO-CIRCUIT, or leave it blank for the base case."
    )
    sheet.known("contingency", network.contingency_names, "contingency", remedy)


def check_generators(sheet: Sheet, network: Network) -> None:
    known_generators(sheet, network.grid.generators.ids)


def name_hours(hours: pd.DatetimeIndex) -> str:
    named = ", ".join(hour.isoformat() for hour in hours[:_HOURS_NAMED])
    return named if len(hours) <= _HOURS_NAMED else f"{named} and {len(hours) - _HOURS_NAMED} more"
