"""The tangential field on the thin iris between two cells, with its error.

Fields are worked with as profiles, E sqrt(1 - rho^2), finite at the edge. The integral of |E|^2 r dr dz is 1.
"""

from math import factorial
from typing import NamedTuple

import numpy as np

from modesweep.solvers.iris.geometry import Chains
from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.chain.modes import ChainModes
from modesweep.solvers.iris.rigorous.knife_profiles import knife_profiles
from modesweep.solvers.iris.rigorous.truncation import FINE, TAIL_SAFETY, stall_envelope, stall_length

PEAK_NODES = 2  # per degree of the profiles: Chebyshev nodes that miss little of a polynomial's peak
WEAK_FIELD = 0.01  # of what such a hole usually sees: the least scale of the tolerance, for a mode that shuns the iris
ROUNDING = 16 * np.finfo(float).eps  # of a resonance, relatively
SUM_FLOORS = 200  # the coefficients solve a system, which magnifies the error of its modal sums
NO_FIELD = 1e-4  # of the tolerance's scale: a field that is below this and within its error is returned as zero


class ApertureField(NamedTuple):
    """Shapes (chain, mode)."""

    profiles: np.ndarray  # (chain, mode, radial or azimuthal, radius), with E_r > 0 at the edge
    error: np.ndarray
    scale: np.ndarray  # of the tolerance
    from_rounding: np.ndarray  # the part of the error that no basis can lower


def aperture_field(found: ChainModes, chains: Chains, rho: np.ndarray) -> ApertureField:
    """The sum of coefficient times profile. Its error is the last shells, what other modes mix in, and the sums'."""
    basis, k_squared = found.layout.basis(), found.roots.k_squared
    coefficients = found.on_faces[:, :, 0] / chains.aperture[..., None] ** 2
    from_edge = knife_profiles(basis, np.cos(np.linspace(0, np.pi / 2, PEAK_NODES * (basis.highest_order + 2))))
    everywhere = np.tensordot(coefficients, from_edge, 1)
    peak, at_edge = np.abs(everywhere).max((2, 3)), everywhere[..., 0, 0]
    scale = np.maximum(peak, WEAK_FIELD * _usual_field(chains, basis.order, k_squared))

    tail = np.vecdot(np.abs(coefficients), (_tail_weights(basis, chains) * np.abs(from_edge).max((1, 2)))[:, None])
    from_rounding = _admixed(found, peak, ROUNDING * k_squared[:, :, None])
    error = tail + _admixed(found, peak, _false_coupling(found)) + from_rounding + SUM_FLOORS * FINE.floor * scale

    sign = np.where((peak <= error) & (peak <= NO_FIELD * scale), 0, np.copysign(1, at_edge))
    of_sign = np.where(np.abs(at_edge) <= error, 2 * peak, 0)  # it is unknown where the edge field is within its error
    profiles = np.tensordot(coefficients * sign[..., None], knife_profiles(basis, rho), 1)
    return ApertureField(profiles, error + of_sign, scale, from_rounding)


def _tail_weights(basis: EdgeBasis, chains: Chains) -> np.ndarray:
    """Shape (chain, function): they turn the peak field that each function adds into a bound on that of later ones."""
    last = np.arange(basis.shells) >= basis.shells - 2
    stalled = TAIL_SAFETY * np.sqrt(stall_envelope(basis.shells, stall_length(chains)[:, 0]))
    return np.tile(np.maximum(last, stalled), len(basis.families))


def _usual_field(chains: Chains, order: int, k_squared: np.ndarray) -> np.ndarray:
    """The root mean square of E in the cells, times J_m(k a) for a small hole."""
    rms = np.sqrt(2 / (chains.radius**2 * chains.length).sum(1, keepdims=True))
    return rms * np.minimum((np.sqrt(k_squared) * chains.aperture / 2) ** order / factorial(order), 1)


def _false_coupling(found: ChainModes) -> np.ndarray:
    """Errors E and E' in the energies of two modes couple them by up to sqrt(E E'); shape (chain, mode, other mode)."""
    wrong_energy = found.missing + FINE.floor * found.face_energy
    return np.sqrt(wrong_energy[:, :, None] * wrong_energy[:, None]) + found.roots.residual[:, :, None]


def _admixed(found: ChainModes, peak: np.ndarray, coupling: np.ndarray) -> np.ndarray:
    """The peak field that a `coupling` c in s = k^2 brings in: c / |s - s'| of each other mode's, and at most all."""
    s, tiny = found.roots.k_squared, np.finfo(float).tiny
    share = coupling / np.maximum(np.abs(s[:, :, None] - s[:, None]), coupling + tiny) * (1 - np.eye(s.shape[1]))
    from_known = (share * (peak[:, None] + share * peak[:, :, None])).sum(2)
    strongest = coupling.max(2)
    return from_known + strongest / np.maximum(found.roots.gap, strongest + tiny) * peak.max(1, keepdims=True)
