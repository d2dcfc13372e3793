"""What happens when a solver fails, takes long or is interrupted."""

import logging
import threading
from dataclasses import replace
from unittest.mock import Mock

import cvxpy
import highspy
import numpy as np
import pytest
from scipy import sparse

from pipeline.core import progress
from pipeline.core.errors import SolverError
from pipeline.markets import optimiser, solvers, watch
from pipeline.markets.program import Program
from pipeline.markets.solvers import solve_with_cvxpy, solve_with_simplex
from tests.markets.test_warm_start import bids_on, fill
from tests.network.test_screening import model_of


def program(curvature=0.0):
    """Two bids for 15 MW, of 10 MW each, at $3 and $2."""
    bids = Program.boxed(np.array([-3.0, -2]), np.zeros(2), np.full(2, 10.0), np.full(2, curvature))
    return bids.with_rows(sparse.csr_array(np.ones((1, 2))), np.array([-np.inf]), np.array([15.0]))


def large(curvature=0.0):
    """200 bids of 1 MW at $1. Row k holds them all to 100 + k MW, so the first binds."""
    bids = Program.boxed(-np.ones(200), np.zeros(200), np.ones(200), np.full(200, curvature))
    return bids.with_rows(sparse.csr_array(np.ones((200, 200))), np.full(200, -np.inf), 100.0 + np.arange(200))


def unknown_at_first(monkeypatch, times):
    status, left = highspy.Highs.getModelStatus, [highspy.HighsModelStatus.kUnknown] * times
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda highs: left.pop() if left else status(highs))
    return left


@pytest.mark.parametrize("solve", [solve_with_cvxpy, solve_with_simplex])
def test_an_unknown_state_is_tried_again_by_another_method(monkeypatch, solve):
    left = unknown_at_first(monkeypatch, 1)
    optimum = solve(program(), 60)
    assert (*optimum.x, *optimum.duals) == pytest.approx((10, 5, -2))
    assert not left


@pytest.mark.parametrize("solve", [solve_with_cvxpy, solve_with_simplex])
def test_when_every_method_fails_the_error_names_them(monkeypatch, solve):
    unknown_at_first(monkeypatch, 99)
    with pytest.raises(SolverError, match=r"by every method.*interior point: unknown.*solver\.engine"):
        solve(program(), 60)


def test_a_quadratic_program_outlives_clarabel(monkeypatch):
    solve = cvxpy.Problem.solve

    def without_clarabel(problem, solver, **options):
        if solver == "CLARABEL":
            raise cvxpy.SolverError
        return solve(problem, solver=solver, **options)

    monkeypatch.setattr(cvxpy.Problem, "solve", without_clarabel)
    assert solve_with_cvxpy(program(0.25), 60).x == pytest.approx([9.5, 5.5])


def test_ctrl_c_stops_a_long_solve(monkeypatch):
    """The solver is held at its start until the waiting thread has been interrupted."""
    cancelled, ends, run, cancel = threading.Event(), [], highspy.Highs.run, highspy.Highs.cancelSolve
    monkeypatch.setattr(highspy.Highs, "cancelSolve", lambda highs: (cancel(highs), cancelled.set()))
    monkeypatch.setattr(
        highspy.Highs, "run", lambda highs: (cancelled.wait(60), run(highs), ends.append(highs.getModelStatus()))
    )
    monkeypatch.setattr(watch, "meanwhile", Mock(side_effect=KeyboardInterrupt))
    scattered = replace(large(), matrix=sparse.csr_array(np.random.default_rng(0).uniform(0, 100, (200, 200))))
    with pytest.raises(KeyboardInterrupt):
        solve_with_simplex(scattered, 60)
    assert ends == [highspy.HighsModelStatus.kInterrupt]


@pytest.mark.parametrize(("owner", "call"), [(cvxpy.Problem, "solve"), (solvers, "polish")], ids=["solve", "polish"])
def test_ctrl_c_does_not_wait_for_a_call_that_cannot_be_cancelled(monkeypatch, owner, call):
    began, released, ended = (threading.Event() for _ in range(3))

    def interrupt(_):
        if began.is_set():
            raise KeyboardInterrupt

    monkeypatch.setattr(owner, call, lambda *_, **__: (began.set(), released.wait(20), ended.set()))
    monkeypatch.setattr(watch, "meanwhile", interrupt)
    with pytest.raises(KeyboardInterrupt):
        solve_with_cvxpy(large(1.0), 60)
    assert not ended.is_set()
    released.set()


def test_a_watched_solve_gives_its_optimum():
    """By symmetry each bid gets half a MW, where its value is 1 − 0.5."""
    optimum = solve_with_cvxpy(large(1.0), 60)
    assert (*optimum.x, optimum.duals[0]) == pytest.approx([0.5] * 200 + [-0.5])


def test_a_watched_solve_that_fails_hands_over_too(monkeypatch):
    left = unknown_at_first(monkeypatch, 1)
    assert solve_with_cvxpy(large(), 60).x.sum() == pytest.approx(100)
    assert not left


def test_rounding_error_in_the_flows_does_not_move_the_prices(monkeypatch):
    """On a grid with stiff branches, a limit that binds can seem to have a millionth of a MW left."""
    model = model_of(0)
    bids = bids_on(model, 0, 50)
    reference, price = fill(model, bids, "cvxpy"), optimiser._Rounds.price

    def a_little_short(rounds, optimum):
        program = rounds.growing.program
        priced = (optimum.duals < 0) & (program.row_lower < program.row_upper)
        rounds.growing.program = replace(program, row_upper=program.row_upper + 3e-6 * priced)
        return price(rounds, optimum)

    monkeypatch.setattr(optimiser._Rounds, "price", a_little_short)
    found = fill(model, bids, "simplex")
    revenue = reference.limits["price"] @ reference.limits["room_mw"]
    assert revenue > 0
    assert found.limits["price"] @ found.limits["room_mw"] == pytest.approx(revenue)


def test_a_long_auction_says_its_round_its_violated_limits_and_its_time(monkeypatch, caplog):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    model = model_of(0)
    with caplog.at_level(logging.INFO, "pipeline"), progress.reporting("auction"):
        fill(model, bids_on(model, 0, 50), "simplex")
    assert any(
        "auction: round 1, " in line and "limits still violated" in line and "s so far" in line
        for line in caplog.messages
    )
