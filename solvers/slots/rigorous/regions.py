"""What one shorted guide, the cavity or half the slot, adds to the matrix of the slot's mouth.

With F = coth(gamma l)/gamma (tanh for a magnetic end wall) the three sums of F Q Q^T are Taylor series in
z = 2 k^2/top - 1, once the guide's resonances below `POLE_REACH * top` have been taken out as explicit poles.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import factorial

from modesweep.solvers.numerics.taylor import circle_points, taylor_coefficients
from modesweep.solvers.slots.rigorous.line_sums import Grid, Line, gaussian, outer_products, reciprocal

POLE_REACH = 4.0  # the series then fall by 7 a term over 0 < k^2 < top
SPARE_SAMPLES = 3  # on the circle, beyond those at which aliasing equals the error of the sums
IMAGES = np.arange(1.0, 5.0)  # terms of a theta series on the side of its modular point where it is fast


class Guide(NamedTuple):
    """`end` is +1 for a metal end wall at `length` and -1 for a magnetic one."""

    across: Line
    along: Line
    length: np.ndarray
    end: int


class Poles(NamedTuple):
    """Resonances of closed guides. They add c c^T k^2/(k_squared - k^2) to the matrix; padding has c = 0.

    k_squared, transverse_electric: (point, pole).
    vectors: c, (point, pole, unknown).
    uniform_kx: the wavenumber normal to the wall of a cavity mode that is uniform along E, else 0; (point, pole).
    """

    k_squared: np.ndarray
    transverse_electric: np.ndarray
    vectors: np.ndarray
    uniform_kx: np.ndarray


class Region(NamedTuple):
    """`sums` of F Q Q^T times 1, 1/kz^2 and 1/ky^2, each of shape (point, term, across, across, along, along)."""

    sums: tuple[np.ndarray, ...]
    poles: Poles


def circle(top: np.ndarray, samples: int) -> np.ndarray:
    """k^2 on the upper half of |z| = 1, for an even number of samples on the whole circle; shape (point, node)."""
    return top[:, None] / 2 * (1 + circle_points(samples))


def region(guide: Guide, grid: Grid, top: np.ndarray, terms: int) -> Region:
    """Gaussians in t separate each double sum into products of line sums; the first modes are then corrected."""
    across, along = guide.across, guide.along
    weights = _gaussian_weights(guide, grid, top, terms)
    transverse = across.k[:, :, None] ** 2 + along.k[:, None, :] ** 2
    kx, strength, closed = _resonances(guide, transverse, top)
    samples = max(terms, -np.log(grid.error) / np.log(2 * POLE_REACH - 1)) + SPARE_SAMPLES
    near = _regular_part(guide, transverse, strength, closed, circle(top, 2 * int(samples / 2 + 0.5)))[..., :terms]
    near -= (gaussian(transverse.reshape(len(top), -1, 1) * grid.t[:, None, :] ** 2) @ weights).reshape(near.shape)
    curl_near = near.copy()
    curl_near[..., 0] += (strength / closed).sum(-1)

    y, z = outer_products(across.overlaps), outer_products(along.overlaps)
    y_over, z_over = y * reciprocal(across.k)[..., None] ** 2, z / along.k[..., None] ** 2
    # A node adds t^3 or less to every term but the first.
    varying = (grid.t**2 * top[:, None] > grid.error ** (2 / 3) / 4).sum(1).max()
    sums = (
        _products(weights, across.sums[:, :, 0], along.sums[:, :, 0], curl_near, y, z, varying),
        _products(weights, across.sums[:, :, 0], along.sums[:, :, 1], near, y, z_over, varying),
        _products(weights, across.sums[:, :, 1], along.sums[:, :, 0], near, y_over, z, varying),
    )
    return Region(sums, _poles(guide, kx, strength, closed, top))


def _gaussian_weights(guide: Guide, grid: Grid, top: np.ndarray, terms: int) -> np.ndarray:
    """Taylor coefficients of w(t) exp(k^2 t^2), where F is the sum of w(t) exp(-gamma^2 t^2); (point, node, term)."""
    ratio = (grid.t / guide.length[:, None])[..., None]
    images = 1 + 2 * (guide.end**IMAGES * gaussian((IMAGES / ratio) ** 2)).sum(-1)
    orders = IMAGES - (guide.end < 0) / 2
    modes = np.sqrt(np.pi) * ratio[..., 0] * ((guide.end > 0) + 2 * gaussian((orders * np.pi * ratio) ** 2).sum(-1))
    theta = np.where(ratio[..., 0] ** 2 < 1 / np.pi, images, modes)
    exponent = grid.t**2 * top[:, None] / 2
    weight = np.where(exponent <= 0.5, 2 / np.sqrt(np.pi) * grid.step * grid.t * theta, 0)
    exponent = np.clip(exponent, 1e-14, 0.5)[..., None]
    power = np.arange(terms)
    return weight[..., None] * gaussian(-exponent - power * np.log(exponent)) / factorial(power)


def _resonances(guide: Guide, transverse: np.ndarray, top: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """kx, (point, p); the residues of F, 0 for a pole that stays in, and their k^2, both (point, m, n, p)."""
    limit = POLE_REACH * top
    highest = np.sqrt(np.maximum(limit - transverse[:, 0, 0], 0)) * guide.length / np.pi
    order = np.arange(int(highest.max()) + 1) + (guide.end < 0) / 2
    kx = np.pi * order / guide.length[:, None]
    closed = transverse[..., None] + kx[:, None, None, :] ** 2
    residue = np.where(order > 0, 2, 1) / guide.length[:, None]
    return kx, np.where(closed < limit[:, None, None, None], residue[:, None, None, :], 0), closed


def _regular_part(
    guide: Guide, transverse: np.ndarray, strength: np.ndarray, closed: np.ndarray, nodes: np.ndarray
) -> np.ndarray:
    """Taylor coefficients of F less its explicit poles; shape (point, m, n, term)."""
    gamma = np.sqrt(transverse[..., None] - nodes[:, None, None, :])
    tangent = np.tanh(gamma * guide.length[:, None, None, None])
    values = 1 / (gamma * tangent) if guide.end > 0 else tangent / gamma
    point, m, n, _ = where = np.nonzero(strength)
    np.subtract.at(values, (point, m, n), strength[where][:, None] / (closed[where][:, None] - nodes[point]))
    return taylor_coefficients(values)


def _products(
    weights: np.ndarray,
    y_sums: np.ndarray,
    z_sums: np.ndarray,
    near: np.ndarray,
    y_modes: np.ndarray,
    z_modes: np.ndarray,
    varying: int,
) -> np.ndarray:
    points, _, modes, terms = near.shape
    left = np.empty((points, varying + modes, terms, y_sums.shape[-1]))
    np.einsum("gtp,gty->gtpy", weights[:, :varying], y_sums[:, :varying], out=left[:, :varying])
    left[:, varying:] = near.transpose(0, 2, 3, 1) @ y_modes[:, None]
    right = np.concatenate([z_sums[:, :varying], z_modes], 1)
    total = (left.reshape(points, varying + modes, -1).mT @ right).reshape(points, terms, -1, right.shape[2])
    total[:, 0] += (weights[:, varying:, :1] * y_sums[:, varying:]).swapaxes(1, 2) @ z_sums[:, varying:]
    across, along = (round(size**0.5) for size in total.shape[2:])
    return total.reshape(points, terms, across, across, along, along)


def _poles(guide: Guide, kx: np.ndarray, strength: np.ndarray, closed: np.ndarray, top: np.ndarray) -> Poles:
    """TE modes, which need kx > 0, couple to the curl of the mouth's field, and TM (ky > 0) to its divergence."""
    taken = strength > 0
    exists = np.stack([taken & (kx > 0)[:, None, None, :], taken & (guide.across.k > 0)[:, :, None, None]], 1)
    listed = exists.reshape(len(top), -1)
    picks = np.argsort(~listed, axis=1, kind="stable")[:, : listed.sum(1).max()]
    point = np.arange(len(top))[:, None]
    real = listed[point, picks]
    kind, m, n, p = np.unravel_index(picks, exists.shape[1:])
    ky, kz, normal, k_squared = guide.across.k[point, m], guide.along.k[point, n], kx[point, p], closed[point, m, n, p]
    amplitude = real * np.sqrt(strength[point, m, n, p] / (ky**2 + kz**2))
    with_curl = amplitude * np.where(kind == 0, normal / np.sqrt(k_squared), ky / kz)
    without = amplitude * np.where(kind == 0, 0, ky / kz + kz * reciprocal(ky))
    y, z = guide.across.overlaps[point, m], guide.along.overlaps[point, n]
    rows = np.concatenate([with_curl[..., None] * y, without[..., None] * y[..., 1:]], -1)
    vectors = (rows[..., None] * z[..., None, :]).reshape(*picks.shape, rows.shape[-1] * z.shape[-1])
    return Poles(np.where(real, k_squared, POLE_REACH * top[:, None]), kind == 0, vectors, real * (m == 0) * normal)
