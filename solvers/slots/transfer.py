"""The difference of the two parities' responses to the post, to which the transfer impedance is proportional."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.slots.condensation import Condensed, difference_error
from modesweep.solvers.slots.forced_field import ForcedField, forced_fields, noise
from modesweep.solvers.slots.geometry import ANTI_PHASE, ON_RESONANCE, Boxes
from modesweep.solvers.slots.sources import DECAY, POST, pole_excitation
from modesweep.solvers.slots.truncation import THICK_WALL, Truncation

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


def transfer(
    problems: dict[int, Condensed], boxes: Boxes, probe: np.ndarray, square: np.ndarray, truncation: Truncation
) -> tuple[Transfer, np.ndarray]:
    """At k^2 of shape (point, case). Also a mask of the cases at which it is unbounded."""
    parities = []
    for problem in problems.values():
        excitation = pole_excitation(problem.poles, boxes, probe)
        parities.append(_Parity(problem, excitation, *forced_fields(problem, square, excitation)))
    result = _by_subtraction(parities, square, truncation.wall == THICK_WALL)

    opaque = np.sqrt(np.pi**2 / boxes.slot_length[:, None] ** 2 - square + 0j).real * boxes.wall[:, None] > OPAQUE
    if opaque.any():
        carried = _through_slot(parities, boxes, square, opaque, truncation)
        better = opaque & (carried.basis_error + carried.noise <= result.basis_error + result.noise)
        result = Transfer(*(np.where(better, *pair) for pair in zip(carried, result, strict=True)))

    detuning = np.abs(problems[ANTI_PHASE].poles.square[:, None] / square[..., None] - 1)
    resonant = (detuning < ON_RESONANCE) & (parities[0].excitation[:, None] != 0)
    return result, resonant.any(-1) & (len(parities) == 1)


def _by_subtraction(parities: list[_Parity], square: np.ndarray, one_basis: bool) -> Transfer:
    """A mode of the closed cavity adds either its scattered part or, close to its pole, its whole amplitude.

    The two differ by the closed cavity's own response, which is the same for both parities. Neither then diverges.
    """
    first = parities[0]
    driven = np.flatnonzero(first.excitation.any(0))
    strength = first.excitation[:, None, driven]
    detuning = first.problem.poles.square[:, None, driven] - square[..., None]
    detuning = np.where(strength == 0, 1, detuning)
    close = np.abs(first.amplitudes[..., driven] * detuning) < np.abs(strength) / 2

    terms, amplitudes, rounding = [], [], np.zeros(square.shape)
    for parity in parities:
        amplitudes.append(parity.amplitudes[..., driven] * (strength != 0))
        scattered = parity.post.overlaps[..., parity.problem.smooth + driven] / detuning
        modal = strength * np.where(close, amplitudes[-1] / square[..., None], scattered)
        terms.append(parity.post.overlaps[..., POST] + modal.sum(-1))
        others = (np.abs(parity.amplitudes) ** 2 * (parity.excitation[:, None] == 0)).sum(-1)
        rounding += DETUNING_ROUNDING * (others + np.abs(modal).sum(-1)) + noise(
            parity.problem, square, parity.post, parity.post
        )
    if len(parities) == 1:
        amplitudes.append(-strength / detuning)
        terms.append(np.where(close, strength * amplitudes[-1], 0).sum(-1) / square)
    rounding += DETUNING_ROUNDING * np.abs(amplitudes[0] ** 2 - amplitudes[1] ** 2).sum(-1)

    weights = first.problem.error_weights
    basis = np.sum([np.abs(parity.post.components) ** 2 @ weights for parity in parities], 0)
    if one_basis:
        basis = np.minimum(basis, difference_error(first.post.components, parities[1].post.components, weights))
    return Transfer(terms[0] - terms[1], basis, rounding)


def _through_slot(
    parities: list[_Parity], boxes: Boxes, square: np.ndarray, opaque: np.ndarray, truncation: Truncation
) -> Transfer:
    """x_anti^T (M_in - M_anti) x_in, where the slot's modes differ by 2/(gamma sinh(gamma wall)).

    The error of each mode's amplitude is taken from that of the first, times the ratio of their cutoffs squared.
    """
    length, width, wall = (side[:, None, None, None] for side in (boxes.slot_length, boxes.slot_width, boxes.wall))
    across, along = truncation.bases(ANTI_PHASE)
    reach = (np.pi / boxes.slot_length + np.sqrt(np.abs(square).max(1)) + DECAY / boxes.wall) * opaque.any(1)
    m = np.arange(int((reach * boxes.slot_width).max() / (2 * np.pi)) + 1)
    n = np.arange(int((reach * boxes.slot_length).max() / (2 * np.pi)) + 1) + 0.5
    ky, kz, k2 = 2 * np.pi * m[:, None] / width, 2 * np.pi * n / length, square[..., None, None]
    y, z = across.transforms(np.pi * m), along.transforms(np.pi * n)
    gamma = np.sqrt(ky**2 + kz**2 - k2 + 0j)
    weight = np.where(m > 0, 4, 2)[:, None] / (length * width)
    passed = -4 * weight * np.exp(-gamma * wall) / (gamma * np.expm1(-2 * gamma * wall))

    fields, sizes, errors = [], [], []
    for parity in parities:
        a, b = np.split(parity.post.field.reshape(*square.shape, -1, along.size), [across.size], -2)
        curl, gradient = y @ a @ z.T, y[:, 1:] @ b @ z.T * (m > 0)[:, None]
        fields.append((curl, (k2 * curl + gradient) / kz, gradient / np.where(ky > 0, ky, 1)))
        sizes.append(np.abs(curl) + np.abs(gradient) / kz**2)
        errors.append(_first_mode_errors(parity, square))
    (curl, e_y, e_z), (other_curl, other_y, other_z) = fields
    value = (passed * ((e_y * other_y + e_z * other_z) / k2 - curl * other_curl)).sum((-2, -1))
    reached = np.abs(passed) * np.abs(gamma**2 / kz**2) * (ky**2 + kz**2) * (length / np.pi) ** 2
    anti_phase, in_phase = ((reached * size).sum((-2, -1)) for size in sizes)
    basis, rest = errors[0] * in_phase + errors[1] * anti_phase
    rounding = DETUNING_ROUNDING * np.abs(value * (1 + (kz**2 + np.abs(k2)) * wall / gamma)[..., 0, 0])
    return Transfer(value, basis, rest + rounding)


def _first_mode_errors(parity: _Parity, square: np.ndarray) -> np.ndarray:
    """Of the overlap of the post's field with the slot's first mode: from the basis, and from all else."""
    problem, fields = parity.problem, (parity.slot_mode, parity.post)
    first, second = (np.sqrt(np.abs(field.components) ** 2 @ problem.error_weights) for field in fields)
    detuned = np.abs(parity.amplitudes * parity.slot_mode.columns[..., problem.smooth : POST]).sum(-1)
    return np.stack([first * second, noise(problem, square, *fields) + DETUNING_ROUNDING * detuned])
