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
        carried = _through_slot(parities, _SlotModes.of(boxes, k_squared, opaque, truncation), boxes.wall, k_squared)
        better = opaque & (carried.basis_error + carried.noise <= result.basis_error + result.noise)
        result = Transfer(*(np.where(better, *pair) for pair in zip(carried, result, strict=True)))

    detuning = np.abs(problems[ANTI_PHASE].poles.k_squared[:, None] / k_squared[..., None] - 1)
    resonant = (detuning < ON_RESONANCE) & (parities[0].excitation[:, None] != 0)
    return result, resonant.any(-1) & (len(parities) == 1)


class _DrivenPoles(NamedTuple):
    """The closed cavity's modes that the post drives: their `place` among the poles, and the rest (point, case, mode).

    A response has a term for each: the mode's scattered part or, `close` to its pole, its whole amplitude. The two
    differ by the closed cavity's own response, which is the same for both parities. Neither then diverges.
    """

    place: np.ndarray
    strength: np.ndarray
    detuning: np.ndarray
    close: np.ndarray

    @classmethod
    def of(cls, parity: _Parity, k_squared: np.ndarray) -> "_DrivenPoles":
        place = np.flatnonzero(parity.excitation.any(0))
        strength = parity.excitation[:, None, place]
        detuning = np.where(strength == 0, 1, parity.problem.poles.k_squared[:, None, place] - k_squared[..., None])
        return cls(place, strength, detuning, np.abs(parity.amplitudes[..., place] * detuning) < np.abs(strength) / 2)


def _by_subtraction(parities: list[_Parity], k_squared: np.ndarray, one_basis: bool) -> Transfer:
    """The anti-phase response less the in-phase one. With `one_basis` for both, most of their errors cancel too."""
    driven = _DrivenPoles.of(parities[0], k_squared)
    anti_phase, anti_amplitudes = _response(parities[0], driven, k_squared)
    if len(parities) == 2:
        in_phase, in_amplitudes = _response(parities[1], driven, k_squared)
    else:
        in_phase, in_amplitudes = _closed_cavity_response(driven, k_squared)
    basis = anti_phase.basis_error + in_phase.basis_error
    if one_basis:
        components = parities[0].post.components, parities[1].post.components
        basis = np.minimum(basis, difference_error(*components, parities[0].problem.error_weights))
    detuned = DETUNING_ROUNDING * np.abs(anti_amplitudes**2 - in_amplitudes**2).sum(-1)
    return Transfer(anti_phase.value - in_phase.value, basis, anti_phase.noise + in_phase.noise + detuned)


def _response(parity: _Parity, driven: _DrivenPoles, k_squared: np.ndarray) -> tuple[Transfer, np.ndarray]:
    """v^T x plus the driven modes' terms; and those modes' amplitudes."""
    post, amplitudes = parity.post, parity.amplitudes[..., driven.place] * (driven.strength != 0)
    scattered = post.overlaps[..., parity.problem.smooth + driven.place] / driven.detuning
    modal = driven.strength * np.where(driven.close, amplitudes / k_squared[..., None], scattered)
    undriven = (np.abs(parity.amplitudes) ** 2 * (parity.excitation[:, None] == 0)).sum(-1)
    rest = DETUNING_ROUNDING * (undriven + np.abs(modal).sum(-1)) + noise(parity.problem, k_squared, post, post)
    return Transfer(post.overlaps[..., POST] + modal.sum(-1), parity.basis_error(post), rest), amplitudes


def _closed_cavity_response(driven: _DrivenPoles, k_squared: np.ndarray) -> tuple[Transfer, np.ndarray]:
    """Without a wall the in-phase problem has no slot, so nothing is scattered."""
    amplitudes, exact = -driven.strength / driven.detuning, np.zeros(k_squared.shape)
    return Transfer((driven.close * driven.strength * amplitudes).sum(-1) / k_squared, exact, exact), amplitudes


