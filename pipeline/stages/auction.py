"""Auctions the month's remaining capacity, and publishes the rights that will settle."""

import pandas as pd

from pipeline.formats.checks.rights import check_bids, check_sales
from pipeline.formats.inbox import Inbox
from pipeline.markets.auction import run_auction
from pipeline.money import to_cents
from pipeline.rights import holdings as register
from pipeline.rights.awards import apply_awards, name_rights
from pipeline.stages import month_network
from pipeline.stages.job import Job
from pipeline.stages.model import month_listing
from pipeline.stages.stage import Needs, Output, Stage
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse


def needs(inbox: Inbox, _: Warehouse, month: str) -> Needs:
    return Needs(
        month_listing(inbox, month),
        (*month_network.ROLES, "month/bids"),
        (*month_network.MODEL_SETTINGS, "auction", "solver.engine"),
        after=[Step("model", month)],
    )


def compute(job: Job) -> Output:
    sheet, held = job.sheet("month/bids"), register.register([job.read("opening_holdings")])
    if sheet.rows.empty and sheet.rejected.empty:
        return Output({"holdings": held}, {"bids": 0, "rights": len(held)})

    design, network = job.settings.auction.corrective, month_network.required_network(job, "an auction")
    check_bids(sheet, network, design)
    check_sales(sheet, held, *job.term, design)
    job.raise_faults()

    model = month_network.security_model(job, network, month_network.judged_outages(job, network))
    releases = month_network.releases(job, model, held, *job.term)
    bids = _with_sold_products(sheet.rows.rename(columns={"bid_id": "request_id", "bidder": "holder"}), held)
    results = {tou: run_auction(releases[tou], group, design) for tou, group in bids.groupby("tou")}

    def both(part: str) -> pd.DataFrame:
        parts = (getattr(result, part).assign(tou=tou, market="auction") for tou, result in results.items())
        return pd.concat(parts, ignore_index=True)

    awards, constraints = name_rights(both("awards"), job.period), both("constraints")
    holdings = apply_awards(held, awards, *job.term)
    tables = {
        "awards": awards,
        "auction_steps": both("steps"),
        "auction_constraints": constraints,
        "auction_prices": both("prices"),
        "release_loadings": both("loadings"),
        "holdings": holdings,
    }
    net_mw = awards["awarded_mw"].where(awards["side"] == "buy", -awards["awarded_mw"])
    figures = {
        "bids": bids["request_id"].nunique(),
        "awarded_mw": awards.loc[~awards["extra"], "awarded_mw"].sum(),
        "revenue_usd": to_cents(net_mw * awards["price"]).sum() / 100,
        "binding_limits": len(constraints),
        "rights": len(holdings),
    }
    return Output(tables, figures)


def _with_sold_products(bids: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """A sale is of whatever product the right is."""
    sale, rights = bids["side"] == "sell", held.drop_duplicates("crr_id").set_index("crr_id")
    return bids.assign(
        **{name: bids[name].mask(sale, bids["crr_id"].map(rights[name])) for name in ("product", "contingency")}
    )


STAGE = Stage("auction", "Clear the month's auction and publish its holdings.", needs, compute)
