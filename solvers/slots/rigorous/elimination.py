"""Eliminating the functions that cannot resonate, term by term of the series in z, where k^2 = centre (1 + z).

A field x = (a, b) in sets A and B has e = k^2 a + b across the slot, and the mouth's matrix acts on it as

    T x = (along e - curl a, along e + across b).

Series of fields have shape (point, term, unknown, function).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack


class Mouth(NamedTuple):
    """The three sums, (point, term, function, function), and k^2 at z = 0."""

    curl: np.ndarray
    along: np.ndarray
    across: np.ndarray
    centre: np.ndarray

    @property
    def shared(self) -> int:
        """Set B repeats set A's functions from this one on."""
        return self.curl.shape[-1] - self.across.shape[-1]

    def gradient_block(self) -> np.ndarray:
        return self.along[:, 0, self.shared :, self.shared :] + self.across[:, 0]

    def with_k_squared(self, fields: np.ndarray) -> np.ndarray:
        """The series of (k^2 a, b)."""
        scaled, set_a = fields.copy(), slice(self.curl.shape[-1])
        scaled[:, 1:, :, set_a] += fields[:, :-1, :, set_a]
        scaled[..., set_a] *= self.centre[..., None]
        return scaled

    def last_term(self, fields: np.ndarray) -> np.ndarray:
        """The term of T x with the highest power of z that `fields` has."""
        size = self.curl.shape[-1]
        a, b, e = fields[..., :size], fields[..., size:], self.with_k_squared(fields[..., :size])
        e[..., self.shared :] += b
        curl, along, across = _last_term(a, self.curl), _last_term(e, self.along), _last_term(b, self.across)
        return np.concatenate([along - curl, along[..., self.shared :] + across], -1)


def eliminate(mouth: Mouth, border: np.ndarray, smooth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each kept unknown's field x, with T x + border = 0 on all but the `smooth` functions; and what is left there."""
    solve, fields = _static_solver(mouth, smooth), np.zeros_like(border)
    fields[:, 0, np.arange(len(smooth)), smooth] = 1
    residuals = np.empty((*border.shape[:3], len(smooth)))
    along = mouth.along[:, 0][..., smooth]
    onto_smooth = np.concatenate([mouth.centre * along - mouth.curl[:, 0][..., smooth], along[:, mouth.shared :]], 1)
    for term in range(border.shape[1]):
        left = border[:, term] + mouth.last_term(fields[:, : term + 1])
        change = -solve(left)
        fields[:, term] += change
        residuals[:, term] = left[..., smooth] + change @ onto_smooth
    return fields, residuals


def _last_term(rows: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """The sum of rows[n - j] @ matrices[j] over j, with n the last term of `rows`, as one matrix product."""
    points, terms, unknowns, size = rows.shape
    newest_first = rows[:, ::-1].swapaxes(1, 2).reshape(points, unknowns, terms * size)
    return newest_first @ matrices[:, :terms].reshape(points, terms * size, size)


def _static_solver(mouth: Mouth, smooth: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Solves with the first term of the eliminated block, for rows of right sides: set B first, then set A."""
    size = mouth.curl.shape[-1]
    coupling = mouth.along[:, 0, mouth.shared :].copy()
    coupling[..., smooth] = 0
    gradient = _definite_inverses(mouth.gradient_block())
    follows = gradient @ coupling
    stiffness = mouth.curl[:, 0] - mouth.centre * (mouth.along[:, 0] - coupling.swapaxes(1, 2) @ follows)
    stiffness[:, smooth], stiffness[:, :, smooth] = 0, 0
    stiffness[:, smooth, smooth] = 1
    # That this is definite proves that no mode hides among the eliminated functions.
    compliance = _definite_inverses(stiffness)
    compliance[:, smooth, smooth] = 0

    def solve(right: np.ndarray) -> np.ndarray:
        a = (right[..., size:] @ follows - right[..., :size]) @ compliance
        return np.concatenate([a, right[..., size:] @ gradient - mouth.centre * (a @ follows.swapaxes(1, 2))], -1)

    return solve


def cholesky_factors(matrices: np.ndarray) -> np.ndarray:
    """Lower factors, (point, n, n). One that does not exist is NaN, where numpy's would raise for the whole stack."""
    factors = np.full_like(matrices, np.nan).swapaxes(1, 2)
    for matrix, result in zip(matrices, factors, strict=True):
        factor, failed = lapack.dpotrf(matrix.T, lower=True)
        if not failed:
            result[:] = factor
    return factors


def _definite_inverses(matrices: np.ndarray) -> np.ndarray:
    halves = np.stack([lapack.dtrtri(factor, lower=True)[0].T for factor in cholesky_factors(matrices)])
    return halves @ halves.swapaxes(1, 2)
