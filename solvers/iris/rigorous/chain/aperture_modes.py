"""The tangential field on the thin iris between two cells, rigorously and by Ayzatsky and Kramarenko's eq. 34.

Fields are worked with as profiles, shape (point, mode, radial or azimuthal, radius): E sqrt(1 - rho^2), which stays
finite at the edge. Lengths are in units of the larger cell radius, and the integral of |E|^2 r dr dz is 1.
"""

from math import factorial

import numpy as np
from scipy.constants import epsilon_0

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution, Tolerance
from modesweep.solvers.iris.paper.chain_small_hole import first_modes, oscillator_matrix
from modesweep.solvers.iris.paper.small_hole import pillbox_oscillators
from modesweep.solvers.iris.rigorous.chain.modes import NOT_FOUND, ChainModes, chain_modes, frequency_of
from modesweep.solvers.iris.rigorous.chain.stack import Chains
from modesweep.solvers.iris.rigorous.knife_profiles import knife_profiles
from modesweep.solvers.iris.rigorous.truncation import FINE

COMPONENTS = ("radial_field", "azimuthal_field")
FIELD_TOLERANCE = Tolerance(factor=100)
TIGHTEST_USUAL_RTOL = 1e-8  # if only a tighter one is missed, close modes are not to blame
GUARD_MODES = 2  # solved beyond those asked for, since a close neighbour spoils a field
FIELD_RTOL_SHARE = 0.01  # the basis is chosen as if for this share of rtol: fields converge more slowly than s
PEAK_NODES = 2  # per degree of the profiles: Chebyshev nodes that miss little of a polynomial's peak
WEAK_FIELD = 0.01  # of what such a hole usually sees: the least scale of the tolerance, for a mode that shuns the iris
ROUNDING = 16 * np.finfo(float).eps  # of a resonance, relatively
SUM_FLOORS = 200  # the coefficients solve a system, which magnifies the error of its modal sums
NO_FIELD = 1e-4  # of the tolerance's scale: a field that is below this and within its error is returned as zero
INSEPARABLE = "two modes are too close in frequency for their fields to be told apart"


def sample_radii(samples: int) -> np.ndarray:
    """r/a from the axis up to one step short of the edge, where the radial field is infinite."""
    return np.arange(samples) / samples


def solve_aperture_field(batch: Batch, refinement: Refinement) -> Solution:
    chains, modes, rho = Chains.of(batch), batch["modes"], sample_radii(batch["samples"])
    s, s_error, error, scale, from_rounding = np.full((5, len(batch), modes), np.nan)
    profiles = np.full((len(batch), modes, 2, len(rho)), np.nan)
    shells, (proven, finest) = np.zeros(len(batch)), np.zeros((2, len(batch)), bool)
    finer = Refinement(refinement.level, FIELD_RTOL_SHARE * refinement.rtol)
    for found in chain_modes(chains, batch["azimuthal_order"], modes + GUARD_MODES, finer, for_fields=True):
        index = found.chains
        values = (found.roots.s, found.s_error, *_checked_profiles(found, chains.take(index), rho))
        for target, value in zip((s, s_error, profiles, error, scale, from_rounding), values, strict=True):
            target[index] = value[:, :modes]
        proven[index], shells[index], finest[index] = found.proven, found.layout.shells, found.layout.is_finest

    frequency, to_field = frequency_of(s, batch), _to_field(batch, rho)
    inseparable = (from_rounding > FIELD_TOLERANCE.relative(max(refinement.rtol, TIGHTEST_USUAL_RTOL)) * scale).any(1)
    couplings = _couplings(batch)
    return Solution(
        {"frequency": frequency, **_fields(profiles, to_field), **couplings},
        shells,
        {"frequency": frequency * s_error / (2 * s)}
        | dict.fromkeys(COMPONENTS, error[..., None] * to_field)
        | {name: ROUNDING * value for name, value in couplings.items()},
        scales=dict.fromkeys(COMPONENTS, scale[..., None] * to_field),
        doubts={NOT_FOUND: ~proven, INSEPARABLE: inseparable},
        finest=finest | inseparable,
    )


def _checked_profiles(found: ChainModes, chains: Chains, rho: np.ndarray) -> tuple[np.ndarray, ...]:
    """The profiles and, per mode, their error, the scale of their tolerance, and the error from rounding alone."""
    basis, s = found.layout.basis(), found.roots.s
    coefficients = found.on_faces[:, :, 0] / chains.aperture[..., None] ** 2
    from_edge = knife_profiles(basis, np.cos(np.linspace(0, np.pi / 2, PEAK_NODES * (basis.highest_order + 2))))
    everywhere = np.tensordot(coefficients, from_edge, 1)
    peak, at_edge = np.abs(everywhere).max((2, 3)), everywhere[..., 0, 0]
    rms = np.sqrt(2 / (chains.radius**2 * chains.length).sum(1, keepdims=True))
    usual = rms * np.minimum((np.sqrt(s) * chains.aperture / 2) ** basis.order / factorial(basis.order), 1)
    scale = np.maximum(peak, WEAK_FIELD * usual)

    last = np.arange(basis.size) % basis.shells >= basis.shells - 2
    tail = np.abs(coefficients) @ (last * np.abs(from_edge).max((1, 2)))
    wrong_energy = found.missing + FINE.floor * found.face_energy
    from_rounding = _admixed(found, peak, ROUNDING * s[:, :, None])
    coupling = np.sqrt(wrong_energy[:, :, None] * wrong_energy[:, None]) + found.roots.residual[:, :, None]
    error = tail + _admixed(found, peak, coupling) + from_rounding + SUM_FLOORS * FINE.floor * scale

    # Where the edge field is within its error the sign is unknown.
    vanishes = (peak <= error) & (peak <= NO_FIELD * scale)
    error = error + np.where(np.abs(at_edge) <= error, 2 * peak, 0)
    sign = np.where(vanishes, 0, np.copysign(1, at_edge))
    return np.tensordot(coefficients * sign[..., None], knife_profiles(basis, rho), 1), error, scale, from_rounding


