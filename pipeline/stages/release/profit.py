"""What the view `crr_profit` needs besides the ledger: the prices of the month's sales, and every right's mark."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import pandas as pd

from pipeline.core.categories import among
from pipeline.rights import holdings as register
from pipeline.rights import replacements
from pipeline.rights.cost import hourly_costs
from pipeline.rights.journal import ISSUES, journal
from pipeline.rights.marks import cut_before, hours_in, marks
from pipeline.rights.valuation import AuctionPrices, Calendar, auctions_in
from pipeline.stages import month_register
from pipeline.stages.job import Job

_SIDE = ["event", "reference", "crr_id", "holder"]
"""One party's side of one sale."""


def tables(
    job: Job, held: pd.DataFrame, published: Mapping[str, pd.DataFrame], cleared: AuctionPrices
) -> dict[str, pd.DataFrame]:
    """`held` runs to the end of each right's life, and `published` has the auction stage's other tables."""
    calendar = Calendar(job.settings.market)
    auctions = [*month_register.auction_prices(job), *_operators_auctions(job), cleared]
    return {
        "holding_marks": _marked(job, held, auctions, calendar),
        "transfer_values": _transfers(job, published, calendar),
    }


def _operators_auctions(job: Job) -> list[AuctionPrices]:
    """Those in the month's own files, later terms included. A shorter term is sold later."""
    nodes, paths = (job.sheet(f"month/{name}").rows for name in ("clearing_prices", "path_prices"))
    prices = pd.concat([nodes.assign(contingency=""), paths]).rename(columns={"start": "start_date", "end": "end_date"})
    prices = prices[prices["end_date"] >= pd.Timestamp(job.term[0])]
    return auctions_in(prices.assign(month="", turn=prices["start_date"] - prices["end_date"]))


def _marked(job: Job, held: pd.DataFrame, auctions: Sequence[AuctionPrices], calendar: Calendar) -> pd.DataFrame:
    """Segments are cut at the month's end, and wherever their path or their price may change."""
    terms = [(each.first, each.last) for each in auctions] + [job.term]
    edges = [edge for first, last in terms for edge in (first, last + timedelta(1)) if edge > job.term[0]]
    retired = month_register.retired_nodes(job)
    rows = _costed(job, cut_before(held, [*edges, *retired["start"].dt.date]), calendar)
    paths = rows.copy()
    for day in sorted(set(retired["start"])):
        since = rows[rows["start_date"] >= day]
        paths.loc[since.index, replacements.ENDS] = replacements.on_day(since, retired, day)[replacements.ENDS]
    return rows.assign(mark_usd_per_mwh=marks(paths, auctions, calendar))


def _costed(job: Job, segments: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """A row for each segment and block in which it has `hours`, with what one of them cost."""
    nodes, paths = (job.sheet(f"month/{name}").rows for name in ("clearing_prices", "path_prices"))
    rows = register.by_time_of_use(segments, job.settings.market.times_of_use)
    rows["cost_usd_per_mwh"] = hourly_costs(segments, nodes, paths, job.settings.market)["cost_usd_per_mwh"]
    rows["hours"] = hours_in(rows, calendar).astype(int)
    return rows[rows["hours"] > 0]


def _transfers(job: Job, published: Mapping[str, pd.DataFrame], calendar: Calendar) -> pd.DataFrame:
    """The priced entries that were filed this month, each with its own price and its right's cost."""
    annual = job.from_every("annual").query("FROM register_entries WHERE month = $month", month=job.period)
    entries = journal([annual, published["register_entries"]])
    cash = _cash(entries, published)
    moved = entries[[*_SIDE, "source", "sink", "mw", "tou", "start_date", "end_date"]].merge(cash)
    rows = register.by_time_of_use(moved, job.settings.market.times_of_use).merge(
        _as_issued(job, entries, moved["crr_id"], calendar), how="left", on=["crr_id", "tou"]
    )
    rows["start_date"] = rows[["start_date", "term_start"]].max(axis=1)
    rows["end_date"] = rows[["end_date", "term_end"]].min(axis=1)
    rows["hours"] = hours_in(rows, calendar).astype(int)
    rows = rows[rows["hours"] > 0]
    mwh = (rows["mw"] * rows["hours"]).abs().groupby([rows[name] for name in _SIDE]).transform("sum")
    return rows.assign(price_usd_per_mwh=rows["usd"] / mwh)


def _cash(entries: pd.DataFrame, published: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """For each side of each priced sale, the `usd` that went from buyer to seller."""
    sides = entries[_SIDE].drop_duplicates()
    sold, trades = entries[entries["event"] == "sale"], published["trade_prices"]
    sealed = published["default_offers"].query("method == 'sealed'")
    by_offer = sealed.groupby(["crr_id", "holder"], as_index=False).agg(usd=("proceeds_usd", "sum"))
    defaulters = entries.loc[(entries["event"] == "default") & (entries["mw"] < 0), _SIDE].drop_duplicates()
    return pd.concat(
        [
            sold.assign(usd=-sold["mw"] * sold["price"]).groupby(_SIDE, as_index=False)["usd"].sum(),
            sides.merge(trades[["event", "reference"]].assign(usd=trades["amount_cents"] / 100)),
            sides.merge(defaulters.merge(by_offer).drop(columns="holder")),
        ]
    )


def _as_issued(job: Job, entries: pd.DataFrame, names: pd.Series, calendar: Calendar) -> pd.DataFrame:
    """These rights' terms and costs, by block. An entry for a sale holds the sale's price instead."""
    changes = journal([month_register.entries(job), entries])
    parts = [job.from_step("model").read("opening_holdings"), changes[changes["event"].isin(ISSUES)]]
    rights = register.register(part[among(part["crr_id"], names)] for part in parts)
    terms = _costed(job, rights, calendar).drop_duplicates(["crr_id", "tou", "term_start"])
    return terms[["crr_id", "tou", "term_start", "term_end", "cost_usd_per_mwh"]]
