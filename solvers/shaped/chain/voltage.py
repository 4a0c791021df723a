"""The voltage along a chain's axis, and the loss in its wall."""

from typing import NamedTuple

import numpy as np
from scipy.special import eval_jacobi

from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.shaped.blocks.half_fields import Half, Place
from modesweep.solvers.shaped.blocks.wall_fields import EXTRA_WALL_POINTS, line_source
from modesweep.solvers.shaped.chain.modes import ChainModes

MOMENT_POINTS = 48
POINTS_PER_WAVENUMBER, MOST_FOR_SLOW_BEAM = 0.8, 200  # a slow charge's phase turns many times along a column
END_SAFETY = 3.0  # on the change of an end plane's share with the number of moments


class WallIntegrals(NamedTuple):
    """Shape (chain, mode). `gross` is what `voltage` would be if nothing cancelled in it.

    loss: the integral over the wall of H . H r between any two modes, shape (chain, mode, mode).
    at_ends: what the end planes would add to it, if the field there were as strong as inside.
    error: that of the voltage from its integration, beside what the field's own error adds.
    """

    voltage: np.ndarray
    gross: np.ndarray
    at_ends: np.ndarray
    error: np.ndarray
    loss: np.ndarray


def wall_integrals(modes: ChainModes, q: np.ndarray) -> WallIntegrals:
    """For a charge that sees exp(-i q z). `voltage` is the limit of r^-m V(r) on the axis."""
    k, order, origins = np.sqrt(modes.k_squared), modes.sizes.order, modes.chains.origins
    for_slow_beam = POINTS_PER_WAVENUMBER * (q - k)
    more = EXTRA_WALL_POINTS + int(min(for_slow_beam.max(), MOST_FOR_SLOW_BEAM))
    nodes, weights = gauss_legendre(modes.sizes.degree + more)
    own, gross = np.zeros((*origins.shape, k.shape[1]), complex), np.zeros(k.shape)
    loss, (at_ends, end_error) = np.zeros((*k.shape, k.shape[1])), np.zeros((2, *k.shape))
    for group in modes.groups():
        wall, chain, slot = group.on_wall(nodes), group.chain, group.slot
        density = wall.voltage_density(order, k[chain], q[chain])
        own[chain, slot] = wall.integral(density, weights)
        np.add.at(gross, chain, wall.integral(np.abs(density), weights))
        magnetic = np.stack([wall.around, wall.along], 2) * np.sqrt(wall.area * weights)[:, None]
        magnetic = magnetic.reshape(len(chain), k.shape[1], -1)
        np.add.at(loss, chain, magnetic @ magnetic.mT)
    for number, end, half in modes.halves(np.array([0, origins.shape[1] - 1])):
        terms, usual = _on_end_plane(half, modes.chains.ends, k[number], q[number])
        own[number, end] += terms[0]
        gross[number] += np.abs(terms[0])
        at_ends[number] += usual
        end_error[number] += END_SAFETY * np.abs(terms[1:] - terms[0]).max(0)
    own[:, 1::2] = own[:, 1::2].conj()  # a mirror image sees -q, and its field is real
    voltage = (own * np.exp(-1j * q[:, None] * origins[..., None])).sum(1)
    error = end_error + gross * (for_slow_beam > MOST_FOR_SLOW_BEAM)
    return WallIntegrals(voltage, gross, at_ends, error, loss)


def _on_end_plane(half: Half, ends: str, k: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its share in the voltage, shape (3, mode), for the three versions of `_regular_source`; and its `at_ends`."""
    order, layers = half.halves.order, half.halves.topology.layers
    nodes, weights = gauss_legendre(2 * half.halves.degree)
    y = (np.arange(layers)[:, None] + nodes).ravel() / layers
    point, _, by_y = half.fan.pick(0).map(0.0, y)
    r, area = point.imag, point.imag * np.abs(by_y) * np.tile(weights, layers) / layers
    aperture = float(half.fan.pick(0).piece.at(0).imag)
    source, slope = _regular_source(order, q**2 - k**2, aperture, r, half.halves.degree // 2)
    magnetic, curl = half.at(Place(np.zeros(len(y), int), np.zeros(len(y)), y))
    if ends == "electric":
        density = 1j * q[:, None] * (order * source * magnetic[:, 1] / r + slope * magnetic[:, 2])
    else:
        density = order * source * curl[:, 2] / r - slope * curl[:, 1]
    weight = (order * np.abs(source[0]) / r + np.abs(slope[0])) @ area * (q / k if ends == "electric" else 1)
    return density @ area * np.exp(-1j * q * point[0].real) / k, weight / np.sqrt(half.halves.volumes[half.wall].sum())


def _regular_source(order: int, kappa_squared: np.ndarray, aperture: float, r: np.ndarray, terms: int) -> np.ndarray:
    """The line source and its slope, as Zernike polynomials with its moments and its value at the aperture.

    The source is singular on the axis, but the field across the plane is smooth, and sees only those. They are
    polynomials in r^2, and beyond half the field's degree they would pick up its error. The shape is (2, 3, mode, r),
    for `terms` moments, one fewer and one more.
    """
    j, (nodes, weights) = np.arange(terms + 2)[:, None], gauss_legendre(MOMENT_POINTS)

    def zernike(rho: np.ndarray) -> np.ndarray:
        jacobi, lower = (
            eval_jacobi(j, 0, order, 2 * rho**2 - 1),
            eval_jacobi(np.maximum(j - 1, 0), 1, order + 1, 2 * rho**2 - 1),
        )
        slope = order / rho * jacobi + 2 * rho * (j + order + 1) * lower * (j > 0)
        return rho**order * np.stack([jacobi, slope / aperture])

    values = line_source(order, kappa_squared[:, None], aperture * np.append(nodes**2, 1))[0]
    moments = values[:, :-1] @ (2 * (order + 2 * j + 1) * zernike(nodes**2)[0] * 2 * nodes**3 * weights).T
    last = terms + np.array([0, -1, 1])[:, None, None]
    kept = moments * (last > j.T)
    kept += (last == j.T) * (values[:, -1] - kept.sum(-1))[..., None]
    return kept @ zernike(r / aperture)[:, None]
