"""Checks that several files share."""

import pandas as pd

from pipeline.formats.networks import known_elements
from pipeline.formats.sheet import Sheet
from pipeline.network.definition import Network
from pipeline.settlement.ledger import FUND, RESERVED_ACCOUNTS


def check_nodes(sheet: Sheet, column: str, nodes: pd.Index) -> None:
    sheet.known(column, nodes, "node", "Use a bus number of the network, or define the node in nodes.csv.")


def check_elements(sheet: Sheet, network: Network) -> None:
    known_elements(sheet, "element", network.elements.ids)


def check_accounts(sheet: Sheet, column: str) -> None:
    sheet.refuse(
        sheet.rows[column].isin(RESERVED_ACCOUNTS) | sheet.rows[column].str.startswith(FUND),
        column,
        lambda row: f"{getattr(row, column)!r} is one of the ledger's own accounts.",
        "Give the participant another name.",
    )


def check_outages(sheet: Sheet, network: Network | None) -> None:
    rows = sheet.rows
    sheet.refuse(
        rows["end"] <= rows["start"],
        "end",
        lambda row: f"the outage ends at {row.end.isoformat()}, which is not after its start.",
        "Give the time at which the element is back in service.",
    )
    if network is not None:
        check_elements(sheet, network)
        interfaces = network.elements.ids[~network.elements.is_branch]
        sheet.refuse(
            rows["element"].isin(interfaces) & rows["limit_mw"].isna(),
            "limit_mw",
            lambda row: f"{row.element!r} is an interface, which cannot go out of service.",
            "Give the limit that it is de-rated to, or take its branches out.",
        )


def check_curve(sheet: Sheet, curve: list[str], rising: pd.Series, problem: str, remedy: str) -> None:
    """Refuses steps whose price goes the wrong way. `rising` marks the rows whose curve may not fall."""
    rows = sheet.rows.sort_values([*curve, "mw"])
    before = rows.groupby(curve, dropna=False)[["price", "mw"]].shift()
    change = (rows["price"] - before["price"]).where(rising, before["price"] - rows["price"])
    sheet.refuse_rows(
        rows.assign(before_price=before["price"], before_mw=before["mw"])[change < 0],
        "price",
        lambda row: (
            f"{problem} {getattr(row, curve[0])!r} {'rises' if row.price > row.before_price else 'falls'} "
            f"from {row.before_price:g} at {row.before_mw:g} MW to {row.price:g} at {row.mw:g} MW."
        ),
        remedy,
    )
