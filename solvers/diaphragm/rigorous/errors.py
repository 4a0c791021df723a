"""What each truncation leaves in an eigenvalue. To first order an error dQ in the matrix moves k^2 by c^T dQ c."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.diaphragm.geometry import Cavity, edge_exponents
from modesweep.solvers.diaphragm.rigorous.apertures import POWERS
from modesweep.solvers.diaphragm.rigorous.eigenpairs import Eigenpairs, symmetric_factor
from modesweep.solvers.diaphragm.rigorous.pencil import Pencil
from modesweep.solvers.diaphragm.rigorous.radial import evanescent_admittance
from modesweep.solvers.diaphragm.rigorous.regions import Region
from modesweep.solvers.diaphragm.rigorous.truncation import Request

LEAST_WINDOW = 4  # the last degrees, whose share of k^2 is extrapolated; two of each parity do not vanish by accident
WINDOW = 0.25  # of all degrees, if that is more: near a small feature the error falls in steps about this long
SAFETY = 3.0  # on each estimate, which is asymptotic
THIN = 0.05  # metal thinner than this part of the widest groove may converge as slowly as a sheet
FINE_DETAIL = 0.02  # of a groove's width; the shares of k^2 need not fall until the basis resolves a finer one
RESOLVING = 5.0  # that takes up to this many functions, times detail^(-1/4)
TABLE_ROUNDING = 4e-15  # of the static sums, relative to their first terms
ROUNDING = 2e-15  # of the eigenproblem, relative to its entries


class Errors(NamedTuple):
    """Absolute errors of k^2, shape (point, mode).

    `aperture` comes from the basis and the sums over harmonics, and `loss` is the loss tangent where it arises.
    `search` comes from interpolation and iteration, and `rounding` from the eigenproblem.
    `floor` is the part of the total that no refinement lowers.
    """

    aperture: np.ndarray
    loss: np.ndarray
    search: np.ndarray
    rounding: np.ndarray
    floor: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.aperture + self.search + self.rounding


def k_squared_errors(
    cavity: Cavity, regions: list[Region], pencil: Pencil, pairs: Eigenpairs, field: np.ndarray, request: Request
) -> Errors:
    """`field` is c, shape (point, function, mode)."""
    k_squared = pencil.k_squared(pairs.x)
    by_groove = _basis_error(cavity, pencil.smooth, field)
    aperture = by_groove.sum(1)
    loss = (by_groove * _loss_near_grooves(cavity)[..., None]).sum(1) / (aperture + np.finfo(float).tiny)
    aperture += request.kernel_accuracy * np.abs(cavity.eps[:, :1]) * (np.abs(field) ** 2).sum(1)
    rounding, tables = _eigenproblem_rounding(pencil, pairs), np.zeros(k_squared.shape)
    for region in regions:
        own, wave = field[:, region.rows], np.abs(region.eps[:, None] * k_squared)
        aperture += _tail_error(region, own, wave) + _radial_error(region, own, np.abs(pencil.top))
        tables += _table_rounding(region, own, wave)
    in_x = pairs.error + _interpolation_error(pencil, pairs, request.convergence)
    search = SAFETY * in_x * np.abs(pencil.top[:, None]) / 2
    return Errors(aperture + tables, loss, search, rounding, rounding + tables)


def quadratic_form(matrix: np.ndarray, field: np.ndarray) -> np.ndarray:
    """|c^H A c| for each mode."""
    return np.abs((field.conj() * (matrix @ field)).sum(1))


def _basis_error(cavity: Cavity, smooth: np.ndarray, field: np.ndarray) -> np.ndarray:
    """The share of k^2 that the last degrees carry, continued at the slowest rate that an edge allows, M^(-8 nu).

    Until a fine detail is resolved, every doubling of M may add as much as the last: a narrow neighbour is a line
    source, whose energy grows as the logarithm of the resolution. Shape (point, groove, mode).
    """
    size = field.shape[1] // cavity.grooves
    window = max(LEAST_WINDOW, 2 * int(np.ceil(WINDOW * size / 2)))
    last = np.tile(np.arange(size) >= size - window, cavity.grooves)
    cross = smooth[:, ~last][..., last]
    schur = smooth[:, last][..., last] - cross.mT @ np.linalg.solve(smooth[:, ~last][..., ~last], cross)
    # Taken as complex, so that a pivot which rounding has made negative does not raise.
    shares = np.abs(symmetric_factor(schur + 0j).mT @ field[:, last]) ** 2
    thin = cavity.metal < THIN * cavity.span[:, 1:].max(1, keepdims=True)
    slowest = np.minimum(edge_exponents(cavity.eps, cavity.metal, thin).real.min((1, 2)), 0.5)
    tail = SAFETY / ((size / (size - window)) ** (8 * slowest) - 1)
    resolved_at = np.where(cavity.detail < FINE_DETAIL, np.maximum(RESOLVING * cavity.detail**-0.25, size), size)
    plateau = np.log(resolved_at / size) / np.log(size / (size - window))
    return shares.reshape(len(cavity), cavity.grooves, window, -1).sum(2) * (plateau + tail[:, None])[..., None]


def _loss_near_grooves(cavity: Cavity) -> np.ndarray:
    """The largest loss tangent of the media around each aperture's edges, shape (point, groove)."""
    loss = cavity.loss_tangent
    grooves = np.pad(loss[:, 1:], ((0, 0), (1, 1)))
    return np.maximum(np.maximum(grooves[:, :-2], grooves[:, 2:]), np.maximum(loss[:, 1:], loss[:, :1]))


