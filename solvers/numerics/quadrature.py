"""Gauss rules, computed once and read-only."""

from functools import lru_cache

import numpy as np
from scipy.special import roots_jacobi, roots_legendre


@lru_cache(256)
def gauss_legendre(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = roots_legendre(count)
    return _frozen((nodes + 1) / 2), _frozen(weights / 2)


@lru_cache(1024)
def gauss_jacobi(count: int, alpha: float, beta: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (-1, 1) for the weight (1 - t)^alpha (1 + t)^beta."""
    nodes, weights = roots_jacobi(count, alpha, beta)
    return _frozen(nodes), _frozen(weights)


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
