"""Makes an interior-point solution of a quadratic program exact.

An interior-point solver stops just short of the bounds, and 99.9999 MW would be cut to 99.999. Once the binding bounds
are known, the optimum solves one linear system.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pipeline.arrays import Floats
from pipeline.markets.program import Optimum, Program

_DAMPING = 1e-9
_EXACT = 1e-7
_ATTEMPTS = 12
_REFINEMENTS = 6


def polish(program: Program, near: Optimum) -> Optimum | None:
    """The optimum to rounding error, or None if the binding bounds could not be identified."""
    rows = sparse.vstack([program.matrix, sparse.eye_array(program.size)], format="csr")
    lower, upper = np.append(program.row_lower, program.lower), np.append(program.row_upper, program.upper)
    reduced = program.cost + program.curvature * near.x - program.matrix.T @ near.duals
    duals, level, fixed = np.append(near.duals, reduced), rows @ near.x, lower == upper
    at_lower, at_upper = fixed | (duals > level - lower), ~fixed & (-duals > upper - level)

    for _ in range(_ATTEMPTS):
        binding = at_lower | at_upper
        targets = np.where(at_lower, lower, upper)[binding]
        x, found, error = _stationary(program, rows[binding], targets, near.x, duals[binding])
        exact, level = np.zeros(len(duals)), rows @ x
        exact[binding] = found
        under, over = level < lower - _EXACT, level > upper + _EXACT
        wrong = ~fixed & ((at_lower & (exact < -_EXACT)) | (at_upper & (exact > _EXACT)))
        if not (under | over | wrong).any():
            return Optimum(x, exact[: len(near.duals)]) if error < _EXACT else None
        at_lower, at_upper = (at_lower | under) & ~wrong, (at_upper | over) & ~wrong
    return None


def _stationary(
    program: Program, rows: sparse.csr_array, targets: Floats, x: Floats, duals: Floats
) -> tuple[Floats, Floats, float]:
    """Solves the optimality conditions with these rows as equalities, moving as little as it can where they tie."""
    system = sparse.block_array([[sparse.diags_array(program.curvature), rows.T], [rows, None]], format="csc")
    damping = sparse.diags_array(np.repeat([_DAMPING, -_DAMPING], [len(x), len(duals)]))
    factor = splu((system + damping).tocsc())
    right, point = np.append(-program.cost, targets), np.append(x, -duals)
    for _ in range(_REFINEMENTS):
        point += factor.solve(right - system @ point)
    return point[: len(x)], -point[len(x) :], float(np.abs(right - system @ point).max())
