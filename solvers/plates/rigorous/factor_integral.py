"""The Wiener-Hopf factor far above the real axis, as a Cauchy integral whose cost does not grow with frequency.

There K(s) K(-s) = -(i pi/2) u/(1 - exp(z)) with z = i pi (u - Q), up to terms in exp(-2 pi Im x). With
mu^2 = (x + Q)/(i pi), the function H = (1 - exp(z)) (mu^2 - s^2)/(kappa^2 - s^2) is smooth and tends to 1 along
s = i mu sinh(tau), and K(s) = sqrt(pi (s - i x)/2) (mu + s)/((kappa + s) H+(s)).
"""

import numpy as np

from modesweep.solvers.plates.geometry import Wave

LEAST_IMAGINARY_PART = 8.0  # of x: the terms left out are then below exp(-50)
LAST_NODE = 15.0  # in tau: the integrand has fallen by exp(-45) in its cubic decay
STEP_TIMES_TERMS = 0.9  # the midpoint rule then gains as much a term as the series of the product does
NEARLY_GRAZING = 0.1  # kappa/mu below which 1 + reflection starts to cancel


class IntegralFactor:
    """K(s) at every point of a wave with Re x < 2 beta gamma^2, by the midpoint rule in tau."""

    def __init__(self, wave: Wave, terms: int) -> None:
        free, axial = wave.free, wave.free + wave.excess
        kappa_squared = wave.excess * (free + axial)
        step = STEP_TIMES_TERMS / terms
        tau = np.arange(step / 2, LAST_NODE, step)[:, None]
        self._free, self._kappa, self._mu = free, np.sqrt(kappa_squared), np.sqrt((free + axial) / (1j * np.pi))
        self._nodes_squared = (self._mu * np.sinh(tau)) ** 2
        plain = self._mu**2 + self._nodes_squared
        shifted = kappa_squared + self._nodes_squared
        z = -1j * np.pi * shifted / (np.sqrt(free**2 - self._nodes_squared) + axial)
        # A rational function with the value of ln H at s = kappa is split by hand, which takes the pole of the Cauchy
        # kernel off the path however small kappa is.
        self._at_kappa = np.log(1j * np.pi * (self._mu**2 - kappa_squared) / (2 * axial))
        self._residue = self._at_kappa * (self._mu**2 - kappa_squared)
        remainder = np.log(-np.expm1(z) * plain / shifted) - self._residue / plain
        self._weighted = remainder * self._mu * (np.cosh(tau) * step / np.pi)

    def __call__(self, s: np.ndarray, axial: np.ndarray) -> np.ndarray:
        """K at `s` of shape (value, point), up to a sign that no output depends on."""
        log_split = self._residue / (2 * self._mu * (self._mu + s)) + self._cauchy(s)
        rational = (self._mu + s) / (self._kappa + s)
        return np.sqrt(np.pi / 2 * (s - 1j * self._free)) * rational * np.exp(-log_split)

    def grazing_phase(self, order: np.ndarray, s: np.ndarray, axial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As for the product. Only the charge's own harmonic can graze so far from the real axis."""
        index = np.flatnonzero((order == 0) & (np.abs(s) < NEARLY_GRAZING * np.abs(self._mu)))
        odd_split = self._cauchy(s[None])[0] - self._at_kappa * s / (2 * self._mu)
        theta = np.arctanh(1j * s / self._free) / 2 + np.arctanh(s / self._mu) - odd_split
        return index, theta[index]

    def _cauchy(self, s: np.ndarray) -> np.ndarray:
        return s * (self._weighted[:, None] / (s**2 + self._nodes_squared[:, None])).sum(0)
