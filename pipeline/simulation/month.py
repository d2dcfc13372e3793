"""Simulates a month, and writes it as an inbox."""

import json
import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.core import durable
from pipeline.core.arrays import Mapper, serial
from pipeline.core.categories import among
from pipeline.core.errors import CrrError
from pipeline.core.hedge_types import OPTION
from pipeline.core.periods import days_of
from pipeline.core.time_of_use import day_start, hours_of, time_of_use
from pipeline.formats.inbox import DAYS, MONTHS
from pipeline.formats.networks import read_grid
from pipeline.formats.source import Source
from pipeline.formats.writing import write_tables
from pipeline.markets.day_ahead import DayAheadMarket, Orders, Results
from pipeline.markets.designs import option_refusals
from pipeline.rights.terms import Term
from pipeline.settings import Settings
from pipeline.simulation import requests
from pipeline.simulation.options import Options, held_options
from pipeline.simulation.record import record_of
from pipeline.simulation.rights import Tables, life_of_rights
from pipeline.simulation.stresses import Planted, Planter
from pipeline.simulation.world import World

Progress = Callable[[str, int, int], None]

OPTION_SHARE = 0.1
_RELAX_PRICE = 250.0
_PLANTING_STEPS = 9
_WINDOWS = {"late_outage": (7, 12, 5), "short_derate": (21, 3, 45)}
"""Days into the month at which it starts, days that it lasts, and days before the month that it was reported."""
_DAILY_SHAPE = np.interp(np.arange(24), [0, 4, 8, 13, 18, 21, 23], [0.15, 0.0, 0.5, 0.8, 1.0, 0.7, 0.3])


@dataclass(frozen=True)
class Simulated:
    month: str
    seed: int
    network: str
    planted: tuple[Planted, ...]

    @property
    def stresses(self) -> pd.DataFrame:
        """What was planted, as a table."""
        return pd.DataFrame(map(asdict, self.planted), columns=[field.name for field in fields(Planted)])


def simulate_month(
    home: Path,
    month: str,
    source: Source,
    settings: Settings,
    *,
    seed: int = 0,
    bids: int | None = None,
    annual: bool = False,
    options: float = OPTION_SHARE,
    mapper: Mapper = serial,
    progress: Progress = lambda *_: None,
) -> Simulated:
    """The same network, month and seed always give the same files. `options` is their share of the bids."""
    folders = [home / MONTHS / month, *(home / DAYS / day for day in days_of(month))]
    record = record_of(home, month)
    _refuse_real_files(folders, record)
    world, days = World(read_grid(source), seed), days_of(month)
    settings = _for_dispatch(settings)
    done = iter(range(1, _PLANTING_STEPS + len(days) + 1))

    def advance(what: str) -> None:
        progress(what, next(done), _PLANTING_STEPS + len(days))

    busy = pd.Series([0.8], hours_of(month, settings.market)[:1])
    planter = Planter(world, settings, world.orders(busy), mapper)
    planter.plant(lambda: advance("finding congestion"))
    simulated = Simulated(month, seed, Path(source.name).name, tuple(planter.planted))
    outages, nodes = _outages(planter.planted, month, settings), requests.trading_nodes(world)

    durable.write(record, json.dumps(asdict(simulated), indent=1).encode())
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
    market, mcc = DayAheadMarket(planter.network(), settings, mapper), []
    for day, folder in zip(days, folders[1:], strict=True):
        hours = hours_of(day, settings.market)
        orders = _orders(world, hours)
        tables = _day_tables(world, day, orders, market.clear(hours, outages, orders, planter.example), nodes)
        write_tables(folder, "day", tables)
        mcc.append(tables["prices"].pivot(index="node", columns="interval_start", values="mcc").reindex(nodes))
        advance(f"dispatch {day}")

    hourly = pd.concat(mcc, axis=1).fillna(0)
    tables = planter.known.tables() | {"nodes": world.typed_nodes, "owners": world.owners, "outages": outages}
    count = bids or int(np.clip(8 * len(nodes), 60, 12_000))
    tables |= _rights(world, month, hourly, settings, count, options, annual=annual)
    durable.write(folders[0] / f"network{Path(source.name).suffix.lower()}", source.data)
    write_tables(folders[0], "month", tables)
    return simulated


