"""Clausen's functions, the sums of cos(n angle) / n^s over n >= 1, for each s of `POWERS`."""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy.special import zeta

POWERS = np.array([1, 3, 5])
SERIES_TERMS = 26  # of a series in (angle / 2 pi)^2 <= 1/4, which brings it to rounding


def clausen(angle: np.ndarray, logarithm: np.ndarray | float) -> np.ndarray:
    """For |angle| <= pi, with `logarithm` in place of ln|angle|; shape (..., power)."""
    series, factors = clausen_series()
    powers = np.moveaxis(polyvander(angle.ravel() ** 2, len(series) - 1), -1, 0)
    singular = factors[:, None] * powers[: len(POWERS)] * np.broadcast_to(logarithm, angle.shape).ravel()
    return (series.T @ powers + singular).T.reshape(*angle.shape, len(POWERS))


@cache
def clausen_series() -> tuple[np.ndarray, np.ndarray]:
    """Each Clausen function as coefficients of angle^2k, shape (k, power), and the factor of angle^(s-1) ln(angle).

    The first is -ln(2 sin(angle/2)), and each is minus the second derivative of the next.
    """
    k = np.arange(1, SERIES_TERMS)
    series, factors = [np.r_[0, zeta(2 * k) / k / (2 * np.pi) ** (2 * k)]], [-1.0]
    for s in POWERS[1:]:
        integrated = np.r_[zeta(s), -series[-1][:-1] / (2 * k * (2 * k - 1))]
        factor = -factors[-1] / ((s - 1) * (s - 2))
        integrated[s // 2] -= factor * (1 / (s - 1) + 1 / (s - 2))
        series.append(integrated)
        factors.append(factor)
    return np.array(series).T, np.array(factors)
