"""The lowest roots of many problems A(k^2) x = 0 at once, with a proof that none is missed.

A is real, symmetric, decreasing and concave, and M = -dA/d(k^2) is positive definite. Apart from the gradient fields,
whose roots are 0, the number of roots below k^2 is the number of negative eigenvalues of A(k^2).
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from modesweep.solvers.numerics.records import put, take

MODES_PER_TANGENT = 6  # one tangent pencil starts this many roots well enough that they seldom swap
MOST_ROUNDS = 6
DISTINCT = 1e-6  # relative gap below which inverse iteration cannot be trusted to keep two roots apart
CLEAR_ABOVE = 1e-3  # the relative gap above the highest root that the first count proves
ROUNDING_STEP = 1e-13  # a relative step in k^2 this small is noise


class Roots(NamedTuple):
    """Approximate roots, one for each problem. Vectors have shape (problem, unknown)."""

    k_squared: np.ndarray
    x: np.ndarray  # normalised by x M x = 1
    mass: np.ndarray  # M x
    unsettled: np.ndarray  # the last iteration's change in x times its relative change in k^2
    # For a problem that has a parameter, such as a phase:
    slope: np.ndarray  # the derivative of k^2
    drift: np.ndarray  # the derivative of x, once an iteration has found it
    currents: np.ndarray  # whatever the problem keeps in order to find that


class Problems(Protocol):
    """A stack of problems. Each argument has one entry for each of them."""

    @property
    def ceiling(self) -> np.ndarray:
        """A(k^2) is known for 0 < k^2 < ceiling."""

    def take(self, index: np.ndarray) -> Self: ...

    def tangent_roots(self, k_squared: np.ndarray, first: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """`count` roots from number `first` on, and their vectors, of the tangent to A at k^2: upper bounds."""

    def rayleigh(self, k_squared: np.ndarray, x: np.ndarray) -> Roots:
        """The root near k^2 of x A(k^2) x."""

    def iterate(self, roots: Roots) -> Roots:
        """One step of Rayleigh quotient iteration."""

    def count_below(self, k_squared: np.ndarray) -> np.ndarray: ...


def tangent_pencil(
    matrix: np.ndarray, mass: np.ndarray, k_squared: np.ndarray, ceiling: np.ndarray, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Eigenpairs `numbers`, shape (problem, k), of (A + k^2 M) x = root M x, for dense A(k^2) and M(k^2).

    It is solved for 1 / (root + ceiling), so that the huge roots of fine basis functions cannot swamp the low ones.
    """
    inverse = np.linalg.inv(np.linalg.cholesky(matrix + (k_squared + ceiling)[:, None, None] * mass))
    values, vectors = np.linalg.eigh(inverse @ mass @ inverse.swapaxes(1, 2))
    problem, descending = np.arange(len(matrix))[:, None], np.maximum(matrix.shape[-1] - 1 - numbers, 0)
    values = np.maximum(values[problem, descending], np.finfo(float).eps / ceiling[:, None])
    return 1 / values - ceiling[:, None], vectors[problem, :, descending] @ inverse / np.sqrt(values)[..., None]


def regular_solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Within a cluster k^2 can be a root to the last bit. Then the diagonal is nudged in place, by a rounding error."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        diagonal = np.einsum("...ii->...i", matrices)
        diagonal -= np.finfo(float).eps * (4 * np.abs(diagonal) + (diagonal == 0))
        return np.linalg.solve(matrices, right)


