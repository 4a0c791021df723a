"""Counting the zeros of many analytic functions at once, each by its winding round a polygon."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modesweep.solvers.numerics.grouping import count_up

# log f, on any branch, at the points z of the problems with the given indices; all of shape (sample,).
LogFunction = Callable[[np.ndarray, np.ndarray], np.ndarray]

LARGEST_CHANGE = 1.2  # of log f along one step; a double zero beside a step changes the next one by 2.2 or more
MOST_HALVINGS = 30  # a zero within 1e-9 steps of the contour counts as lying on it
MOST_GROWTH = 40  # times the first number of samples; only a function that is rounding noise needs more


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