def _tail_error(region: Region, field: np.ndarray, wave: np.ndarray) -> np.ndarray:
    """The first term left out of the series in 1/kappa, and the far wall, at the first harmonic of the tail."""
    assert region.tails
    kappa = np.pi * region.overlaps.shape[-1] / region.span[:, None]
    gamma = np.sqrt(np.maximum(kappa**2 - wave, kappa**2 / 10))
    series = (3 / 8 * wave**2 + 3 / 16 * wave + 25 / 128) / (kappa * gamma**2)
    far_wall = 2 * kappa * np.exp(-2 * gamma * region.depth[:, None])
    weight = np.abs(region.eps[:, None]) * quadratic_form(region.tails.hermitian[:, 1], field)
    return 2 * (series + far_wall) * weight


def _radial_error(region: Region, field: np.ndarray, top: np.ndarray) -> np.ndarray:
    """The radial sum against its closed form, at a k^2 below zero, where it has no pole."""
    gamma_squared = region.kappa**2 + (np.abs(region.eps) * top)[:, None]
    summed = (1 / (gamma_squared[..., None] + region.radial.kr_squared[:, None])) @ region.radial.residue[..., None]
    defect = np.abs(summed[..., 0] - evanescent_admittance(np.sqrt(gamma_squared), region.far, region.depth))
    # The defect changes sign along the harmonics, and a mode sees it a little shifted.
    defect[:, :-1] = np.maximum(defect[:, :-1], defect[:, 1:])
    return SAFETY * np.abs(region.eps[:, None]) * (defect[:, None] @ np.abs(region.overlaps.mT @ field) ** 2)[:, 0]


def _table_rounding(region: Region, field: np.ndarray, wave: np.ndarray) -> np.ndarray:
    first, second, third, fourth = ((region.span / np.pi) ** POWERS[:, None] / region.span)[..., None]
    size = 10 * first + second / 2 + (wave / 2 + 1 / 8) * (third + fourth)
    return TABLE_ROUNDING * np.abs(region.eps[:, None]) * size * np.abs(field).sum(1) ** 2


def _eigenproblem_rounding(pencil: Pencil, pairs: Eigenpairs) -> np.ndarray:
    entries = quadratic_form(np.abs(pencil.coefficients[:, 0]), np.abs(pairs.amplitudes))
    return ROUNDING * np.abs(pencil.top[:, None]) * (entries + 1 + np.abs(pairs.x).max(1, keepdims=True))


def _interpolation_error(pencil: Pencil, pairs: Eigenpairs, convergence: float) -> np.ndarray:
    """The first Chebyshev term left out and its alias, predicted from each of the last two, in x."""
    amplitudes = pairs.amplitudes[:, None]
    before, last = np.abs((amplitudes * (pencil.coefficients[:, -2:] @ amplitudes)).sum(2)).transpose(1, 0, 2)
    growth = np.minimum(np.exp(np.arccosh(pairs.x + 0j).real), convergence / 2)
    return 2 * np.maximum(last, before / convergence) / convergence * growth ** pencil.coefficients.shape[1]
