"""What things are called, on a page and on disk."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable

_LONGEST_STEM = 48
_DIGITS = 12
_READING_ORDER = ("congestion_rent", "notional", "shortfall", "clawback", "make_whole", "rebate", "auction")
_LAST = "demand_share"

CAUSES = {
    "topology": "Topology differs",
    "not_enforced": "Not enforced in the auction",
    "widened": "Widened for earlier rights",
    "derate": "De-rate not in the model",
    "unsettled_flow": "Unsettled flow",
    "unsold": "Capacity left unsold",
    "unknown": "Unknown without a network",
}
_LABELS = CAUSES | {"make_whole": "Make-whole", "pre_auction": "Pre-auction", "load_serving": "Load-serving"}


def file_stem(*names: str) -> str:
    """A file name that is safe on any system, and the same in every month.

    The digest tells apart names that differ only in case, or in characters that a file name cannot hold.
    """
    plain = unicodedata.normalize("NFKD", " ".join(names)).encode("ascii", "ignore").decode()
    readable = "-".join(re.findall(r"[A-Za-z0-9_]+", plain))[:_LONGEST_STEM]
    digest = hashlib.sha256(json.dumps(names).encode()).hexdigest()[:_DIGITS]
    return f"{readable}-{digest}".lstrip("-")


def constraint_name(element: str, contingency: str) -> str:
    return f"{element} under {contingency}" if contingency else element


def label(code: str) -> str:
    """A charge, a cause or a column, in words."""
    return _LABELS.get(code) or code.replace("_", " ").capitalize()


def in_reading_order(charges: Iterable[str]) -> list[str]:
    """The order in which money moves. A charge that has no place in it comes before the account is cleared."""
    place = {charge: position for position, charge in enumerate(_READING_ORDER)}
    return sorted(set(charges), key=lambda charge: (charge == _LAST, place.get(charge, len(place)), charge))
