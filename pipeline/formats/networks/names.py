"""Checks the names by which a sheet refers to branches and interfaces."""

import pandas as pd

from pipeline.core.categories import among
from pipeline.formats.sheet import Sheet


def known_elements(sheet: Sheet, column: str, ids: pd.Index, what: str = "element") -> None:
    """Refuses each name that is not among the ids. A branch named from its other end is told apart."""
    names = [name for name in sheet.distinct(column) if name and name not in ids]
    if not names:
        return
    strange = sheet.rows_naming(column, names).sort_values("row").drop_duplicates(column)
    given = strange[column].astype("str")
    strange = strange.assign(given=given, meant=given.str.replace(r"^(\d+)-(\d+)-", r"\2-\1-", regex=True))
    backwards = strange[among(strange["meant"], ids)]
    sheet.refuse_rows(
        backwards,
        column,
        lambda row: f"{row.given!r} is named from the wrong end: the network has {row.meant!r}.",
        "Name the branch as the network does, and reverse the sign of any factor, flow or shadow price given for it.",
    )
    if len(backwards) < len(strange):
        interface = ", or an interface in interfaces.csv" if what == "element" else ""
        remedy = f"Name a branch of the network file as FROM-TO-CIRCUIT{interface}."
        sheet.known(column, ids.append(pd.Index(backwards["given"])), what, remedy)


def known_generators(sheet: Sheet, ids: pd.Index) -> None:
    sheet.known("generator", ids, "generator", "Name a generator of the network file as BUS-ID.")
