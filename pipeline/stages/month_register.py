"""The register as a month finds it: holdings.csv, with every earlier annual release and transfer posted to it."""

import pandas as pd

from pipeline.core.categories import among
from pipeline.core.errors import CrrError, Fault, InputError
from pipeline.core.periods import month_of
from pipeline.formats.checks import rights as checks
from pipeline.formats.checks.replacements import check_not_retired, check_replacements
from pipeline.formats.sheet import Sheet
from pipeline.network.definition import Network
from pipeline.rights import holdings as register
from pipeline.rights import replacements
from pipeline.rights.journal import ISSUES, journal, post
from pipeline.rights.terms import Term
from pipeline.rights.valuation import AuctionPrices, auctions_in
from pipeline.settings.blocks import ALL_HOURS
from pipeline.stages.job import Job
from pipeline.warehouse.database import statement


def entries(job: Job) -> pd.DataFrame:
    """Those of the upstream steps that reach this month or a later one."""
    query = "FROM register_entries WHERE end_date >= $first::DATE"
    return journal(
        [job.from_every("annual", "allocate", "auction").query(query, first=Term(month_of(job.period)).first)]
    )


def held(job: Job) -> pd.DataFrame:
    """Every right from the month's first day to the end of its life, after the upstream steps' entries."""
    rows, first = job.sheet("month/holdings").rows, Term(month_of(job.period)).first
    listed, changes = register.register([register.for_term(rows, rows["start"], rows["end"])]), entries(job)
    _require_own_names(job, rows, changes)
    rights = register.since(post(listed, changes, job.settings.market.times_of_use), first)
    _require_blocks(job, changes[among(changes["crr_id"], rights["crr_id"])])
    for row in rights[rights["mw"] < 0].head(1).itertuples():
        raise CrrError(
            f"Earlier sales and transfers take {-row.mw:g} MW more of {row.crr_id!r} from {row.holder!r} than it holds "
            f"on {row.start_date:%Y-%m-%d}. In holdings.csv, list a right as it was before anything filed in this "
            "home moved it. The table register_entries has those moves."
        )
    return rights


def retired_nodes(job: Job) -> pd.DataFrame:
    """The rows of replacements.csv."""
    sheet = job.sheet("month/replacements")
    check_replacements(sheet)
    if sheet.faults:
        job.raise_faults()
    return sheet.rows


def carried(job: Job, rights: pd.DataFrame) -> pd.DataFrame:
    """Rights on the paths that they flow on and are priced at: from its date, a retired node is its successor."""
    return replacements.carried(rights, retired_nodes(job))


def check_holdings(job: Job, network: Network | None) -> None:
    checks.check_holdings(job.sheet("month/holdings"), network, Term(month_of(job.period)), retired_nodes(job))


def check_requests(job: Job, requests: Sheet, term: Term) -> None:
    """Bids and nominations name no node that has retired when their term begins."""
    check_not_retired(requests, retired_nodes(job), term.first)


def require_nodes(job: Job, rights: pd.DataFrame, network: Network) -> None:
    """Rights that were released on an earlier network must still fit this one."""
    file = job.sources.get("month/nodes", job.sources["month/network"]).name
    ends = rights.melt("crr_id", ["source", "sink"], value_name="node")
    lost = ends[~among(ends["node"], network.nodes.ids)].drop_duplicates("node")
    remedy = "Define the node in nodes.csv for as long as rights use it, or give it a successor in replacements.csv."
    if faults := [
        Fault(file, f"{row.crr_id!r} uses the unknown node {row.node!r}.", remedy) for row in lost.itertuples()
    ]:
        raise InputError(faults)


def auction_prices(job: Job) -> list[AuctionPrices]:
    """Those of the upstream auctions, earliest first."""
    return auctions_in(job.from_every("annual", "auction").query(statement("stages/auction_prices")))


def _require_blocks(job: Job, changes: pd.DataFrame) -> None:
    """What was released or traded for a block that the market no longer has would never be paid."""
    blocks = job.settings.market.times_of_use
    for row in changes[~changes["tou"].isin((*blocks, ALL_HOURS))].head(1).itertuples():
        raise CrrError(
            f"{row.crr_id!r} is held for the block {row.tou!r} until {row.end_date:%Y-%m-%d}, but the blocks of "
            f"{month_of(job.period)} are {', '.join(blocks)}. Keep a block in market.blocks while rights use it."
        )


def _require_own_names(job: Job, rows: pd.DataFrame, changes: pd.DataFrame) -> None:
    sheet = job.sheet("month/holdings")
    sheet.refuse(
        among(rows["crr_id"], changes.loc[changes["event"].isin(ISSUES), "crr_id"]),
        "crr_id",
        lambda row: f"{row.crr_id!r} is a right that this home released.",
        "Remove it: the home's own awards are carried forward by themselves.",
    )
    job.raise_faults()
