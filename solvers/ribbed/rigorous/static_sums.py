"""The slowly converging part of an aperture's modal sums, in closed form.

An aperture lies in a wall of length `span`, whose modes are cos(n pi x / span). With v_n the overlaps of its edge
functions with mode n, the static sums are those of v_n v_n^T / n^s over n >= 1, for each s of `POWERS`.
"""

from functools import lru_cache

import numpy as np
from scipy.special import digamma, gamma, gammaln, gammasgn, zeta

from modesweep.solvers.numerics.bessel import hankel_series
from modesweep.solvers.numerics.clausen import POWERS, clausen, clausen_series
from modesweep.solvers.numerics.edge_bases import RIGHT_ANGLE, edge_transforms
from modesweep.solvers.numerics.quadrature import gauss_jacobi

HANKEL_TERMS = 14  # where the argument exceeds the order squared, the k-th term is below 1 / (pi^k k!)


def overlaps(nu: float, count: int, half_width: np.ndarray, centre: np.ndarray, terms: int) -> np.ndarray:
    """v_n for n < terms, with lengths in units of the span; shape (cell, terms, count)."""
    n = np.pi * np.arange(terms)
    cosine, sine = np.cos(n * centre[:, None]), np.sin(n * centre[:, None])
    shifted = np.stack([cosine, -sine, -cosine, sine], -1)[..., np.arange(count) % 4]
    return edge_transforms(nu, count, n * half_width[:, None]) * shifted


@lru_cache(256)
def edge_rule(nu: float, count: int, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes t and weights, shape (nodes, count), such that f(t) @ weights are the integrals of w_j f."""
    t, weights = gauss_jacobi(nodes, nu - 0.5, nu - 0.5)
    polynomials = [np.ones(nodes), t]
    for j in range(1, count - 1):
        polynomials.append((2 * (j + nu) * t * polynomials[j] - j * polynomials[j - 1]) / (j + 2 * nu))
    return t, (np.array(polynomials[:count]) * weights / weights.sum()).T


def static_sums(nu: float, count: int, half_width: np.ndarray, centre: np.ndarray, nodes: int) -> np.ndarray:
    """The sums of an aperture clear of the wall's ends; shape (cell, power, count, count).

    Their kernel is half the sum of two Clausen functions, of pi (x - x') and pi (x + x'). The logarithm of the first
    is integrated exactly, and the rest by a Gauss rule.
    """
    t, weights = edge_rule(nu, count, nodes)
    upper = np.triu_indices(nodes)
    reach = np.pi * half_width[:, None]
    mirrored = 2 * np.pi * centre[:, None] + reach * (t[upper[0]] + t[upper[1]])
    mirrored = np.minimum(mirrored, 2 * np.pi - mirrored)
    half = clausen(reach * (t[upper[0]] - t[upper[1]]), np.log(reach)) + clausen(mirrored, np.log(mirrored))
    place = np.empty((nodes, nodes), np.intp)
    place[upper] = place.T[upper] = np.arange(len(upper[0]))
    smooth = weights.T @ half.swapaxes(1, 2)[..., place] @ weights
    singular = (clausen_series()[1] * reach ** (POWERS - 1))[..., None, None] * _log_moments(nu, count)
    return (smooth - singular) / 2


@lru_cache(32)
def groove_sums(count: int) -> np.ndarray:
    """The sums of the mouth over the groove's own modes, whose span it fills; shape (power, count, count)."""
    nu, far = RIGHT_ANGLE, 2 * (count**2 // 2 + 100)
    middle = np.array([0.5])
    near, n = overlaps(nu, count, middle, middle, far)[0, 1:], np.arange(1.0, far)
    sums = (near.T / n ** POWERS[:, None, None]) @ near

    # Beyond `far`, Hankel's expansion makes v_n a series in 1/n on the modes of its own parity, and 0 on the others.
    k, order = np.arange(HANKEL_TERMS), np.arange(count) + nu
    series = hankel_series(order, HANKEL_TERMS) * (2 / np.pi) ** k * np.cos((k - nu - 0.5) * np.pi / 2)
    series *= gamma(1 + nu) * (4 / np.pi) ** nu * 2 / np.pi
    exponent = POWERS[:, None, None] + 1 + 2 * nu + k[:, None] + k
    for parity in (0, 1):
        tails = zeta(exponent, (far + parity) / 2) / 2**exponent
        sums[:, parity::2, parity::2] += series[parity::2] @ tails @ series[parity::2].T
    return sums


@lru_cache(64)
def _log_moments(nu: float, count: int) -> np.ndarray:
    """The integrals of -w_i(t) w_j(t') (t - t')^(s-1) ln|t - t'|; shape (power, count, count)."""
    j = np.arange(count + POWERS[-1])
    mean, offset = (j[:, None] + j) / 2, np.abs(j[:, None] - j) // 2
    with np.errstate(all="ignore"):
        size = gammaln(mean) - gammaln(mean + 1 + 2 * nu) - gammaln(1 + nu + offset) - gammaln(1 + nu - offset)
        sign = (-1.0) ** offset * np.nan_to_num(gammasgn(1 + nu - offset))
        moments = np.where(mean % 1 == 0, sign * np.exp(size), 0) * gamma(1 + nu) ** 2 * gamma(1 + 2 * nu) / 2
    moments[0, 0] = np.log(2) + digamma(1 + nu) - (digamma(1 + 2 * nu) + digamma(1)) / 2

    # t w_j is a mean of w_{j-1} and w_{j+1}.
    down = j[1:] / (2 * (j[1:] + nu))
    times_t = np.diag(down, -1) + np.diag(np.r_[1, 1 - down[:-1]], 1)
    every = [moments]
    for _ in range(POWERS[-1] - 1):
        every.append(times_t @ every[-1] - every[-1] @ times_t.T)
    return np.array(every)[POWERS - 1, :count, :count]
