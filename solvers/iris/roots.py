"""The lowest roots of many problems A(s) x = 0 at once, with a proof that none is missed.

A(s) is real, symmetric, decreasing and concave, and M = -dA/ds is positive definite. Apart from the gradient fields,
whose roots are s = 0, the number of roots below s is the number of negative eigenvalues of A(s).
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

MODES_PER_TANGENT = 6  # one tangent pencil starts this many roots well enough that they seldom swap
MOST_ROUNDS = 6
DISTINCT = 1e-6  # relative gap below which inverse iteration cannot be trusted to keep two roots apart
ROUNDING_STEP = 1e-13  # a relative step in s this small is noise


class Roots(NamedTuple):
    """Approximate roots, one for each problem. Vectors have shape (problem, unknown)."""

    s: np.ndarray
    x: np.ndarray  # normalised by x M x = 1
    mass: np.ndarray  # M x
    slope: np.ndarray  # the derivative of s with respect to the problem's parameter, such as a phase
    push: np.ndarray  # what drives the derivative of x: (dA/dparameter - slope M) x
    drift: np.ndarray  # that derivative, once an iteration has found it
    unsettled: np.ndarray  # the last iteration's change in x times its relative change in s

    def take(self, index: np.ndarray) -> "Roots":
        return Roots(*(field[index] for field in self))

    def put(self, index: np.ndarray, other: "Roots") -> None:
        for field, values in zip(self, other, strict=True):
            field[index] = values


class Problems(Protocol):
    """A stack of problems. Each argument has one entry for each of them."""

    @property
    def ceiling(self) -> np.ndarray:
        """A(s) is known for 0 < s < ceiling."""

    def take(self, index: np.ndarray) -> Self: ...

    def tangent_roots(self, s: np.ndarray, first: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """`count` roots from number `first` on, and their vectors, of the tangent to A at s: upper bounds."""

    def rayleigh(self, s: np.ndarray, x: np.ndarray) -> Roots:
        """The root near s of x A(s) x."""

    def iterate(self, roots: Roots) -> Roots:
        """One step of Rayleigh quotient iteration."""

    def count_below(self, s: np.ndarray) -> np.ndarray: ...


def tangent_pencil(
    matrix: np.ndarray, mass: np.ndarray, s: np.ndarray, ceiling: np.ndarray, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Eigenpairs `numbers`, shape (problem, k), of (A + s M) x = root M x, for dense A(s) and M(s).

    It is solved for 1 / (root + ceiling), so that the huge roots of fine basis functions cannot swamp the low ones.
    """
    inverse = np.linalg.inv(np.linalg.cholesky(matrix + (s + ceiling)[:, None, None] * mass))
    values, vectors = np.linalg.eigh(inverse @ mass @ inverse.swapaxes(1, 2))
    problem, descending = np.arange(len(s))[:, None], np.maximum(matrix.shape[-1] - 1 - numbers, 0)
    values = np.maximum(values[problem, descending], np.finfo(float).eps / ceiling[:, None])
    return 1 / values - ceiling[:, None], vectors[problem, :, descending] @ inverse / np.sqrt(values)[..., None]


def starting_roots(problems: Problems, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """Rough values (problem, mode) and vectors (problem, mode, unknown) of the lowest roots."""
    ceiling = problems.ceiling
    lowest = np.zeros(len(ceiling), int)
    s, x = problems.tangent_roots(0.6 * ceiling, lowest, modes)
    if modes > MODES_PER_TANGENT:
        for part in np.array_split(np.arange(modes), -(-modes // MODES_PER_TANGENT)):
            middle = np.minimum(s[:, part].mean(1), ceiling)
            s[:, part], x[:, part] = problems.tangent_roots(middle, lowest + part[0], len(part))
    return s, x


def lowest_roots(problems: Problems, s: np.ndarray, x: np.ndarray, tolerance: float) -> tuple[Roots, np.ndarray]:
    """Polish starts of shapes (problem, mode) and (problem, mode, unknown) until x is good to about `tolerance`.

    Returns the roots, problem by problem and ascending, and a mask of the problems whose highest lies above the ceiling.
    """
    count, modes = s.shape
    each = problems.take(np.repeat(np.arange(count), modes))
    roots = each.iterate(each.rayleigh(s.ravel(), x.reshape(s.size, -1)))
    for _ in range(MOST_ROUNDS):
        moving = np.flatnonzero(~(vector_errors(roots, modes) <= tolerance) & (roots.s < each.ceiling))
        if not len(moving):
            break
        roots.put(moving, each.take(moving).iterate(roots.take(moving)))
    roots = _ascending(roots, modes)

    s = roots.s.reshape(count, modes)
    sound = (vector_errors(roots, modes) <= tolerance) & (roots.s > DISTINCT * each.ceiling) & (roots.s < each.ceiling)
    top = np.fmin(s[:, -1] * (1 + DISTINCT), problems.ceiling)
    apart = (np.diff(s) > DISTINCT * s[:, 1:]).all(1)
    proven = sound.reshape(count, modes).all(1) & apart & (problems.count_below(top) == modes)
    too_high = np.zeros(count, bool)
    if not proven.all():
        too_high[~proven] = problems.take(np.flatnonzero(~proven)).count_below(problems.ceiling[~proven]) < modes
        suspect = np.flatnonzero(np.repeat(~proven & ~too_high, modes))
        suspect = suspect[~(sound[suspect] & has_number(each.take(suspect), roots.s[suspect], suspect % modes))]
        if len(suspect):
            roots.put(suspect, numbered_roots(each.take(suspect), roots.s[suspect], suspect % modes))
            roots = _ascending(roots, modes)
    return roots, too_high


def vector_errors(roots: Roots, modes: int) -> np.ndarray:
    """What iteration has left in x: a step shrinks it by the error of the shift over the gap to the next root.

    The gap above the highest root is unknown, and is taken to be small.
    """
    s = roots.s.reshape(-1, modes)
    gaps = np.abs(s[:, :, None] - s[:, None]) / s[:, :, None] + np.eye(modes)
    gap = gaps.min(2)
    gap[:, -1] = np.minimum(gap[:, -1], 1e-3)
    return roots.unsettled / np.maximum(gap.ravel(), DISTINCT)


def has_number(problems: Problems, s: np.ndarray, number: np.ndarray) -> np.ndarray:
    """Whether root `number`, counted from 0, is the only one next to s."""
    s = np.fmin(np.abs(s), problems.ceiling)
    below, above = problems.count_below(s * (1 - DISTINCT)), problems.count_below(s * (1 + DISTINCT))
    return (below == number) & (above == number + 1)


def numbered_roots(problems: Problems, start: np.ndarray, number: np.ndarray) -> Roots:
    """Root `number` by repeated tangents, which converge on it from above and cannot slip to another. Slow but sure."""
    s, x = (part[:, 0] for part in problems.tangent_roots(np.fmin(np.abs(start), problems.ceiling), number, 1))
    moving = np.arange(len(s))
    for _ in range(3 * MOST_ROUNDS):
        before = np.minimum(s, problems.ceiling)[moving]
        s[moving], x[moving] = (part[:, 0] for part in problems.take(moving).tangent_roots(before, number[moving], 1))
        moving = moving[np.abs(s[moving] - before) > 1e-7 * before]
        if not len(moving):
            break
    return problems.iterate(problems.rayleigh(s, x))


def _ascending(roots: Roots, modes: int) -> Roots:
    order = np.argsort(roots.s.reshape(-1, modes))
    if (order == np.arange(modes)).all():
        return roots
    return roots.take((order + modes * np.arange(len(order))[:, None]).ravel())
