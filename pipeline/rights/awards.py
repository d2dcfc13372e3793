"""Turns a release's awards into rights."""

from datetime import date

import pandas as pd

from pipeline.errors import CrrError
from pipeline.rights import holdings as register


def name_rights(awards: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """A new right is `<prefix>-<request>`, and one issued beside it adds its product. A sale keeps its id."""
    names = prefix + "-" + awards["request_id"]
    names = names.mask(awards["extra"], names + "-" + awards["product"] + "-" + awards["contingency"])
    return awards.assign(crr_id=names.mask(awards["side"] == "sell", awards["crr_id"]))


def apply_awards(held: pd.DataFrame, awards: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    """The register after a release for these days: less what was sold, plus what was bought."""
    won = awards[awards["awarded_mw"] > 0].assign(
        mw=lambda rows: rows["awarded_mw"], origin=lambda rows: rows["market"]
    )
    sold, bought = won[won["side"] == "sell"], won[won["side"] == "buy"]
    clashes = bought[bought["crr_id"].isin(held["crr_id"]) | bought["crr_id"].duplicated()]
    if len(clashes):
        request, name = clashes[["request_id", "crr_id"]].iloc[0]
        raise CrrError(
            f"The award of {request!r} would be named {name!r}, as another right already is. Rename the request or, "
            "if holdings.csv repeats this home's own awards, remove them from it."
        )
    remaining = register.reduce(held, sold, first, last) if len(sold) else held
    return register.register([remaining, register.issue(bought, first, last)])
