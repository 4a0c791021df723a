"""Gauss rules, computed once: for integrals, and for the slowly converging tail of a sum over integers."""

from functools import lru_cache

import numpy as np
from scipy.special import roots_jacobi, roots_legendre

EXPLICIT_TERMS = 1024  # beyond these, Euler-Maclaurin with one correction is exact to rounding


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


@lru_cache(512)
def tail_rule(first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Real nodes m and weights w such that sum(w f(m)) approximates f(first) + f(first + 1) + ...

    It is exact where m^2 f(m) is a polynomial of degree below 2 `count` in m^(-1/2).
    """
    index, weight = _discrete_measure(first, count)
    variable = np.sqrt(first / index)
    mass = weight @ index**-2.0
    orthonormal = np.empty((count, len(index)))
    vector = np.sqrt(weight) / index
    for degree in range(count):
        for _ in range(2):
            vector = vector - (orthonormal[:degree] @ vector) @ orthonormal[:degree]
        orthonormal[degree] = vector / np.linalg.norm(vector)
        vector = variable * orthonormal[degree]
    roots, vectors = np.linalg.eigh((orthonormal * variable) @ orthonormal.T)
    nodes = first / roots[::-1] ** 2
    return _frozen(nodes), _frozen(mass * (vectors[0, ::-1] * nodes) ** 2)


def tail_rule_size(first: int, knee: float, tolerance: float) -> int:
    """Nodes with which `tail_rule` sums 1/(m^2 + g^2) to about `tolerance` for every g up to `knee` (a fit)."""
    rate = min(1.5, 1.7 * (first / knee) ** 0.25)
    return int(np.ceil(-np.log(tolerance) / rate))


def _discrete_measure(first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The integers from `first` on, the far ones replaced by an integral and its end correction."""
    near = first + np.arange(EXPLICIT_TERMS + 1.0)
    near_weight = np.r_[np.ones(EXPLICIT_TERMS - 1), 23 / 24, 1 / 24]
    start = near[-1] - 0.5
    nodes, weights = gauss_legendre(count + 2)
    return np.r_[near, start / nodes**2], np.r_[near_weight, 2 * start * weights / nodes**3]


def _frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
