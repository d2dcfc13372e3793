"""Values a day's rights at published prices, where there is no constraint detail."""

import numpy as np
import pandas as pd

from pipeline.core.categories import among
from pipeline.core.errors import Fault, InputError
from pipeline.core.hedge_types import is_option
from pipeline.core.notices import some_of
from pipeline.core.time_of_use import time_of_use
from pipeline.formats.checks.day_ahead import name_hours
from pipeline.formats.inbox import DAYS
from pipeline.rights.holdings import covering
from pipeline.settlement.congestion import ends_of
from pipeline.settlement.day import option_hours, value_at_prices
from pipeline.stages import portfolio
from pipeline.stages.job import Job, Output


def settle_on_prices(job: Job, rights: pd.DataFrame) -> Output:
    _require_whole_rights(job, rights)
    prices = job.from_step("ingest").read("prices")
    prices = prices[among(prices["node"], ends_of(rights))]
    prices = prices.assign(tou=time_of_use(pd.DatetimeIndex(prices["interval_start"]), job.settings.market))
    if portfolio.is_portfolio(job):
        shortfall, notices = portfolio.shortfall_on_prices(job)
    else:
        shortfall = 0.0
        notices = ["The day has prices only, so rights settle at notional value, without rent or shortfall."]
    whole = prices["mcc"].isna().groupby(prices["interval_start"]).transform("any")
    if whole.any():
        notices.append("Where an hour lacks an mcc, whole prices stand in, so values include any difference in losses.")
    prices["mcc"] = prices["mcc"].mask(whole, prices["lmp"])

    mcc = prices.pivot(index="node", columns="interval_start", values="mcc").reindex(ends_of(rights), columns=job.hours)
    tou = time_of_use(job.hours, job.settings.market)
    _require_prices(job, rights, mcc, tou)
    notional, hourly = value_at_prices(rights, mcc.fillna(0.0), tou)
    options = rights[is_option(rights)], job.hours, hourly, np.full(hourly.shape, shortfall), np.ones(hourly.shape)
    tables = {
        "crr_days": rights.assign(notional_usd=notional, shortfall_usd=shortfall, clawback_usd=0.0),
        "option_hours": option_hours(*options),
        "settled_prices": prices,
    }
    return Output(tables, notices=notices)


def _require_whole_rights(job: Job, rights: pd.DataFrame) -> None:
    """A price is the sum over all constraints, so it cannot say what a right on only some of them is worth."""
    partial = rights[(rights["product"] != "crr") & (rights["hours"] > 0)]
    if len(partial):
        problem = (
            "the day has prices only, which cannot tell corrective constraints from the others, and rights that "
            f"settle on only some ({some_of(partial['product'].unique())}) are in force: "
            f"{some_of(partial['crr_id'].unique())}."
        )
        detail = "constraints.csv" if portfolio.is_portfolio(job) else "constraints.csv and schedules.csv"
        remedy = f"Add the day's {detail}, with shift_factors.csv unless the month has a network."
        raise InputError([Fault(f"{DAYS}/{job.period}/prices.csv", problem, remedy)])


def _require_prices(job: Job, rights: pd.DataFrame, mcc: pd.DataFrame, tou: np.ndarray) -> None:
    used = {block: among(mcc.index, ends_of(covering(rights, block))) for block in set(tou)}
    missing = mcc.isna() & np.column_stack([used[block] for block in tou])
    remedy = "Add its prices, with an mcc if other nodes have one. A missing price is never read as zero."
    faults = [
        Fault(
            f"{DAYS}/{job.period}/prices.csv", f"node {node!r} has no price for {name_hours(job.hours[gaps])}.", remedy
        )
        for node, gaps in missing[missing.any(axis=1)].iterrows()
    ]
    if faults:
        raise InputError(faults)
