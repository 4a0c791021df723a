"""The basis functions of a thin iris as fields over the radius, from their projections by Sonine's integral.

E_r - E_phi is the Hankel transform of order m - 1 of the sum of the TM and TE projections, and E_r + E_phi that of
order m + 1 of their difference. Every profile here is multiplied by sqrt(1 - rho^2), which makes it a polynomial.
"""

import numpy as np
from scipy.special import eval_jacobi, poch

from modesweep.solvers.iris.rigorous.basis import EdgeBasis


def knife_profiles(basis: EdgeBasis, rho: np.ndarray) -> np.ndarray:
    """For an aperture of unit radius; shape (function, radial or azimuthal, radius)."""
    m, nu, shell = basis.order, basis.exponent, np.arange(basis.shells)[:, None]
    total = -_sonine(m + 1, nu - 1, shell, rho)
    if m == 0:
        return np.tensordot(basis.orthogonaliser(False), np.stack([total, 0 * total], 1), (0, 0))
    gradients = _components(total, _sonine(m - 1, nu - 1, shell + 1, rho))
    mixed = _components(np.zeros((1, len(rho))), 2 * _sonine(m - 1, nu, shell[:1], rho))
    solenoidal = _components(_sonine(m + 1, nu, shell[:-1], rho), _sonine(m - 1, nu, shell[1:], rho))
    profiles = np.concatenate([gradients, mixed, solenoidal])
    for te in basis.families:
        profiles[basis.rows(te)] = np.tensordot(basis.orthogonaliser(te), profiles[basis.rows(te)], (0, 0))
    return profiles


def _components(total: np.ndarray, difference: np.ndarray) -> np.ndarray:
    return np.stack([total + difference, total - difference], 1) / 2


def _sonine(n: int, alpha: float, p: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """sqrt(1 - rho^2) times the integral over u of J_{n+alpha+2p+1}(u) J_n(u rho) / u^alpha."""
    shape = rho**n * (1 - rho**2) ** (alpha + 0.5) * eval_jacobi(p, n, alpha, 1 - 2 * rho**2)
    return shape / (2**alpha * poch(p + 1, alpha))