def _admixed(found: ChainModes, peak: np.ndarray, coupling: np.ndarray) -> np.ndarray:
    """The peak field that a false `coupling` (chain, mode, other mode or 1) in s brings in from other modes."""
    s, tiny = found.roots.s, np.finfo(float).tiny
    share = coupling / np.maximum(np.abs(s[:, :, None] - s[:, None]), coupling + tiny) * (1 - np.eye(s.shape[1]))
    from_known = (share * (peak[:, None] + share * peak[:, :, None])).sum(2)
    strongest = coupling.max(2)
    return from_known + strongest / np.maximum(found.roots.gap, strongest + tiny) * peak.max(1, keepdims=True)


def solve_small_hole_field(batch: Batch, _: Refinement) -> Solution:
    chains, order, rho = Chains.of(batch), batch["azimuthal_order"], sample_radii(batch["samples"])
    values, vectors = np.linalg.eigh(oscillator_matrix(chains, order))
    s = -1 / values if order else values
    weights = _small_hole_weights(chains, order, s)
    terms = (weights * vectors.swapaxes(1, 2)[:, :, None]).sum(3)

    apart = np.abs(s[:, :, None] - s[:, None]) / s[:, :, None] + np.eye(s.shape[1])
    noise = np.minimum(ROUNDING / apart.min(2), NO_FIELD * WEAK_FIELD) * np.abs(weights).max((2, 3))
    terms *= (np.sign(terms[..., 1]) * (np.abs(terms).max(2) > noise))[..., None]
    flat, singular = terms[..., :1] * (1 - rho**2), terms[..., 1:] * rho ** (order + 1)
    profiles = first_modes(np.stack([flat + singular, -flat], 2), batch["modes"])
    frequency = first_modes(frequency_of(s, batch), batch["modes"])
    outputs = {"frequency": frequency, **_fields(profiles, _to_field(batch, rho)), **_couplings(batch)}
    return Solution(outputs, truncation=s.shape[1])


def _small_hole_weights(chains: Chains, order: int, s: np.ndarray) -> np.ndarray:
    """What each oscillator adds to (2 A_I + A_II) / pi and to (A_I - A_II) / pi; shape (point, mode, 2, oscillator).

    For the monopole the first is 0 and the second is the jump in E_z across the iris, over pi.
    """
    resonance, coupling = pillbox_oscillators(order, chains.radius, chains.length)
    s, count = s[..., None], len(s)
    if order == 0:
        jump = np.sqrt(3 * coupling[:, None, :, 0] / np.pi) * [1, -1]
        return np.stack([0 * s * jump, jump + 0 * s], 2)
    reach = chains.aperture[..., None] * np.sqrt(coupling / (3 * np.pi * resonance)) * [[1, -1], [-1, -1]]
    first, second = s * reach.reshape(count, 1, 4), -(reach * resonance * [1, 0]).reshape(count, 1, 4)
    return np.stack([2 * first + second, first - second], 2)


def _to_field(batch: Batch, rho: np.ndarray) -> np.ndarray:
    """From a profile to V/m at a stored energy of 1 J; shape (point, 1, radius)."""
    around = np.pi if batch["azimuthal_order"] else 2 * np.pi
    return np.sqrt(2 / (epsilon_0 * around * batch["cell_radius"].max(1)[:, None, None] ** 3 * (1 - rho**2)))


def _fields(profiles: np.ndarray, to_field: np.ndarray) -> dict[str, np.ndarray]:
    return {name: profiles[:, :, number] * to_field + 0.0 for number, name in enumerate(COMPONENTS)}


def _couplings(batch: Batch) -> dict[str, np.ndarray]:
    """Eq. 38 for each cell, and NaN where the order has no such oscillator."""
    order = batch["azimuthal_order"]
    both = np.full((len(batch), 2, 2), np.nan)
    if order <= 1:
        per_cube = pillbox_oscillators(order, batch["cell_radius"], batch["cell_length"])[1]
        both[..., : order + 1] = per_cube * batch["iris_radius"][..., None] ** 3
    return {"coupling_tm": both[..., 0], "coupling_te": both[..., 1]}
