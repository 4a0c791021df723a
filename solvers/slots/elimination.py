"""Eliminating the functions that cannot resonate, term by term of the series in frequency."""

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


def eliminate(mouth: Mouth, border: np.ndarray, smooth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Series of the field that each kept unknown brings with it, shaped as `border`, (point, term, unknown, function).

    Also returns the same with k^2 put back into set A, and what is left in the equations of the `smooth` functions.
    """
    points, terms, kept, _ = border.shape
    size, shared, centre = mouth.curl.shape[-1], mouth.shared, mouth.centre
    solve = _static_solver(mouth, smooth)
    fields, scaled = np.zeros_like(border), np.zeros_like(border)
    residuals = np.empty((points, terms, kept, len(smooth)))
    fields[:, 0, np.arange(len(smooth)), smooth] = 1
    # Each sum's factor, with the newest term first, so that a term of their product is one matrix product.
    history = [np.zeros((points, kept, terms, sums.shape[-1])) for sums in mouth[:3]]

    def record(term: int) -> None:
        scaled[:, term] = fields[:, term]
        scaled[:, term, :, :size] = centre * fields[:, max(term - 1, 0) : term + 1, :, :size].sum(1)
        curl, along, across = (part[:, :, terms - 1 - term] for part in history)
        curl[:], along[:], across[:] = fields[:, term, :, :size], scaled[:, term, :, :size], fields[:, term, :, size:]
        along[..., shared:] += across

    def product(which: int, term: int, count: int, columns: slice | np.ndarray = slice(None)) -> np.ndarray:
        factor = history[which][:, :, terms - 1 - term : terms - 1 - term + count].reshape(points, kept, -1)
        return factor @ mouth[which][:, :count].reshape(points, factor.shape[-1], -1)[..., columns]

    edge = mouth.along[:, 0][..., smooth]
    edge = np.concatenate([centre * edge - mouth.curl[:, 0][..., smooth], edge[:, shared:]], 1)
    for term in range(terms):
        record(term)
        curl, along, across = (product(which, term, term + 1) for which in range(3))
        left = border[:, term] + np.concatenate([along - curl, along[..., shared:] + across], -1)
        change = -solve(left)
        fields[:, term] += change
        residuals[:, term] = left[..., smooth] + change @ edge
        record(term)
    return fields, scaled, residuals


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
