"""`Factorization`, dense and sparse, against NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp

from gsoccp.linear.factorization import Factorization
from gsoccp.schema.sizes import LARGEST_DENSE_MATRIX

pytestmark = pytest.mark.parametrize("order", [12, LARGEST_DENSE_MATRIX + 30])


def unsymmetric(order):
    """Its rows are shuffled, so that it needs pivoting."""
    rng = np.random.default_rng(order)
    matrix = sp.random_array((order, order), density=3 / order, rng=rng).toarray() + 2 * np.eye(order)
    return rng.permutation(matrix), rng.normal(size=order)


def test_it_solves_with_the_matrix_and_its_transpose_and_again_with_new_entries(order):
    matrix, b = unsymmetric(order)
    factorization = Factorization.of(sp.csr_array(matrix))
    assert factorization.solve(b) == pytest.approx(np.linalg.solve(matrix, b))
    assert factorization.solve(b, transpose=True) == pytest.approx(np.linalg.solve(matrix.T, b))
    factorization.entries *= 4
    factorization.factor()
    assert factorization.solve(b) == pytest.approx(np.linalg.solve(4 * matrix, b))


@pytest.mark.parametrize("gap", [1, 1e-9])
def test_the_condition_estimate_is_near_the_norm_of_the_inverse(order, gap):
    matrix, _ = unsymmetric(order)
    matrix[0] = matrix[1] + gap * matrix[0]
    norm = np.linalg.norm(np.linalg.inv(matrix), np.inf)
    assert norm / 3 < Factorization.of(sp.csr_array(matrix)).condition() < 1.001 * norm


def test_a_singular_matrix_gives_least_squares_and_its_null_space(order):
    matrix, b = unsymmetric(order)
    matrix[0], matrix[5] = 0.3 * matrix[1] + 0.7 * matrix[2], 0
    factorization, inverse = Factorization.of(sp.csr_array(matrix)), np.linalg.pinv(matrix, 1e-10)
    assert factorization.condition() > 1e13
    assert factorization.least_squares(matrix @ b) == pytest.approx(inverse @ matrix @ b, abs=1e-7)
    assert factorization.null_part(b) == pytest.approx(b - inverse @ matrix @ b, abs=1e-7)
