"""Checks on holdings, and on requests for rights."""

from dataclasses import replace
from datetime import date

import pandas as pd

from pipeline.core import tolerances
from pipeline.core.categories import among
from pipeline.core.hedge_types import is_option
from pipeline.formats.checks.common import check_accounts, check_curve, check_nodes
from pipeline.formats.sheet import Sheet
from pipeline.markets.designs import DESIGNS, option_refusals
from pipeline.markets.products import ON_ONE_CONTINGENCY
from pipeline.network.definition import Network
from pipeline.rights import holdings as register
from pipeline.rights.replacements import ENDS, changing_path, successors
from pipeline.rights.terms import SEASON, Term
from pipeline.settings.blocks import ALL_HOURS
from pipeline.settings.clearing import Design


def check_holdings(sheet: Sheet, network: Network | None, term: Term, replacements: pd.DataFrame) -> None:
    """Only the rights that touch the term need fit the network. Those at a retired node are fitted once carried."""
    rows = sheet.rows
    check_accounts(sheet, "holder")
    sheet.refuse(
        rows["end"] < rows["start"],
        "end",
        lambda row: f"{row.crr_id!r} ends on {row.end:%Y-%m-%d}, before it starts.",
        "Give the right's last day.",
    )
    repeated = replace(sheet, rows=rows[rows["crr_id"].duplicated(keep=False)])
    check_point_to_point(repeated, "crr_id")
    repeated.constant_within("crr_id", ["product", "contingency", "hedge_type"], "Give each right its own crr_id.")
    _check_overlaps(repeated)
    in_term = rows[(rows["start"] <= pd.Timestamp(term.last)) & (rows["end"] >= pd.Timestamp(term.first))]
    retiring = in_term[ENDS].isin(set(successors(replacements, term.last))).any(axis=1)
    check_paths(replace(sheet, rows=in_term[~retiring]), network)
    check_paths(replace(sheet, rows=in_term[retiring]), None)


def check_nominations(sheet: Sheet, network: Network, design: Design) -> None:
    check_accounts(sheet, "holder")
    check_point_to_point(sheet, "nomination_id")
    check_paths(sheet, network)
    check_products(sheet, design)
    _check_options(sheet, network, design)


def check_eligible_load(sheet: Sheet, network: Network) -> None:
    check_nodes(sheet, "sink", network.nodes.ids)
    check_seasons(replace(sheet, rows=sheet.rows[sheet.rows["season"] != ""]), date.min)


def check_seasons(sheet: Sheet, first: date) -> None:
    """Each is a quarter that has not begun before this day."""
    names = sheet.rows["season"]
    valid = [name for name in names.unique() if SEASON.fullmatch(name)]
    sheet.refuse(~names.isin(valid), "season", lambda row: f"{row.season!r} is not a season.", "Write it as 2027-Q1.")
    sheet.refuse(
        names.isin([name for name in valid if Term(name).first < first]),
        "season",
        lambda row: f"{row.season} begins before the month of this release.",
        "Put the annual files in the folder of a month no later than the first that they release.",
    )


def check_eligibility(sheet: Sheet) -> None:
    """One tier's nominations, with their claims on eligible load."""
    rows = sheet.rows
    sheet.refuse(
        rows["nominated_mw"] > (rows["eligible_mw"] - rows["allocated_mw"]).clip(lower=0) + tolerances.SOLVER_NOISE_MW,
        "mw",
        lambda row: (
            f"{row.holder!r} nominates {row.nominated_mw:g} MW in all to {row.sink!r} in tier {row.tier}, {row.tou}, "
            f"but has {row.eligible_mw:g} MW of eligible load there and is already allocated {row.allocated_mw:g} MW."
        ),
        "Nominate no more than the eligible load less the allocated rights already held, earlier tiers' included.",
    )


def check_bids(sheet: Sheet, network: Network | None, design: Design) -> None:
    rows = sheet.rows
    check_accounts(sheet, "bidder")
    check_point_to_point(sheet, "bid_id")
    same = ["bidder", "tou", "side", "crr_id", "product", "contingency", "hedge_type"]
    sheet.constant_within("bid_id", same, "The steps of one bid differ only in mw and price. Use another bid_id.")
    check_paths(sheet, network)
    selling = rows["side"] == "sell"
    remedy = "A buyer's price may not rise with MW, nor a seller's fall. mw is the step's cumulative upper end."
    check_curve(sheet, ["bid_id"], selling, "the price of bid", remedy)
    check_products(replace(sheet, rows=rows[~selling]), design)
    _check_options(replace(sheet, rows=rows[~selling]), network, design)
    sheet.refuse(
        selling != (rows["crr_id"] != ""),
        "crr_id",
        lambda row: f"bid {row.bid_id!r} " + ("buys, but names a right." if row.crr_id else "names no right to sell."),
        "A sale has side `sell` and the crr_id of a right that the seller holds. A purchase has no crr_id.",
    )


