import numpy as np
import pandas as pd
import pytest

from pipeline.markets.layer import Layer, OptionVariables
from pipeline.markets.limit_matrix import LimitMatrix
from pipeline.network.limits import Standing
from pipeline.network.security import SecurityModel
from tests.grids import random_case
from tests.network.reference import flows_under

VARIABLES = 12


@pytest.fixture(scope="module")
def both():
    """Limits in two layers that have different options, and the same matrix from dense power flows."""
    random, network = np.random.default_rng(0), random_case(0).network().with_all_branches()
    model = SecurityModel.build(network)
    paths = network.nodes.paths(*random.choice(network.nodes.ids, (2, VARIABLES))).tocsc()
    layers, rows = [], []
    for case, options in ((0, np.array([1, 4, 7])), (1, np.array([4, 9]))):
        is_option = np.isin(np.arange(VARIABLES), options)
        standing = Standing(np.array([case]), np.zeros((paths.shape[0], 1)), widen=True)
        variables = OptionVariables(options, np.ones(len(options)), paths[:, options])
        layers.append(Layer(standing, (paths * ~is_option).tocsr(), variables))
        per_mw = flows_under(network, model.cases[case], paths.toarray())[model.monitored]
        rows.append(np.where(is_option, per_mw.clip(min=0), per_mw))
    limits = LimitMatrix.empty(model, layers)
    for index in range(2):
        limits = limits.with_limits(
            pd.DataFrame({"element": model.monitored, "case": index, "side": 1, "layer": index})
        )
    return limits, np.vstack(rows)


def test_it_multiplies_as_the_matrix_written_out_would(both):
    limits, dense = both
    random = np.random.default_rng(1)
    x, some = random.random(VARIABLES), random.permutation(len(dense))[: len(dense) // 2]
    prices = random.random(len(some))
    assert limits.written_out(np.arange(VARIABLES)) == pytest.approx(dense, abs=1e-9)
    assert limits.flows(x) == pytest.approx(dense @ x, abs=1e-9)
    assert limits.only(some).path_prices(prices) == pytest.approx(prices @ dense[some], abs=1e-9)


def test_options_that_are_left_out_change_nothing_while_they_have_no_mw(both):
    limits, dense = both
    idle = np.isin(np.arange(VARIABLES), [1, 9])
    x = np.arange(VARIABLES) * ~idle
    assert limits.without_options(idle).flows(x) == pytest.approx(dense @ x, abs=1e-9)
