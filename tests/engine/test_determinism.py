"""Neither the order of rows nor the number of workers changes a cent, or any other published byte."""

import shutil

import numpy as np
import pandas as pd
import pytest

from pipeline.engine.blocks import dask_mapper
from pipeline.network import factors, screening, security
from pipeline.settings.compute import ComputeSettings
from pipeline.settlement import batches
from pipeline.warehouse.store import Warehouse
from tests.grids import random_case
from tests.homes import DAY, Home, hours

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
MODEL = '[model]\ncontingencies = "all_branches"\n[dispatch]\nrelax_price = 200.0\n'


def shrink_blocks(put=setattr):
    """So that a small market is still split into many tasks."""
    put(screening, "BLOCKS_A_TASK", 1)
    put(security, "CASES_A_BLOCK", 8)
    put(factors, "BLOCK", 2)
    put(batches, "ASKED_A_BATCH", 2)


@pytest.fixture(scope="module", autouse=True)
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        shrink_blocks(patch.setattr)
        yield


@pytest.fixture(scope="module", params=[1, 2])
def market(request, tmp_path_factory):
    """An inbox with tied bids and a late outage, and what it publishes on one thread."""
    random, grid = np.random.default_rng(request.param), random_case(request.param, 18)
    grid.branch[:, 5:7] *= 0.6
    ends = np.array([random.choice(18, 2, replace=False) + 1 for _ in range(120)])
    bids = pd.DataFrame({"bid_id": [f"B{n}" for n in range(120)], "source": ends[:, 0], "sink": ends[:, 1]}).assign(
        bidder=random.choice(list("WXYZ"), 120),
        tou=random.choice(["ON", "OFF"], 120),
        mw=random.integers(5, 60, 120),
        price=random.integers(-1, 4, 120),
    )
    loads = [
        (hour, bus, mw * scale)
        for hour, scale in zip(hours()[5:8], (0.8, 1, 1.2), strict=True)
        for bus, _, mw in grid.bus[:, :3].astype(int)
    ]
    home = Home(tmp_path_factory.mktemp("market")).settings(MODEL).month(network=grid.text(), bids=bids)
    home.day(
        loads=pd.DataFrame(loads, columns=["interval_start", "node", "mw"]),
        outages=f"element,start,end\n3-4-1,{hours()[0]},{hours()[7]}",
    )
    assert home.crr("dispatch", DAY) == 0
    # Rights on the dearest path, beyond what the grid can carry, make sure of shortfalls.
    prices = pd.read_csv(home.path / f"inbox/days/{DAY}/prices.csv").groupby("node")["mcc"].sum()
    right = f"H,HELD,{prices.idxmin()},{prices.idxmax()},400,ALL,{DAY},{DAY}"
    home.month(holdings=f"crr_id,holder,source,sink,mw,tou,start,end\n{right}")
    reference = copy_of(home, tmp_path_factory.mktemp("reference") / "home", "workers = 1")
    reference.run()
    assert reference.value("SELECT count(*) FROM ledger WHERE charge = 'shortfall'") > 5
    return home, published(reference)


def copy_of(home, path, compute=""):
    return Home(shutil.copytree(home.path, path)).settings(f"{MODEL}[compute]\n{compute}")


def published(home):
    warehouse = Warehouse(home.path)
    return {step: warehouse.current(step).manifest.digest for step in warehouse.steps()}


def test_row_order_and_threads(market, tmp_path):
    home = copy_of(market[0], tmp_path / "home", "workers = 3")
    for path in home.path.glob("inbox/**/*.csv"):
        pd.read_csv(path, dtype=str).sample(frac=1, random_state=0).to_csv(path, index=False)
    home.run()
    assert published(home) == market[1]


@pytest.mark.slow
@pytest.mark.parametrize("sees_the_home", [True, False])
def test_a_cluster(market, tmp_path, monkeypatch, sees_the_home):
    from distributed import Client, LocalCluster, get_task_stream

    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster, Client(cluster) as client:
        home = copy_of(market[0], tmp_path / "home", f'scheduler = "{cluster.scheduler_address}"')
        client.run(shrink_blocks)
        if not sees_the_home:
            monkeypatch.setattr("pipeline.engine.cluster.sees", lambda *_: False)
        with get_task_stream(client) as stream:
            home.run()
    ran = {task["key"][0].rpartition("-")[0] for task in stream.data if isinstance(task["key"], tuple)}
    assert ran == ({"model", "allocate", "auction", "ingest", "settle", "close"} if sees_the_home else {"block"})
    assert published(home) == market[1]


def count_uses(shared, _block):
    shared["uses"] += 1
    return shared["uses"]


@pytest.mark.slow
def test_a_worker_keeps_what_it_has_worked_out_until_it_is_sent_other_data():
    from distributed import LocalCluster

    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster,
        dask_mapper(ComputeSettings(scheduler=cluster.scheduler_address)) as mapper,
    ):
        assert [mapper(count_uses, {"uses": start}, [0]) for start in (0, 0, 10, 0)] == [[1], [2], [11], [1]]
