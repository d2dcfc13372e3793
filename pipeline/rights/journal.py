"""Every change to the register is an *entry*: a segment whose MW are added to a holder's, or taken from them.

What somebody holds on a day is what holdings.csv gives them plus the entries that cover that day. An entry runs for as
long as its change does, so a later month needs no more than to post the entries of earlier ones.
"""

from collections.abc import Iterable, Sequence

import pandas as pd

from pipeline.core.categories import among
from pipeline.rights import holdings as register
from pipeline.settings.blocks import ALL_HOURS

ISSUES = ("allocation", "auction")
"""The events that create a right. A `sale` or an `outside_sale` ends some of one, and the rest only move it."""

COLUMNS = register.COLUMNS | {"event": "str", "reference": "str", "counterparty": "str"}
_ACCOUNT = ["crr_id", "holder", "tou"]
_DAY = pd.Timedelta(days=1)


def journal(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Entries from several sources, in a fixed order."""
    frames = [part[list(COLUMNS)] for part in parts if len(part)] or [pd.DataFrame(columns=list(COLUMNS))]
    return pd.concat(frames).astype(COLUMNS).sort_values([*register.KEY, "event", "reference"], ignore_index=True)


def post(held: pd.DataFrame, entries: pd.DataFrame, blocks: Sequence[str]) -> pd.DataFrame:
    """The register after these entries. Whoever gave up more than they held is left with negative MW.

    A right's path, price and term come from the register or from the entry that issued it. Entries for days on which
    neither has the right change nothing. A right for all hours that changes in one block is split into the `blocks`.
    """
    issuing = entries["event"].isin(ISSUES)
    rights, changes = register.register([held, entries[issuing]]), entries[~issuing]
    if changes.empty:
        return rights
    touched = among(rights["crr_id"], changes["crr_id"])
    rows = pd.concat([rights[touched].assign(issued=True), changes.assign(issued=False)], ignore_index=True)
    partly = among(rows["crr_id"], rows.loc[rows["tou"] != ALL_HOURS, "crr_id"])
    rows = pd.concat([rows[~partly], register.by_time_of_use(rows[partly], blocks)], ignore_index=True)

    described = rows.loc[rows["issued"], list(register.COLUMNS)].drop(columns=["holder", "mw", "end_date"])
    sides = (side.sort_values("start_date") for side in (balance(rows), described))
    posted = pd.merge_asof(*sides, on="start_date", by=["crr_id", "tou"])
    return register.register([rights[~touched], posted[posted["start_date"] <= posted["term_end"]]])


def balance(rows: pd.DataFrame) -> pd.DataFrame:
    """Signed segments summed for each right, holder and time of use, with a row for each stretch that is not zero."""
    ends = rows.assign(start_date=rows["end_date"] + _DAY, mw=-rows["mw"])
    steps = pd.concat([rows, ends]).groupby([*_ACCOUNT, "start_date"], as_index=False)["mw"].sum()
    accounts = steps.groupby(_ACCOUNT)
    stretches = steps.assign(mw=accounts["mw"].cumsum().round(9), end_date=accounts["start_date"].shift(-1) - _DAY)
    return stretches[(stretches["mw"] != 0) & stretches["end_date"].notna()]
