"""Margins and expected values from what paths were worth on settled days."""

import numpy as np
import pandas as pd

from pipeline.rights.credit import PATH
from pipeline.rights.terms import Term
from pipeline.rights.valuation import Calendar
from pipeline.settings.rights import CreditSettings


def from_history(
    paths: pd.DataFrame, values: pd.DataFrame, month: Term, calendar: Calendar, rules: CreditSettings
) -> pd.DataFrame:
    """The paths that have enough history. `values` has each node's `mcc`, summed by `trade_date` and `tou`.

    A day's expected value is the mean of the path's daily values, and its margin is that less their low percentile.
    For the month, the first grows with the days and the second with their root.
    """
    found = [paths[PATH].iloc[:0].assign(margin=np.nan, expected_value=np.nan)]
    for tou, rows in values.groupby("tou"):
        wanted = paths.loc[paths["tou"] == tou, PATH].drop_duplicates()
        by_node = rows.pivot(index="node", columns="trade_date", values="mcc")
        daily = by_node.reindex(wanted["sink"]).to_numpy() - by_node.reindex(wanted["source"]).to_numpy()
        enough = np.isfinite(daily).sum(axis=1) >= rules.history_min_days
        if enough.any():
            mean, low = np.nanmean(daily[enough], axis=1), np.nanpercentile(daily[enough], rules.percentile, axis=1)
            days = calendar.days_of(month.first, month.last, wanted.loc[enough, "tou"])
            margin = np.maximum(mean - low, 0) * np.sqrt(days)
            found.append(wanted[enough].assign(margin=margin, expected_value=mean * days))
    return pd.concat(found, ignore_index=True)
