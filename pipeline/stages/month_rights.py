"""The rights that settle in a month, as its days and its close read them."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.core.periods import month_of
from pipeline.core.recent import Recent
from pipeline.rights import replacements
from pipeline.settlement.prices import hourly_price
from pipeline.stages.job import Job
from pipeline.warehouse.manifest import Step

_CODED = ("holder", "source", "sink", "tou", "product", "contingency", "origin", "hedge_type")
_latest = Recent[pd.DataFrame](kept=1)


def month_rights(job: Job) -> pd.DataFrame:
    """The holdings, each with its `hourly_price`. A month's days share them, so the last month's are kept.

    Names that repeat are categorical, so that no day hashes them again.
    """
    auction = Step("auction", month_of(job.period))

    def read() -> pd.DataFrame:
        rights = job.from_step("auction").read("holdings", *_CODED).drop(columns="month")
        return rights.assign(hourly_price=hourly_price(rights, job.settings.market))

    key = job.upstream[auction].manifest.tables["holdings"], job.settings.market
    return _latest.get(key, read).copy(deep=False)


def held_on(rights: pd.DataFrame, day: str, retired: pd.DataFrame) -> pd.DataFrame:
    """Those of one day, numbered afresh, with their `position` in the month.

    `retired` is from `retired_on`. A right at one of its nodes is moved to the replacement.
    """
    today = np.datetime64(day)
    held = (rights["start_date"].to_numpy() <= today) & (rights["end_date"].to_numpy() >= today)
    rights = (rights if held.all() else rights[held]).reset_index(names="position")
    if retired.empty:
        return rights
    named = rights.astype(dict.fromkeys(replacements.ENDS, "str"))
    return replacements.on_day(named, retired.rename(columns={"start_date": "start"}), date.fromisoformat(day))


def retired_on(job: Job) -> pd.DataFrame:
    """The rows of `node_replacements` for the job's day."""
    listed = job.from_step("model").read("replacements")
    if listed.empty:
        return listed
    successor = replacements.successors(listed.rename(columns={"start_date": "start"}), job.term[0])
    retired = listed[listed["node"].isin(successor)]
    return retired.assign(replacement=retired["node"].map(successor))
