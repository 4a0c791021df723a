"""Every root that could be one of the first modes, found strip by strip from the left of the window.

The strips overlap the window's edges by a margin, so a root near an edge is found, and judged once it is accurate.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.complex_roots import NO_ROOT, roots_in_rectangles
from modesweep.solvers.numerics.records import take
from modesweep.solvers.rings.geometry import Rows, WallMethod
from modesweep.solvers.rings.rigorous.kernel import outgoing_kernel
from modesweep.solvers.rings.rigorous.polishing import sample_point
from modesweep.solvers.rings.rigorous.strip_wall import StripWall

LARGEST_UNIT = 0.25  # for small rings the wall, not the radius, sets how fast the determinant varies
CONTOUR_STEP = 0.75  # units; away from roots the log determinant changes by about 1 a unit
MOST_MODES_A_STRIP = 5
SPARE_SPACINGS = (0.8, 1.3)  # by which the nth mode of one and of two rows can lie beyond n pi / R
WIDEST = 64  # mode spacings; strips double up to this while they are empty
CUTS = np.array([0.4, 0.8, 1.2, 1.6, 2.0])  # units before a strip's end at which the next one may start
CLEAR_CUT = 0.19  # units from every root, so that the two strips agree on which side each lies


class Attempt(NamedTuple):
    """How to search: the margin in units, digits beyond the first guess, and whether the wall may be interpolated."""

    margin: float
    extra_digits: int
    series: bool


class Candidates(NamedTuple):
    """Roots of shape (point, slot), NaN padded, and the search's impedance at their `sample_point`.

    `complete` says that contour counts confirm the list, and `margin` how far a root may yet move; each (point,).
    """

    roots: np.ndarray
    impedance: np.ndarray
    complete: np.ndarray
    margin: np.ndarray


def search(method: WallMethod, rows: Rows, modes: int, digits: np.ndarray, attempt: Attempt) -> Candidates:
    margin = attempt.margin * np.minimum(rows.unit, LARGEST_UNIT)
    left, missing = rows.unit - margin, np.full(len(rows), modes)
    stretch, complete = np.ones(len(rows)), np.ones(len(rows), bool)
    found = [(np.empty(0, int), np.empty(0, complex), np.empty((0, rows.count, rows.count), complex))]
    index = np.flatnonzero(left < 1)
    while len(index):
        own = take(rows, index)
        spacings = (np.minimum(missing[index], MOST_MODES_A_STRIP) + SPARE_SPACINGS[rows.count - 1]) * stretch[index]
        right = np.minimum(left[index] + np.minimum(spacings, WIDEST) * np.pi * own.unit, 1 + margin[index])
        low, high = left[index] - 1j * (own.depth + margin[index]), right + 1j * np.minimum(own.unit, LARGEST_UNIT)
        wall = StripWall(method, own, digits[index], low, high, attempt.series)
        roots, complete[index] = _strip_roots(wall, own, low, high)
        final = right == 1 + margin[index]
        left[index] = np.where(final, np.inf, _cut(roots, right, own.unit))
        roots[roots.real > left[index, None]] = NO_ROOT
        certain = own.clearance(roots) > margin[index, None]
        point, slot = np.nonzero(_needed(roots, certain, missing[index], margin[index]))
        if len(point):
            kept = roots[point, slot]
            found.append((index[point], kept, wall(sample_point(take(own, point), kept), point, False)[0]))
        missing[index] -= certain.sum(1)
        stretch[index] = np.where(certain.any(1), 1, np.minimum(2 * stretch[index], WIDEST))
        index = index[complete[index] & ~final & (missing[index] > 0)]
    point, roots, impedance = (np.concatenate(column) for column in zip(*found, strict=True))
    return Candidates(*_padded(point, roots, impedance, len(rows), modes), complete, margin)


def _strip_roots(wall: StripWall, rows: Rows, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    def log_function(p: np.ndarray, index: np.ndarray) -> np.ndarray:
        impedance, denominator = wall(p, index, True)
        own = take(rows, index)
        matrix = impedance + outgoing_kernel(own, p)
        if rows.electric:
            matrix /= p[:, None, None]
        value = matrix[:, 0, 0] if rows.count == 1 else matrix[:, 0, 0] * matrix[:, 1, 1] - matrix[:, 0, 1] ** 2
        # The terms go as exp(0) to exp(2iPR) and, for E waves, as P^0 to P^2 a row. Centred, they need fewer samples.
        return np.log(value) + denominator - 1j * p / own.unit

    return roots_in_rectangles(log_function, low, high, CONTOUR_STEP * np.minimum(rows.unit, LARGEST_UNIT))


def _cut(roots: np.ndarray, right: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Where a strip hands over to the next: the last of `CUTS` that is clear of roots, or else the clearest."""
    cuts = right[:, None] - CUTS * unit[:, None]
    distances = np.abs(cuts[:, :, None] - roots.real[:, None]) / unit[:, None, None]
    return cuts[np.arange(len(cuts)), np.fmin.reduce(distances, 2, initial=CLEAR_CUT).argmax(1)]


def _needed(roots: np.ndarray, certain: np.ndarray, missing: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """The roots up to the last mode that is asked for, and any that could change places with it."""
    enough = certain & (np.cumsum(certain, 1) == missing[:, None])
    end = np.where(enough, roots.real, np.inf).min(1, initial=np.inf)
    return roots.real <= (end + margin)[:, None]


def _padded(
    point: np.ndarray, roots: np.ndarray, impedance: np.ndarray, points: int, least: int
) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(point, kind="stable")
    point = point[order]
    slot = np.arange(len(point)) - np.searchsorted(point, point)
    table = np.full((points, max(least, slot.max(initial=0) + 1)), NO_ROOT)
    impedances = np.zeros((*table.shape, *impedance.shape[1:]), complex)
    table[point, slot], impedances[point, slot] = roots[order], impedance[order]
    return table, impedances
