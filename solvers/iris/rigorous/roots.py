"""The lowest roots of many problems A(s) x = 0 at once, with a proof that none is missed.

A(s) is real, symmetric, decreasing and concave, and M = -dA/ds is positive definite. Apart from the gradient fields,
whose roots are s = 0, the number of roots below s is the number of negative eigenvalues of A(s).
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

MODES_PER_TANGENT = 6  # one tangent pencil starts this many roots well enough that they seldom swap
MOST_ROUNDS = 6
DISTINCT = 1e-6  # relative gap below which inverse iteration cannot be trusted to keep two roots apart
CLEAR_ABOVE = 1e-3  # the relative gap above the highest root that the first count proves
ROUNDING_STEP = 1e-13  # a relative step in s this small is noise


class Roots(NamedTuple):
    """Approximate roots, one for each problem. Vectors have shape (problem, unknown)."""

    s: np.ndarray
    x: np.ndarray  # normalised by x M x = 1
    mass: np.ndarray  # M x
    unsettled: np.ndarray  # the last iteration's change in x times its relative change in s
    # For a problem that has a parameter, such as a phase:
    slope: np.ndarray  # the derivative of s
    drift: np.ndarray  # the derivative of x, once an iteration has found it
    currents: np.ndarray  # whatever the problem keeps in order to find that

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
    """Polish starts of shapes (problem, mode) and (problem, mode, unknown) until `unsettled` is within `tolerance`.

    Returns the roots, problem by problem and ascending, and a mask of the problems whose highest is above the ceiling.
    """
    count, modes = s.shape
    each = problems.take(np.repeat(np.arange(count), modes))
    roots = each.iterate(each.rayleigh(s.ravel(), x.reshape(s.size, -1)))
    for _ in range(MOST_ROUNDS):
        moving = np.flatnonzero(~_settled(roots, modes, tolerance) & (roots.s < each.ceiling))
        if not len(moving):
            break
        roots.put(moving, each.take(moving).iterate(roots.take(moving)))
    roots = _ascending(roots, modes)

    s = roots.s.reshape(count, modes)
    inside = (roots.s > DISTINCT * each.ceiling) & (roots.s * (1 + CLEAR_ABOVE) < each.ceiling)
    proven = (_settled(roots, modes, tolerance) & inside).reshape(count, modes).all(1)
    proven &= (np.diff(s) > DISTINCT * s[:, 1:]).all(1)
    proven &= problems.count_below(np.fmin(s[:, -1] * (1 + CLEAR_ABOVE), problems.ceiling)) == modes
    too_high = np.zeros(count, bool)
    if not proven.all():
        too_high[~proven] = problems.take(np.flatnonzero(~proven)).count_below(problems.ceiling[~proven]) < modes
        suspect = np.flatnonzero(np.repeat(~proven & ~too_high, modes))
        if len(suspect):
            roots.put(suspect, _mended(each.take(suspect), roots.take(suspect), suspect % modes))
    return _ascending(roots, modes), too_high


def unsettled(before: Roots, after: Roots) -> np.ndarray:
    """An iteration leaves this much, over their relative gap, of each other root's vector in x."""
    moved = np.sqrt(np.abs(np.vecdot(after.x - before.x, after.mass - before.mass)))
    step = np.maximum(np.abs(after.s / before.s - 1), moved**4)
    return moved * np.where(step <= ROUNDING_STEP, 0, step)


def admixture(roots: Roots, modes: int) -> np.ndarray:
    """How much of its nearest neighbour's vector can be left in each x."""
    s = roots.s.reshape(-1, modes)
    gap = (np.abs(s[:, :, None] - s[:, None]) / s[:, :, None] + np.eye(modes)).min(2)
    gap[:, -1] = np.minimum(gap[:, -1], CLEAR_ABOVE)
    return roots.unsettled / np.maximum(gap.ravel(), DISTINCT)


def _settled(roots: Roots, modes: int, tolerance: float) -> np.ndarray:
    return (roots.unsettled <= tolerance) & (admixture(roots, modes) ** 2 <= 0.1 * tolerance)


def _mended(problems: Problems, roots: Roots, number: np.ndarray) -> Roots:
    """Keep the roots that two counts confirm one by one, and find the others anew."""
    roots = problems.iterate(problems.iterate(roots))
    wrong = np.flatnonzero(~((roots.unsettled < DISTINCT**2) & has_number(problems, roots.s, number)))
    if len(wrong):
        roots.put(wrong, numbered_roots(problems.take(wrong), roots.s[wrong], number[wrong]))
    return roots


def has_number(problems: Problems, s: np.ndarray, number: np.ndarray) -> np.ndarray:
    """Whether root `number`, counted from 0, is the only one next to s."""
    inside = (s > DISTINCT * problems.ceiling) & (s <= problems.ceiling)
    s = np.where(inside, s, problems.ceiling)
    below, above = problems.count_below(s * (1 - DISTINCT)), problems.count_below(s * (1 + DISTINCT))
    return inside & (below == number) & (above == number + 1)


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
