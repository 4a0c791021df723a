"""The difference of the two parities' responses to the post, to which the transfer impedance is proportional."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.records import take
from modesweep.solvers.slots.geometry import ANTI_PHASE, ON_RESONANCE, Boxes
from modesweep.solvers.slots.rigorous import forced_field
from modesweep.solvers.slots.rigorous.condensation import Condensed, difference_error
from modesweep.solvers.slots.rigorous.forced_field import DECAY, POST, ForcedField, forced_fields, noise
from modesweep.solvers.slots.rigorous.truncation import THICK_WALL, Truncation

DETUNING_ROUNDING = 2e-15  # of k^2 less a pole, relative to k^2
OPAQUE = 5.0  # nepers through the wall, from which on the slot's modes carry the difference without cancellation


class Transfer(NamedTuple):
    """v^T (M_anti^-1 - M_in^-1) v, its errors from the basis and from all else; each (point, case)."""

    value: np.ndarray
    basis_error: np.ndarray
    noise: np.ndarray


class _Parity(NamedTuple):
    problem: Condensed
    excitation: np.ndarray
    post: ForcedField
    slot_mode: ForcedField

    @property
    def amplitudes(self) -> np.ndarray:
        return self.post.columns[..., self.problem.smooth : POST]

    def basis_error(self, field: ForcedField) -> np.ndarray:
        return np.abs(field.components) ** 2 @ self.problem.error_weights


def transfer(
    problems: dict[int, Condensed], boxes: Boxes, probe: np.ndarray, k_squared: np.ndarray, truncation: Truncation
) -> tuple[Transfer, np.ndarray]:
    """At k^2 of shape (point, case). Also a mask of the cases at which it is unbounded."""
    parities = []
    for problem in problems.values():
        excitation = forced_field.pole_excitation(problem.poles, boxes, probe)
        parities.append(_Parity(problem, excitation, *forced_fields(problem, k_squared, excitation)))
    result = _by_subtraction(parities, k_squared, truncation.wall == THICK_WALL)

    opaque = np.sqrt(np.pi**2 / boxes.slot_length[:, None] ** 2 - k_squared + 0j).real * boxes.wall[:, None] > OPAQUE
    if opaque.any():
        carried = _through_slot(parities, boxes, k_squared, opaque, truncation)
        better = opaque & (carried.basis_error + carried.noise <= result.basis_error + result.noise)
        result = Transfer(*(np.where(better, *pair) for pair in zip(carried, result, strict=True)))

    detuning = np.abs(problems[ANTI_PHASE].poles.k_squared[:, None] / k_squared[..., None] - 1)
    resonant = (detuning < ON_RESONANCE) & (parities[0].excitation[:, None] != 0)
    return result, resonant.any(-1) & (len(parities) == 1)


def _by_subtraction(parities: list[_Parity], k_squared: np.ndarray, one_basis: bool) -> Transfer:
    """Each parity's response is v^T x plus a term for each mode of the closed cavity that the post drives.

    That term is the mode's scattered part or, close to its pole, its whole amplitude. The two differ by the closed
    cavity's own response, which is the same for both parities. Neither then diverges.
    """
    first = parities[0]
    driven = np.flatnonzero(first.excitation.any(0))
    strength = first.excitation[:, None, driven]
    detuning = np.where(strength == 0, 1, first.problem.poles.k_squared[:, None, driven] - k_squared[..., None])
    close = np.abs(first.amplitudes[..., driven] * detuning) < np.abs(strength) / 2

    def response(parity: _Parity) -> tuple[Transfer, np.ndarray]:
        post, amplitudes = parity.post, parity.amplitudes[..., driven] * (strength != 0)
        scattered = post.overlaps[..., parity.problem.smooth + driven] / detuning
        modal = strength * np.where(close, amplitudes / k_squared[..., None], scattered)
        undriven = (np.abs(parity.amplitudes) ** 2 * (parity.excitation[:, None] == 0)).sum(-1)
        rest = DETUNING_ROUNDING * (undriven + np.abs(modal).sum(-1)) + noise(parity.problem, k_squared, post, post)
        return Transfer(post.overlaps[..., POST] + modal.sum(-1), parity.basis_error(post), rest), amplitudes

    def closed_cavity() -> tuple[Transfer, np.ndarray]:
        """Without a wall, the in-phase problem has no slot."""
        amplitudes, exact = -strength / detuning, np.zeros(k_squared.shape)
        return Transfer((close * strength * amplitudes).sum(-1) / k_squared, exact, exact), amplitudes

    anti_phase, anti_amplitudes = response(first)
    in_phase, in_amplitudes = response(parities[1]) if len(parities) == 2 else closed_cavity()
    basis = anti_phase.basis_error + in_phase.basis_error
    if one_basis:
        components = first.post.components, parities[1].post.components
        basis = np.minimum(basis, difference_error(*components, first.problem.error_weights))
    detuned = DETUNING_ROUNDING * np.abs(anti_amplitudes**2 - in_amplitudes**2).sum(-1)
    return Transfer(anti_phase.value - in_phase.value, basis, anti_phase.noise + in_phase.noise + detuned)


def _through_slot(
    parities: list[_Parity], boxes: Boxes, k_squared: np.ndarray, opaque: np.ndarray, truncation: Truncation
) -> Transfer:
    """x_anti^T (M_in - M_anti) x_in: the sum over the slot's modes of F (E . E' / k^2 - curl E curl E').

    F = 2 / (gamma sinh(gamma wall)), times the mode's norm, is what the parities differ by. The error of each mode's
    amplitude is taken from that of the first, times the ratio of their cutoffs squared.
    """
    reach = (np.pi / boxes.slot_length + np.sqrt(np.abs(k_squared).max(1)) + DECAY / boxes.wall) * opaque.any(1)
    m, n = (np.arange(int((reach * side).max() / (2 * np.pi)) + 1) for side in (boxes.slot_width, boxes.slot_length))
    across, along = truncation.bases(ANTI_PHASE)
    y, z = across.transforms(np.pi * m), along.transforms(np.pi * (n + 0.5))

    _, _, length, width, wall = take(boxes, np.s_[:, None, None, None])
    ky, kz, per_mode = 2 * np.pi * m[:, None] / width, 2 * np.pi * (n + 0.5) / length, k_squared[..., None, None]
    gamma = np.sqrt(ky**2 + kz**2 - per_mode + 0j)
    norm = np.where(m > 0, 4, 2)[:, None] / (length * width)
    passed = -4 * norm * np.exp(-gamma * wall) / (gamma * np.expm1(-2 * gamma * wall))
    reached = np.abs(passed * gamma**2 / kz**2) * (ky**2 + kz**2) * (length / np.pi) ** 2

    def in_slot_modes(parity: _Parity) -> tuple[np.ndarray, ...]:
        """E_y, E_z and curl E of each mode, and how much of the other parity's error they carry into the sum."""
        a, b = np.split(parity.post.field.reshape(*k_squared.shape, -1, along.size), [across.size], -2)
        curl, gradient = y @ a @ z.T, y[:, 1:] @ b @ z.T * (m > 0)[:, None]
        carried = (reached * (np.abs(curl) + np.abs(gradient) / kz**2)).sum((-2, -1))
        return (per_mode * curl + gradient) / kz, gradient / np.where(ky > 0, ky, 1), curl, carried

    (e_y, e_z, curl, carried), (other_y, other_z, other_curl, other_carried) = map(in_slot_modes, parities)
    value = (passed * ((e_y * other_y + e_z * other_z) / per_mode - curl * other_curl)).sum((-2, -1))
    errors, other_errors = (_first_mode_errors(parity, k_squared) for parity in parities)
    basis, rest = errors * other_carried + other_errors * carried
    rounding = DETUNING_ROUNDING * np.abs(value * (1 + (kz**2 + np.abs(per_mode)) * wall / gamma)[..., 0, 0])
    return Transfer(value, basis, rest + rounding)


def _first_mode_errors(parity: _Parity, k_squared: np.ndarray) -> np.ndarray:
    """Of the overlap of the post's field with the slot's first mode: from the basis, and from all else."""
    problem, fields = parity.problem, (parity.slot_mode, parity.post)
    first, second = (np.sqrt(parity.basis_error(field)) for field in fields)
    detuned = np.abs(parity.amplitudes * parity.slot_mode.columns[..., problem.smooth : POST]).sum(-1)
    return np.stack([first * second, noise(problem, k_squared, *fields) + DETUNING_ROUNDING * detuned])
