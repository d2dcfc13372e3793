"""The month's network, as every stage that needs it builds it."""

from collections import OrderedDict
from datetime import date

import pandas as pd

from pipeline.errors import Fault, InputError
from pipeline.formats.checks.common import check_outages
from pipeline.formats.inbox import MONTHS, REFERENCE
from pipeline.formats.inputs import MONTH_TABLES
from pipeline.formats.networks import build_network, read_grid
from pipeline.formats.table import empty_sheet
from pipeline.markets.optimiser import Optimiser
from pipeline.markets.release import Release
from pipeline.network import outages
from pipeline.network.definition import Network
from pipeline.network.security import SecurityModel
from pipeline.periods import month_of
from pipeline.rights import holdings as register
from pipeline.stages.job import Job
from pipeline.time_of_use import TIMES_OF_USE, covered_days

_SHEETS = ("nodes", "interfaces", "contingencies", "limits")
_DEFINING = ("month/network", *(f"month/{name}" for name in _SHEETS))

ROLES = (*_DEFINING, "month/outages")
NETWORK_SETTINGS = ("network", "model.contingencies")
MODEL_SETTINGS = ("network", "model")

_KEPT = 2
_networks: OrderedDict[str, Network] = OrderedDict()


def has_contingency_table(job: Job) -> bool:
    return job.has("month/contingencies") and not job.sources["month/contingencies"].name.lower().endswith(
        (".m", ".con")
    )


def network_of(job: Job) -> Network | None:
    """The network, if the month has one. A month's days share it, so the last few are kept."""
    if not job.has("month/network"):
        return None
    files = [(job.sources[role].name, job.sources[role].sha256) for role in _DEFINING if job.has(role)]
    key = repr((files, job.settings.select("input", *NETWORK_SETTINGS)))
    if key not in _networks:
        _networks[key] = _build(job)
        if len(_networks) > _KEPT:
            _networks.popitem(last=False)
    return _networks[key]


def required_network(job: Job, purpose: str, otherwise: str = "") -> Network:
    network = network_of(job)
    if network is None:
        folder = f"{MONTHS}/{month_of(job.period)}"
        remedy = f"Put network.m or network.raw in {folder}/ or {REFERENCE}/{otherwise}."
        raise InputError([Fault(f"{folder}/network.m", f"the file is missing, and {purpose} needs it.", remedy)])
    return network


def judged_outages(job: Job, network: Network | None) -> pd.DataFrame:
    """The outages that touch the month, each with the `reason` that the model leaves it out, if it does."""
    sheet = job.sheet("month/outages")
    check_outages(sheet, network)
    return outages.judge(sheet.rows, job.hours, job.settings.model)


def security_model(job: Job, network: Network, judged: pd.DataFrame) -> SecurityModel:
    rules = job.settings.model
    condition = outages.condition(network, judged[judged["reason"] == ""])
    return SecurityModel.build(network, condition, rules.capacity_share * (1 - rules.global_derate))


def releases(job: Job, model: SecurityModel, held: pd.DataFrame, first: date, last: date) -> dict[str, Release]:
    """The capacity on offer over these days, by time of use."""
    optimiser, held = Optimiser(model, job.settings.solver, job.mapper), register.during(held, first, last)
    return {
        tou: Release(optimiser, register.covering(held, tou), covered_days(first, last, tou, job.settings.market))
        for tou in TIMES_OF_USE
    }


def _build(job: Job) -> Network:
    listed = None if has_contingency_table(job) else job.sources.get("month/contingencies")
    sheets = {
        name: empty_sheet(MONTH_TABLES[name], job.settings)
        if listed and name == "contingencies"
        else job.sheet(f"month/{name}")
        for name in _SHEETS
    }
    return build_network(read_grid(job.sources["month/network"]), sheets, listed, job.settings)
