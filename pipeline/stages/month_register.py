"""The register as a month finds it: holdings.csv, with every earlier annual release and transfer posted to it.

Which steps those are follows from the inbox, never from what happens to have run, so the order of runs cannot matter.
"""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from pipeline.errors import CrrError, Fault, InputError
from pipeline.formats.inbox import MONTHS, REFERENCE, Inbox, Listing
from pipeline.network.definition import Network
from pipeline.periods import month_of
from pipeline.rights import holdings as register
from pipeline.rights.journal import ISSUES, journal, post
from pipeline.rights.terms import Term
from pipeline.rights.valuation import AuctionPrices
from pipeline.stages.job import Job
from pipeline.warehouse.database import statement
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse

ANNUAL_ROLES = ("month/annual_nominations", "month/annual_bids")
TRANSFER_ROLES = ("month/trades", "month/migrations", "month/sealed_offers")


def earlier_steps(inbox: Inbox, warehouse: Warehouse, month: str) -> list[Step]:
    """The steps of earlier months whose entries may reach this one."""
    annual = _filed(inbox, warehouse, "annual", ANNUAL_ROLES, month)
    return [*annual, *_filed(inbox, warehouse, "auction", TRANSFER_ROLES, month)]


def latest_auction(inbox: Inbox, month: str) -> list[Step]:
    """The last earlier month that has bids, if any has."""
    earlier = [each for each in inbox.months() if each < month and "month/bids" in inbox.month(each).files]
    return [Step("auction", each) for each in earlier[-1:]]


def annual_steps(warehouse: Warehouse, month: str) -> list[Step]:
    """The annual releases up to this month. Its auction follows them all, so by then they are published."""
    return [Step("annual", period) for period in warehouse.periods("annual") if period <= month]


def filed_once(listing: Listing) -> Listing:
    """A release or a transfer happens once, so its file cannot be one that serves every month."""
    remedy = f"Move it to the folder of the month in which it happens, under {MONTHS}/."
    names = (listing.files.get(role, "") for role in (*ANNUAL_ROLES, *TRANSFER_ROLES))
    faults = [
        Fault(name, "it would happen again in every month.", remedy) for name in names if name.startswith(REFERENCE)
    ]
    return replace(listing, faults=(*listing.faults, *faults))


def entries(job: Job) -> pd.DataFrame:
    """Those of the upstream steps that reach this month or a later one."""
    query = "FROM register_entries WHERE end_date >= $first::DATE"
    return journal([job.query(query, first=Term(month_of(job.period)).first)])


def held(job: Job) -> pd.DataFrame:
    """Every right from the month's first day to the end of its life, after the upstream steps' entries."""
    rows, first = job.sheet("month/holdings").rows, Term(month_of(job.period)).first
    listed, changes = register.register([register.for_term(rows, rows["start"], rows["end"])]), entries(job)
    _require_own_names(job, rows, changes)
    rights = register.since(post(listed, changes), first)
    for row in rights[rights["mw"] < 0].head(1).itertuples():
        raise CrrError(
            f"Earlier sales and transfers take {-row.mw:g} MW more of {row.crr_id!r} from {row.holder!r} than it holds "
            f"on {row.start_date:%Y-%m-%d}. In holdings.csv, list a right as it was before anything filed in this "
            "home moved it. The table register_entries has those moves."
        )
    return rights


def require_nodes(job: Job, rights: pd.DataFrame, network: Network) -> None:
    """Rights that were released on an earlier network must still fit this one."""
    file = job.sources.get("month/nodes", job.sources["month/network"]).name
    ends = rights.melt("crr_id", ["source", "sink"], value_name="node")
    lost = ends[~ends["node"].isin(network.nodes.ids)].drop_duplicates("node")
    remedy = "Define the node in nodes.csv for as long as rights use it."
    if faults := [
        Fault(file, f"{row.crr_id!r} uses the unknown node {row.node!r}.", remedy) for row in lost.itertuples()
    ]:
        raise InputError(faults)


def auction_prices(job: Job) -> list[AuctionPrices]:
    """Those of the upstream auctions, earliest first."""
    auctions = job.query(statement("stages/auction_prices")).groupby(["month", "turn", "start_date", "end_date"])
    return [AuctionPrices(first.date(), last.date(), rows) for (*_, first, last), rows in auctions]


def _filed(inbox: Inbox, warehouse: Warehouse, stage: str, roles: Collection[str], month: str) -> list[Step]:
    """The earlier steps that have such files, or that were published from some and have not been run since."""
    steps = []
    for period in sorted({*inbox.months(), *warehouse.periods(stage)}):
        if period >= month:
            break
        step = Step(stage, period)
        current = warehouse.current(step)
        files = {*inbox.folder(f"{MONTHS}/{period}", "month").files, *(current.inputs.files if current else ())}
        if files.intersection(roles):
            steps.append(step)
    return steps


def _require_own_names(job: Job, rows: pd.DataFrame, changes: pd.DataFrame) -> None:
    sheet = job.sheet("month/holdings")
    sheet.refuse(
        rows["crr_id"].isin(changes.loc[changes["event"].isin(ISSUES), "crr_id"]),
        "crr_id",
        lambda row: f"{row.crr_id!r} is a right that this home released.",
        "Remove it: the home's own awards are carried forward by themselves.",
    )
    job.raise_faults()
