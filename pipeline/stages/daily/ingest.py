"""Takes in a day-ahead market's results, and finds the shift factors of its binding constraints."""

from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from pipeline.core.errors import Fault
from pipeline.formats.checks import day_ahead as checks
from pipeline.formats.checks.common import check_accounts, check_nodes, check_outages
from pipeline.formats.inbox import DAYS
from pipeline.network.definition import Network
from pipeline.stages import month_network
from pipeline.stages.daily.shift_factors import computed_factors, supplied_factors
from pipeline.stages.job import Job, Output
from pipeline.stages.roles import RESULT_ROLES


def compute(job: Job) -> Output:
    for role in RESULT_ROLES:
        checks.check_in_day(job.sheet(role), job.hours)
    checks.check_prices(job.sheet("day/prices"))
    for role in ("day/schedules", "day/capacity", "day/demand"):
        check_accounts(job.sheet(role), "participant")
    waivers = _filed_waivers(job)
    output = _prices_only(job) if _has_only_prices(job) else _in_full(job)
    return replace(output, tables={**output.tables, "filed_waivers": waivers})


def day_outages(job: Job, network: Network | None) -> pd.DataFrame:
    """The month's outages and the day's own, as far as they touch the day."""
    sheets = job.sheet("month/outages"), job.sheet("day/outages")
    for sheet in sheets:
        check_outages(sheet, network)
    rows = pd.concat([sheet.rows for sheet in sheets]).drop_duplicates(["element", "start", "end", "limit_mw"])
    return rows[(rows["start"] <= job.hours[-1]) & (rows["end"] > job.hours[0])].reset_index(drop=True)


def _filed_waivers(job: Job) -> pd.DataFrame:
    """Where the day and its month both waive a check, the day's reason stands."""
    sheets = job.sheet("day/waivers"), job.sheet("month/waivers")
    return pd.concat([sheet.rows.assign(file=sheet.file) for sheet in sheets]).drop_duplicates("check")


def _has_only_prices(job: Job) -> bool:
    """Shadow prices beside public prices change nothing, unless there is a network to turn them into flows."""
    detail = job.has("day/schedules") or job.has("day/shift_factors") or job.has("day/capacity")
    return job.has("day/prices") and not detail and not (job.has("day/constraints") and job.has("month/network"))


def _prices_only(job: Job) -> Output:
    prices, constraints = job.sheet("day/prices"), job.sheet("day/constraints")
    checks.check_every_hour(prices, job.hours)
    job.raise_faults()
    unsettled = constraints.rows.assign(fixed_flow_mw=0.0, corrective=False, factor_set=-1)
    tables = {"days": _day(job, "prices_only"), "day_constraints": unsettled, "prices": prices.rows}
    return Output(
        tables | {"demand": job.sheet("day/demand").rows},
        {"prices": len(prices.rows)},
    )


def _in_full(job: Job) -> Output:
    _require(job, "constraints", "A day without congestion needs the file too, with a header alone.")
    if job.settings.settlement.scope == "market":
        _require(job, "schedules", _prices_alone(job))
    constraints, schedules, prices, capacity = (
        job.sheet(f"day/{name}") for name in ("constraints", "schedules", "prices", "capacity")
    )
    real_time = job.sheet("day/rt_prices")
    checks.check_within_day(real_time, job.hours)
    if job.has("day/schedules"):
        checks.check_every_hour(schedules, job.hours)
    supplied = job.has("day/shift_factors") or (constraints.rows.empty and not job.has("month/network"))
    if supplied:
        network, listed = month_network.network_of(job), pd.Index(job.sheet("day/shift_factors").rows["node"].unique())
    else:
        network = month_network.required_network(
            job, "computing shift factors", ", or give the day a shift_factors.csv"
        )
        listed = network.nodes.ids
        checks.check_constraints(constraints, network)
    if network is not None:
        nodes = network.nodes.ids.union(listed, sort=False)
        for sheet in (schedules, prices, capacity, real_time):
            check_nodes(sheet, "node", nodes)
        if not supplied and any(case.generators for case in network.contingencies.values()):
            checks.check_generators(schedules, network)
    outages = day_outages(job, network)
    job.raise_faults()

    if supplied or network is None:
        found, scheduled = supplied_factors(job, network, constraints, outages), schedules.rows
    else:
        found, scheduled = computed_factors(job, network, constraints, outages), _at_own_nodes(schedules.rows, network)
    corrective = found.constraints["contingency"].isin(_corrective(job, network))
    tables = {
        "days": _day(job, "supplied" if supplied else "computed"),
        "day_constraints": found.constraints.assign(corrective=corrective),
        "day_factors": found.factors,
        "idle_nodes": pd.DataFrame({"node": listed.difference(found.factors["node"].unique()) if supplied else []}),
        "schedules": scheduled,
        "prices": prices.rows,
        "rt_prices": _hourly_means(real_time.rows, job.hours),
        "capacity_awards": capacity.rows,
        "demand": job.sheet("day/demand").rows if job.has("day/demand") else _withdrawals(schedules.rows),
        "day_outages": outages.rename(columns={"start": "start_time", "end": "end_time"}),
    }
    figures = {"constraint_hours": len(found.constraints), "schedules": len(scheduled)}
    return Output(tables, figures, found.notices)


