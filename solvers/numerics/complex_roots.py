"""The zeros of many analytic functions at once: counted by the winding round a polygon, and then found.

Rows of zeros are padded with NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modesweep.solvers.numerics.grouping import count_up

# log f, on any branch, at the points z of the problems with the given indices; all of shape (sample,).
LogFunction = Callable[[np.ndarray, np.ndarray], np.ndarray]

LARGEST_CHANGE = 1.2  # of log f along one step; a double zero beside a step changes the next one by 2.2 or more
MOST_HALVINGS = 30  # a zero within 1e-9 steps of the contour counts as lying on it
MOST_GROWTH = 40  # times the first number of samples; only a function that is rounding noise needs more

NO_ROOT = complex(np.nan, np.nan)
DIFFERENCE = 1e-8  # of the scale: the step of the derivative, below the distance between zeros that can be told apart
SETTLED = 1e-8  # of the scale: after a step this small the error is far smaller still
MOST_ITERATIONS = 40  # a tight pair is approached by a factor of 3 a step, so 17 steps go on that alone
MOST_TOGETHER = 7  # the power sums of more zeros than this give poor starts
MOST_SPLITS = 8
SPLIT_AT = 0.47  # off centre, so that a symmetric problem does not put a zero on the cut


@dataclass(frozen=True)
class Contours:
    """The steps of closed contours, each of shape (step,), and whether each problem's is `resolved`, (problem,)."""

    problem: np.ndarray
    start: np.ndarray
    end: np.ndarray
    log_change: np.ndarray
    resolved: np.ndarray

    def counts(self) -> np.ndarray:
        """Zeros less poles inside each contour, or 0 where it is not resolved."""
        turns = self._total(self.log_change).imag / (2 * np.pi)
        return np.rint(np.where(self.resolved, turns, 0)).astype(int)

    def power_sums(self, centre: np.ndarray, radius: np.ndarray, count: int) -> np.ndarray:
        """Rough sums over the zeros of ((z - centre) / radius)^k for k = 1..count; shape (problem, count)."""
        start, end = ((z - centre[self.problem]) / radius[self.problem] for z in (self.start, self.end))
        density = self.log_change / (2j * np.pi * (end - start))
        sums = np.empty((len(centre), count), complex)
        start_power, end_power = start, end
        for k in range(1, count + 1):
            start_power, end_power = start_power * start, end_power * end
            sums[:, k - 1] = self._total(density * (end_power - start_power)) / (k + 1)
        return sums

    def _total(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, np.searchsorted(self.problem, np.arange(len(self.resolved))))


def trace_contours(log_function: LogFunction, corners: np.ndarray, step: np.ndarray) -> Contours:
    """Follow log f anticlockwise round `corners`, shape (problem, corner), halving steps until it changes slowly.

    Away from zeros, log f must change by no more than about 1 over `step`, shape (problem,).
    """
    z, problem = _first_samples(corners, step)
    values = log_function(z, problem)
    budget = MOST_GROWTH * np.bincount(problem)
    for halvings in range(MOST_HALVINGS + 1):
        sizes = np.bincount(problem)
        before, after = _neighbours(sizes)
        change = values[after] - values
        change.imag = (change.imag + np.pi) % (2 * np.pi) - np.pi
        length = np.abs(z[after] - z)
        slope = np.abs(change) / length
        # A whole turn can hide inside one step, but not without steepening the steps beside it.
        coarse = ~(length * np.maximum(slope, np.maximum(slope[before], slope[after])) <= LARGEST_CHANGE)
        hopeless = (sizes > budget) | (np.bincount(problem, ~np.isfinite(slope)) > 0)
        halved = np.flatnonzero(coarse & ~hopeless[problem])
        if not len(halved) or halvings == MOST_HALVINGS:
            break
        middle = (z[halved] + z[after[halved]]) / 2
        values = np.insert(values, halved + 1, log_function(middle, problem[halved]))
        z, problem = np.insert(z, halved + 1, middle), np.insert(problem, halved + 1, problem[halved])
    return Contours(problem, z, z[after], change, np.bincount(problem, coarse) == 0)


