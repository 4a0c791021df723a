"""Eliminating the functions that cannot resonate, term by term of the series in z, where k^2 = centre (1 + z).

A field x = (a, b) in sets A and B has e = k^2 a + b across the slot, and the mouth's matrix acts on it as

    T x = (along e - curl a, along e + across b).

Term n of T x + border = 0 is T_0 x_n = -(border_n + T_1 x_(n-1) + ... + T_n x_0), so only T_0 is ever inverted.
Fields are rows, and their series have shape (point, term, unknown, function).
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.factors import cholesky_or_nan, inverse_lower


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
        """G, the block of T_0 within set B."""
        return self.along[:, 0, self.shared :, self.shared :] + self.across[:, 0]

    def response_to(self, functions: np.ndarray) -> np.ndarray:
        """The equations of T_0 that test with these `functions` of set A, as columns."""
        along, curl = self.along[:, 0][..., functions], self.curl[:, 0][..., functions]
        return np.concatenate([self.centre * along - curl, along[:, self.shared :]], 1)

    def with_k_squared(self, fields: np.ndarray) -> np.ndarray:
        """The series of (k^2 a, b)."""
        scaled, set_a = fields.copy(), slice(self.curl.shape[-1])
        scaled[:, 1:, :, set_a] += fields[:, :-1, :, set_a]
        scaled[..., set_a] *= self.centre[..., None]
        return scaled

    def last_term(self, fields: np.ndarray) -> np.ndarray:
        """The term of T x with the highest power of z that `fields` has."""
        a, b = np.split(fields, [self.curl.shape[-1]], -1)
        e = self.with_k_squared(a)
        e[..., self.shared :] += b
        curl, along, across = _last_term(a, self.curl), _last_term(e, self.along), _last_term(b, self.across)
        return np.concatenate([along - curl, along[..., self.shared :] + across], -1)


class _LeadingInverse(NamedTuple):
    """Solves T_0 (a, b) = (r_A, r_B) for the eliminated functions. With N the rows of `along` that belong to set B:

    F = G^-1 N,   S = curl - centre (along - N^T F),   a = S^-1 (F^T r_B - r_A),   b = G^-1 r_B - centre F a.
    """

    g_inverse: np.ndarray
    f: np.ndarray
    s_inverse: np.ndarray
    centre: np.ndarray

    @classmethod
    def of(cls, mouth: Mouth, smooth: np.ndarray) -> "_LeadingInverse":
        n = mouth.along[:, 0, mouth.shared :].copy()
        n[..., smooth] = 0
        g_inverse = _definite_inverse(mouth.gradient_block())
        f = g_inverse @ n
        s = mouth.curl[:, 0] - mouth.centre * (mouth.along[:, 0] - n.mT @ f)
        # That S is definite without the smooth functions proves that no mode hides among the eliminated ones.
        return cls(g_inverse, f, _inverse_without(s, smooth), mouth.centre)

    def solve(self, right: np.ndarray) -> np.ndarray:
        r_a, r_b = np.split(right, [self.f.shape[-1]], -1)
        a = (r_b @ self.f - r_a) @ self.s_inverse
        b = r_b @ self.g_inverse - self.centre * (a @ self.f.mT)
        return np.concatenate([a, b], -1)


def eliminate(mouth: Mouth, border: np.ndarray, smooth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each kept unknown's field x, with T x + border = 0 on all but the `smooth` functions; and what is left there."""
    inverse, onto_smooth = _LeadingInverse.of(mouth, smooth), mouth.response_to(smooth)
    fields, residuals = np.zeros_like(border), np.empty((*border.shape[:3], len(smooth)))
    fields[:, 0, np.arange(len(smooth)), smooth] = 1
    for n in range(border.shape[1]):
        known = border[:, n] + mouth.last_term(fields[:, : n + 1])
        eliminated = -inverse.solve(known)
        fields[:, n] += eliminated
        residuals[:, n] = known[..., smooth] + eliminated @ onto_smooth
    return fields, residuals


def _last_term(rows: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """The sum of rows[n - j] @ matrices[j] over j, with n the last term of `rows`, as one matrix product."""
    points, terms, unknowns, size = rows.shape
    newest_first = rows[:, ::-1].swapaxes(1, 2).reshape(points, unknowns, terms * size)
    return newest_first @ matrices[:, :terms].reshape(points, terms * size, size)


def _inverse_without(matrices: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """The inverse of the other rows and columns, with zeros in those `left_out`. It overwrites `matrices`."""
    matrices[:, left_out], matrices[:, :, left_out] = 0, 0
    matrices[:, left_out, left_out] = 1
    inverse = _definite_inverse(matrices)
    inverse[:, left_out, left_out] = 0
    return inverse


def _definite_inverse(matrices: np.ndarray) -> np.ndarray:
    root = inverse_lower(cholesky_or_nan(matrices))
    return root.mT @ root
