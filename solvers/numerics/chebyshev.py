"""Interpolation on -1 < x < 1 through the zeros of a Chebyshev polynomial."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander


def chebyshev_angles(count: int) -> np.ndarray:
    return np.pi * (np.arange(count) + 0.5) / count


def chebyshev_nodes(count: int) -> np.ndarray:
    """The cosines of `chebyshev_angles`, so they descend."""
    return np.cos(chebyshev_angles(count))


@lru_cache(128)
def chebyshev_analysis(count: int, derivative: int = 0) -> np.ndarray:
    """The matrix (degree, node) from values at the nodes to the coefficients of a derivative of their interpolant."""
    matrix = np.cos(np.outer(np.arange(count), chebyshev_angles(count))) * 2 / count
    matrix[0] /= 2
    return chebder(matrix, derivative)


def interpolation_weights(x: np.ndarray, count: int, derivative: int = 0) -> np.ndarray:
    """Weights, shape (*x.shape, node), that give a function or its derivative at `x` from its values at the nodes."""
    analysis = chebyshev_analysis(count, derivative)
    return chebvander(x, len(analysis) - 1) @ analysis
