"""Two weeks of RTS-GMLC's published PLEXOS run. The optima come from a programme with every limit written out."""

import shutil

import pandas as pd
import pytest
from pytest import approx

from tests.homes import Home


@pytest.fixture(scope="module")
def rts(shared, tmp_path_factory):
    path = tmp_path_factory.mktemp("rts") / "home"
    shutil.copytree(shared / "markets/rts-july-2020", path, copy_function=shutil.copyfile)
    for folder in (path, *path.rglob("*/")):
        folder.chmod(0o755)
    home = Home(path)
    assert home.crr("run", "2020-07") == 0
    return home


def test_rent(rts):
    assert rts.rows("SELECT count(*), round(sum(rent_usd), 2) FROM constraint_hours") == [(17, 202_272.70)]
    assert rts.value("SELECT -sum(amount_usd) FROM ledger WHERE charge = 'congestion_rent'") == 202_272.70


def test_the_auctions_optima(rts):
    values = rts.rows("SELECT tou, round(sum(bid_price * filled_mw), 2) FROM auction_steps GROUP BY tou")
    assert dict(values) == {"ON": 858_449.44, "OFF": 735_414.72}


def test_each_rights_notional_is_its_published_price_difference(rts):
    prices = pd.concat(pd.read_csv(path, dtype={"node": str}) for path in rts.path.glob("inbox/days/*/prices.csv"))
    start = pd.to_datetime(prices["interval_start"])
    on_peak = start.dt.hour.between(6, 21) & (start.dt.day_of_week < 6)
    totals = {
        tou: prices[hours].groupby("node")["lmp"].sum()
        for tou, hours in {"ON": on_peak, "OFF": ~on_peak, "ALL": on_peak | ~on_peak}.items()
    }
    nodes = pd.read_csv(next(rts.path.glob("inbox/**/nodes.csv")), dtype={"bus": str})

    def price(node, tou):
        hub = nodes[nodes["node"] == node]
        return (
            totals[tou][hub["bus"]] @ hub["weight"].to_numpy() / hub["weight"].sum() if len(hub) else totals[tou][node]
        )

    rights = rts.rows("SELECT crr_id, source, sink, mw, tou FROM holdings")
    expected = {name: mw * (price(sink, tou) - price(source, tou)) for name, source, sink, mw, tou in rights}
    assert dict(rts.rows("SELECT crr_id, sum(notional_usd) FROM crr_hours GROUP BY 1")) == approx(expected, abs=0.01)


def test_the_month_stays_open(rts):
    assert rts.value("SELECT count(*) FROM ledger WHERE period = '2020-07'") == 0
