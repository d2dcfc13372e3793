"""A fast path for one right over many days: 1 MW, alone with its holder, under de-rate factors that are given.

It must pay what settling such a right day by day does, and a test holds it to that under every rule.
"""

import numpy as np
import pandas as pd

from pipeline.core.tolerances import NOISE_PER_MW
from pipeline.settlement.option_floor import option_scale


def lone_right(parts: pd.DataFrame, *, option: bool) -> tuple[pd.Series, pd.Series]:
    """Its notional value and its shortfall in each constraint-hour. An unknown factor gives an unknown shortfall.

    `parts` has `interval_start`, `derate_factor`, `shortfall_rule`, and an obligation's `notional_usd`.
    """

    def hourly(usd: pd.Series) -> pd.Series:
        return usd.groupby(parts["interval_start"]).transform("sum")

    notional, rule = parts["notional_usd"], parts["shortfall_rule"]
    total = hourly(notional)
    if option:
        notional = notional * (total > NOISE_PER_MW)
    shares = np.select(
        [rule == "net_flow", rule == "system_pro_rata"], [True, total > NOISE_PER_MW], notional > NOISE_PER_MW
    )
    shortfall = (parts["derate_factor"] - 1) * notional * shares
    if option:
        shortfall *= option_scale(hourly(notional).to_numpy(), hourly(shortfall).to_numpy())
    return notional, shortfall
