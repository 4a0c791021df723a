"""The matching condition as a small matrix polynomial without poles.

Y(k^2) = G (P - k^2)^-1 G^T + Q(k^2), where P holds the closed regions' modes near the range searched, and Q is smooth
there and never singular. With h the amplitudes of those modes, the aperture field is c = -Q^-1 G h, and
T(k^2) h = (P - k^2 + G^T Q^-1 G) h = 0. T is interpolated in x = 2 k^2/top - 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from modesweep.solvers.diaphragm.rigorous.radial import ABSENT
from modesweep.solvers.diaphragm.rigorous.regions import Region
from modesweep.solvers.numerics.chebyshev import chebyshev_analysis, chebyshev_angles


class Poles(NamedTuple):
    """The closed modes of one region that are unknowns: at `point`, the mode (`harmonic`, `radial`) is h[`slot`]."""

    point: np.ndarray
    harmonic: np.ndarray
    radial: np.ndarray
    slot: np.ndarray


@dataclass(frozen=True)
class Pencil:
    """Chebyshev `coefficients` of T, shape (point, degree, slot, slot), and `response`, those of c/h.

    `smooth` is Q in the middle of the range, and `poles` has an entry for each region.
    """

    top: np.ndarray
    coefficients: np.ndarray
    response: np.ndarray
    smooth: np.ndarray
    poles: list[Poles]

    def polynomials(self, x: np.ndarray) -> np.ndarray:
        """T_k(x), shape (point, degree, trial) for x of shape (point, trial)."""
        return chebvander(x, self.coefficients.shape[1] - 1).mT

    def at(self, x: np.ndarray, points: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The matrices T of some `points`, shape (point, trial, slot, slot)."""
        return _combined(self.polynomials(x).mT, self.coefficients[points])

    def k_squared(self, x: np.ndarray) -> np.ndarray:
        return self.top[:, None] * (x + 1) / 2

    def aperture_field(self, x: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        """c, shape (point, function, mode)."""
        return ((self.response @ amplitudes[:, None]) * self.polynomials(x)[:, :, None]).sum(1)


def build_pencil(regions: list[Region], top: np.ndarray, ceiling: np.ndarray, nodes: int, least_slots: int) -> Pencil:
    """Interpolate from 0 to `top`, which is complex with loss. Closed modes with |k^2| < `ceiling` become unknowns."""
    k_squared = top[:, None] * np.cos(chebyshev_angles(nodes) / 2) ** 2
    size = regions[0].overlaps.shape[1]
    smooth = np.zeros((len(top), nodes, size, size), k_squared.dtype)
    used = np.zeros(len(top), int)
    poles, positions = [], []
    for region in regions:
        closed = region.closed_modes()
        near = closed < (np.abs(region.eps) * ceiling)[:, None, None]
        point, harmonic, radial = np.nonzero(near)
        counts = np.bincount(point, minlength=len(top))
        poles.append(Poles(point, harmonic, radial, np.arange(len(point)) + (used + counts - np.cumsum(counts))[point]))
        positions.append(closed[near] / region.eps[point])
        used += counts
        closed[near] = ABSENT
        smooth[..., region.rows, region.rows] += _smooth_part(region, closed, k_squared)

    # Spare slots hold uncoupled modes above the ceiling.
    slots = np.arange(max(used.max(), least_slots))
    diagonal = (top / np.abs(top) * ceiling)[:, None] * (2.0 + slots)
    coupling = np.zeros((len(top), size, len(slots)), regions[0].overlaps.dtype)
    for region, (point, harmonic, radial, slot), position in zip(regions, poles, positions, strict=True):
        diagonal[point, slot] = position
        strength = np.sqrt(region.radial.residue[point, radial])
        coupling[point, region.rows, slot] = region.overlaps[point, :, harmonic] * strength[:, None]

    response = _combined(-chebyshev_analysis(nodes), np.linalg.solve(smooth, coupling[:, None]))
    coefficients = -coupling.mT[:, None] @ response
    coefficients[:, 0, slots, slots] += diagonal - top[:, None] / 2
    coefficients[:, 1, slots, slots] -= top[:, None] / 2
    return Pencil(top, coefficients * (2 / top)[:, None, None, None], response, smooth[:, nodes // 2], poles)


def _smooth_part(region: Region, closed: np.ndarray, k_squared: np.ndarray) -> np.ndarray:
    """The region's share of Q, shape (point, node, function, function)."""
    eps = region.eps[:, None]
    wave = eps * k_squared
    residue = region.radial.residue[..., None]
    admittance = np.stack([_pole_sum(closed, residue, wave) for wave in wave.T], 1) * eps[..., None]
    overlaps = region.overlaps[:, None]
    matrices = (overlaps * admittance[:, :, None]) @ overlaps.mT
    if region.tails:
        side = region.side[:, None]
        series = np.stack(np.broadcast_arrays(1, side / 2, wave / 2 - 1 / 8, side * (wave / 2 + 1 / 8)), -1)
        matrices += _combined(eps[..., None] * series, region.tails.symmetric)
    return matrices


def _pole_sum(closed: np.ndarray, residue: np.ndarray, wave: np.ndarray) -> np.ndarray:
    """The sum of residue / (closed - eps k^2) over radial nodes, in real arithmetic, which is the faster."""
    distance = closed - wave.real[:, None, None]
    if not np.iscomplexobj(wave):
        return (np.reciprocal(distance, out=distance) @ residue)[..., 0]
    inverse = 1 / (distance * distance + wave.imag[:, None, None] ** 2)
    return ((distance * inverse) @ residue)[..., 0] + 1j * wave.imag[:, None] * (inverse @ residue)[..., 0]


def _combined(weights: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Sums of `matrices`, shape (point, term, m, n), with `weights`, shape (..., sum, term)."""
    points, terms, *shape = matrices.shape
    return (weights @ matrices.reshape(points, terms, -1)).reshape(points, -1, *shape)
