"""Two ways to solve a program: stated in cvxpy, or passed straight to HiGHS with a starting basis.

The cvxpy statement is the reference. Going beneath it pays on large linear programs, where each round of added limits
can start from the last round's basis. Either way, a method that ends in an unknown state hands over to another.
"""

import time
import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from pipeline.core.arrays import Bools, Ints
from pipeline.core.errors import Infeasible, SolverError
from pipeline.markets.polish import polish
from pipeline.markets.program import Optimum, Program, Stalled, out_of_time
from pipeline.markets.watch import takes_long, watch

_LINEAR: dict[str, dict[str, Any]] = {
    "HiGHS": {"solver": "HIGHS"},
    "HiGHS's interior point": {"solver": "HIGHS", "highs_options": {"solver": "ipm", "presolve": "off"}},
}
_QUADRATIC: dict[str, dict[str, Any]] = {
    "Clarabel": {"solver": "CLARABEL", "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
    "HiGHS's active set": {"solver": "HIGHS"},
}
_DEVEX = 1
_MANY_FIXED = 500


def solve_with_cvxpy(program: Program, seconds: float) -> Optimum:
    """HiGHS for a linear program, Clarabel for a quadratic one."""
    free = program.lower < program.upper
    if program.curvature[free].any() and np.count_nonzero(~free) >= _MANY_FIXED:
        # Clarabel would carry them, and their dense columns, through every step.
        optimum, x = solve_with_cvxpy(program.only(free), seconds), program.lower.copy()
        x[free] = optimum.x
        return Optimum(x, optimum.duals)
    methods = _QUADRATIC if program.curvature.any() else _LINEAR
    return _first_to_finish({name: partial(_by_cvxpy, program, seconds, options) for name, options in methods.items()})


def solve_with_simplex(program: Program, seconds: float, start: Any = None) -> Optimum:
    """A linear program, from a basis of one that had its first variables and rows."""
    by = partial(_by_highs, program, seconds)
    warm = {} if start is None else {"the simplex from the last basis": partial(by, "simplex", start)}
    return _first_to_finish(warm | {"the simplex": partial(by, "simplex"), "interior point": partial(by, "ipm")})


def _first_to_finish(methods: Mapping[str, Callable[[], Optimum]]) -> Optimum:
    outcomes = []
    for name, method in methods.items():
        try:
            return method()
        except Stalled as state:
            outcomes.append(f"{name}: {state}")
    raise SolverError(
        f"The solver stopped without an optimum by every method ({'; '.join(outcomes)}). "
        "Try the other solver.engine, and look for extreme reactances, MW or prices in the input."
    )


def _by_cvxpy(program: Program, seconds: float, options: Mapping[str, Any]) -> Optimum:
    import cvxpy as cp

    x = cp.Variable(program.size, bounds=[program.lower, program.upper])
    equal = program.row_lower == program.row_upper
    below, above = np.isfinite(program.row_upper) & ~equal, np.isfinite(program.row_lower) & ~equal
    statements = [
        (equal, -1, lambda rows: program.matrix[rows] @ x == program.row_upper[rows]),
        (below, -1, lambda rows: program.matrix[rows] @ x <= program.row_upper[rows]),
        (above, 1, lambda rows: program.matrix[rows] @ x >= program.row_lower[rows]),
    ]
    groups = [(rows, sign, state(rows)) for rows, sign, state in statements if rows.any()]

    objective, curved = program.cost @ x, np.flatnonzero(program.curvature)
    if len(curved):
        objective += program.curvature[curved] @ cp.square(x[curved]) / 2
    problem = cp.Problem(cp.Minimize(objective), [constraint for *_, constraint in groups])
    began = time.monotonic()
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            watch(program, partial(problem.solve, time_limit=seconds, **deepcopy(options)))
    except (cp.SolverError, ValueError) as error:
        # cvxpy raises a ValueError for a state that it has no name for.
        raise Stalled("unknown state") from error
    if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        raise Infeasible("No solution meets every limit.")
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise out_of_time(seconds) if time.monotonic() - began >= seconds else Stalled(problem.status)

    duals = np.zeros(len(equal))
    for rows, sign, constraint in groups:
        duals[rows] += sign * constraint.dual_value
    optimum = Optimum(np.asarray(x.value), duals)
    exact = watch(program, partial(polish, program, optimum)) if len(curved) else None
    if exact is None and problem.status != cp.OPTIMAL:
        raise Stalled(problem.status)
    return exact or optimum


def _by_highs(program: Program, seconds: float, method: str, start: Any = None) -> Optimum:
    import highspy

    highs, matrix = highspy.Highs(), program.matrix
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", method)
    highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
    highs.setOptionValue("time_limit", float(seconds))
    empty = np.empty(0, dtype=np.int32)
    highs.addCols(program.size, program.cost, program.lower, program.upper, 0, empty, empty, np.empty(0))
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    highs.addRows(matrix.shape[0], program.row_lower, program.row_upper, matrix.nnz, starts, indices, matrix.data)
    if start is not None:
        kinds, columns, rows = highspy.HighsBasisStatus, start.col_status, start.row_status
        columns += [kinds.kLower] * (program.size - len(columns))
        highs.setBasis(_basis(columns, rows + [kinds.kBasic] * (matrix.shape[0] - len(rows))))

    highs.HandleUserInterrupt = takes_long(program)
    watch(program, highs.run, highs.cancelSolve)
    highs.HandleUserInterrupt = False
    status, outcomes = highs.getModelStatus(), highspy.HighsModelStatus
    if status == outcomes.kTimeLimit:
        raise out_of_time(seconds)
    # An ill-conditioned start can mislead the simplex, so only a verdict from no start is believed.
    if status in (outcomes.kInfeasible, outcomes.kUnboundedOrInfeasible) and start is None:
        raise Infeasible("No solution meets every limit.")
    if status != outcomes.kOptimal:
        raise Stalled(highs.modelStatusToString(status).lower())
    solution = highs.getSolution()
    return Optimum(np.array(solution.col_value), np.array(solution.row_dual), highs.getBasis())


def basis_at(program: Program, basic: Ints, at_upper: Ints, binding: Bools) -> Any:
    """The basis with these variables between their bounds, these at their upper ones, and these rows at theirs."""
    from highspy import HighsBasisStatus as Status

    columns = np.full(program.size, Status.kLower, dtype=object)
    columns[at_upper], columns[basic] = Status.kUpper, Status.kBasic
    return _basis(columns.tolist(), [Status.kUpper if binds else Status.kBasic for binds in binding])


def slack_basis() -> Any:
    """The start with every variable at its lower bound, whatever the program's size."""
    return _basis([], [])


def _basis(columns: list[Any], rows: list[Any]) -> Any:
    from highspy import HighsBasis

    basis = HighsBasis()
    basis.col_status, basis.row_status, basis.valid, basis.alien = columns, rows, True, False
    return basis
