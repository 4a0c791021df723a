"""Ayzatsky and Kramarenko's field on a small hole between two cells."""

import numpy as np

from modesweep.solvers.iris.geometry import Chains
from modesweep.solvers.iris.paper.oscillators import chain_matrix, pillbox_modes

ROUNDING = 16 * np.finfo(float).eps  # of a resonance or a coupling coefficient, relatively
NO_FIELD = 1e-6  # of one oscillator's field: a sum below this and within its rounding error is returned as zero


def hole_field(chains: Chains, order: int, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """k^2, and E sqrt(1 - rho^2) of shape (point, mode, radial or azimuthal, radius), with E_r > 0 at the edge.

    By eq. 34, pi E_phi = -(2 A_I + A_II) sqrt(1 - rho^2) and pi (E_r + E_phi) = (A_I - A_II) rho^2 / sqrt(1 - rho^2).
    """
    values, vectors = np.linalg.eigh(chain_matrix(chains, order))
    k_squared = -1 / values if order else values
    weights = field_amplitudes(chains, order, k_squared)
    terms = (weights * vectors.swapaxes(1, 2)[:, :, None]).sum(3)

    apart = np.abs(k_squared[..., None] - k_squared[:, None]) / k_squared[..., None] + np.eye(k_squared.shape[1])
    noise = np.minimum(ROUNDING / apart.min(2), NO_FIELD) * np.abs(weights).max((2, 3))
    terms *= (np.sign(terms[..., 1]) * (np.abs(terms).max(2) > noise))[..., None]
    flat, singular = terms[..., :1] * (1 - rho**2), terms[..., 1:] * rho ** (order + 1)
    return k_squared, np.stack([flat + singular, -flat], 2)


def field_amplitudes(chains: Chains, order: int, k_squared: np.ndarray) -> np.ndarray:
    """What each oscillator adds to (2 A_I + A_II) / pi and to (A_I - A_II) / pi; shape (point, mode, 2, oscillator).

    For the monopole the first is 0 and the second is the jump in E_z across the iris, over pi.
    """
    resonance, coupling = pillbox_modes(order, chains.radius, chains.length)
    if order == 0:
        jump = np.sqrt(3 * coupling[:, None, :, 0] / np.pi) * [1, -1] * np.ones_like(k_squared)[..., None]
        return np.stack([0 * jump, jump], 2)
    reach = chains.aperture[..., None] * np.sqrt(coupling / (3 * np.pi * resonance)) * [[1, -1], [-1, -1]]
    first, second = k_squared[..., None] * reach.reshape(-1, 1, 4), -(reach * resonance * [1, 0]).reshape(-1, 1, 4)
    return np.stack([2 * first + second, first - second], 2)
