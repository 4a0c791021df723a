"""Factors and eigenpairs of stacks of symmetric matrices, by the LAPACK routines that numpy does not offer stacked.

LAPACK sees a row-major matrix as its transpose, so its upper triangle is our lower one.
"""

import numpy as np
from scipy.linalg import lapack

from modesweep.solvers.numerics.inertia import negative_pivots

TINY = 8  # up to this size, a call for each matrix costs more than numpy's general inverse
SMALL = 24  # up to this size, all eigenpairs cost less than a few do


def cholesky(matrices: np.ndarray) -> np.ndarray:
    """Lower triangular L with L L^T the matrix. Raises LinAlgError if one is not positive definite."""
    factors, indefinite = _attempted_cholesky(matrices)
    if indefinite.any():
        raise np.linalg.LinAlgError("a matrix is not positive definite")
    return factors


def cholesky_or_nan(matrices: np.ndarray) -> np.ndarray:
    """As `cholesky`, but a factor that does not exist is NaN and leaves the others alone."""
    factors, indefinite = _attempted_cholesky(matrices)
    factors[indefinite] = np.nan
    return factors


def _attempted_cholesky(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    factors = np.array(matrices, order="C")
    failed = [lapack.dpotrf(matrix.T, overwrite_a=True)[1] for matrix in factors.reshape(-1, *factors.shape[-2:])]
    return factors, np.array(failed, bool).reshape(factors.shape[:-2])


def inverse_lower(factors: np.ndarray) -> np.ndarray:
    """Invert what `cholesky` gave, in place."""
    for matrix in factors.reshape(-1, *factors.shape[-2:]):
        lapack.dtrtri(matrix.T, overwrite_c=True)
    return factors


def inverse_root(matrices: np.ndarray) -> np.ndarray:
    """Lower triangular R with R A R^T = I."""
    if matrices.shape[-1] <= TINY:
        return np.linalg.inv(np.linalg.cholesky(matrices))
    return inverse_lower(cholesky(matrices))


def eliminate(matrices: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """How many eigenvalues of the leading `count` rows and columns are negative, and the Schur complement."""
    flat = matrices.reshape(-1, *matrices.shape[-2:])
    leading, coupling = flat[:, :count, :count], flat[:, :count, count:]
    (factors, indefinite), negative = _attempted_cholesky(leading), np.zeros(len(flat), int)
    factors[indefinite] = np.eye(count)
    if not indefinite.all():
        halfway = inverse_lower(factors) @ coupling
        removed = halfway.mT @ halfway
    else:
        removed = np.empty(flat[:, count:, count:].shape)
    if indefinite.any():
        negative[indefinite] = negative_pivots(leading[indefinite])
        removed[indefinite] = coupling[indefinite].mT @ np.linalg.solve(leading[indefinite], coupling[indefinite])
    rest = flat[:, count:, count:] - removed
    return negative.reshape(matrices.shape[:-2]), rest.reshape(*matrices.shape[:-2], *rest.shape[1:])


def largest_eigenpairs(matrices: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Descending eigenvalues, shape (stack, count), and their vectors as rows, shape (stack, count, size)."""
    size = matrices.shape[-1]
    if size <= SMALL:
        values, columns = np.linalg.eigh(matrices)
        return values[:, : -count - 1 : -1], np.ascontiguousarray(columns.mT[:, : -count - 1 : -1])
    values, vectors = np.empty((len(matrices), count)), np.empty((len(matrices), count, size))
    for number, matrix in enumerate(matrices):
        found, columns, *_, failed = lapack.dsyevr(matrix.T, range="I", il=size - count + 1, iu=size)
        if failed:
            raise np.linalg.LinAlgError("the eigenvalues did not converge")
        values[number], vectors[number] = found[count - 1 :: -1], columns.T[::-1]
    return values, vectors
