import numpy as np
import pytest
from scipy import sparse

from pipeline.network.factorisation import Factorisation
from tests.grids import random_case


@pytest.mark.parametrize("buses", [200, 900])
@pytest.mark.parametrize("pivoting", [False, True])
def test_solving_by_levels_agrees_with_a_dense_solve(buses, pivoting):
    """A bus whose reactances nearly cancel forces a pivot off the diagonal."""
    case = random_case(buses, buses)
    if pivoting:
        for bus in range(2, buses, 25):
            first, *others = np.flatnonzero((case.branch[:, :2] == bus).any(axis=1))
            case.branch[first, 3] = -1.0001 / (1 / case.branch[others, 3]).sum()
    matrix = case.network().intact.laplacian
    right = sparse.random_array((buses - 1, 128), density=0.01, rng=0)
    expected = np.linalg.solve(matrix.toarray(), right.toarray())
    assert np.abs(Factorisation(matrix).solve_many(right) - expected).max() < 1e-9 * np.abs(expected).max()