def _rights(
    world: World, month: str, mcc: pd.DataFrame, settings: Settings, bids: int, share: float, *, annual: bool
) -> Tables:
    """The month's files about rights and participants, given its congestion prices as nodes by hours."""
    term, blocks = Term(month), settings.market.times_of_use
    tou = np.asarray(time_of_use(pd.DatetimeIndex(mcc.columns), settings.market))
    values = pd.DataFrame({block: mcc.loc[:, tou == block].sum(axis=1) for block in blocks})
    request = pd.DataFrame({"product": ["crr"], "hedge_type": [OPTION]})
    refused = option_refusals(request, settings.auction.corrective, corrective=True).item()
    options = Options(0 if refused else share, mcc, tou)
    tables = {
        "participants": requests.participants(world),
        "holdings": requests.holdings(world, term.first, term.last, blocks),
        "bids": requests.bids(world, month, values, bids, options),
    }
    tables |= life_of_rights(world, month, tables, values, options, settings.credit, annual=annual)
    if share:
        tables["holdings"] = pd.concat([tables["holdings"], held_options(world, term.first, term.last, options)])
    return tables


def _refuse_real_files(folders: list[Path], record: Path) -> None:
    taken = [folder for folder in folders if folder.is_dir() and any(folder.iterdir())]
    if taken and not record.exists():
        raise CrrError(f"{taken[0]} holds files that were not simulated. Simulate another month, or into another home.")


def _for_dispatch(settings: Settings) -> Settings:
    """Any network must clear, so limits give at a price; and hundreds of small programs go faster beneath cvxpy."""
    dispatch = settings.dispatch.model_copy(update={"relax_price": settings.dispatch.relax_price or _RELAX_PRICE})
    solver = settings.solver.model_copy(update={"engine": "simplex"})
    return settings.model_copy(update={"dispatch": dispatch, "solver": solver})


def _outages(planted: list[Planted], month: str, settings: Settings) -> pd.DataFrame:
    def after(days: int) -> pd.Timestamp:
        return day_start((pd.Timestamp(month) + pd.Timedelta(days=days)).date(), settings.market)

    rows = [
        (each.outage, after(start), after(start + length), after(-notice), each.limit_mw)
        for each in planted
        if each.kind in _WINDOWS
        for start, length, notice in [_WINDOWS[each.kind]]
    ]
    time = f"datetime64[us, {settings.market.timezone}]"
    types = {"element": "str", "start": time, "end": time, "reported_at": time, "limit_mw": "float64"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _orders(world: World, hours: pd.DatetimeIndex) -> Orders:
    """Load moves in steps and weather comes in kinds, so that hours recur and each kind of hour is solved once."""
    steps, kinds = (5, 1) if world.is_large else (12, 3)
    random = world.random("day", f"{hours[0]:%Y-%m-%d}")
    height = random.uniform(0.8, 1) * (0.8 if hours[0].weekday() >= 5 else 1)
    levels = np.round(_DAILY_SHAPE[hours.hour] * height * steps) / steps
    return world.orders(pd.Series(levels, hours), int(random.integers(kinds)))


def _day_tables(world: World, day: str, orders: Orders, results: Results, nodes: pd.Index) -> dict[str, pd.DataFrame]:
    published = nodes.union(results.schedules["node"].unique())
    prices = results.prices[among(results.prices["node"], published)].round(dict.fromkeys(("lmp", "mcc", "mce"), 5))
    hour = prices["interval_start"].factorize()[0]
    real_time = prices["mcc"] * world.random("real time", day).lognormal(-0.1, 0.4, hour.max() + 1)[hour]
    tables = {
        "constraints": results.constraints,
        "schedules": results.schedules,
        "prices": prices.drop(columns="mcl"),
        "rt_prices": prices[["interval_start", "node"]].assign(mcc=real_time.round(2)),
        "offers": orders.offers,
        "loads": orders.loads,
        "virtual_bids": orders.virtual_bids,
    }
    return tables | ({"capacity": results.capacity} if len(results.capacity) else {})
