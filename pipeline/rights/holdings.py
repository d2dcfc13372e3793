"""The register of rights: who holds how many MW of what, and when.

A row is a *segment*: some MW of one right, with one holder and time of use, from `start_date` to `end_date`. A right
has several once part of it is sold or moved. Its `price` is in $/MW for the whole term, `term_start` to `term_end`,
and for the time of use that it was bought with, `term_tou`.
"""

from collections.abc import Iterable, Sequence
from datetime import date

import pandas as pd

from pipeline.core.categories import among
from pipeline.core.hedge_types import OBLIGATION
from pipeline.settings.blocks import ALL_HOURS

COLUMNS = {
    "crr_id": "str",
    "holder": "str",
    "source": "str",
    "sink": "str",
    "mw": "float64",
    "tou": "str",
    "product": "str",
    "contingency": "str",
    "origin": "str",
    "price": "float64",
    "start_date": "datetime64[us]",
    "end_date": "datetime64[us]",
    "term_start": "datetime64[us]",
    "term_end": "datetime64[us]",
    "term_tou": "str",
    "hedge_type": "str",
}
KEY = ["crr_id", "holder", "tou", "start_date"]


def register(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Segments from several sources as one register, in a fixed order."""
    frames = [part[list(COLUMNS)] for part in parts if len(part)] or [pd.DataFrame(columns=list(COLUMNS))]
    rows = pd.concat(frames, ignore_index=True).astype(COLUMNS)
    ids = rows["crr_id"].array
    # A large register is mostly in order already, and sorting text is slow.
    return rows if (ids[1:] > ids[:-1]).all() else rows.sort_values(KEY, ignore_index=True)


def for_term(rights: pd.DataFrame, first: date | pd.Series, last: date | pd.Series) -> pd.DataFrame:
    """Rights as segments, each held whole for its term. Without a `hedge_type` they are obligations."""
    term = {"start_date": first, "end_date": last, "term_start": first, "term_end": last, "term_tou": rights["tou"]}
    return rights.assign(**term, hedge_type=rights.get("hedge_type", OBLIGATION))


def during(holdings: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    """The segments that touch these days, trimmed to them."""
    start, end = pd.Timestamp(first), pd.Timestamp(last)
    touching = holdings[(holdings["start_date"] <= end) & (holdings["end_date"] >= start)]
    return touching.assign(
        start_date=touching["start_date"].clip(lower=start), end_date=touching["end_date"].clip(upper=end)
    )


def since(holdings: pd.DataFrame, first: date) -> pd.DataFrame:
    """What is left of the segments from this day on."""
    return during(holdings, first, date.max)


def covering(holdings: pd.DataFrame, tou: str) -> pd.DataFrame:
    """The segments that hold in this block."""
    return holdings[holdings["tou"].isin((tou, ALL_HOURS))]


def held_throughout(holdings: pd.DataFrame, wanted: pd.DataFrame, first: date, last: date) -> pd.Series:
    """For each wanted `crr_id`, `holder` and `tou`, the least MW held on any of these days."""
    key = ["crr_id", "holder", "tou"]
    segments = by_time_of_use(holdings[among(holdings["crr_id"], wanted["crr_id"])], wanted["tou"].unique())
    matched = wanted[key].reset_index(names="wanted").merge(during(segments, first, last), on=key)
    daily = [
        during(matched, day, day).groupby("wanted")["mw"].sum().reindex(wanted.index, fill_value=0.0)
        for day in pd.date_range(first, last)
    ]
    return pd.concat(daily, axis=1).min(axis=1)


def by_time_of_use(holdings: pd.DataFrame, blocks: Sequence[str]) -> pd.DataFrame:
    """The same segments, with each `ALL` as a row for each of these blocks. Those of other blocks stay as they are."""
    others = holdings[~holdings["tou"].isin((*blocks, ALL_HOURS))]
    return pd.concat([*(covering(holdings, tou).assign(tou=tou) for tou in blocks), others], ignore_index=True)
