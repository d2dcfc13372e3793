"""Makes an interior-point solution of a quadratic program exact.

An interior-point solver stops just short of the bounds, and 99.9999 MW would be cut to 99.999. Once the binding bounds
are known, the optimum solves one linear system.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pipeline.core.arrays import Floats
from pipeline.markets.program import Optimum, Program

_FACTORISATIONS: tuple[tuple[float, dict[str, Any]], ...] = (
    (1e-6, {"permc_spec": "COLAMD", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}),
    (1e-9, {}),
)
"""Damping and options. With more damping no pivoting is needed, which keeps a large grid's factors sparse.

A limit's row is dense. COLAMD sets such rows aside, where minimum degree takes seconds over them.
"""
_CONVERGED = 1e-11
_EXACT = 1e-7
_ATTEMPTS = 12
_REFINEMENTS = 30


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
    right = np.append(-program.cost, targets)
    for damping, options in _FACTORISATIONS:
        diagonal = sparse.diags_array(np.repeat([damping, -damping], [len(x), len(duals)]))
        factor, point = splu((system + diagonal).tocsc(), **options), np.append(x, -duals)
        for _ in range(_REFINEMENTS):
            point += factor.solve(right - system @ point)
            error = float(np.abs(right - system @ point).max())
            if error < _CONVERGED:
                break
        if error < _EXACT:
            break
    return point[: len(x)], -point[len(x) :], error