def starting_roots(problems: Problems, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """Rough values (problem, mode) and vectors (problem, mode, unknown) of the lowest roots."""
    ceiling = problems.ceiling
    lowest = np.zeros(len(ceiling), int)
    k_squared, x = problems.tangent_roots(0.6 * ceiling, lowest, modes)
    if modes > MODES_PER_TANGENT:
        for part in np.array_split(np.arange(modes), -(-modes // MODES_PER_TANGENT)):
            middle = np.minimum(k_squared[:, part].mean(1), ceiling)
            k_squared[:, part], x[:, part] = problems.tangent_roots(middle, lowest + part[0], len(part))
    return k_squared, x


def lowest_roots(
    problems: Problems, k_squared: np.ndarray, x: np.ndarray, tolerance: float
) -> tuple[Roots, np.ndarray]:
    """Polish starts of shapes (problem, mode) and (problem, mode, unknown) until `unsettled` is within `tolerance`.

    Returns the roots, problem by problem and ascending, and a mask of the problems whose highest is above the ceiling.
    """
    count, modes = k_squared.shape
    each = problems.take(np.repeat(np.arange(count), modes))
    roots = each.iterate(each.rayleigh(k_squared.ravel(), x.reshape(k_squared.size, -1)))
    for _ in range(MOST_ROUNDS):
        in_range = (roots.k_squared > DISTINCT * each.ceiling) & (roots.k_squared < each.ceiling)
        moving = np.flatnonzero(in_range & ~_settled(roots, modes, tolerance))
        if not len(moving):
            break
        put(roots, moving, each.take(moving).iterate(take(roots, moving)))
    roots = _ascending(roots, modes)

    found = roots.k_squared.reshape(count, modes)
    inside = (roots.k_squared > DISTINCT * each.ceiling) & (roots.k_squared * (1 + CLEAR_ABOVE) < each.ceiling)
    proven = (_settled(roots, modes, tolerance) & inside).reshape(count, modes).all(1)
    proven &= (np.diff(found) > DISTINCT * found[:, 1:]).all(1)
    proven &= problems.count_below(np.fmin(found[:, -1] * (1 + CLEAR_ABOVE), problems.ceiling)) == modes
    too_high = np.zeros(count, bool)
    if not proven.all():
        too_high[~proven] = problems.take(np.flatnonzero(~proven)).count_below(problems.ceiling[~proven]) < modes
        suspect = np.flatnonzero(np.repeat(~proven & ~too_high, modes))
        if len(suspect):
            put(roots, suspect, _mended(each.take(suspect), take(roots, suspect), suspect % modes))
    return _ascending(roots, modes), too_high


def unsettled(before: Roots, after: Roots) -> np.ndarray:
    """An iteration leaves this much, over their relative gap, of each other root's vector in x."""
    moved = np.sqrt(np.abs(np.vecdot(after.x - before.x, after.mass - before.mass)))
    step = np.maximum(np.abs(after.k_squared / before.k_squared - 1), moved**4)
    return moved * np.where(step <= ROUNDING_STEP, 0, step)


def admixture(roots: Roots, modes: int) -> np.ndarray:
    """How much of its nearest neighbour's vector can be left in each x, by their relative gap in s = k^2."""
    s = roots.k_squared.reshape(-1, modes)
    gap = (np.abs(s[:, :, None] - s[:, None]) / s[:, :, None] + np.eye(modes)).min(2)
    gap[:, -1] = np.minimum(gap[:, -1], CLEAR_ABOVE)
    return roots.unsettled / np.maximum(gap.ravel(), DISTINCT)


def _settled(roots: Roots, modes: int, tolerance: float) -> np.ndarray:
    return (roots.unsettled <= tolerance) & (admixture(roots, modes) ** 2 <= 0.1 * tolerance)


def _mended(problems: Problems, roots: Roots, number: np.ndarray) -> Roots:
    """Keep the roots that two counts confirm one by one, and find the others anew."""
    roots = problems.iterate(problems.iterate(roots))
    wrong = np.flatnonzero(~((roots.unsettled < DISTINCT**2) & has_number(problems, roots.k_squared, number)))
    if len(wrong):
        put(roots, wrong, numbered_roots(problems.take(wrong), roots.k_squared[wrong], number[wrong]))
    return roots


def has_number(problems: Problems, k_squared: np.ndarray, number: np.ndarray) -> np.ndarray:
    """Whether root `number`, counted from 0, is the only one next to k^2."""
    inside = (k_squared > DISTINCT * problems.ceiling) & (k_squared <= problems.ceiling)
    middle = np.where(inside, k_squared, problems.ceiling)
    below, above = problems.count_below(middle * (1 - DISTINCT)), problems.count_below(middle * (1 + DISTINCT))
    return inside & (below == number) & (above == number + 1)


def numbered_roots(problems: Problems, start: np.ndarray, number: np.ndarray) -> Roots:
    """Root `number` in s = k^2 by repeated tangents, which converge from above and cannot slip. Slow but sure."""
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
    order = np.argsort(roots.k_squared.reshape(-1, modes))
    if (order == np.arange(modes)).all():
        return roots
    return take(roots, (order + modes * np.arange(len(order))[:, None]).ravel())
