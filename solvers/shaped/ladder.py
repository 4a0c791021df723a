"""The sizes of each level of refinement, and how the error of a solution is estimated."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.shaped.blocks.fan import Topology
from modesweep.solvers.shaped.blocks.halves import bytes_of_half
from modesweep.solvers.shaped.blocks.layout import Grading
from modesweep.solvers.shaped.blocks.reduction import Krylov, Reduced

LEVELS = 7
DEGREE_STEP = 2
LOWEST_DEGREE, HIGHEST_FIRST_DEGREE, HIGHEST_DEGREE = 7, 14, 19
LOWEST_FOR_FIGURES = 9  # below it, one solution does not show the errors of its fields on the wall
MOST_BYTES = 400e6  # of one half cell's matrices; the ladder ends before it needs more
STACK_BYTES = 30 * 2**20  # of half cells solved together: fewer would leave numpy's call overhead in charge
SPARE_MODES = 2  # found beyond those asked for: a close neighbour decides how well a mode's field is known
ROUNDING = 2e-11  # of k^2, relatively: the blocks next to the nose and the axis cost five digits

# The last shell's energy is the last term of a series that falls as a power of the degree, more slowly at a sharp nose.
TAIL_PER_DEGREE, SHARP_TAIL_PER_DEGREE = (1 / 4.5, 1 / 8), 2 / 3  # the first for m = 0, and for other orders
RESIDUAL_WEIGHT = 20.0  # the residual is the first term of the reduction's error, and a close mode enlarges it

SMOOTH, SINGULAR = 0.2, 1.5  # the slowness of an integral over the wall, and of the loss at a sharp nose for m > 0

# An integral over the wall converges as the energy does, but feels the square root of the reduction's residual.
# So it does that of the tail, faintly: a small fillet holds next to no energy, but its share of the wall counts.
WALL_PER_TAIL, WALL_PER_ROOT_OF_RESIDUAL, WALL_PER_ROOT_OF_TAIL = 7.0, 0.3, 6e-3

BEYOND_BLOCKS = "the blocks cannot follow this wall: they fold over, or are too many"
MISCOUNTED = "the mode count did not confirm every mode"


class Sizes(NamedTuple):
    """`modes` counts those of one cell."""

    order: int
    modes: int
    degree: int
    grading: Grading


class Missing(NamedTuple):
    """The estimated relative error of k^2: from the polynomials' degree, and from the reduction."""

    tail: np.ndarray
    residual: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return self.tail + self.residual

    @property
    def on_wall(self) -> np.ndarray:
        """The relative error of an integral over the wall, for a mode far from all others."""
        of_tail = WALL_PER_TAIL * self.tail + WALL_PER_ROOT_OF_TAIL * np.sqrt(self.tail)
        return of_tail + WALL_PER_ROOT_OF_RESIDUAL * np.sqrt(self.residual)

    def diagonal(self) -> "Missing":
        """Each mode's own, from matrices between the modes."""
        return Missing(*(part.diagonal(axis1=-2, axis2=-1) for part in self))


def order_and_modes(batch: Batch) -> tuple[int, int]:
    """A model that has neither parameter is about the lowest monopole mode."""
    return batch.values.get("azimuthal_order", 0), batch.values.get("modes", 1)


def degree_of(refinement: Refinement, usual: int, lowest: int = LOWEST_DEGREE) -> int:
    """`usual` is the degree that most cells need at an rtol of 1e-6. Each decade takes about one and a half more."""
    first = usual + round(1.5 * (-6 - math.log10(refinement.rtol)))
    return min(max(first, lowest), HIGHEST_FIRST_DEGREE) + DEGREE_STEP * refinement.level


def is_finest(topology: Topology, sizes: Sizes) -> bool:
    finer = sizes.degree + DEGREE_STEP
    return finer > HIGHEST_DEGREE or bytes_of_half(topology, sizes.order, finer) > MOST_BYTES


def seconds_a_half(blocks: np.ndarray, sizes: Sizes) -> np.ndarray:
    """A rough cost. Many blocks also mean a sharp nose, and with it more rungs."""
    return (1e-3 if sizes.order else 2.5e-4) * blocks * (1 + (blocks / 12) ** 2) * (1 + (sizes.modes / 10) ** 2)


def krylov_for(sizes: Sizes) -> Krylov:
    """For one parity of a period. The sizes grow with the degree, so that one ladder refines both."""
    more = max(0, sizes.degree - 8)
    if sizes.order:
        return Krylov(3 + more // 2 + sizes.modes // 6, 4 + math.ceil(0.7 * sizes.modes) + more // 2, 6 + 2 * more)
    return Krylov(2 + more // 4 + sizes.modes // 5, 5 + math.ceil(0.7 * sizes.modes) + more // 2, 2 + more)


def krylov_in_chain(sizes: Sizes) -> Krylov:
    """For a half cell that is held on both its planes, and has up to `sizes.modes` of the modes wanted."""
    more = max(0, sizes.degree - 8)
    steps = 4 + sizes.modes + more // 2
    return Krylov(6 + more // 4, steps, 26 + 2 * more) if sizes.order else Krylov(4 + more // 4, steps, 12 + more)


def tail_factor(order: int, degree: int, sharp: np.ndarray) -> np.ndarray:
    """The energy beyond this degree, over that in the last shell."""
    return degree * np.where(sharp, SHARP_TAIL_PER_DEGREE, TAIL_PER_DEGREE[order > 0])


def missing_energy(reduced: Reduced, fields: np.ndarray, k_squared: np.ndarray, factor: np.ndarray) -> Missing:
    """What half cells leave out of fields of shape (half, variant, mode, field). The result's shape is (half, mode).

    `factor` is each half's `tail_factor`.
    """

    def energy(matrices: np.ndarray) -> Any:
        return np.abs(((fields @ matrices) * fields).sum((1, -1)))

    tail = energy(reduced.tail_stiffness) / k_squared + energy(reduced.tail_mass)
    return Missing(factor[:, None] * tail, RESIDUAL_WEIGHT * k_squared * energy(reduced.residual))


def with_neighbours(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Two modes (last axis) that are closer than the error of either may be in the wrong order."""
    return (errors[..., None, :] - np.abs(values[..., None] - values[..., None, :])).max(-1)


def compare_rungs(
    rung: Callable[[int, Mapping[str, np.ndarray]], tuple[Solution, Mapping[str, Any]]],
    refinement: Refinement,
    usual_degree: int,
) -> Solution:
    """Add to a solution's errors a multiple of its change from the rung below.

    `rung(degree, coarser values)` gives a solution and, for the outputs to compare, how slowly each converges: what is
    left of a series that falls as degree^-n is its last change times degree / 2n, so the slowness is 1 / 2n.
    """
    degree = degree_of(refinement, usual_degree)
    coarse = refinement.previous or rung(degree - DEGREE_STEP, {})[0].values
    fine, slowness = rung(degree, coarse)
    changes = {name: degree * slow * np.abs(fine.values[name] - coarse[name]) for name, slow in slowness.items()}
    return replace(fine, errors={name: error + changes.get(name, 0) for name, error in fine.errors.items()})
