"""Settles a day: rent, notional value and shortfall, constraint by constraint and hour by hour."""

import numpy as np
import pandas as pd

from pipeline.errors import Fault, InputError
from pipeline.formats.checks.day_ahead import name_hours
from pipeline.formats.inbox import DAYS, Inbox
from pipeline.money import to_cents
from pipeline.periods import month_of
from pipeline.settlement import ledger
from pipeline.settlement.day import settle_constraints, value_at_prices
from pipeline.settlement.exposure import Congestion, Exposure
from pipeline.settlement.prices import hours_covered, term_hours
from pipeline.stages.day_factors import as_rows
from pipeline.stages.job import Job
from pipeline.stages.stage import Needs, Output, Stage
from pipeline.time_of_use import time_of_use
from pipeline.warehouse.database import statement
from pipeline.warehouse.manifest import Step
from pipeline.warehouse.store import Warehouse

_NODES_NAMED = 10


def needs(_: Inbox, __: Warehouse, day: str) -> Needs:
    return Needs(
        settings=("settlement.shortfall", "settlement.shift_factor_threshold"),
        after=[Step("ingest", day), Step("auction", month_of(day))],
    )


def compute(job: Job) -> Output:
    rights = job.query(statement("stages/rights_of_day"), day=job.period)
    rights = rights.assign(
        clawback_usd=0.0,
        hours=hours_covered(rights["tou"], job.hours, job.settings.market),
        hourly_price=rights["price"] / term_hours(rights, job.settings.market),
    )
    detail = job.read("days")["detail"].item()
    return _from_prices(job, rights) if detail == "prices_only" else _from_constraints(job, rights, detail)


def congestion_of(job: Job, nodes: pd.Index) -> Congestion:
    """The day's constraints, with factors at every node that has any and at these others."""
    hours, rows = job.read("day_constraints"), job.read("day_factors")
    codes, listed = rows["node"].factorize()
    nodes = listed.union(nodes).sort_values()
    factors = np.zeros((hours["factor_set"].to_numpy().max(initial=-1) + 1, len(nodes)))
    factors[rows["factor_set"], nodes.get_indexer(listed)[codes]] = rows["shift_factor"]
    hours["tou"] = time_of_use(pd.DatetimeIndex(hours["interval_start"]), job.settings.market)
    return Congestion(hours, nodes, factors).with_threshold(job.settings.settlement.shift_factor_threshold)


def _from_constraints(job: Job, rights: pd.DataFrame, detail: str) -> Output:
    ends = _ends(rights)
    congestion, capacity = congestion_of(job, ends), job.read("capacity_awards")
    exposure = Exposure(congestion, rights, job.mapper)
    day = settle_constraints(exposure, job.read("schedules"), capacity, job.settings.settlement.shortfall)

    rent = int(to_cents(day.constraint_hours["rent_usd"].sum()))
    paid_to = capacity["participant"].mask(capacity["participant"] == "", capacity["generator"])
    capacity_lines = ledger.by_account(paid_to, "corrective_capacity", capacity["lmcp"] * capacity["mw"])
    lines = ledger.balanced(
        [
            ledger.line(ledger.MARKET, "congestion_rent", -rent),
            ledger.line(ledger.MARKET, "corrective_capacity", -ledger.total([capacity_lines])),
            capacity_lines,
            ledger.by_right(day.rights, "notional", day.rights["notional_usd"]),
            ledger.by_right(day.rights, "shortfall", day.rights["shortfall_usd"]),
        ]
    )
    tables = {
        "constraint_hours": day.constraint_hours,
        "crr_days": day.rights,
        "settled_factors": as_rows(congestion.factors[:, congestion.nodes.get_indexer(ends)], ends),
        "ledger": lines,
    }
    notices = _unlisted(job, ends) if detail == "supplied" and len(congestion.hours) else []
    return Output(tables, {"rent_usd": rent / 100} | _figures(rights, lines), notices)


def _from_prices(job: Job, rights: pd.DataFrame) -> Output:
    prices = job.read("prices")
    prices = prices[prices["node"].isin(_ends(rights))]
    prices = prices.assign(tou=time_of_use(pd.DatetimeIndex(prices["interval_start"]), job.settings.market))
    notices = ["The day has prices only, so rights settle at notional value, without rent or shortfall."]
    whole = prices["mcc"].isna().groupby(prices["interval_start"]).transform("any")
    if whole.any():
        notices.append("Where an hour lacks an mcc, whole prices stand in, so values include any difference in losses.")
    prices["mcc"] = prices["mcc"].mask(whole, prices["lmp"])
    _require_prices(job, rights, prices.dropna(subset="mcc"))

    valued = value_at_prices(rights, prices)
    lines = ledger.balanced([ledger.by_right(valued, "notional", valued["notional_usd"])])
    return Output({"crr_days": valued, "settled_prices": prices, "ledger": lines}, _figures(rights, lines), notices)


def _require_prices(job: Job, rights: pd.DataFrame, prices: pd.DataFrame) -> None:
    priced = prices.pivot_table(index="node", columns="interval_start", values="mcc").notna()
    priced = priced.reindex(index=_ends(rights), columns=job.hours, fill_value=False)
    tou = time_of_use(job.hours, job.settings.market)
    needed = np.column_stack([priced.index.isin(_ends(rights[rights["tou"].isin((each, "ALL"))])) for each in tou])
    missing = ~priced.astype(bool) & needed
    remedy = "Add its prices, with an mcc if other nodes have one. A missing price is never read as zero."
    faults = [
        Fault(
            f"{DAYS}/{job.period}/prices.csv", f"node {node!r} has no price for {name_hours(job.hours[gaps])}.", remedy
        )
        for node, gaps in missing[missing.any(axis=1)].iterrows()
    ]
    if faults:
        raise InputError(faults)


def _unlisted(job: Job, ends: pd.Index) -> list[str]:
    """A node that no file mentions settles at zero, by the rule. It may equally be misspelt."""
    unknown = ends.difference(job.query(statement("stages/nodes_of_day"))["node"])
    more = f" and {len(unknown) - _NODES_NAMED} more" if len(unknown) > _NODES_NAMED else ""
    named = ", ".join(unknown[:_NODES_NAMED])
    return [f"Rights use nodes with no factor, schedule or price, which count as 0: {named}{more}."] * bool(named)


def _ends(rights: pd.DataFrame) -> pd.Index:
    return pd.Index(rights["source"].unique()).union(rights["sink"].unique()).sort_values()


def _figures(rights: pd.DataFrame, lines: pd.DataFrame) -> dict[str, float]:
    totals = lines.groupby("charge")["amount_cents"].sum() / 100
    return {f"{charge}_usd": totals.get(charge, 0) for charge in ("notional", "shortfall")} | {"rights": len(rights)}


STAGE = Stage("settle", "Settle a day, constraint by constraint.", needs, compute, daily=True)
