"""Auctions the month's remaining capacity, and publishes the rights that will settle."""

from pipeline.formats.checks.rights import check_bids, check_sales
from pipeline.formats.inbox import Inbox
from pipeline.money import to_cents
from pipeline.rights import rounds
from pipeline.rights.journal import journal, post
from pipeline.stages import month_network, published
from pipeline.stages.job import Job
from pipeline.stages.model import month_listing
from pipeline.stages.stage import Needs, Output, Stage
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse


def needs(inbox: Inbox, _: Warehouse, month: str) -> Needs:
    return Needs(
        month_listing(inbox, month),
        (*month_network.ROLES, *published.ROLES, "month/bids"),
        (*month_network.MODEL_SETTINGS, "auction", "solver.engine"),
        after=[Step("model", month), Step("allocate", month)],
    )


def compute(job: Job) -> Output:
    sheet = job.sheet("month/bids")
    held = post(job.read("opening_holdings"), job.read("register_entries"))
    if sheet.rows.empty and sheet.rejected.empty:
        tables = {"holdings": held, "register_entries": journal([])}
        return Output(tables | published.tables(job, held), {"bids": 0, "rights": len(held)})

    design, network = job.settings.auction.corrective, month_network.required_network(job, "an auction")
    check_bids(sheet, network, design)
    check_sales(sheet, held, *job.term, design)
    job.raise_faults()

    bids = sheet.rows.rename(columns={"bid_id": "request_id", "bidder": "holder"})
    result = rounds.auction(month_network.capacity(job, network), held, bids, job.settings)
    awards, holdings = result.tables["awards"], post(held, result.entries)
    net_mw = awards["awarded_mw"].where(awards["side"] == "buy", -awards["awarded_mw"])
    figures = {
        "bids": bids["request_id"].nunique(),
        "awarded_mw": awards.loc[~awards["extra"], "awarded_mw"].sum(),
        "revenue_usd": to_cents(net_mw * awards["price"]).sum() / 100,
        "binding_limits": len(result.tables["auction_constraints"]),
        "rights": len(holdings),
    }
    tables = result.tables | {"holdings": holdings, "register_entries": result.entries}
    return Output(tables | published.tables(job, holdings), figures)


STAGE = Stage("auction", "Clear the month's auction and publish its holdings.", needs, compute)
