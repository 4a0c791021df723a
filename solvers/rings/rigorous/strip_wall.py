"""A cheap stand-in for the wall over one strip of the window: a Chebyshev series in P^2.

The wall varies on the scale of the period, and the modes on that of the radius, so a few samples serve a whole search.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebval

from modesweep.solvers.numerics.chebyshev import chebyshev_analysis
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.solvers.numerics.records import take
from modesweep.solvers.rings.geometry import Rows, Wall, WallMethod

MOST_TERMS = 20  # with more, the strip is so near a branch point that the series gains little
CORNER_DIGITS = 4.0  # at the strip's corners the series only has to place a root within the search's margin
LAST_TERM = 1e-3  # of the impedance, at the corners: a series whose last term is larger is not used


class StripWall:
    """The wall between the corners `low` and `high`, from the series where that converges and else from `method`."""

    def __init__(
        self, method: WallMethod, rows: Rows, digits: np.ndarray, low: np.ndarray, high: np.ndarray, series: bool
    ) -> None:
        self._method, self._rows, self._digits = method, rows, digits
        first, last = low.real**2, np.maximum(high.real, low.real - 2 * low.imag) ** 2
        self._centre, self._half_length = (last + first) / 2, (last - first) / 2
        reach = np.maximum(self._log_radius(low**2), self._log_radius((high.real + 1j * low.imag) ** 2))
        limit = self._log_radius(rows.branch_point + 0j)
        terms = 1 + np.ceil(np.log(10) * np.maximum(digits / limit, CORNER_DIGITS / np.maximum(limit - reach, 1e-3)))
        self._fitted = (terms <= MOST_TERMS) & series
        terms = np.where(self._fitted, terms, 1).astype(int)
        self._coefficients = self._fit(terms)
        last_term = np.abs(self._coefficients[terms - 1, np.arange(len(rows))]).max((1, 2))
        self._fitted &= last_term * np.exp(reach * (terms - 1)) < LAST_TERM * np.abs(self._coefficients[0]).max((1, 2))

    def __call__(self, p: np.ndarray, index: np.ndarray, with_denominator: bool) -> tuple[np.ndarray, np.ndarray]:
        """The impedance and log denominator of the designs `index` at `p`. A series has no poles to clear."""
        x = (p * p - self._centre[index]) / self._half_length[index]
        impedance = chebval(x[:, None, None], self._coefficients[:, index], tensor=False)
        denominator = np.zeros(len(p), complex)
        direct = np.flatnonzero(~self._fitted[index])
        if len(direct):
            impedance[direct], _, denominator[direct] = self._exact(p[direct], index[direct], with_denominator)
        return impedance, denominator

    def _exact(self, p: np.ndarray, index: np.ndarray, with_denominator: bool) -> Wall:
        return self._method(take(self._rows, index), p, self._digits[index], with_denominator)

    def _log_radius(self, p_squared: np.ndarray) -> np.ndarray:
        """How fast the Chebyshev polynomials grow at this P^2, in nepers a degree."""
        return np.arccosh((p_squared - self._centre) / self._half_length).real

    def _fit(self, terms: np.ndarray) -> np.ndarray:
        """Coefficients of shape (term, point, row, row), from samples at real P."""
        coefficients = np.zeros((terms.max(), len(terms), self._rows.count, self._rows.count))
        point, node = np.nonzero((np.arange(terms.max()) < terms[:, None]) & self._fitted[:, None])
        if not len(point):
            return coefficients
        p_squared = self._centre[point] + self._half_length[point] * np.cos((node + 0.5) * np.pi / terms[point])
        samples = np.zeros_like(coefficients)
        samples[node, point] = self._exact(np.sqrt(p_squared) + 0j, point, False).impedance.real
        for (count,), index in equal_rows(terms):
            coefficients[:count, index] = np.tensordot(chebyshev_analysis(count), samples[:count, index], 1)
        return coefficients