class _SlotModes(NamedTuple):
    """The slot as a guide through the wall. Arrays broadcast to (point, case, m, n), for mode (m, n).

    across, along: the mouth's functions in those modes, (m, function) and (n, function).
    passed: F = 2 / (gamma sinh(gamma wall)) times the mode's norm, which is what the parities' matrices differ by.
    """

    across: np.ndarray
    along: np.ndarray
    ky: np.ndarray
    kz: np.ndarray
    k_squared: np.ndarray
    gamma: np.ndarray
    passed: np.ndarray

    @classmethod
    def of(cls, boxes: Boxes, k_squared: np.ndarray, opaque: np.ndarray, truncation: Truncation) -> "_SlotModes":
        """Those that reach through the wall, at the points that have an `opaque` case."""
        reach = (np.pi / boxes.slot_length + np.sqrt(np.abs(k_squared).max(1)) + DECAY / boxes.wall) * opaque.any(1)
        sides = boxes.slot_width, boxes.slot_length
        m, n = (np.arange(int((reach * side).max() / (2 * np.pi)) + 1) for side in sides)
        across, along = truncation.bases(ANTI_PHASE)

        _, _, length, width, wall = take(boxes, np.s_[:, None, None, None])
        ky, kz, k_squared = 2 * np.pi * m[:, None] / width, 2 * np.pi * (n + 0.5) / length, k_squared[..., None, None]
        gamma = np.sqrt(ky**2 + kz**2 - k_squared + 0j)
        norm = np.where(m > 0, 4, 2)[:, None] / (length * width)
        passed = -4 * norm * np.exp(-gamma * wall) / (gamma * np.expm1(-2 * gamma * wall))
        return cls(across.transforms(np.pi * m), along.transforms(np.pi * (n + 0.5)), ky, kz, k_squared, gamma, passed)

    def expand(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each mode's share of sets A and B of a field on the mouth: its curl, and its gradient part."""
        a, b = np.split(field.reshape(*field.shape[:2], -1, self.along.shape[1]), [self.across.shape[1]], -2)
        return self.across @ a @ self.along.T, self.across[:, 1:] @ b @ self.along.T * (self.ky > 0)

    def reaction(self, first: tuple[np.ndarray, ...], second: tuple[np.ndarray, ...]) -> np.ndarray:
        """The sum over the modes of F (E . E' / k^2 - curl E curl E'), for two expanded fields."""
        (curl, gradient), (other_curl, other_gradient) = first, second
        e_y = (self.k_squared * curl + gradient) * (self.k_squared * other_curl + other_gradient) / self.kz**2
        e_z = gradient * other_gradient / np.where(self.ky > 0, self.ky, 1) ** 2
        return (self.passed * ((e_y + e_z) / self.k_squared - curl * other_curl)).sum((-2, -1))

    def sensitivity(self, curl: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """Of the reaction with this field to the other's first mode, whose error grows with each mode's cutoff^2."""
        growth = (self.ky**2 + self.kz**2) / self.kz[..., :1] ** 2
        weight = np.abs(self.passed * self.gamma**2 / self.kz**2) * growth
        return (weight * (np.abs(curl) + np.abs(gradient) / self.kz**2)).sum((-2, -1))


def _through_slot(parities: list[_Parity], modes: _SlotModes, wall: np.ndarray, k_squared: np.ndarray) -> Transfer:
    """x_anti^T (M_in - M_anti) x_in, in which nothing cancels."""
    anti_phase, in_phase = (modes.expand(parity.post.field) for parity in parities)
    anti_errors, in_errors = (_first_mode_errors(parity, k_squared) for parity in parities)
    value = modes.reaction(anti_phase, in_phase)
    basis, rest = anti_errors * modes.sensitivity(*in_phase) + in_errors * modes.sensitivity(*anti_phase)
    nepers = ((modes.kz**2 + np.abs(modes.k_squared)) / modes.gamma)[..., 0, 0] * wall[:, None]
    return Transfer(value, basis, rest + DETUNING_ROUNDING * np.abs(value * (1 + nepers)))


def _first_mode_errors(parity: _Parity, k_squared: np.ndarray) -> np.ndarray:
    """Of the overlap of the post's field with the slot's first mode: from the basis, and from all else."""
    problem, fields = parity.problem, (parity.slot_mode, parity.post)
    first, second = (np.sqrt(parity.basis_error(field)) for field in fields)
    detuned = np.abs(parity.amplitudes * parity.slot_mode.columns[..., problem.smooth : POST]).sum(-1)
    return np.stack([first * second, noise(problem, k_squared, *fields) + DETUNING_ROUNDING * detuned])