def check_sales(sheet: Sheet, held: pd.DataFrame, term: Term, design: Design) -> None:
    """A seller must hold, on every day of the term and on one path, all that it offers."""
    rows, first, last = sheet.rows, term.first, term.last
    sales = rows[(rows["side"] == "sell") & (rows["crr_id"] != "")].drop_duplicates("bid_id", keep="last")
    if sales.empty:
        return
    sales = sales.assign(holder=sales["bidder"])
    sales["held_mw"] = register.held_throughout(held, sales, first, last)
    sales["offered_mw"] = sales.groupby(["crr_id", "holder", "tou"])["mw"].transform("sum")
    sheet.refuse_rows(
        sales[sales["offered_mw"] > sales["held_mw"] + tolerances.SOLVER_NOISE_MW],
        "mw",
        lambda row: (
            f"{row.holder!r} offers {row.offered_mw:g} MW of {row.crr_id!r} in all, "
            f"but holds {row.held_mw:g} MW of it in {row.tou} hours from {first} to {last}."
        ),
        "Offer no more than is held on every day of the term.",
    )
    in_term = register.during(held, first, last)
    sheet.refuse_rows(
        sales[sales["crr_id"].isin(changing_path(in_term))],
        "crr_id",
        lambda row: f"a node of {row.crr_id!r} retires within the term, so no one path's price is its price.",
        "Sell it by a secondary trade, or in the auction of a later term.",
    )
    rights = in_term.drop_duplicates("crr_id").set_index("crr_id")
    rights = rights[["source", "sink", "product", "hedge_type"]].add_prefix("held_")
    sales = sales.join(rights, on="crr_id", how="inner")
    sheet.refuse_rows(
        sales[(sales["source"] != sales["held_source"]) | (sales["sink"] != sales["held_sink"])],
        "source",
        lambda row: f"{row.crr_id!r} runs from {row.held_source!r} to {row.held_sink!r}.",
        "Give the source and sink of the right that is sold.",
    )
    sheet.refuse_rows(
        sales[is_option(sales) & (sales["held_hedge_type"] != sales["hedge_type"])],
        "hedge_type",
        lambda row: f"{row.crr_id!r} is an obligation.",
        "Leave hedge_type blank: a sale takes that of the right that it names.",
    )
    if DESIGNS[design].hedge:
        sheet.refuse_rows(
            sales[sales["held_product"].isin(ON_ONE_CONTINGENCY)],
            "crr_id",
            lambda row: f"{row.crr_id!r} is a {row.held_product}, which the design {design!r} gives no price.",
            "Sell it under ccrr_bid or split_bid, or by a secondary trade.",
        )


def check_point_to_point(sheet: Sheet, name: str) -> None:
    remedy = f"Multi-point rights are not supported. Give each source and sink its own {name}."
    sheet.constant_within(name, ["source", "sink"], remedy)


def check_products(sheet: Sheet, design: Design) -> None:
    allowed = DESIGNS[design].requestable
    sheet.refuse(
        ~sheet.rows["product"].isin(allowed),
        "product",
        lambda row: f"a {row.product} cannot be requested under the design {design!r}.",
        f"Ask for {' or '.join(allowed)}, or change auction.corrective.",
    )


def check_paths(sheet: Sheet, network: Network | None) -> None:
    """Rights or requests run between two known nodes of one island."""
    rows = sheet.rows
    sheet.refuse(
        is_option(rows) & (rows["product"] == "ccrr"),
        "hedge_type",
        lambda _: "a ccrr gives counterflow, so it cannot be an option.",
        "Make it an obligation.",
    )
    sheet.refuse(
        rows["source"] == rows["sink"],
        "sink",
        lambda row: f"source and sink are both {row.sink!r}.",
        "Give two different nodes.",
    )
    sheet.refuse(
        rows["product"].isin(ON_ONE_CONTINGENCY) != (rows["contingency"] != ""),
        "contingency",
        lambda row: f"a {row.product} {'takes no' if row.contingency else 'needs a'} contingency.",
        "A crr_kc or ccrr names one corrective contingency. Other products name none.",
    )
    if network is None:
        return
    corrective = {name for name, case in network.contingencies.items() if case.corrective}
    remedy = "Name a contingency whose mode in contingencies.csv is `corrective`."
    sheet.known("contingency", corrective, "corrective contingency", remedy)
    nodes = network.nodes.ids
    for end in ("source", "sink"):
        check_nodes(sheet, end, nodes)
    known = rows[among(rows["source"], nodes) & among(rows["sink"], nodes)]
    sheet.refuse_rows(
        known[network.crosses_islands(known["source"], known["sink"])],
        "sink",
        lambda row: f"{row.source!r} and {row.sink!r} are in different islands.",
        "No flow can pass between islands. Choose two nodes that the network joins.",
    )


def _check_options(sheet: Sheet, network: Network | None, design: Design) -> None:
    """Refuses the options that this design cannot release. A `ccrr` has been refused with its path."""
    requests = sheet.rows[sheet.rows["product"] != "ccrr"]
    corrective = network is not None and any(case.corrective for case in network.contingencies.values())
    reasons = option_refusals(requests, design, corrective=corrective)
    sheet.refuse_rows(
        requests.assign(reason=reasons)[reasons != ""],
        "hedge_type",
        lambda row: f"an option cannot be released here: {row.reason}.",
        "Ask for an obligation, or change auction.corrective to a design that takes options, such as split_pro_rata.",
    )


def _check_overlaps(sheet: Sheet) -> None:
    for tou in sorted(set(sheet.rows["tou"]) - {ALL_HOURS}) or [ALL_HOURS]:
        rows = register.covering(sheet.rows, tou).sort_values(["crr_id", "start", "row"])
        before = rows.groupby("crr_id")[["end", "row"]].shift()
        sheet.refuse_rows(
            rows.assign(other=before["row"])[rows["start"] <= before["end"]],
            "crr_id",
            lambda row: f"duplicate right: {row.crr_id!r} covers some of the same hours in row {row.other:.0f}.",
            "Remove one of the rows, or give each its own crr_id.",
        )
