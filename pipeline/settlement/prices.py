"""What a right cost, by the hour."""

import numpy as np
import pandas as pd

from pipeline.arrays import Floats, Ints
from pipeline.network.definition import positions
from pipeline.settings.market import MarketSettings
from pipeline.time_of_use import covered_hours, on_peak

_TERM = ["term_start", "term_end", "term_tou"]


def hours_covered(tou: pd.Series, hours: pd.DatetimeIndex, market: MarketSettings) -> Ints:
    """How many of these hours a right of each time of use covers."""
    peak = on_peak(hours, market).sum()
    return np.array([peak, len(hours) - peak, len(hours)])[positions(pd.Index(["ON", "OFF", "ALL"]), tou)]


def term_hours(rights: pd.DataFrame, market: MarketSettings) -> Floats:
    """The hours that each right's price bought, or NaN if there are none."""
    terms = rights.groupby(_TERM)
    counts = [len(covered_hours(first.date(), last.date(), tou, market)) for first, last, tou in terms.size().index]
    return np.array([count or np.nan for count in counts], dtype=float)[terms.ngroup()]
