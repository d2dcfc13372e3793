"""What each stage's results depend on. A job is given this and nothing else.

It is stated apart from the stages' work, so that a home can be surveyed without loading any numerical library.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from pipeline.errors import Fault, Waiting
from pipeline.formats.inbox import DAYS, MONTHS, REFERENCE, Inbox, Listing
from pipeline.periods import days_of, month_of
from pipeline.stages import lineage
from pipeline.stages.lineage import ANNUAL_ROLES, TRANSFER_ROLES
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse

NETWORK_ROLES = ("month/network", "month/nodes", "month/interfaces", "month/contingencies", "month/limits")
MODEL_ROLES = (*NETWORK_ROLES, "month/outages")
RESULT_ROLES = ("day/constraints", "day/schedules", "day/shift_factors", "day/prices", "day/capacity")
NETWORK_SETTINGS = ("network", "model.contingencies")

_BIDDER_ROLES = ("month/participants", "month/credit_margins", "month/defaults")
_BIDDER_SETTINGS = ("credit.pre_auction", "credit.minimum_usd")
_MODEL_SETTINGS = ("network", "model")
_RELEASE_SETTINGS = (*_MODEL_SETTINGS, "auction", "solver.engine")
_THRESHOLD = "settlement.shift_factor_threshold"


@dataclass(frozen=True)
class Needs:
    listing: Listing = field(default_factory=Listing)
    roles: Collection[str] = ()
    """The files of the listing that are read, where present."""
    settings: Sequence[str] = ()
    """Sections, or single settings as `section.key`. `market` always counts, and `input` does if a file is read."""
    after: Sequence[Step] = ()
    """Steps that must be up to date first, unless they are skipped."""
    uses: Sequence[Step] = ()
    """Steps that are read as they stand, if published at all."""
    idle: bool = False
    """There is nothing to do. The stage is skipped, unless it has earlier results to take back."""


def annual(inbox: Inbox, warehouse: Warehouse, month: str) -> Needs:
    if inbox.folder(f"{MONTHS}/{month}", "month").files.keys().isdisjoint(ANNUAL_ROLES):
        return Needs(idle=True)
    return Needs(
        _month_listing(inbox, month),
        (*MODEL_ROLES, *ANNUAL_ROLES, *_BIDDER_ROLES, "month/holdings", "month/eligible_load"),
        (*_RELEASE_SETTINGS, *_BIDDER_SETTINGS, "allocation", "annual"),
        after=lineage.earlier_steps(inbox, warehouse, month),
    )


def model(inbox: Inbox, warehouse: Warehouse, month: str) -> Needs:
    return Needs(
        _month_listing(inbox, month),
        (*MODEL_ROLES, "month/holdings"),
        _MODEL_SETTINGS,
        after=[*lineage.earlier_steps(inbox, warehouse, month), Step("annual", month)],
    )


def allocate(inbox: Inbox, _: Warehouse, month: str) -> Needs:
    listing = _month_listing(inbox, month)
    return Needs(
        listing,
        (*MODEL_ROLES, "month/nominations", "month/eligible_load"),
        (*_RELEASE_SETTINGS, "allocation"),
        after=[Step("model", month)],
        idle="month/nominations" not in listing.files,
    )


def auction(inbox: Inbox, warehouse: Warehouse, month: str) -> Needs:
    listing = _month_listing(inbox, month)
    floors = lineage.latest_auction(inbox, month) if "month/defaults" in listing.files else []
    own = [Step(stage, month) for stage in ("annual", "model", "allocate")]
    return Needs(
        listing,
        (*MODEL_ROLES, *_BIDDER_ROLES, *TRANSFER_ROLES, "month/bids", "month/clearing_prices", "month/hubs"),
        (*_RELEASE_SETTINGS, *_BIDDER_SETTINGS, "credit.floor_share"),
        after=list(dict.fromkeys([*lineage.earlier_steps(inbox, warehouse, month), *floors, *own])),
    )


def ingest(inbox: Inbox, _: Warehouse, day: str) -> Needs:
    listing = inbox.day(day)
    if not listing.faults and listing.files.keys().isdisjoint(RESULT_ROLES):
        remedy = f"run `crr dispatch {day}`, or put them" if listing.files else "put them"
        raise Waiting(f"the day has no market results; {remedy} in {DAYS}/{day}/")
    listing = replace(inbox.month(month_of(day)), unread=()) | listing
    if not listing.faults and listing.files.keys() & {*RESULT_ROLES, "month/network"} == {"day/constraints"}:
        raise Waiting("the day has shadow prices only; import its prices, or add its schedules and shift factors")
    return Needs(
        listing,
        (*MODEL_ROLES, *RESULT_ROLES, "day/outages", "day/demand", "day/rt_prices"),
        (*NETWORK_SETTINGS, _THRESHOLD, "settlement.price_tolerance"),
    )


def settle(inbox: Inbox, warehouse: Warehouse, day: str) -> Needs:
    """Earlier auctions count because their prices may cap a right under clawback."""
    month = month_of(day)
    return Needs(
        replace(_month_listing(inbox, month), unread=()),
        (*MODEL_ROLES, "month/participants"),
        ("settlement.shortfall", _THRESHOLD, "clawback", *_MODEL_SETTINGS, "auction.corrective"),
        after=[Step("ingest", day), Step("auction", month)],
        uses=[Step("model", month), *lineage.annual_steps(warehouse, month), *lineage.latest_auction(inbox, month)],
    )


def close(inbox: Inbox, warehouse: Warehouse, month: str) -> Needs:
    days = days_of(month)
    return Needs(
        replace(_month_listing(inbox, month), unread=()),
        ("month/owners",),
        (*(f"settlement.{key}" for key in ("shortfall", "surplus", "rebate", "auction_revenue")), "clawback.rule"),
        after=[Step("auction", month), *(Step("settle", day) for day in days)],
        uses=[
            *(Step("ingest", day) for day in days),
            *lineage.annual_steps(warehouse, month),
            *lineage.latest_close(warehouse, month),
        ],
    )


def credit(inbox: Inbox, warehouse: Warehouse, period: str) -> Needs:
    month = month_of(period)
    listing, earlier = _month_listing(inbox, month), lineage.earlier_steps(inbox, warehouse, month)
    own = [Step(stage, month) for stage in ("annual", "model", "allocate", "auction")]
    files = ("bids", "annual_bids", "holdings", "participants", "credit_margins", "extraordinary_outages")
    return Needs(
        listing,
        (*MODEL_ROLES, *(f"month/{name}" for name in files)),
        (*_RELEASE_SETTINGS, "credit", _THRESHOLD),
        after=[*earlier, *(own if "month/extraordinary_outages" in listing.files else [])],
        uses=[*own, *lineage.latest_auction(inbox, month), *lineage.history_steps(warehouse, month)],
    )


def _month_listing(inbox: Inbox, month: str) -> Listing:
    """A release or a transfer happens once, so its file cannot be one that serves every month."""
    listing = inbox.month(month)
    if not listing.exists:
        raise Waiting(f"the month has no files; put them in {MONTHS}/{month}/ or {REFERENCE}/")
    remedy = f"Move it to the folder of the month in which it happens, under {MONTHS}/."
    names = (listing.files.get(role, "") for role in (*ANNUAL_ROLES, *TRANSFER_ROLES))
    faults = [
        Fault(name, "it would happen again in every month.", remedy) for name in names if name.startswith(REFERENCE)
    ]
    return replace(listing, faults=(*listing.faults, *faults))
