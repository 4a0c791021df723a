"""The modes of circular guides and their projections on the iris faces, for many guides at once.

A sum over modes converges slowly, so a smooth window splits it. Past the window it equals, to exponential accuracy, an
integral of the terms' non-oscillating part. The quadrature nodes of that integral act as further modes: pseudo-modes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erfc, jv

from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.truncation import Accuracy
from modesweep.solvers.numerics.bessel import bessel_zeros, bessel_zeros_below, hankel_ladder
from modesweep.solvers.numerics.grouping import distinct_rows
from modesweep.solvers.numerics.quadrature import gauss_legendre

LOGARITHMIC_NODES = 2.5  # per e-fold of kappa, which integrates exp(-kappa z) to 1e-7 whatever z is


class ModeSet(NamedTuple):
    """Modes of one family. A sum over them is the sum of weight Re(F conj F) f(kappa), with F the `projections`."""

    te: bool
    rows: np.ndarray  # (row,): the basis functions that these modes see
    kappa: np.ndarray  # (guide, mode); the lowest true modes come first
    weight: np.ndarray  # (guide, mode)
    projections: np.ndarray  # (guide or 1, mode, row); complex for the pseudo-modes of a cavity
    at_wall: np.ndarray | None  # (mode,): J_m for TE and J_m' for TM; None where they do not reach the wall

    def take(self, index: np.ndarray) -> "ModeSet":
        projections = self.projections if len(self.projections) == 1 else self.projections[index]
        return self._replace(kappa=self.kappa[index], weight=self.weight[index], projections=projections)


class Window(NamedTuple):
    """Where true modes give way to pseudo-modes, in u = kappa a. It is rounded up so that similar guides share it."""

    start: float
    width: float
    accuracy: Accuracy

    @property
    def end(self) -> float:
        return self.start + 2 * self.accuracy.window * self.width

    def fading(self, u: np.ndarray) -> np.ndarray:
        """The share of a term that stays with the true modes."""
        return erfc((u - self.start) / self.width - self.accuracy.window) / 2

    def pseudo_modes(self, shells: int, reach: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Nodes u and weights for the measure u du past the window.

        The terms are taken to fall as powers of u^(1/3), or with a `reach`, to be cut off anywhere below it.
        """
        inner, inner_weights = gauss_legendre(self.accuracy.window_nodes)
        span = self.end - self.start
        count = self.accuracy.tail_nodes + 2 * max(shells - 8, 0)
        if reach is None:
            tau, weights = gauss_legendre(count)
            outer, stretch = self.end / tau[::-1] ** 3, 3 / tau[::-1]
        else:
            folds = np.log(reach / self.end)
            tau, weights = gauss_legendre(count // 2 + int(LOGARITHMIC_NODES * folds))
            outer, stretch = self.end * np.exp(folds * tau), folds
        u = np.concatenate([self.start + span * inner, outer])
        du = np.concatenate([span * inner_weights, outer * stretch * weights])
        return u, u * du * self.fading(self.start + self.end - u)


def window_start(highest_order: np.ndarray | int, top_u: np.ndarray) -> np.ndarray:
    """Past the Bessel functions' turning points, and well past `top_u`, the highest wavenumber times a."""
    return 8 * np.ceil(np.maximum(1.1 * highest_order, 1.6 * top_u) / 8)


def window_width(beat: np.ndarray, accuracy: Accuracy) -> np.ndarray:
    """Wide enough to average out the slowest oscillation exp(2i u beat) of the terms: beat is min(a, R - a) / a."""
    return accuracy.window * 2 ** np.ceil(-np.log2(np.minimum(beat, 1)) - 1e-9)


def cavity_modes(radius: np.ndarray, basis: EdgeBasis, aperture: np.ndarray, window: Window) -> list[ModeSet]:
    """For guides of `radius` that end on a face of radius `aperture`, both of shape (guide,)."""
    first, inverse = distinct_rows(radius, aperture)
    a, sets = aperture[:, None], []
    for te in basis.families:
        zeros, norm, at_wall = _true_modes(basis.order, te, window.end * (radius / aperture).max())
        kappa = zeros / radius[:, None]
        weight = window.fading(kappa * a) / (norm * radius[:, None] ** 2)
        true = basis.projections(te, (kappa * a)[first])[inverse if len(first) > 1 else [0]]
        u, pseudo_weight, pseudo = _cavity_pseudo_modes(basis, te, window)
        sets.append(ModeSet(te, basis.rows(te), kappa, weight, true, at_wall))
        sets.append(ModeSet(te, basis.rows(te), u / a, pseudo_weight / (2 * a**2), pseudo, None))
    return sets


@lru_cache(64)
def _cavity_pseudo_modes(basis: EdgeBasis, te: bool, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes, weights and projections. In terms of u they are the same for every cavity."""
    u, weight = window.pseudo_modes(basis.shells)
    return u, weight, basis.outgoing_projections(te, u[None])


def tube_modes(basis: EdgeBasis, radius: np.ndarray, window: Window, reach: float | None = None) -> list[ModeSet]:
    """For the bores of thick irises, of `radius` (guide,). Both faces have the same projections."""
    a, unit_tube = radius[:, None], _unit_tube(basis, window, reach)
    return [modes._replace(kappa=modes.kappa / a, weight=modes.weight / a**2) for modes in unit_tube]


@lru_cache(64)
def _unit_tube(basis: EdgeBasis, window: Window, reach: float | None) -> list[ModeSet]:
    """A tube's modes sample the projections' oscillation always at one phase, which its pseudo-modes keep."""
    m = basis.order
    u, pseudo_weight = window.pseudo_modes(basis.shells, reach)
    hankel, next_hankel = hankel_ladder(m, 2, u)
    sets = []
    for te in basis.families:
        zeros, norm, at_wall = _true_modes(m, te, window.end)
        wall = m / u * hankel - next_hankel if te else hankel
        pseudo = -(basis.outgoing_projections(te, u) * (wall.conj() / np.abs(wall))[:, None]).imag
        kappa, weight = np.r_[zeros, u], np.r_[window.fading(zeros) / norm, pseudo_weight]
        projections = np.concatenate([basis.projections(te, zeros), pseudo])
        at_wall = np.r_[at_wall, (2 if te else -2) / (np.pi * u * np.abs(wall))]
        sets.append(ModeSet(te, basis.rows(te), kappa[None], weight[None], projections[None], at_wall))
    return sets


def _true_modes(order: int, te: bool, limit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut-offs below `limit`, norms and wall values in a guide of unit radius."""
    zeros = bessel_zeros_below(order, limit, te)
    at_wall = _wall_values(order, te, 1 << len(zeros).bit_length())[: len(zeros)]
    return zeros, at_wall**2 * (1 - te * (order / zeros) ** 2) / 2, at_wall


@lru_cache(64)
def _wall_values(order: int, te: bool, count: int) -> np.ndarray:
    zeros = bessel_zeros(order, count, te)
    return jv(order, zeros) if te else -jv(order + 1, zeros)
