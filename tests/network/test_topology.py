import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.network.contingency import unusable
from pipeline.network.definition import Contingency
from tests.grids import RandomCase, random_case
from tests.network.reference import factors_of, parts


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_islanding_agrees_with_brute_force(seed):
    network, random = random_case(seed, awkward=True).network(), np.random.default_rng(seed)
    branches = network.grid.branches
    for size in [1, 2, 3, 4] * 5:
        lost = random.choice(len(branches.ids), size, replace=False).tolist()
        kept = np.setdiff1d(np.flatnonzero(branches.in_service), lost)
        remaining = parts(12, zip(branches.from_bus[kept], branches.to_bus[kept], strict=True))
        assert network.intact.splits(lost) == (len(remaining) > 1)


def test_a_cut_off_bus_takes_the_factors_of_the_nearest_by_reactance():
    case = random_case(1)
    out = np.flatnonzero((case.branch[:, :2] == 1).any(axis=1))
    case.branch[out, 3], case.branch[0, 3] = 0.1, 0.05
    network = case.network()
    factors, _ = factors_of(network, out=out.tolist())
    assert network.topology(out.tolist()).connected.tolist() == [False] + [True] * 11
    assert np.array_equal(factors[:, 0], factors[:, 1])

    case.bus, case.branch, case.gen[:, 0] = case.bus[1:], np.delete(case.branch, out, axis=0), 2
    assert np.abs(np.delete(factors, out, axis=0)[:, 1:] - factors_of(case.network())[0]).max() < 1e-10
    assert not factors[out].any()


def test_the_largest_part_stays_connected():
    case = random_case(0, 6)
    case.branch = case.branch[:6]
    assert case.network().topology([1, 5]).connected.tolist() == [False, False, True, True, True, True]


@pytest.fixture
def islands():
    first, second = random_case(1), random_case(2, 8)
    second.bus[:, 0] += 100
    second.gen[:, 0] += 100
    second.branch[:, :2] += 100
    return first, second, RandomCase(*map(np.vstack, zip(vars(first).values(), vars(second).values(), strict=True)))


def test_each_island_has_the_factors_that_it_would_have_alone(islands):
    first, second, both = islands
    factors, _ = factors_of(both.network())
    split = len(first.branch)
    assert np.abs(factors[:split, :12] - factors_of(first.network())[0]).max() < 1e-10
    assert np.abs(factors[split:, 12:] - factors_of(second.network())[0]).max() < 1e-10
    assert not factors[:split, 12:].any()
    assert not factors[split:, :12].any()


def test_a_path_crosses_islands_unless_its_ends_balance_in_each(islands):
    network = islands[2].network(nodes="node,bus\nA,1\nA,101\nB,2\nB,102\n")
    assert network.crosses_islands(["1", "1", "A", "A"], ["2", "101", "1", "B"]).tolist() == [False, True, True, False]


def test_lost_output_stays_in_its_island(islands):
    first, second, both = islands
    topology, units = both.network().intact, len(first.gen)
    expected = np.append(np.zeros(20 + units + 1), second.gen[1:, 8] / second.gen[1:, 8].sum())
    assert topology.pickup([units], units) == pytest.approx(expected)
    assert "no generator remains" in unusable(topology, Contingency("all", generators=tuple(range(units))))


def test_an_island_without_load_balances_across_its_buses():
    case = random_case(4)
    case.bus[:, 2] = 0
    factors, _ = factors_of(case.network())
    assert factors.any()
    assert np.abs(factors.sum(axis=1)).max() < 1e-10


def test_a_grid_without_branches_has_no_flows():
    case = random_case(0, 4)
    case.branch = case.branch[:0]
    assert factors_of(case.network())[0].shape == (0, 4)
