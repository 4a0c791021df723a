"""The voltage that a synchronous charge sees, and the loss in the walls, for fields of unit electric energy.

A field is normalised by the integral of |E|^2 r dr dz = 1. Results have shape (cell, field).
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import gamma

from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.modal_fields import ModalField
from modesweep.solvers.numerics.quadrature import gauss_legendre

HALF_SIGNS = np.array([1, -1])[:, None, None]  # even, odd


def voltage_terms(fields: Iterable[ModalField], k: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One section's share of the voltage, less `voltage_factor`, and the same summed without cancellation.

    E_z converges badly at the iris radius. But the voltage goes as r^m, so its mean over the aperture serves, weighted
    with the first basis function's potential.
    """
    angle = (k * length[:, None] / 2)[..., None]
    sine, cosine = np.sin(angle), np.cos(angle)
    total, size = np.zeros((2, *k.shape))
    for modes, voltage, current in fields:
        if not modes.te:
            even = voltage[:, 0] * sine + current[:, 0] * (cosine / k[..., None])
            odd = current[:, 1] * (sine / k[..., None]) - voltage[:, 1] * cosine
            mean = (modes.weight * modes.projections[..., 0].conj() / modes.kappa**2)[..., None]
            total += ((even + odd) @ mean)[..., 0].real
            size += ((np.abs(even) + np.abs(odd)) @ np.abs(mean))[..., 0]
    return total, size


def voltage_factor(basis: EdgeBasis, aperture: np.ndarray) -> np.ndarray:
    m, nu = basis.order, basis.exponent
    return 2 ** (nu + 1.5) * gamma(m + nu + 2) / gamma(m + 1) / aperture[:, None]


def end_plane_loss(fields: Iterable[ModalField]) -> np.ndarray:
    """The integral of |curl E|^2 r dr over both end planes of a section, metal or not."""
    return np.sum([np.vecdot((np.abs(f.current) ** 2).sum(1), f.modes.weight[:, None]) for f in fields], 0)


def depth_quadrature(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1) for a series in depth^(1/3) that starts at depth^(-2/3), as at a square edge."""
    nodes, weights = gauss_legendre(count)
    return nodes**3, 3 * nodes**2 * weights


def cylinder_loss(
    fields: Iterable[ModalField], order: int, radius: np.ndarray, length: np.ndarray, k_squared: np.ndarray, depths: int
) -> np.ndarray:
    """The integral of |curl E|^2 r dz over a section's cylinder.

    `k_squared` has shape (cell, band), and the fields are each band's variants in turn, with its profiles along z.
    """
    nodes, weights = depth_quadrature(depths)
    azimuthal, axial = 0.0, 0.0
    for field in fields:
        if field.modes.at_wall is not None:
            on_wall = _wall_field(field, order, radius, length, k_squared, nodes)
            azimuthal, axial = azimuthal + on_wall[0], axial + on_wall[1]
    density = (np.square(azimuthal) + np.square(axial)).sum(2) @ weights
    return (radius * length / 2)[:, None] * density.reshape(len(k_squared), -1)


def _wall_field(
    field: ModalField, order: int, radius: np.ndarray, length: np.ndarray, k_squared: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The two tangential parts of curl E at the depths `nodes` L/2; shapes (cell, band, half, variant, depth)."""
    modes = field.modes
    cells, bands = k_squared.shape
    voltage, current = (part.reshape(cells, 2, bands, -1, part.shape[-1]).swapaxes(1, 2) for part in field[1:])
    strength = modes.weight * modes.at_wall
    of_current = (strength * order / (modes.kappa * radius[:, None]) if modes.te else strength)[:, None, None, None]
    of_voltage = (strength * modes.kappa * modes.te)[:, None, None, None]
    k_squared, length = k_squared[:, :, None, None, None], length[:, None, None, None, None]

    # Complex arithmetic is kept to the few modes that can propagate; a root can lie on a cut-off.
    propagating = int((modes.kappa**2 < 1.01 * k_squared.max((1, 2, 3, 4))[:, None]).sum(1).max())
    azimuthal, axial = np.zeros((2, *voltage.shape[:-1], len(nodes)))
    from_either_face = np.concatenate([nodes / 2, 1 - nodes / 2])
    for span, shifted in ((slice(propagating), k_squared * (1 - 1e-14j)), (slice(propagating, None), k_squared)):
        decay = np.sqrt(modes.kappa[:, None, None, None, span] ** 2 - shifted)
        y = decay if modes.te else -k_squared / decay
        across = HALF_SIGNS * _faded(decay * length)
        by_voltage = np.abs(1 + across) > np.abs(1 - across)
        amplitude = np.where(by_voltage, voltage[..., span], current[..., span] / y)
        amplitude = amplitude / np.where(by_voltage, 1 + across, 1 - across)
        profiles = _faded((decay * length).swapaxes(-1, -2) * from_either_face)
        near, far = np.split(((amplitude * y * of_current[..., span]) @ profiles).real, 2, -1)
        azimuthal += near - HALF_SIGNS * far
        if modes.te:
            near, far = np.split(((amplitude * of_voltage[..., span]) @ profiles).real, 2, -1)
            axial += near + HALF_SIGNS * far
    return azimuthal, axial


def _faded(exponent: np.ndarray) -> np.ndarray:
    """exp(-exponent), in place and kept clear of underflow, which is slow."""
    np.minimum(exponent.real, 100, out=exponent.real)
    return np.exp(np.negative(exponent, out=exponent), out=exponent)
