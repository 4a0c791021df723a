"""What the stacks send back, and up their guides, when the charge's own harmonic falls on them."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.plates.geometry import Wave
from modesweep.solvers.plates.rigorous.factor_integral import IntegralFactor
from modesweep.solvers.plates.rigorous.factor_product import ProductFactor

Factor = ProductFactor | IntegralFactor

OPAQUE = 200.0  # a round trip that decays by more is clipped here, which changes nothing and cannot overflow


class Response(NamedTuple):
    """Amplitudes for a unit drive. The first axis of `reflected` and `guided` is the parity of H in y: odd, even.

    free, kappa: x and G_0, shape (point,).
    reflected: of the charge's own harmonic, shape (parity, point).
    guided: of each guide mode, shape (parity, mode, point), scaled so that its squared modulus is its flux.
    escaping: the same for the harmonics that leave a single stack, shape (harmonic, point); empty for two stacks.
    """

    free: np.ndarray
    kappa: np.ndarray
    reflected: np.ndarray
    guided: np.ndarray
    escaping: np.ndarray


class _Harmonics(NamedTuple):
    """n, q_n, G_n and q_n/(2 G_n K(G_n)), whose square is the harmonic's own reflection. All are (harmonic, point)."""

    order: np.ndarray
    axial: np.ndarray
    decay: np.ndarray
    coupling: np.ndarray


def one_stack(wave: Wave, factor: Factor, orders: np.ndarray, modes: int) -> Response:
    """Both parities of a single stack are alike. `orders` starts with 0 and holds every harmonic that propagates."""
    harmonics = _harmonics(wave, factor, orders)
    decay, coupling = harmonics.decay, harmonics.coupling
    arriving = 2 * decay[:1] * coupling[:1]
    leaving = coupling * arriving / (decay + decay[0])
    guided = guide_amplitudes(wave, factor, orders[:1], decay[:1], arriving[None], modes)
    escaping = (leaving * np.sqrt(2 * np.abs(decay.imag) / np.abs(wave.free)))[1:]
    return Response(wave.free, decay[0], leaving[[0, 0]], guided[[0, 0]], escaping)


def two_stacks(wave: Wave, factor: Factor, orders: np.ndarray, modes: int, gap: np.ndarray, even: bool) -> Response:
    """Multiple reflection across the half gap L, among `orders`. The even part is left zero unless `even` is set.

    With t_n the coupling and sigma the parity, the unknowns v_n = q_n y_n obey the symmetric system
    v_n exp(2 G_n L)/(2 G_n t_n^2) - sigma sum_j v_j/(G_n + G_j) = delta_n0 exp(2 G_0 L)/t_0.
    """
    harmonics = _harmonics(wave, factor, orders)
    decay, coupling = harmonics.decay, harmonics.coupling
    trip = 2 * gap * decay
    np.minimum(trip.real, OPAQUE, out=trip.real)
    inverse_echo = np.exp(trip) / coupling**2
    drive = inverse_echo[0] * coupling[0]

    by_point = np.ascontiguousarray(decay.T)
    matrix = 1 / (by_point[:, :, None] + by_point[:, None, :])
    arriving = np.zeros((2, *decay.shape), complex)
    arriving[0] = drive * _first_column_of_inverse(matrix, _odd_diagonal(factor, harmonics, inverse_echo, trip))
    if even:
        arriving[1] = -drive * _first_column_of_inverse(matrix, (1 - inverse_echo) / (2 * decay))
    reflected = coupling[0] * (arriving / (decay + decay[0])).sum(1)
    guided = guide_amplitudes(wave, factor, orders, decay, arriving, modes)
    return Response(wave.free, decay[0], reflected, guided, decay[:0])


def _harmonics(wave: Wave, factor: Factor, orders: np.ndarray) -> _Harmonics:
    axial, decay = wave.axial(orders), wave.channel_decay(orders)
    return _Harmonics(orders, axial, decay, axial / (2 * decay * factor(decay, axial)))


def _odd_diagonal(factor: Factor, harmonics: _Harmonics, inverse_echo: np.ndarray, trip: np.ndarray) -> np.ndarray:
    """(1 + 1/echo)/(2 G). The echo of a grazing harmonic tends to -1, so the sum is then taken from its phase."""
    total = 1 + inverse_echo
    nearest = np.abs(harmonics.decay).argmin(0), np.arange(total.shape[1])
    points, theta = factor.grazing_phase(harmonics.order[nearest], harmonics.decay[nearest], harmonics.axial[nearest])
    grazing = nearest[0][points], points
    total[grazing] = -np.expm1(trip[grazing] + 2 * theta)
    return total / (2 * harmonics.decay)


def _first_column_of_inverse(matrix: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Shape (harmonic, point). `matrix`, of shape (point, harmonic, harmonic), has its diagonal overwritten."""
    size = len(diagonal)
    matrix.reshape(len(matrix), -1)[:, :: size + 1] = diagonal.T
    return np.linalg.solve(matrix, np.eye(size, 1, dtype=complex))[..., 0].T


def guide_amplitudes(
    wave: Wave, factor: Factor, orders: np.ndarray, decay: np.ndarray, arriving: np.ndarray, modes: int
) -> np.ndarray:
    """K(g_m) sin(pi (Q + m)/2) sum_j v_j/(G_j - g_m), normalised to flux and zero below cutoff. (parity, mode, point).

    At whole Q the sine and G_j - g_m vanish together. Both are formed from the remainder of Q, so the ratio is exact.
    """
    if not modes:
        return arriving[:, :0]
    whole, rest = wave.axial_parts()
    m, guide = np.arange(modes)[:, None], wave.guide_decay(modes)
    quarter_turns = (whole + m).astype(int)
    sine = np.where(quarter_turns & 1, np.cos(np.pi / 2 * rest), np.sin(np.pi / 2 * rest)) * (1 - (quarter_turns & 2))
    axial_whole = (whole + 2 * orders)[:, None]
    overlap = (decay[:, None] + guide) * (1 / (((axial_whole - m) + rest) * ((axial_whole + m) + rest)))
    to_flux = np.sqrt(np.where(m, 4, 2) * (guide.imag < 0) / (np.abs(guide) * wave.free)) / np.pi
    return factor(guide, m + 0 * rest) * (sine * to_flux) * np.einsum("sjp,jmp->smp", arriving, overlap)
