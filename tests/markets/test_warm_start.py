from dataclasses import replace

import highspy
import numpy as np
import pandas as pd
import pytest

from pipeline.markets import optimiser, warm_start
from pipeline.markets.objectives import most_value
from pipeline.markets.optimiser import Optimiser
from pipeline.markets.release import Release
from pipeline.settings.clearing import SolverSettings
from tests.network.test_screening import model_of

DAYS = pd.date_range("2026-07-01", "2026-07-31")


@pytest.fixture(autouse=True)
def always_estimate(monkeypatch):
    monkeypatch.setattr(optimiser, "ESTIMATE_FROM_VARIABLES", 0)


def bids_on(model, seed, count):
    random, nodes = np.random.default_rng(seed), model.network.nodes.ids
    sources = random.integers(len(nodes), size=count)
    return pd.DataFrame(
        {
            "source": nodes[sources],
            "sink": nodes[sources - random.integers(1, len(nodes), count)],
            "mw": random.uniform(1, 30, count),
            "price": random.lognormal(3, 1.5, count) * random.choice([1, 1, 1, -1], count),
            "product": "crr",
            "contingency": "",
            "hedge_type": "obligation",
        }
    )


def fill(model, bids, engine):
    """Rights already held fill some limits, and a corrective contingency adds a second layer."""
    held = bids_on(model, 99, 6).assign(start_date=DAYS[[0, 0, 0, 0, 9, 20]], end_date=DAYS[-1])
    release = Release(Optimiser(model, SolverSettings(engine=engine)), held, DAYS)
    return most_value(release, bids, release.scopes)


@pytest.mark.parametrize(("seed", "count", "size"), [(0, 600, 1), (1, 600, 1), (2, 3, 100), (3, 20, 1e-3)])
def test_the_start_does_not_change_the_optimum(seed, count, size):
    model = model_of(seed, 24)
    bids = bids_on(model, seed, count).assign(mw=lambda bids: bids["mw"] * size)
    started, reference = fill(model, bids, "simplex"), fill(model, bids, "cvxpy")
    assert started.mw == pytest.approx(reference.mw, abs=1e-5)
    assert started.limits["price"] @ started.limits["room_mw"] == pytest.approx(
        reference.limits["price"] @ reference.limits["room_mw"], rel=1e-6, abs=1e-6
    )


@pytest.mark.parametrize("hedge_types", [["option"], ["option", "obligation", "obligation"]])
def test_nor_does_a_start_that_leaves_options_out_at_first(hedge_types):
    model = model_of(5, 24)
    bids = bids_on(model, 5, 300).assign(hedge_type=np.resize(hedge_types, 300))
    started, reference = fill(model, bids, "simplex"), fill(model, bids, "cvxpy")
    assert started.mw == pytest.approx(reference.mw, abs=1e-5)
    assert reference.mw[::3].any()


def test_the_start_saves_most_steps_of_the_simplex(monkeypatch):
    steps, run = [], highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda highs: (run(highs), steps.append(highs.getInfo().simplex_iteration_count))
    )
    model = model_of(4, 80)
    bids = bids_on(model, 4, 2000)
    fill(model, bids, "simplex")
    started = sum(steps)
    monkeypatch.setattr(optimiser, "ESTIMATE_FROM_VARIABLES", np.inf)
    fill(model, bids, "simplex")
    assert started < (sum(steps) - started) / 2


def test_a_failure_from_the_start_is_tried_again_without_it(monkeypatch):
    model = model_of(0, 24)
    bids, run, failures = bids_on(model, 0, 100), highspy.Highs.run, [None]
    expected = fill(model, bids, "cvxpy").mw
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: failures.pop() if failures else run(highs))
    assert fill(model, bids, "simplex").mw == pytest.approx(expected, abs=1e-5)
    assert not failures


def test_options_that_wait_come_in_when_prices_call_for_them(monkeypatch):
    model, estimate = model_of(1, 24), warm_start.estimate
    bids = bids_on(model, 1, 200).assign(hedge_type=["option", "obligation"] * 100)

    def misjudged(*arguments):
        near = estimate(*arguments)
        return replace(near, unlikely=np.ones_like(near.unlikely))

    monkeypatch.setattr(warm_start, "estimate", misjudged)
    started, reference = fill(model, bids, "simplex"), fill(model, bids, "cvxpy")
    assert started.mw == pytest.approx(reference.mw, abs=1e-5)
    assert started.prices[""].at_nodes == pytest.approx(reference.prices[""].at_nodes, abs=1e-5)
    assert reference.mw[::2].any()
