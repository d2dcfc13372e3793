"""Sets a settled day against its month's model, to say why constraints are short and which outage is to blame."""

from collections import defaultdict
from typing import Any

import pandas as pd

from pipeline.core.periods import month_of
from pipeline.core.recent import Recent
from pipeline.core.tolerances import FLOW_MW
from pipeline.network.definition import Network
from pipeline.network.outages import hourly_conditions
from pipeline.rights.terms import Term
from pipeline.settlement.causes import short_hours, split_gaps
from pipeline.settlement.congestion import Congestion
from pipeline.settlement.exposure import Exposure
from pipeline.settlement.month_model import MonthModel
from pipeline.stages import month_network
from pipeline.stages.job import Job

_UNLISTED = "only the day's outages.csv lists it"
_BACK = "the model has it out all month, and it is in service in this hour"
_MODELLED = "it is modelled, and rights already held exceed what it leaves"
_models = Recent[tuple[MonthModel, pd.DataFrame]](kept=2)


def diagnose(
    job: Job, exposure: Exposure, exact: Congestion, hours: pd.DataFrame, detail: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The constraint-hours, with whether the model `enforced` each, and the causes of their gaps."""
    network = month_network.network_of(job) if len(hours) else None
    if network is None:
        return hours.assign(enforced=None), _without_a_model(hours)

    model, judged = _month_model(job, network)
    limits, short = model.limits(hours.assign(direction=exact.direction.astype(int))), short_hours(hours)
    hours = hours.assign(enforced=limits["limit_mw"].notna())
    if short.empty:
        return hours, _without_a_model(hours)
    modelled, fixed = model.factors(exact, short, job.mapper)
    if detail == "supplied":
        # Supplied factors come without fixed flows. The model's stand in, or they would show as a de-rate.
        short = short.assign(fixed_flow_mw=fixed)
        hours = hours.assign(fixed_flow_mw=short["fixed_flow_mw"].combine_first(hours["fixed_flow_mw"]))
    seen = limits.loc[short.index].assign(flow_mw=exposure.flow_on(modelled)[short.index], fixed_flow_mw=fixed)
    causes = split_gaps(short, seen).rename_axis("constraint").reset_index()

    in_force = job.from_step("ingest").read("day_outages").rename(columns={"start_time": "start", "end_time": "end"})
    adding = causes["gap_mw"] > FLOW_MW
    moved = adding & (causes["cause"] == "topology")
    suspects = causes["element"].where(adding)
    if moved.any():
        conditions, rows = hourly_conditions(network, in_force, job.hours), short.loc[causes["constraint"][moved]]
        rows = rows.assign(out=[conditions[hour].out for hour in job.hours.get_indexer(rows["interval_start"])])
        suspects[moved] = model.blame(exposure, exact, modelled, rows).array
    reasons = _Outages(judged, in_force).reasons(causes, suspects.dropna())
    return hours, causes.assign(outage=suspects.where(reasons.notna()), outage_reason=reasons)


def _month_model(job: Job, network: Network) -> tuple[MonthModel, pd.DataFrame]:
    """With the month's outages, as the model judged them. A month's days share both, so the last few are kept."""
    month, published = month_of(job.period), job.from_step("model")

    def build() -> tuple[MonthModel, pd.DataFrame]:
        security = month_network.capacity(job, network).optimiser.model
        model = MonthModel(security, published.read("widened_limits"), job.settings.auction.corrective != "ignore")
        return model, month_network.judged_outages(job, network, Term(month))

    files = {role: source.sha256 for role, source in job.sources.items() if role.startswith("month/")}
    return _models.get((month, files, job.settings, [version.manifest.digest for version in published.versions]), build)


def _without_a_model(hours: pd.DataFrame) -> pd.DataFrame:
    return split_gaps(short_hours(hours), None).assign(outage=None, outage_reason=None)


class _Outages:
    """The month's outages as the model judged them, and those that are in force on the day."""

    def __init__(self, judged: pd.DataFrame, in_force: pd.DataFrame) -> None:
        self.modelled_derates = set(judged["element"][judged["limit_mw"].notna() & (judged["reason"] == "")])
        self.on_element = defaultdict[str, list[Any]](list)
        """The deepest de-rate first."""
        if len(in_force):
            listed = in_force.merge(judged[["element", "start", "end", "limit_mw", "reason"]], how="left")
            for outage in listed.fillna({"reason": _UNLISTED}).sort_values("limit_mw", kind="stable").itertuples():
                self.on_element[outage.element].append(outage)

    def reasons(self, causes: pd.DataFrame, suspects: pd.Series) -> pd.Series:
        """For each cause that an outage of its suspect element is behind, why the model did not allow for that."""
        named = (causes[column][suspects.index].tolist() for column in ("cause", "interval_start"))
        return pd.Series(map(self._reason, suspects.tolist(), *named), suspects.index, "str").reindex(causes.index)

    def _reason(self, element: str, cause: str, hour: pd.Timestamp) -> str | None:
        now = [outage for outage in self.on_element[element] if outage.start <= hour < outage.end]
        if cause == "topology":
            return next((outage.reason for outage in now if pd.isna(outage.limit_mw)), _BACK)
        if cause == "derate":
            return next((outage.reason for outage in now if outage.reason and pd.notna(outage.limit_mw)), None)
        return _MODELLED if cause == "widened" and element in self.modelled_derates else None
