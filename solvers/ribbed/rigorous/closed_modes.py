"""The modes of the cell and the groove with their apertures shut. They are the poles of the aperture equations."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.ribbed.geometry import Cells


class ClosedModes(NamedTuple):
    """Arrays of shape (cell, pole). `along` counts half waves along the guide and `upward` those towards the roof."""

    k_squared: np.ndarray
    along: np.ndarray
    upward: np.ndarray
    in_groove: np.ndarray


def band_ceiling(cells: Cells, modes: int) -> np.ndarray:
    """An upper bound on band `modes` at any phase.

    Forcing u = 0 on cuts that cover the apertures raises every band and leaves rectangles. The cuts are either the
    whole ribs, or the lines through the slot's edges, which is much sharper for a short period.
    """
    grooved = cells.depth > 0
    one, floor = np.ones_like(cells.period), np.where(grooved, 0.5, 0.0)
    groove = _rectangle(cells.depth, 0.5 * one, cells.mouth, 0, modes)
    groove[~grooved] = np.inf
    whole = [groove, _rectangle(one, floor, cells.period, 1, modes)]
    strips = [
        groove,
        _rectangle(cells.lower_stub, 0.5 + floor, cells.period, 0, modes),
        _rectangle(cells.slot, one, cells.period, 1, modes),
        _rectangle(cells.upper_stub, 0.5 * one, cells.period, 0, modes),
    ]
    return np.minimum(*(np.partition(np.hstack(parts), modes - 1)[:, modes - 1] for parts in (whole, strips)))


def count_below(cells: Cells, limit: np.ndarray) -> np.ndarray:
    return np.hstack([_column_counts(height, length, limit) for height, length in _boxes(cells)]).sum(1)


def lowest_closed_modes(cells: Cells, limit: np.ndarray) -> ClosedModes:
    """Equally many modes of each cell, among them all those below its `limit`. All cells have a groove, or none."""
    k_squared, labels = [], []
    for box, (height, length) in enumerate(_boxes(cells)):
        counts = _column_counts(height, length, limit).max(0)
        along, upward = np.nonzero(np.arange(counts.max()) < counts[:, None])
        k_squared.append(np.pi**2 * ((along / length[:, None]) ** 2 + (upward / height[:, None]) ** 2))
        labels.append(np.stack([along, upward, np.full_like(along, box)]))
    table = np.hstack(k_squared)
    lowest = np.argsort(table)[:, : count_below(cells, limit).max()]
    along, upward, boxes = np.hstack(labels)[:, lowest]
    return ClosedModes(np.take_along_axis(table, lowest, 1), along, upward, boxes == 1)


def _boxes(cells: Cells) -> list[tuple[np.ndarray, np.ndarray]]:
    """The height and length of the cell and, if any cell has one, of the groove."""
    cell = (np.ones_like(cells.period), cells.period)
    return [cell, (cells.depth, cells.mouth)] if cells.depth.any() else [cell]


def _column_counts(height: np.ndarray, length: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """How many modes of a box lie below `limit`, for each number of half waves along it; shape (cell, along)."""
    radius = np.sqrt(limit) / np.pi
    along = np.arange(int((radius * length).max()) + 1)
    with np.errstate(all="ignore"):
        room = radius[:, None] ** 2 - (along / length[:, None]) ** 2
        return np.where(room > 0, np.sqrt(room) * height[:, None] + 1, 0).astype(int)


def _rectangle(
    height: np.ndarray, least_upward: np.ndarray, length: np.ndarray, least_along: int, modes: int
) -> np.ndarray:
    """Eigenvalues of a rectangle that include its lowest `modes`, given the fewest half waves in each direction."""
    rank = np.arange(1, modes + 1)
    upward, along = np.nonzero(rank[:, None] * rank <= modes)
    with np.errstate(all="ignore"):
        squares = ((upward + least_upward[:, None]) / height[:, None]) ** 2
        return np.pi**2 * (squares + ((along + least_along) / length[:, None]) ** 2)
