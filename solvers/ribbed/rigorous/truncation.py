"""How many functions, terms and nodes each cell is given."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers import Refinement
from modesweep.solvers.ribbed.geometry import Cells

POLE_MARGIN = 3.0  # poles up to this many times the interval's end are kept; each node then gains a digit
WIDEST_STRETCH = 1.25  # of the interpolation interval beyond the band ceiling, to steer its nodes clear of poles
BASIS_SIZES = np.array([8, 10, 12, 16, 20, 26, 34, 44, 58, 76, 100])
LEVEL_STRIDES = (0, 1, 2, 4, 6, 8, 10)  # steps along BASIS_SIZES; small at first, as a first guess is seldom far out
SUM_SHARE = 3e-3  # of rtol, for the sums and the interpolation: the group velocity needs them finer than frequency does
LOOSEST_SUMS, FINEST_SUMS = 1e-7, 1e-14
ROUNDING_DECAY = 38.0  # exp(-38) is below rounding


class Truncation(NamedTuple):
    """Integer arrays of shape (cell,), or the largest of each over a group of cells."""

    slot_functions: np.ndarray
    mouth_functions: np.ndarray
    slot_terms: np.ndarray
    floor_terms: np.ndarray
    groove_terms: np.ndarray
    cross_terms: np.ndarray
    slot_nodes: np.ndarray
    mouth_nodes: np.ndarray

    def largest(self, index: np.ndarray) -> "Truncation":
        return Truncation(*(column[index].max() for column in self))


def sum_accuracy(refinement: Refinement) -> float:
    """The relative error allowed in each of the modal sums and in the interpolation."""
    return max(min(SUM_SHARE * refinement.rtol, LOOSEST_SUMS) / 30**refinement.level, FINEST_SUMS)


def interpolation_nodes(accuracy: float) -> int:
    """Chebyshev interpolation on K nodes misses a pole's term by at most 1/T_K(pole) of itself."""
    return int(np.ceil(np.arccosh(1 / accuracy) / np.arccosh(2 * POLE_MARGIN - 1)))


def checked_functions(count: int) -> int:
    """How many of an aperture's last functions measure the error: at least two of each parity, against accidents."""
    return min(count, max(4, round(0.4 * count)))


def is_finest(sizes: Truncation, accuracy: float) -> np.ndarray:
    largest = (sizes.slot_functions == BASIS_SIZES[-1]) & np.isin(sizes.mouth_functions, (0, BASIS_SIZES[-1]))
    return largest & (accuracy == FINEST_SUMS)


def choose_truncation(cells: Cells, ceiling: np.ndarray, refinement: Refinement) -> Truncation:
    accuracy, grooved = sum_accuracy(refinement), cells.depth > 0
    top = np.sqrt(WIDEST_STRETCH * ceiling)
    ledge = (cells.period - cells.mouth) / 2
    # Functions analytic up to t = 1 + g have Gegenbauer coefficients that fall by exp(-arccosh(1 + g)) each.
    slot_rate = np.arccosh(1 + 4 * np.minimum(cells.lower_stub, cells.upper_stub) / cells.slot)
    mouth_rate = np.arccosh(cells.period / cells.mouth)
    slot, mouth = _basis_sizes(cells, top, slot_rate, mouth_rate, refinement)

    def terms(span: np.ndarray | float, path: np.ndarray | float, least: np.ndarray) -> np.ndarray:
        """Enough modes of a wall that the first left out has died away along `path`, and lies beyond `least`."""
        return np.maximum(least, np.hypot(np.log(4 / accuracy) / path, top)) * span / np.pi + 2

    # Past this wavenumber, three terms of 1/gamma in powers of k^2 are accurate.
    static = top * (3 * accuracy) ** (-1 / 6)
    sizes = (
        slot,
        np.where(grooved, mouth, 0),
        terms(1.0, cells.period, static),
        np.where(grooved, terms(cells.period, 2.0, static), 0),
        np.where(grooved, terms(cells.mouth, 2 * cells.depth, static), 0),
        np.where(grooved, terms(1.0, ledge, top * np.sqrt(POLE_MARGIN)), 0),
        (slot + ROUNDING_DECAY / slot_rate) / 2 + 3,
        np.where(grooved, (mouth + ROUNDING_DECAY / mouth_rate + top * cells.mouth) / 2 + 5, 0),
    )
    return Truncation(*(size.astype(int) for size in sizes))


def _basis_sizes(
    cells: Cells, top: np.ndarray, slot_rate: np.ndarray, mouth_rate: np.ndarray, refinement: Refinement
) -> tuple[np.ndarray, np.ndarray]:
    """First guesses, fitted to pass mostly at once, and raised by the level.

    The slot converges geometrically. The mouth's corners have a second singular term, which leaves N^(-16/3).
    Both bases resolve the shortest wave from the start: a band that no function can excite would show no error.
    """
    rtol = min(refinement.rtol, 1e-4)
    rate = np.minimum(slot_rate, np.arccosh(1 + 2j * cells.period / cells.slot).real)
    slot = 2 + 0.7 * top * cells.slot + 0.5 * np.log(1 / rtol) / rate
    corners = (cells.mouth * top) ** 0.4 * (1e-6 / rtol) ** (3 / 16)
    mouth = 3 + 0.7 * top * cells.mouth + 8 * corners + 2 / mouth_rate + np.sqrt(cells.mouth / cells.depth)
    stride = LEVEL_STRIDES[refinement.level]
    slot, mouth = (BASIS_SIZES.take(np.searchsorted(BASIS_SIZES, n) + stride, mode="clip") for n in (slot, mouth))
    return slot, mouth
