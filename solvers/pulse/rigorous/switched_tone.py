"""The guide's exact response S to the tone exp(-i w t), switched on at t = 0.

With x = wc sqrt(tau (tau + 2 t0)) at retarded time tau, S is a steady wave plus a transient. For small x the transient
is a Lommel series. Otherwise it is two waves exp(-+ i x), whose amplitudes are integrals along paths of steepest
descent with two poles each. They take a Gauss-Hermite rule; a pole near the saddle is first taken out exactly.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_hermite, wofz

from modesweep.solvers.numerics.edge_bases import edge_transforms


class Quadrature(NamedTuple):
    """The positive `nodes` of the rule, the squared distance from the saddle beyond which it can ignore a singularity,
    and the most `error` that this leaves in S.
    """

    nodes: int
    clearance: float
    error: float

    @property
    def least_argument(self) -> float:
        """The integrand's branch points lie at a squared distance of 2 x."""
        return self.clearance / 2


# Each error is over twice the worst found on 400,000 random tones and times, against a rule of 14 nodes.
QUICK = Quadrature(4, 26.0, 6e-10)
FULL = Quadrature(8, 38.0, 2e-14)


class Instants(NamedTuple):
    """Times after a switch, as flat arrays: the `point` of each, sqrt(wc tau) and sqrt(wc (tau + 2 t0))."""

    point: np.ndarray
    early: np.ndarray
    late: np.ndarray

    @property
    def argument(self) -> np.ndarray:
        return self.early * self.late


def lommel_transients(instants: Instants, ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The transient, and where the steady wave is to be added; shape (tone, instant).

    `ratios` holds (w + kappa) / wc, shape (tone, point).
    """
    x = instants.argument
    # Past its turning point J_n falls as an Airy function, to rounding at this order.
    bessel = edge_transforms(0, int(x.max() + 11 * x.max() ** (1 / 3)) + 6, x).T
    ratio, slowness = ratios[:, instants.point], instants.early / instants.late
    steady = np.abs(ratio) * slowness > 1
    steps = -1j * np.stack([np.where(steady, 1 / (ratio * slowness), ratio * slowness), slowness / ratio])
    series = np.zeros_like(steps)
    for order in bessel[:0:-1]:
        series += order
        series *= steps
    series += bessel[0] / 2
    return np.where(steady, -series[0], series[0]) + series[1], steady


class SaddlePath:
    """The integrals of the wave exp(-i sign x), at instants whose x is at least the rule's least argument."""

    def __init__(self, instants: Instants, sign: int, rule: Quadrature) -> None:
        self._instants, self._sign, self._clearance = instants, sign, rule.clearance
        self._squares, weights = _hermite_rule(rule.nodes)
        x = instants.argument
        self._root_argument = np.sqrt(x)
        # The Jacobian q = sqrt(2 - i sign t^2 / x), in real arithmetic, which is several times faster.
        tilt = sign * self._squares[:, None] / x
        modulus = np.sqrt(4 + tilt**2)
        real = np.sqrt(1 + modulus / 2)
        self._jacobian = np.empty(tilt.shape, complex)
        self._jacobian.real, self._jacobian.imag = real, tilt / (-2 * real)
        self._weights = self._jacobian.conj() * (weights[:, None] / (modulus * self._root_argument))
        self._eighth_turn = np.exp(0.25j * np.pi * sign)

    def amplitude(self, ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One pole's share of the amplitude, and where the path has crossed it. `ratio` has shape (point,)."""
        point, early, late = self._instants
        root = np.sqrt(self._sign * ratio)
        outer, inner = (np.sqrt(0.5) / root)[point] * late, (np.sqrt(0.5) * root)[point] * early
        distance, mean = outer - inner, outer + inner
        crossed = distance.real + self._sign * distance.imag < 0

        # The sum of weight / (distance^2 + i sign t^2) over the nodes, on one denominator.
        square = distance * distance
        numerator, denominator = self._weights[0].copy(), square + 1j * self._sign * self._squares[0]
        for weight, node in zip(self._weights[1:], self._squares[1:], strict=True):
            factor = square + 1j * self._sign * node
            numerator *= factor
            numerator += weight * denominator
            denominator *= factor
        amplitude = self._eighth_turn / np.pi * distance * mean * numerator / denominator
        near = np.flatnonzero(np.abs(square) < self._clearance)
        if len(near):
            amplitude[near] = self._near_pole(near, distance[near], mean[near], np.where(crossed[near], -1, 1))
        return amplitude / 2, crossed

    def _near_pole(self, near: np.ndarray, distance: np.ndarray, mean: np.ndarray, side: np.ndarray) -> np.ndarray:
        """The pole as a Faddeeva function, and the rule on what is left."""
        root = self._root_argument[near]
        smooth = (self._weights[:, near] / (self._jacobian[:, near] * root + mean)).sum(0)
        return side * wofz(1j / self._eighth_turn * side * distance) + self._eighth_turn / np.pi * distance * smooth


@cache
def _hermite_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The squared nodes and the weights for an even function."""
    nodes, weights = roots_hermite(2 * count)
    return nodes[count:] ** 2, 2 * weights[count:]
