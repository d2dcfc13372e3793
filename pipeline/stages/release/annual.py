"""Releases rights by season: the allocation's tiers, its long-term rights, then the auction.

It runs in a month whose folder has annual files, before that month's model. Every later month follows it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.core.categories import among
from pipeline.core.money import apportion
from pipeline.formats.checks import rights as checks
from pipeline.formats.sheet import Sheet
from pipeline.network.definition import Network
from pipeline.rights import holdings as register
from pipeline.rights import rounds
from pipeline.rights.awards import Round, combine
from pipeline.rights.capacity import Capacity
from pipeline.rights.journal import post
from pipeline.rights.terms import Term
from pipeline.settlement import ledger
from pipeline.stages import month_network, month_register
from pipeline.stages.job import Job, Output
from pipeline.stages.release import allocate, auction, bidding, model
from pipeline.stages.roles import ANNUAL_ROLES
from pipeline.warehouse.tables import TABLES
from pipeline.warehouse.tables.annual import BY_SEASON


def compute(job: Job) -> Output:
    nominations, sheet = (job.sheet(role) for role in ANNUAL_ROLES)
    for each in (nominations, sheet):
        checks.check_seasons(each, job.term[0])
    seasons = [Term(name) for name in sorted({*nominations.rows["season"], *sheet.rows["season"]})]
    if seasons:
        network = month_network.required_network(job, "an annual release")
        _check(job, network, nominations, sheet)
    bids, left_out = bidding.admit(job, sheet.rows, "annual")

    held, results = month_register.held(job), []
    for season in seasons:
        results.append(_release(job, network, season, held, bids[bids["season"] == season.name]))
        held = post(held, results[-1].entries, job.settings.market.times_of_use)
    result = combine(results)
    blank = auction.blank(job, *BY_SEASON.values())
    tables = {name: result.tables.get(monthly, blank[name]) for monthly, name in BY_SEASON.items()}
    awards = tables["annual_awards"]
    allocated = awards[(awards["market"] == "allocation") & awards["requested_mw"].notna()]
    figures = {
        "seasons": len(seasons),
        "allocated_mw": allocated.loc[~allocated["long_term"], "awarded_mw"].sum(),
        "long_term_mw": allocated.loc[allocated["long_term"], "awarded_mw"].sum(),
    }
    return Output(
        tables | left_out | {"register_entries": result.entries, "annual_charges": _charges(awards)},
        figures | auction.figures_of(awards),
        bidding.notices(left_out),
        {monthly: _as_monthly(tables[name], monthly) for monthly, name in BY_SEASON.items()}
        | allocate.evidence(result),
    )


def _check(job: Job, network: Network, nominations: Sheet, bids: Sheet) -> None:
    design = job.settings.auction.corrective
    month_register.check_holdings(job, network)
    checks.check_nominations(nominations, network, design)
    checks.check_eligible_load(job.sheet("month/eligible_load"), network)
    checks.check_bids(bids, network, design)
    bids.constant_within("bid_id", ["season"], "A bid is for one season. Use another bid_id.")


def _release(job: Job, network: Network, season: Term, held: pd.DataFrame, bids: pd.DataFrame) -> Round:
    nominations, offered = (_of_season(job.sheet(role), season) for role in ANNUAL_ROLES)
    month_register.check_requests(job, offered, season)
    held = month_register.carried(job, held)
    month_register.require_nodes(job, register.during(held, season.first, season.last), network)
    judged = month_network.judged_outages(job, network, season)
    job.raise_faults()
    modelled = judged[judged["reason"] == ""]
    capacity = month_network.capacity_of(job, network, [season], modelled, job.settings.annual.capacity_share)
    opening = {"model_outages": model.outage_rows(judged), "widened_limits": model.widened(capacity, held)}

    allocation = allocate.clear_tiers(job, capacity, held, nominations, season.name)
    held = post(held, allocation.entries, job.settings.market.times_of_use)
    later = [season.years_later(years + 1) for years in range(job.settings.annual.long_term_years)]
    long_term = []
    if "awards" in allocation.tables and (nominations.rows["long_term"] == "yes").any():
        wanted = replace(nominations, rows=nominations.rows[nominations.rows["long_term"] == "yes"])
        month_register.check_requests(job, wanted, later[-1])
        intact = month_network.capacity_of(job, network, later, judged.iloc[:0], job.settings.annual.long_term_share)
        long_term = [_labelled(_extend(job, intact, held, allocation, nominations.rows, season), season, True)]

    checks.check_sales(offered, held, season, job.settings.auction.corrective)
    job.raise_faults()
    sold = rounds.auction(capacity, held, bids, job.settings)
    return combine([_labelled(combine([Round(opening), allocation, sold]), season, False), *long_term])


def _extend(
    job: Job, capacity: Capacity, held: pd.DataFrame, allocation: Round, nominations: pd.DataFrame, season: Term
) -> Round:
    """Long-term nominations' awards, nominated again for the later years, where no one-year counterflow helps."""
    standing = register.during(held, capacity.terms[0].first, capacity.terms[-1].last)
    month_register.require_nodes(job, standing, capacity.network)
    awards, wanted = allocation.tables["awards"], nominations.loc[nominations["long_term"] == "yes", "nomination_id"]
    won = awards[among(awards["nomination_id"], wanted) & ~awards["extra"] & (awards["awarded_mw"] > 0)]
    tier = won[
        ["request_id", "nomination_id", "holder", "source", "sink", "tou", "product", "contingency", "hedge_type"]
    ]
    return rounds.allocate(capacity, held, tier.assign(mw=won["awarded_mw"], tier=1), season, job.settings)


def _of_season(sheet: Sheet, season: Term) -> Sheet:
    return replace(sheet, rows=sheet.rows[sheet.rows["season"] == season.name])


def _labelled(result: Round, season: Term, long_term: bool) -> Round:
    tables = {name: rows.assign(season=season.name, long_term=long_term) for name, rows in result.tables.items()}
    return replace(result, tables=tables)


def _charges(awards: pd.DataFrame) -> pd.DataFrame:
    """Each award's amount, rounded once and spread evenly over its season's months, like the payments that it buys."""
    rows = []
    for season, won in awards[awards["market"] == "auction"].groupby("season"):
        usd = np.where(won["side"] == "sell", 1, -1) * won["awarded_mw"] * won["price"]
        months = Term(season).months
        for line in ledger.by_right(won, "annual_auction", usd).itertuples():
            parts = apportion(line.amount_cents, np.ones(len(months)))
            rows += [(month, line.account, line.crr_id, cents) for month, cents in zip(months, parts, strict=True)]
    columns = {"due_month": "str", "account": "str", "crr_id": "str", "amount_cents": "int64"}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _as_monthly(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """A table as the monthly suites know it. Each season and time of use is an auction of its own."""
    columns = [field.name for field in TABLES[name].fields]
    return (rows.assign(tou=rows["season"] + " " + rows["tou"]) if "tou" in columns else rows)[columns]