def _prices_alone(job: Job) -> str:
    """How a day without schedules can settle all the same: every change that it takes, so that one attempt does."""
    detail = (f"day/{name}" for name in ("constraints", "shift_factors", "capacity"))
    files = " and ".join(PurePath(job.sources[role].name).name for role in detail if job.has(role))
    add = "" if job.has("day/prices") else "add prices.csv, and "
    return f"To settle notional values from prices alone instead, {add}remove {files}."


def _require(job: Job, name: str, advice: str) -> None:
    if not job.has(f"day/{name}"):
        fault = Fault(f"{DAYS}/{job.period}/{name}.csv", "the file is missing.", f"Add it. {advice}")
        job.sheet(f"day/{name}").faults.append(fault)


def _corrective(job: Job, network: Network | None) -> set[str]:
    """The contingencies that the month calls corrective or, without a network, that have capacity awards."""
    capacity, names = job.sheet("day/capacity"), month_network.corrective_names(job)
    if network is not None and not job.has("day/shift_factors"):
        remedy = "Capacity is awarded only for a contingency whose mode in contingencies.csv is `corrective`."
        capacity.known("contingency", names, "corrective contingency", remedy)
    return names | set(capacity.rows["contingency"].unique())


def _at_own_nodes(schedules: pd.DataFrame, network: Network) -> pd.DataFrame:
    """A unit scheduled at its plain bus moves to its own node, because its factors differ when it is lost."""
    units, buses = network.grid.generators, network.grid.buses.ids
    lost = sorted({unit for case in network.contingencies.values() for unit in case.generators})
    if not lost:
        return schedules
    bus = schedules["generator"].map(dict(zip(units.ids[lost], buses[units.bus[lost]], strict=True)))
    moving = schedules["node"] == bus.astype("str")
    if not moving.any():
        return schedules
    own = schedules["generator"].map(dict(zip(units.ids, network.nodes.of_generator, strict=True)))
    moved = schedules.assign(node=schedules["node"].mask(moving, own))
    return moved.groupby(["interval_start", "node", "participant", "kind", "generator"], as_index=False)["mw"].sum()


def _withdrawals(schedules: pd.DataFrame) -> pd.DataFrame:
    taken = schedules[(schedules["kind"] == "physical") & (schedules["mw"] < 0) & (schedules["participant"] != "")]
    return (-taken["mw"]).groupby(taken["participant"]).sum().rename("mwh").reset_index()


def _hourly_means(prices: pd.DataFrame, hours: pd.DatetimeIndex) -> pd.DataFrame:
    if prices.empty:
        return prices
    hour = hours[hours.searchsorted(prices["interval_start"].array, "right") - 1].rename("interval_start")
    alike = prices["mcc"].groupby([hour, prices["node"]])
    return pd.DataFrame({"mcc": alike.mean(), "intervals": alike.size()}).reset_index()


def _day(job: Job, detail: str) -> pd.DataFrame:
    return pd.DataFrame({"hours": [len(job.hours)], "detail": detail})
