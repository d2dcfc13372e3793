"""Settles a day: rent, notional value, shortfall and clawback, constraint by constraint and hour by hour."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.core.errors import Fault, InputError
from pipeline.core.money import to_cents
from pipeline.core.notices import some_of
from pipeline.core.periods import month_of
from pipeline.core.time_of_use import time_of_use
from pipeline.formats.inbox import MONTHS
from pipeline.markets.products import ON_ONE_CONTINGENCY
from pipeline.settlement import day, derate, funding, ledger
from pipeline.settlement.congestion import Congestion, as_matrix
from pipeline.settlement.exposure import Exposure
from pipeline.settlement.prices import hours_covered
from pipeline.settlement.shortfall import RULES
from pipeline.stages import month_network, portfolio
from pipeline.stages.daily import gaps
from pipeline.stages.daily.causes import diagnose
from pipeline.stages.daily.clawback import claw_back
from pipeline.stages.daily.prices_only import settle_on_prices
from pipeline.stages.daily.shift_factors import as_rows
from pipeline.stages.job import Job, Output
from pipeline.stages.month_rights import held_on, month_rights, retired_on
from pipeline.warehouse.database import statement

_CHARGES = ("notional", "shortfall", "clawback")


def compute(job: Job) -> Output:
    retired = retired_on(job)
    rights = held_on(month_rights(job), job.period, retired)
    rights = rights.assign(hours=hours_covered(rights["tou"], job.hours, job.settings.market))
    detail = job.from_step("ingest").read("days", only=["detail"])["detail"].item()
    settled = settle_on_prices(job, rights) if detail == "prices_only" else _on_constraints(job, rights, detail)
    return _posted(job, replace(settled, tables={**settled.tables, "node_replacements": retired}))


def _on_constraints(job: Job, rights: pd.DataFrame, detail: str) -> Output:
    market = job.from_step("ingest")
    hours = market.read("day_constraints")
    factors = market.read("day_factors", "node", only=("factor_set", "node", "shift_factor"))
    hours["tou"] = time_of_use(pd.DatetimeIndex(hours["interval_start"]), job.settings.market)
    _require_contingencies(job, rights, hours)
    exact = Congestion(hours, *as_matrix(factors, hours, rights))
    exposure = Exposure(exact.with_threshold(job.settings.settlement.shift_factor_threshold), rights)
    hours = day.owed(exposure, exact).assign(shortfall_rule=job.settings.settlement.shortfall)
    if portfolio.is_portfolio(job):
        settled = _as_portfolio(job, exposure, hours)
    else:
        settled = _as_market(job, exposure, exact, hours, detail)

    # A node with no factor is among the nodes only because it is a right's end.
    unmoved = exact.nodes[~exact.factors.any(axis=0)]
    notices = _unlisted(job, unmoved) if detail == "supplied" and len(hours) and len(unmoved) else []
    tables = {**settled.tables, "settled_factors": as_rows(exposure.congestion.factors, exact.nodes)}
    return Output(tables, notices=[*notices, *settled.notices])


def _as_market(job: Job, exposure: Exposure, exact: Congestion, hours: pd.DataFrame, detail: str) -> Output:
    market, settings = job.from_step("ingest"), job.settings.settlement
    schedules = market.read("schedules", "node", "kind", only=("interval_start", "node", "participant", "kind", "mw"))
    hours = day.collected(hours, exposure.congestion, exact, schedules, market.read("capacity_awards"))
    hours, causes = diagnose(job, exposure, exact, hours, detail)
    hours = hours.assign(oversold_mw=gaps.oversold(job, hours), outage_shortfall_usd=0.0)
    tables, notices = {"shortfall_causes": causes}, list[str]()
    if settings.outage_costs == "owners":
        hours, tables["outage_charges"], notices = gaps.charge_owners(job, hours, causes)

    sharing = derate.share_gaps(exposure, RULES[settings.shortfall], funding.gap_for_rights(hours), job.mapper)
    tables |= _shared(job, exposure, hours, sharing)
    clawback = claw_back(job, exposure, tables["constraint_hours"], schedules)
    tables["crr_days"] = tables["crr_days"].assign(clawback_usd=clawback.usd)
    return Output(tables | clawback.tables, notices=[*notices, *clawback.notices])


def _as_portfolio(job: Job, exposure: Exposure, hours: pd.DataFrame) -> Output:
    """De-rate factors are the operator's. Clawback rests on the market's flows, so under any rule it is unknown."""
    hours = hours.assign(enforced=None, oversold_mw=np.nan, outage_shortfall_usd=np.nan)
    given = portfolio.derate_factors(job, hours)
    if given is None:
        sharing = derate.unknown_sharing(exposure)
    else:
        sharing = derate.apply_derates(exposure, RULES[job.settings.settlement.shortfall], given, job.mapper)
    tables = _shared(job, exposure, hours, sharing)
    tables["crr_days"] = tables["crr_days"].assign(clawback_usd=0.0 if job.settings.clawback.rule == "none" else np.nan)
    return Output(tables, notices=[portfolio.NO_DERATES] * (given is None))


def _shared(job: Job, exposure: Exposure, hours: pd.DataFrame, sharing: derate.Sharing) -> dict[str, pd.DataFrame]:
    """The tables that follow once the gaps are shared."""
    tables = gaps.decisions(exposure, sharing) | {
        "constraint_hours": hours.assign(derate_factor=sharing.derate_factor, shortfall_usd=sharing.constraint_usd),
        "crr_days": exposure.rights.assign(notional_usd=exposure.notional(), shortfall_usd=sharing.right_usd),
    }
    if len(exposure.options):
        options, times = exposure.rights.take(exposure.options), exposure.congestion.times
        tables["option_hours"] = day.option_hours(
            options, times, exposure.option_value, sharing.option_usd, sharing.option_scale
        )
    if job.settings.settlement.shortfall == "holder_prevailing":
        tables["sharing_holders"] = gaps.sharing_holders(exposure, sharing)
    return tables


def _posted(job: Job, settled: Output) -> Output:
    """The same results, with their ledger and headline figures. An unknown amount has neither line nor figure."""
    tables, notices, rights = dict(settled.tables), list(settled.notices), settled.tables["crr_days"]
    charged = {charge: ledger.by_right(rights, charge, rights[f"{charge}_usd"]) for charge in _CHARGES}
    if "outage_charges" in tables:
        owners = tables["outage_charges"]
        charged["outage_shortfall"] = ledger.by_account(
            owners["owner"], "outage_shortfall", owners["outage_shortfall_usd"]
        )
    always = ("notional",) if rights["shortfall_usd"].isna().any() else ("notional", "shortfall")
    figures = {
        f"{charge}_usd": ledger.total([lines]) / 100
        for charge, lines in charged.items()
        if charge in always or lines["amount_cents"].any()
    }
    lines = list(charged.values())
    if portfolio.is_portfolio(job):
        tables["given_lines"] = portfolio.given_lines(job, "day/given", [])
        tables["ledger"] = ledger.balanced([*lines, tables["given_lines"]], against=ledger.MARKET)
    else:
        if "constraint_hours" in tables:
            rent = int(to_cents(tables["constraint_hours"]["rent_usd"].sum()))
            lines = [ledger.line(ledger.MARKET, "congestion_rent", -rent), *_capacity_lines(job), *lines]
            figures = {"rent_usd": rent / 100} | figures
        tables["ledger"] = ledger.balanced(lines)
        notices += [*portfolio.unused_files(job), *portfolio.looks_like_one_firm(rights, figures.get("rent_usd"))]
    return Output(tables, figures | {"rights": len(rights)}, notices)


def _capacity_lines(job: Job) -> list[pd.DataFrame]:
    capacity = job.from_step("ingest").read("capacity_awards")
    if capacity.empty:
        return []
    paid_to = capacity["participant"].mask(capacity["participant"] == "", capacity["generator"])
    paid = ledger.by_account(paid_to, "corrective_capacity", capacity["lmcp"] * capacity["mw"])
    return [ledger.line(ledger.MARKET, "corrective_capacity", -ledger.total([paid])), paid]


def _require_contingencies(job: Job, rights: pd.DataFrame, hours: pd.DataFrame) -> None:
    """A right on a contingency that is not known to be corrective would never be paid, and its twin paid for it."""
    named = rights["product"].isin(ON_ONE_CONTINGENCY)
    if hours.empty or not named.any():
        return
    unknown = set(rights["contingency"][named].unique()) - month_network.corrective_names(job)
    if unknown:
        unknown -= set(job.from_step("ingest").read("capacity_awards")["contingency"].unique())
    faults = [
        Fault(
            f"{MONTHS}/{month_of(job.period)}/contingencies.csv",
            f"the month has no corrective contingency {name!r}, on which rights are held: "
            f"{some_of(rights['crr_id'][named & (rights['contingency'] == name)])}.",
            "List it there with the mode `corrective`, or correct the rights' contingency in holdings.csv.",
        )
        for name in sorted(unknown)
    ]
    if faults:
        raise InputError(faults)


def _unlisted(job: Job, ends: pd.Index) -> list[str]:
    """A node that no file mentions settles at zero, by the rule. It may equally be misspelt."""
    unknown = ends.difference(job.from_step("ingest").query(statement("stages/nodes_of_day"))["node"])
    notice = f"Rights use nodes with no factor, schedule or price, which count as 0: {some_of(unknown)}."
    return [notice] * bool(len(unknown))
