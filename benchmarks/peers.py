"""The same release by other means. An auction answers with the value of the accepted bids, in millions of dollars."""

import logging
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks import release
from benchmarks.auctions import read_bids
from benchmarks.grids import case_file, n_minus_1
from benchmarks.harness import Work
from pipeline.core.arrays import Floats
from pipeline.core.hedge_types import is_option
from pipeline.markets.layer import OptionVariables
from pipeline.network.definition import Network
from pipeline.network.limits import KEY, LimitRows, Standing
from pipeline.network.screening import scan
from pipeline.network.security import SecurityModel
from pipeline.network.topology import selection

ROWS_A_ROUND = 500


def pypsa_auction(name: str, folder: Path) -> Work:
    """Each bid is a link from its sink to its source, and PyPSA writes out every limit in every case.

    PyPSA has one rating for a line, so the grid must have no emergency ratings, and no fixed flows.
    """
    import pypsa

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    network, bids = n_minus_1(name), read_bids(folder).set_index("request_id")
    buses, branches = network.grid.buses.ids, network.grid.branches
    outages = [case.name for case in SecurityModel.build(network).cases[1:]]
    peer = pypsa.Network()
    peer.add("Bus", buses.tolist())
    peer.add(
        "Line",
        branches.ids.tolist(),
        bus0=buses[branches.from_bus].tolist(),
        bus1=buses[branches.to_bus].tolist(),
        x=branches.reactance * branches.tap,
        s_nom=branches.normal_mw,
    )
    peer.add("Link", bids.index, bus0=bids["sink"], bus1=bids["source"], p_nom=bids["mw"], marginal_cost=-bids["price"])

    def work() -> float:
        peer.optimize.optimize_security_constrained(
            branch_outages=outages, solver_name="highs", io_api="direct", solver_options={"output_flag": False}
        )
        return float(peer.links_t.p0.iloc[0] @ bids["price"]) / 1e6

    return work


@dataclass(frozen=True)
class _AngleForm:
    """The variables are the bids' MW and then the angles. Violated limits are found by this product's own scan."""

    network: Network
    bids: pd.DataFrame

    def clear(self, solve: Callable[[sparse.csr_array, Floats, Floats], Floats]) -> float:
        """`solve` takes further rows with their bounds, and returns the optimum under all rows so far."""
        model, count = SecurityModel.build(self.network), len(self.bids)
        topology, paths = model.topology, self.network.nodes.paths(self.bids["source"], self.bids["sink"])
        option = np.flatnonzero(is_option(self.bids))
        options = OptionVariables(option, np.ones(len(option)), paths[:, option].tocsc())
        paths = (paths * ~is_option(self.bids)).tocsr()
        paths.eliminate_zeros()
        standing = Standing(model.preventive, np.zeros((paths.shape[0], 1)), widen=True)
        balance = sparse.hstack([-(topology.to_buses @ paths)[topology.free], topology.laplacian], format="csr")
        x = solve(balance, *np.zeros((2, len(topology.free))))
        entered: set[tuple[int, ...]] = set()
        while True:
            found = scan(model, standing, paths @ x[:count], options.at(model, x), find="bad").set_index(KEY)
            found = found[~found.index.isin(entered)].nlargest(ROWS_A_ROUND, "excess")
            if found.empty:
                return float(self.bids["price"] @ x[:count]) / 1e6
            entered.update(found.index)
            limits = LimitRows.of(model, standing, found.reset_index())
            on_angles = limits.weights[:, : len(topology.live)] @ topology.angle_flows
            on_options = sparse.csr_array(options.room_taken(topology, limits.weights)) @ selection(option, count)
            rows = sparse.hstack([on_options, on_angles], format="csr")
            x = solve(rows, np.full(len(found), -np.inf), limits.room)

    def columns(self) -> tuple[Floats, Floats, Floats]:
        """Costs, and lower and upper bounds."""
        free = np.full(len(self.network.intact.free), np.inf)
        costs = np.append(-self.bids["price"], np.zeros(len(free)))
        return costs, np.append(np.zeros(len(self.bids)), -free), np.append(self.bids["mw"], free)


def cvxpy_auction(name: str, folder: Path) -> Work:
    import cvxpy as cp

    form = _AngleForm(n_minus_1(name), read_bids(folder))
    costs, *bounds = form.columns()
    x, constraints = cp.Variable(len(costs), bounds=bounds), []

    def solve(rows: sparse.csr_array, lower: Floats, upper: Floats) -> Floats:
        constraints.append(rows @ x == upper if np.array_equal(lower, upper) else rows @ x <= upper)
        cp.Problem(cp.Minimize(costs @ x), constraints).solve(solver=cp.HIGHS)
        return np.asarray(x.value)

    return lambda: form.clear(solve)


def highs_auction(name: str, folder: Path) -> Work:
    """HiGHS is given no starting basis. It keeps its own from round to round, as rows are added to the live model."""
    import highspy

    form, highs = _AngleForm(n_minus_1(name), read_bids(folder)), highspy.Highs()
    costs, *bounds = form.columns()
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(costs), *bounds)
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def solve(rows: sparse.csr_array, lower: Floats, upper: Floats) -> Floats:
        starts, indices = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        highs.addRows(len(lower), lower, upper, rows.nnz, starts, indices, rows.data)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # Rounding has built up. Factorising the same basis afresh clears it, and keeps the peer's progress.
            basis = highs.getBasis()
            highs.clearSolver()
            highs.setBasis(basis)
            highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS stopped with {highs.modelStatusToString(status)}")
        return np.array(highs.getSolution().col_value)

    return lambda: form.clear(solve)


def released_auction(name: str, folder: Path) -> Work:
    return _released(name, "most_value", folder, lambda mw: mw @ read_bids(folder)["price"] / 1e6)


def released_allocation(name: str, folder: Path) -> Work:
    """The answer is each nomination's MW."""
    return _released(name, "weighted_least_squares", folder, lambda mw: mw)


def _released(name: str, objective: str, folder: Path, answer: Callable[[Floats], object]) -> Work:
    script = Path(__file__).with_name("released_clearing.py")
    environment = os.environ | {"PYTHONPATH": str(release.installed())}
    command = [sys.executable, "-P", str(script), str(case_file(name)), objective, str(folder)]
    process = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert process.stdout is not None
    process.stdout.readline()

    def work() -> object:
        process.communicate("start\n")
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return answer(np.load(folder / "released_mw.npy"))

    return work
