"""Fields at the user's points, gathered from half cells that were solved at two degrees."""

from collections.abc import Callable
from itertools import islice
from typing import TypeVar

import numpy as np
from scipy.constants import epsilon_0
from scipy.ndimage import maximum_filter

from modesweep.solvers.core.interior import FieldMap
from modesweep.solvers.core.model import Refinement
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.blocks.half_fields import Half, Place
from modesweep.solvers.shaped.blocks.layout import FOR_PEAKS
from modesweep.solvers.shaped.figures import IMPEDANCE, around_axis, hertz
from modesweep.solvers.shaped.wall import NOSE, Walls

Solved = TypeVar("Solved")

USUAL_DEGREE, LOWEST_DEGREE = 12, 5
SQUARE_EDGE_DEGREE = 9  # beyond order 0, where a square edge takes many blocks with three unknowns each
GRADING = FOR_PEAKS
ON_WALL = 1e-7  # a point that lies no deeper in the metal, in cell radii, is taken to be on its surface
STANDING = 1e-8  # a wave stands if its real or its imaginary part has less than this share of the energy

# A point's error is a multiple of the largest change between the degrees nearby, on a lattice over its block.
LATTICE, NEARBY, PER_CHANGE = 17, 7, 4.0
# Where a field is weak, both degrees may lack the same part of it. That part goes as the root of the missing energy.
PER_ROOT_OF_ENERGY = 1.0

MIRRORED = np.array([[-1, 1, 1], [1, -1, -1]])[:, None, :, None]  # the signs of z, r and phi in H and in curl H


def two_degrees(
    build: Callable[[int], Solved | None], refinement: Refinement, walls: Walls, order: int
) -> tuple[Solved, Solved]:
    """At the degree for this rtol and one rung lower. Where `build` cannot reach that, both are lower."""

    def attempt(degree: int) -> Solved | None:
        try:
            return build(degree)
        except np.linalg.LinAlgError:  # rounding spoils the tiny blocks at a knife edge, sooner at a high degree
            return None

    usual = SQUARE_EDGE_DEGREE if order and not walls.pick(..., NOSE).axial.all() else USUAL_DEGREE
    degrees = range(ladder.degree_of(refinement, usual), LOWEST_DEGREE - 1, -ladder.DEGREE_STEP)
    built = list(islice(filter(None, map(attempt, degrees)), 2))
    if len(built) < 2:
        raise ValueError(ladder.BEYOND_BLOCKS)
    return built[0], built[1]


class MapBuilder:
    """Holds H and curl H, shape (2, mode, component, point), while half cells are added.

    A mode's sign may differ between the degrees, which is known only at the end, so errors are kept for both signs.
    """

    def __init__(self, modes: int, points: int) -> None:
        self.values = np.full((2, modes, 3, points), np.nan, complex)
        self._errors = np.full((2, 2, modes, points), np.nan)
        self._overlap, self._moment = np.zeros((2, modes))
        self._usual = np.zeros((2, modes))  # the size of each field in the half where it is strongest
        self._squares = np.zeros((2, modes))  # of H's real and imaginary parts

    def add(self, fine: Half, coarse: Half, index: np.ndarray, points: np.ndarray) -> None:
        """The points `index`, as z + i r from the half's own iris plane."""
        fan, topology = fine.fan, fine.halves.topology
        nodes = (1 - np.cos(np.linspace(0, np.pi, LATTICE))) / 2
        column, layer, j, i = np.indices((topology.columns, topology.layers, LATTICE, LATTICE)).reshape(4, -1)
        lattice = Place(column, nodes[i], (layer + np.clip(nodes[j], 1e-9, 1 - 1e-9)) / topology.layers)
        new, old = fine.at(lattice), coarse.at(lattice)
        self._overlap += (new[0] * old[0].conj()).real.sum((1, 2))
        self._usual = np.maximum(self._usual, np.median(np.abs(new).max(2), -1))
        self._squares += np.square([new[0].real, new[0].imag]).sum((2, 3))
        moment = (new[1, :, 0].real + new[1, :, 0].imag).mean(-1)
        self._moment = np.where(np.abs(moment) > 1.001 * np.abs(self._moment), moment, self._moment)

        column, x, y, miss = fan.locate(points)
        index, place = index[miss < ON_WALL], Place(*(part[miss < ON_WALL] for part in (column, x, y)))
        self.values[..., index] = fine.at(place)
        changes = np.abs([new - old, new + old]).max(3).reshape(2, 2, -1, topology.blocks, LATTICE, LATTICE)
        layer = np.minimum(place.y * topology.layers, topology.layers - 0.5).astype(int)
        j, i = (_nearest_node(share) for share in (place.y * topology.layers - layer, place.x))
        nearby = maximum_filter(changes, NEARBY, mode="nearest", axes=(-2, -1))
        self._errors[..., index] = PER_CHANGE * nearby[..., place.column * topology.layers + layer, j, i]

    def in_si(
        self, order: int, radius: float, k: np.ndarray, k_error: np.ndarray, shape: tuple[int, int], norm: float = 1.0
    ) -> FieldMap:
        """For modes whose |H|^2 r has the integral `norm`. E is made real in a standing wave."""
        size = np.sqrt(2 / (epsilon_0 * around_axis(order) * radius**3 * norm))
        turn = np.where(self._moment < 0, -1, 1) * np.where(self._squares[0] < STANDING * self._squares[1], -1j, 1)
        units = size * np.stack([np.full(len(k), -1j / IMPEDANCE), 1 / k]) * turn
        self.values = np.roll(self.values, -1, 2)
        self.values *= units[..., None, None]
        magnetic, electric = self.values.reshape(2, -1, 3, *shape)
        errors = np.where(self._overlap[:, None] < 0, self._errors[1], self._errors[0])
        errors += (PER_ROOT_OF_ENERGY * np.sqrt(k_error) * self._usual)[..., None]
        of_magnetic, of_electric = (errors * np.abs(units)[..., None]).reshape(2, -1, *shape)
        frequency = hertz(k, radius)
        return FieldMap(frequency, frequency * k_error, electric, magnetic, of_electric, of_magnetic)


def _nearest_node(share: np.ndarray) -> np.ndarray:
    return np.rint(np.arccos(np.clip(1 - 2 * share, -1, 1)) / np.pi * (LATTICE - 1)).astype(int)
