"""The Wiener-Hopf factor K(s) of one stack, as a finite product and a series for the factors left out.

K(s) K(-s) = -(pi/2) u sin(pi u)/(cos(pi u) - cos(pi Q)) with u^2 = x^2 + s^2. K vanishes at s = -g_m, has poles at
s = -G_n and grows as sqrt(s).
"""

from functools import lru_cache
from math import comb

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander
from scipy.special import binom, digamma, zeta

from modesweep.solvers.plates.geometry import EPS, Wave

# The product runs this many times past the largest wavenumber, so the series falls 16-fold a term for the waves that
# carry the field, and 6-fold for the outermost harmonics, which carry next to none.
PAST_MAIN_WAVES, PAST_OUTER_HARMONICS = 4.0, 2.5
LONGEST_RUN = 32  # factors multiplied before a division; so many cannot overflow
CACHED_VALUES = 2**15  # complex numbers of one run that stay in the processor's cache
ISOLATED = 0.1  # a root this much smaller than all others makes 1 + reflection cancel, and its phase series short


def group_count(free: np.ndarray, axial: np.ndarray, outermost: np.ndarray) -> np.ndarray:
    """How many groups of two zeros and two poles the product needs; `outermost` is the largest |q_n| in use."""
    reach = np.maximum(PAST_MAIN_WAVES * np.maximum(np.abs(free), np.abs(axial)), PAST_OUTER_HARMONICS * outermost)
    return ((reach + np.abs(axial.imag)) / 2).astype(int) + 4


class ProductFactor:
    """K(s) at every point of a wave, from `groups` groups of factors and `terms` terms of the series.

    `bias` is added to ln K, to find out what its rounding does to a result.
    """

    def __init__(self, wave: Wave, groups: int, terms: int, bias: complex = 0) -> None:
        whole, rest = wave.axial_parts()
        central = -np.rint((whole + rest.real) / 2)
        rank = np.arange(2 * groups + 1)[:, None]
        self._orders = central + np.where(rank & 1, (rank + 1) >> 1, -(rank >> 1))
        self._zeros, self._poles = wave.guide_decay(2 * groups + 1), wave.channel_decay(self._orders)
        self._unit, self._bias = 2.0 * groups + 1, bias
        offset = ((whole + 2 * central) + rest) / self._unit
        even, odd = _series_tables(groups, terms) @ polyvander(offset**2, terms).T
        self._even, self._odd = even, _fold_free_wavenumber(odd[:-1], (wave.free / self._unit) ** 2)

    def __call__(self, s: np.ndarray, axial: np.ndarray) -> np.ndarray:
        """K at `s` of shape (value, point); `axial` is the matching u, which is real at a real frequency."""
        square = (axial / self._unit) ** 2
        value = np.exp(polyval(square, self._even, False) + s * polyval(square, self._odd, False) + self._bias)
        run = int(np.clip(CACHED_VALUES // s.size, 8, LONGEST_RUN))
        for first in range(0, len(self._zeros), run):
            part = slice(first, first + run)
            value *= (s + self._zeros[part, None]).prod(0) / (s + self._poles[part, None]).prod(0)
        return value

    def grazing_phase(self, order: np.ndarray, s: np.ndarray, axial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points at which the harmonic `order`, with G = `s`, nearly grazes, and theta there. All are (point,).

        theta is the odd part of ln((s + G) K(s)), and the harmonic reflects into itself as -exp(-2 theta).
        """
        index = np.flatnonzero(np.abs(s) < ISOLATED)
        s = s[index]
        to_poles = np.where(self._orders[:, index] == order[index], 0, s / self._poles[:, index])
        ratios = np.concatenate([s / self._zeros[:, index], -to_poles])
        largest = np.abs(ratios).max(0)
        isolated = largest < ISOLATED
        if not isolated.any():
            return index[:0], s[:0]
        index, s, ratios = index[isolated], s[isolated], ratios[:, isolated]
        terms = int(np.log(EPS) / np.log(largest[isolated].max()) / 2) + 1
        arctanh = ratios * polyval(ratios**2, 1 / (2.0 * np.arange(terms) + 1))
        return index, arctanh.sum(0) + s * polyval((axial[index] / self._unit) ** 2, self._odd[:, index], False)


@lru_cache(512)
def _series_tables(groups: int, terms: int) -> np.ndarray:
    """The log of the factors left out, as a double power series. Shape (even or odd in s, power of u^2, power of d^2).

    d is the q_n nearest to zero. The coefficient of u^r is D_r/r, where with N groups
    D_r = zeta(r, 2N + 1) - 2^-r (zeta(r, N + 1 + d/2) + zeta(r, N + 1 - d/2)). u and d are in units of 2N + 1.
    """
    unit = 2.0 * groups + 1
    r, k = np.arange(1, 2 * terms + 2)[:, None], 2 * np.arange(terms + 1)
    table = np.zeros((2 * terms + 2, terms + 1))
    with np.errstate(invalid="ignore"):  # two poles cancel in D_1, which is set below
        table[1:] = -2 * binom(r + k - 1, k) * zeta(r + k, groups + 1) * (unit / 2) ** (r + k)
        table[1:, :1] += zeta(r, unit) * unit**r
    table[1, 0] = unit * (np.log(2) - digamma(unit) + digamma(groups + 1))
    table[1:] /= r
    table[0, 1:] = -2 * zeta(k[1:], groups + 1) * (unit / 2) ** k[1:] / k[1:]
    table[0, 0] = np.log1p(-0.5 / np.arange(1, groups + 1)).sum()
    return np.stack([-table[::2], table[1::2] / unit])


def _fold_free_wavenumber(odd: np.ndarray, free_squared: np.ndarray) -> np.ndarray:
    """The odd part over s as a polynomial in u^2: each power is convolved with the series of 1/sqrt(1 - x^2)."""
    folded = odd.copy()
    for step, power in enumerate(polyvander(free_squared / 4, len(odd) - 1).T[1:], 1):
        folded[:-step] += comb(2 * step, step) * power * odd[step:]
    return folded