def _first_samples(corners: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sides = np.roll(corners, -1, 1) - corners
    counts = np.maximum(np.ceil(np.abs(sides) / step[:, None]), 2).astype(int).ravel()
    side, place = count_up(counts)
    return corners.ravel()[side] + place / counts[side] * sides.ravel()[side], side // corners.shape[1]


def _neighbours(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's predecessor and successor, for closed contours of these sizes laid end to end."""
    last = np.cumsum(sizes) - 1
    first = last - sizes + 1
    before, after = np.arange(-1, last[-1]), np.arange(1, last[-1] + 2)
    before[first], after[last] = last, first
    return before, after


def polish_roots(log_function: LogFunction, starts: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Aberth's iteration from distinct `starts`, shape (problem, root): the zeros, and which problems settled.

    A problem's zeros repel each other, so no two starts end on the same simple zero. `scale`, shape (problem,), is a
    distance over which the function changes markedly; no step is longer than twice that.
    """
    roots = np.array(starts, complex)
    problem, slot = np.nonzero(np.isfinite(roots))
    settled = np.ones(len(roots), bool)
    for _ in range(MOST_ITERATIONS):
        if not len(problem):
            break
        z, size = roots[problem, slot], scale[problem]
        beside = z + DIFFERENCE * size
        here, there = log_function(np.concatenate([z, beside]), np.tile(problem, 2)).reshape(2, -1)
        distances = z[:, None] - roots[problem]
        distances[np.arange(len(z)), slot] = NO_ROOT
        with np.errstate(all="ignore"):
            step = 1 / ((np.exp(there - here) - 1) / (beside - z) - np.nansum(1 / distances, 1))
            step = np.where(np.isneginf(here.real), 0, step / np.maximum(1, np.abs(step) / (2 * size)))
        roots[problem, slot] = z - step
        settled[problem[~np.isfinite(step)]] = False
        moving = (np.abs(step) > SETTLED * size) & settled[problem]
        problem, slot = problem[moving], slot[moving]
    settled[problem] = False
    return roots, settled


def roots_in_rectangles(
    log_function: LogFunction, low: np.ndarray, high: np.ndarray, scale: np.ndarray, splits: int = MOST_SPLITS
) -> tuple[np.ndarray, np.ndarray]:
    """The zeros between the corners `low` and `high` by ascending real part, and which problems' lists are complete.

    A list is complete if it is as long as the winding number. Away from zeros, log f must change by no more than
    about 1 over `scale`. The arguments have shape (problem,), the zeros (problem, root).
    """
    corners = np.stack([low, high.real + 1j * low.imag, high, low.real + 1j * high.imag], 1)
    contours = trace_contours(log_function, corners, scale)
    counts = contours.counts()
    starts = _starts(contours, np.where(counts <= MOST_TOGETHER, counts, 0), (low + high) / 2, np.abs(high - low) / 2)
    roots, settled = polish_roots(log_function, starts, scale)
    from_low, to_high = roots - low[:, None], high[:, None] - roots
    inside = (from_low.real > 0) & (from_low.imag > 0) & (to_high.real > 0) & (to_high.imag > 0)
    complete = contours.resolved & settled & (inside.sum(1) == counts)
    roots[~complete] = NO_ROOT
    again = np.flatnonzero(~complete & (counts > 0))
    if len(again) and splits:
        both = np.tile(again, 2)
        halves, found = roots_in_rectangles(
            lambda z, half: log_function(z, both[half]), *_halves(low[again], high[again]), scale[both], splits - 1
        )
        joined = np.hstack(np.split(halves, 2))
        complete[again] = found.reshape(2, -1).all(0) & (np.isfinite(joined).sum(1) == counts[again])
        return with_more_roots(roots, again, joined), complete
    return np.sort(roots, 1), complete


def with_more_roots(roots: np.ndarray, problems: np.ndarray, more: np.ndarray) -> np.ndarray:
    """`roots` with `more` added to the rows `problems`, sorted by real part and with no more padding than is needed."""
    added = np.full((len(roots), more.shape[1]), NO_ROOT)
    added[problems] = more
    joined = np.sort(np.hstack([roots, added]), 1)
    return joined[:, : np.isfinite(joined).sum(1).max()]


def _starts(contours: Contours, counts: np.ndarray, centre: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The zeros of the polynomial with the contour's power sums, by Newton's identities and a companion matrix."""
    most = max(counts.max(), 0)
    sums = contours.power_sums(centre, radius, most)
    coefficients = np.ones((len(counts), most + 1), complex)
    for k in range(1, most + 1):
        coefficients[:, k] = -(coefficients[:, k - 1 :: -1] * sums[:, :k]).sum(1) / k
    starts = np.full((len(counts), most), NO_ROOT)
    for count in np.unique(counts[counts > 0]):
        index = np.flatnonzero(counts == count)
        companion = np.tile(np.eye(count, k=-1, dtype=complex), (len(index), 1, 1))
        companion[:, 0] = -coefficients[index, 1 : count + 1]
        starts[index, :count] = np.linalg.eigvals(companion)
    return centre[:, None] + radius[:, None] * starts


def _halves(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of all first parts and then all second parts, each rectangle cut across its longer side."""
    diagonal = high - low
    longer = np.where(diagonal.real >= diagonal.imag, diagonal.real, 1j * diagonal.imag)
    return np.concatenate([low, low + SPLIT_AT * longer]), np.concatenate([high - (1 - SPLIT_AT) * longer, high])
