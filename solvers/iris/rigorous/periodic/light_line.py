"""Where each band meets the light line psi = k D.

No group velocity reaches c, so the band's wavenumber at the phase k D, less k, falls strictly with k: there is one
crossing, and its sign brackets it.
"""

import numpy as np

from modesweep.solvers.iris.rigorous.periodic.bloch import BlochProblems
from modesweep.solvers.iris.rigorous.periodic.period import Period
from modesweep.solvers.iris.rigorous.roots import MOST_ROUNDS, Roots, has_number
from modesweep.solvers.numerics.records import put

ROUGH_STEP = 3e-3  # a relative Newton step this small leaves k close enough for Rayleigh iteration
FINAL_STEP = 1e-10
SETTLED = 1e-13  # of `Roots.unsettled`: the beam quantities are of first order in the vector
MOST_STEPS = 60  # bisection alone would reach rounding


def synchronous_roots(
    period: Period, length: np.ndarray, start_shells: int, start: np.ndarray
) -> tuple[BlochProblems, Roots, np.ndarray]:
    """For cells of `length` D, from wavenumbers `start` of shape (cell, mode) that must all cross below the ceiling.

    Returns the problems, cell by cell and each at its own phase, their roots, and a mask of those not found.
    """
    cell, number = np.divmod(np.arange(start.size), start.shape[1])
    length = length[cell]
    k, rough = _bracketed(period.leading(start_shells), cell, length, number, start.ravel(), ROUGH_STEP)
    x = np.zeros((len(k), period.size))
    x[:, period.leading_unknowns(start_shells)] = rough
    k, roots, settled = _polished(period, cell, length, k, x)

    missed = np.flatnonzero(~(settled & has_number(BlochProblems(period, cell, k * length), roots.k_squared, number)))
    lost = np.zeros(len(k), bool)
    if len(missed):
        again = (period, cell[missed], length[missed])
        sure, x = _bracketed(*again, number[missed], start.ravel()[missed], FINAL_STEP)
        k[missed], mended, _ = _polished(*again, sure, x)
        put(roots, missed, mended)
        lost[missed] = ~(np.abs(k[missed] / sure - 1) < 1e-6)
    return BlochProblems(period, cell, k * length), roots, lost


def crossings_below_ceiling(period: Period, length: np.ndarray) -> np.ndarray:
    """How many bands of each cell meet the light line safely below its ceiling."""
    highest = 0.99 * period.ceiling
    return BlochProblems(period, np.arange(len(length)), np.sqrt(highest) * length).count_below(highest)


def group_velocity(roots: Roots, length: np.ndarray) -> np.ndarray:
    return length * roots.slope / (2 * np.sqrt(roots.k_squared))


def newton_step(k: np.ndarray, k_squared: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """Towards the crossing, for a band that has the root k^2 at the phase k D."""
    return (np.sqrt(k_squared) - k) / np.maximum(1 - velocity, 1e-6)


def _bracketed(
    period: Period, cell: np.ndarray, length: np.ndarray, number: np.ndarray, start: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """k and x by Newton's method on tangent pencils, which cannot slip to another band."""
    low, high = np.zeros(len(cell)), np.sqrt(period.ceiling[cell])
    k, x = np.minimum(start, 0.99 * high), np.empty((len(cell), period.size))
    last_step = high.copy()
    i = np.arange(len(cell))
    for _ in range(MOST_STEPS):
        problems = BlochProblems(period, cell[i], k[i] * length[i])
        k_squared, x[i] = (part[:, 0] for part in problems.tangent_roots(k[i] ** 2, number[i], 1))
        step = newton_step(k[i], k_squared, group_velocity(problems.rayleigh(k[i] ** 2, x[i]), length[i]))
        low[i], high[i] = np.where(step > 0, k[i], low[i]), np.where(step > 0, high[i], k[i])
        # In a long cell the bands zigzag with k, and Newton's method alone can cycle.
        done = np.abs(step) <= tolerance * k[i] / np.maximum(k[i] * length[i] / np.pi, 1)
        trusted = (low[i] < k[i] + step) & (k[i] + step < high[i]) & (np.abs(step) < 0.7 * last_step[i])
        step = np.where(trusted | done, step, (low[i] + high[i]) / 2 - k[i])
        k[i], last_step[i] = k[i] + step, np.abs(step)
        i = i[~done & (high[i] - low[i] > 0.01 * tolerance * k[i])]
        if not len(i):
            break
    return k, x


def _polished(
    period: Period, cell: np.ndarray, length: np.ndarray, k: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, Roots, np.ndarray]:
    """Rayleigh iteration while the phase follows k. Returns the k of the last phase, the roots there, and success."""
    k = k.copy()
    problems = BlochProblems(period, cell, k * length)
    roots = problems.iterate(problems.rayleigh(k**2, x))
    for remaining in reversed(range(MOST_ROUNDS)):
        step = newton_step(k, roots.k_squared, group_velocity(roots, length))
        settled = (np.abs(step) <= FINAL_STEP * k) & (roots.unsettled <= SETTLED)
        i = np.flatnonzero(~settled & (np.abs(step) < 0.1 * k))
        if not len(i) or not remaining:
            break
        k[i] += step[i]
        problems = BlochProblems(period, cell[i], k[i] * length[i])
        x = roots.x[i] + (step * length)[i, None] * roots.drift[i]
        put(roots, i, problems.iterate(problems.rayleigh(k[i] ** 2, x)))
    return k, roots, settled
