"""Zeros of Bessel functions, and ladders of them over consecutive orders."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import hankel1e, jn_zeros, jnp_zeros, jv

UNDERFLOW = 1e-250  # a downward recurrence that starts below this has lost its digits
ASYMPTOTIC_FROM = 25.0  # from here on Hankel's series reaches rounding for orders below 2
ASYMPTOTIC_TERMS = 19


def bessel_zeros(order: int, count: int, derivative: bool = False) -> np.ndarray:
    """The first `count` positive zeros of J_order, or of its derivative. Cached and read-only."""
    return _zeros(order, 1 << max(count - 1, 15).bit_length(), derivative)[:count]


def bessel_zeros_below(order: int, limit: float, derivative: bool = False) -> np.ndarray:
    zeros = bessel_zeros(order, int(limit / np.pi) + 2, derivative)
    return zeros[: np.searchsorted(zeros, limit)]


@lru_cache(256)
def _zeros(order: int, count: int, derivative: bool) -> np.ndarray:
    zeros = (jnp_zeros if derivative else jn_zeros)(order, count)
    zeros.flags.writeable = False
    return zeros


def bessel_ladder(order: float, count: int, x: np.ndarray) -> np.ndarray:
    """J_{order+j}(x) for j < count and x > 0; shape (count, *x.shape). Recurs downwards, the stable way."""
    flat = np.asarray(x, float).ravel()
    ladder = np.empty((count + 1, len(flat)))
    ladder[count], ladder[count - 1] = jv(order + count, flat), jv(order + count - 1, flat)
    for j in range(count - 1, 0, -1):
        ladder[j - 1] = 2 * (order + j) / flat * ladder[j] - ladder[j + 1]
    lost = np.abs(ladder[count]) < UNDERFLOW
    ladder[:, lost] = jv(order + np.arange(count + 1)[:, None], flat[lost])
    return ladder[:count].reshape(count, *np.shape(x))


def hankel_ladder(order: float, count: int, x: np.ndarray) -> np.ndarray:
    """H^(1)_{order+j}(x) exp(-ix) for j < count, order >= 0 and any x > 0, however large; shape (count, *x.shape)."""
    flat = np.asarray(x, float).ravel()
    skipped, base = int(order), order % 1
    ladder = np.empty((max(skipped + count, 2), len(flat)), complex)
    ladder[0], ladder[1] = _low_hankel(base, flat), _low_hankel(base + 1, flat)
    for j in range(1, len(ladder) - 1):
        ladder[j + 1] = 2 * (base + j) / flat * ladder[j] - ladder[j - 1]
    return ladder[skipped : skipped + count].reshape(count, *np.shape(x))


def hankel_series(order: np.ndarray | float, terms: int) -> np.ndarray:
    """The a_k of Hankel's expansion H^(1)(x) ~ sqrt(2 / (pi x)) exp(i phase) sum a_k (i/x)^k; shape (..., term)."""
    k = np.arange(terms)
    steps = (4 * np.asarray(order)[..., None] ** 2 - (2 * k - 1) ** 2) / (8 * np.maximum(k, 1))
    return np.cumprod(np.where(k > 0, steps, 1), -1)


def _low_hankel(order: float, x: np.ndarray) -> np.ndarray:
    """scipy gives up at large arguments, just where the asymptotic series is exact."""
    series = polyval(1j / np.maximum(x, ASYMPTOTIC_FROM), hankel_series(order, ASYMPTOTIC_TERMS))
    values = np.sqrt(2 / (np.pi * x)) * np.exp(-0.25j * np.pi * (2 * order + 1)) * series
    small = x < ASYMPTOTIC_FROM
    values[small] = hankel1e(order, x[small])
    return values
