"""Notices for a home that holds one firm's rights, where its files treat it as the whole market."""

import pandas as pd

from pipeline.core.notices import some_of
from pipeline.rights.journal import ISSUES, journal
from pipeline.stages import month_register
from pipeline.stages.job import Job


def notices(job: Job, made: pd.DataFrame) -> list[str]:
    """`made` has the entries of the month's own auction and transfers."""
    if job.settings.settlement.scope != "portfolio":
        return []
    entries = journal([month_register.entries(job), made])
    awarded = entries.loc[entries["event"].isin(ISSUES), "crr_id"].unique()
    buyers = made.loc[(made["event"] == "trade") & (made["mw"] > 0), "holder"]
    outsiders = buyers[~buyers.isin(job.from_step("model").read("opening_holdings")["holder"].unique())].unique()
    found = {
        "This home is a portfolio, yet it awarded rights itself, with no other firm competing for them: {}. They are "
        "not the operator's awards. List those in holdings.csv, and remove the bids and nominations.": awarded,
        "Trades give rights to buyers that held none before, and this portfolio settles them too: {}. If a "
        "buyer is outside the firm, move its trade to sales.csv.": outsiders,
    }
    return [text.format(some_of(list(names))) for text, names in found.items() if len(names)]
