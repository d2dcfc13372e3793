"""Moves rights between holders. Each move takes from one exactly what it gives the other, so no flow changes."""

import pandas as pd

from pipeline.markets.release import cut_down
from pipeline.rights import holdings as register
from pipeline.rights.awards import extra_suffix
from pipeline.rights.journal import balance, journal, post

BOUGHT = ("trade", "default")
"""The events by which a right is bought from its holder."""


def moves(segments: pd.DataFrame, event: str) -> pd.DataFrame:
    """Both entries of each move: segments that go from `holder` to `counterparty`, each with its `reference`."""
    taken = segments.assign(event=event, mw=-segments["mw"])
    given = segments.assign(event=event, holder=segments["counterparty"], counterparty=segments["holder"])
    return journal([taken, given])


def trade(held: pd.DataFrame, trades: pd.DataFrame) -> pd.DataFrame:
    """Each moves its MW on every day from `start` to `end` on which the right runs, in its `tou` if it has one."""
    terms = held.drop(columns=["holder", "mw"]).drop_duplicates(["crr_id", "tou", "term_start"])
    rows = trades.rename(columns={"trade_id": "reference", "seller": "holder", "buyer": "counterparty", "tou": "only"})
    rows = rows.merge(terms, on="crr_id")
    whole = rows["only"].isin(("", "ALL"))
    apart = register.by_time_of_use(rows[~whole])
    rows = pd.concat([rows[whole], apart[apart["tou"] == apart["only"]]], ignore_index=True)
    rows["start_date"] = rows[["start", "term_start"]].max(axis=1)
    rows["end_date"] = rows[["end", "term_end"]].min(axis=1)
    return moves(rows[rows["start_date"] <= rows["end_date"]], "trade")


def migrate(held: pd.DataFrame, migrations: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """Each moves mw / load_mw of the loser's allocated rights at its sink, from `start` to the end of their life.

    What the loser bought from others, by the `earlier` entries, was not allocated for its load and stays.
    """
    allocated = held[held["origin"].str.lower() == "allocation"]
    bought = balance(register.by_time_of_use(earlier[earlier["event"].isin(BOUGHT)]))
    bought = bought[bought["mw"] > 0]
    own = post(allocated, bought.assign(mw=-bought["mw"], event="trade"))

    shares = migrations.assign(share=migrations["mw"] / migrations["load_mw"]).drop(columns="mw")
    names = {"migration_id": "reference", "loser": "holder", "gainer": "counterparty", "sink": "load"}
    shares = shares.rename(columns=names)
    rows = own.assign(load=_load_of(own)).merge(shares, on=["holder", "load"])
    rows = rows.assign(mw=cut_down(rows["mw"] * rows["share"]), start_date=rows[["start", "start_date"]].max(axis=1))
    return moves(rows[(rows["mw"] > 0) & (rows["start_date"] <= rows["end_date"])], "migration")


def _load_of(rights: pd.DataFrame) -> pd.Series:
    """A right's sink or, if a design issued it beside another on whichever path, that one's."""
    sinks = dict(zip(rights["crr_id"], rights["sink"], strict=True))
    names = zip(rights["crr_id"], extra_suffix(rights), rights["sink"], strict=True)
    return pd.Series([sinks.get(name.removesuffix(end), own) for name, end, own in names], rights.index, dtype="str")
