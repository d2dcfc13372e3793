"""What things are called, on a page and on disk."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

_LONGEST_STEM = 48
_DIGITS = 12
_LAST = "demand_share"

KINDS = ("html", "csv", "xlsx")
"""The forms in which a statement or an invoice is written."""

CHARGES = {
    "congestion_rent": "What the day-ahead market collected",
    "notional": "MW × the congestion price at the sink less that at the source",
    "shortfall": "Given up where a constraint's rent did not cover its rights",
    "outage_shortfall": "Charged to an owner for the gap that its outage caused",
    "clawback": "Value taken back where virtual bids raised it",
    "make_whole": "Shortfall returned from the month's surpluses",
    "rebate": "The part of the price that bought de-rated flow",
    "auction": "Rights bought and sold in the month's auction",
    "annual_auction": "The month's part of rights bought and sold in an annual auction",
    "auction_revenue": "An owner's part of what its constraints raised at auction",
    "default_sale": "Rights sold after a default",
    "corrective_capacity": "Capacity held for re-dispatch after a contingency",
    _LAST: "The balancing account, shared by measured demand",
}
"""In the order that money moves. A charge that is not here is shown all the same, without its description."""

_LABELS = {
    "topology": "Topology differs",
    "not_enforced": "Not enforced in the auction",
    "widened": "Widened for earlier rights",
    "derate": "De-rate not in the model",
    "unsettled_flow": "Unsettled flow",
    "unsold": "Capacity left unsold",
    "unknown": "Unknown without a network",
    "make_whole": "Make-whole",
    "pre_auction": "Pre-auction",
    "load_serving": "Load-serving",
}


@lru_cache(maxsize=4096)
def file_stem(*names: str) -> str:
    """A file name that is safe on any system, and the same in every month.

    The digest tells apart names that differ only in case, or in characters that a file name cannot hold.
    """
    plain = unicodedata.normalize("NFKD", " ".join(names)).encode("ascii", "ignore").decode()
    readable = "-".join(re.findall(r"[A-Za-z0-9_]+", plain))[:_LONGEST_STEM]
    digest = hashlib.sha256(json.dumps(names).encode()).hexdigest()[:_DIGITS]
    return f"{readable}-{digest}".lstrip("-")


def statement_address(account: str, kind: str = "html") -> str:
    return f"statements/{file_stem(account)}.{kind}"


def invoice_address(invoice_id: str, kind: str = "html") -> str:
    return f"invoices/{invoice_id}.{kind}"


def constraint_name(element: str, contingency: str) -> str:
    return f"{element} under {contingency}" if contingency else element


def named(row: dict[str, Any]) -> dict[str, Any]:
    """A constraint's row, with its `name`."""
    return row | {"name": constraint_name(row["element"], row["contingency"])}


def label(code: str) -> str:
    """A charge, a cause or a column, in words."""
    return _LABELS.get(code) or code.replace("_", " ").capitalize()


def charge_key(charge: str) -> str:
    """Where a row keeps a charge's amount, clear of its other columns."""
    return f"charge_{charge}_usd"


def in_reading_order(charges: Iterable[str]) -> list[str]:
    """A charge that has no place of its own comes before the account is cleared."""
    place = {charge: position for position, charge in enumerate(CHARGES)}
    return sorted(set(charges), key=lambda charge: (charge == _LAST, place.get(charge, len(place)), charge))
