"""Turns a release's awards into rights."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from pipeline.core.categories import among
from pipeline.core.errors import CrrError
from pipeline.rights import holdings as register
from pipeline.rights.journal import journal
from pipeline.rights.terms import Term

_MARKS = {"allocation": "-alloc-", "auction": "-"}


@dataclass(frozen=True, eq=False)
class Round:
    """What a tier, an auction or a sale gave: rows of published tables by name, and entries in the register."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    entries: pd.DataFrame = field(default_factory=lambda: journal([]))


def combine(rounds: Sequence[Round]) -> Round:
    names = dict.fromkeys(name for each in rounds for name in each.tables)
    tables = {
        name: pd.concat([each.tables[name] for each in rounds if name in each.tables], ignore_index=True)
        for name in names
    }
    return Round(tables, journal(each.entries for each in rounds))


def name_rights(awards: pd.DataFrame, term: Term) -> pd.DataFrame:
    """A new right is `<term>-<bid>` or `<term>-alloc-<nomination>`, and one issued beside it adds its product."""
    names = term.name + awards["market"].map(_MARKS) + awards["request_id"]
    names = names.mask(awards["extra"], names + extra_suffix(awards))
    return awards.assign(crr_id=names.mask(awards["side"] == "sell", awards["crr_id"]))


def extra_suffix(rights: pd.DataFrame) -> pd.Series:
    return "-" + rights["product"] + "-" + rights["contingency"]


def entries_of(awards: pd.DataFrame, held: pd.DataFrame, terms: Sequence[Term]) -> pd.DataFrame:
    """What was won and what was sold, in each of these terms."""
    won = awards[awards["awarded_mw"] > 0]
    bought = won["side"] == "buy"
    _require_new_names(won[bought], register.during(held, terms[0].first, terms[-1].last))
    rights = won.assign(
        mw=won["awarded_mw"].where(bought, -won["awarded_mw"]),
        origin=won["market"].where(bought, won["crr_id"].map(held.groupby("crr_id")["origin"].first())),
        event=won["market"].where(bought, "sale"),
        reference=won["request_id"],
        counterparty="",
    )
    return journal(register.for_term(rights, term.first, term.last) for term in terms)


def _require_new_names(bought: pd.DataFrame, held: pd.DataFrame) -> None:
    clashes = bought[among(bought["crr_id"], held["crr_id"]) | bought["crr_id"].duplicated()]
    if len(clashes):
        request, name = clashes[["request_id", "crr_id"]].iloc[0]
        raise CrrError(
            f"The award of {request!r} would be named {name!r}, as another right already is. Rename the request or, "
            "if holdings.csv repeats this home's own awards, remove them from it."
        )
