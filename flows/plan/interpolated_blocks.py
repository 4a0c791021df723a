"""The blocks of a sweep that interpolates, and what it should gain. `solve` cuts its points as a run does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modesweep.flows.plan import labels
from modesweep.flows.plan.interpolation import is_cheap, node_cost, real_keys, rough_seconds
from modesweep.flows.plan.recipe import Recipe
from modesweep.solvers.core.interpolation.forecast import expected_gain
from modesweep.solvers.core.interpolation.points import MOST_LAYERS
from modesweep.solvers.core.results import Results, put
from modesweep.solvers.core.tally import worth
from modesweep.storage.store.blocks import BlockGrid
from modesweep.storage.store.layout import Layout

# A block needs much the same nodes whatever its size, so it is as large as a worker's memory allows. But it may have
# to be solved directly after all, and should then neither take for ever nor leave a second core idle.
MOST_BYTES, MOST_POINTS, LONGEST_DIRECT_SECONDS, HALVED_FROM_SECONDS = 40 * 2**20, 2**18, 3600.0, 20.0
FEWEST_POINTS = 32  # of a block; fewer leave no room for a fit and its check


@dataclass(frozen=True)
class Sweep:
    """Points over dimensions of these `sizes`. `varied` has each key's values, with an axis for every dimension."""

    recipe: Recipe
    sizes: Mapping[str, int]
    varied: Mapping[str, np.ndarray]

    @cached_property
    def grid(self) -> BlockGrid | None:
        """Its blocks, as nearly cubes as they can be, or None if it has nothing to interpolate."""
        shape, real = tuple(self.sizes.values()), real_keys(self.recipe, self.varied)
        if not (self.recipe.declared.smooth and real) or (most := self._most_points()) < FEWEST_POINTS:
            return None
        along = [[key for key in real if self.varied[key].shape[axis] > 1] for axis in range(len(shape))]
        layered = [all(self._is_layered(key) for key in keys) for keys in along]
        pieces, chunks = [1] * len(shape), list(shape)
        while math.prod(chunks) > most:
            # Nothing is lost by cutting between integers or choices, and most by cutting between layers.
            cuttable = (axis for axis in range(len(shape)) if chunks[axis] > 1)
            axis = max(cuttable, key=lambda axis: (not along[axis], not layered[axis], chunks[axis]))
            pieces[axis] += 1
            chunks[axis] = math.ceil(shape[axis] / pieces[axis])
        return BlockGrid(shape, tuple(chunks))

    def solve(self) -> Results:
        shape = tuple(self.sizes.values())
        grid, numbers = self.grid or BlockGrid(shape, shape), np.arange(math.prod(shape)).reshape(shape)
        results = self.recipe.pending(grid.points)
        for block in range(len(grid)):
            index = np.ravel(numbers[grid.slices(block)])
            with worth(len(index) * self.recipe.solves_per_point):
                solved = self.recipe.solve(self._columns(index), len(index))
            put(results, index, {name: solved[name] for name in results})
        return results

    def gain(self) -> float:
        """Roughly how many times less CPU it takes than a direct scan, if its outputs are smooth."""
        if not self.grid:
            return 1.0
        first, shape = self.grid.slices(0), self.grid.shape
        columns = {key: np.broadcast_to(values, shape)[first].ravel() for key, values in self.varied.items()}
        real = [key for key in real_keys(self.recipe, columns) if not self._is_layered(key)]
        gain = expected_gain([columns[key] for key in real], self.recipe.rtol, self._seconds, node_cost(self.recipe))
        return max(1.0, gain)

    def _most_points(self) -> int:
        model, study = self.recipe.declared, self.recipe.study
        layout = Layout({}, labels.output_coordinates(model, study), labels.result_variables(model, study), {})
        points = math.prod(self.sizes.values())
        shared = points if points * self._seconds < HALVED_FROM_SECONDS else math.ceil(0.6 * points)
        return int(
            min(shared, MOST_POINTS, MOST_BYTES / layout.bytes_per_point, LONGEST_DIRECT_SECONDS / self._seconds)
        )

    @cached_property
    def _seconds(self) -> float:
        sample = np.random.default_rng(0).integers(math.prod(self.sizes.values()), size=256)
        return max(rough_seconds(self.recipe, self._columns(sample), len(sample)), 1e-9)

    def _is_layered(self, key: str) -> bool:
        return is_cheap(self.recipe, key) and len(np.unique(self.varied[key])) <= MOST_LAYERS

    def _columns(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        shape = tuple(self.sizes.values())
        place = np.unravel_index(numbers, shape)
        return {key: np.broadcast_to(values, shape)[place] for key, values in self.varied.items()}
