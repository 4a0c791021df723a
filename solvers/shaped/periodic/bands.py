"""Frequency and group velocity of the lowest bands at given phases."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.blocks.layout import FOR_FREQUENCIES
from modesweep.solvers.shaped.figures import folded_phase, hertz
from modesweep.solvers.shaped.periodic.count import confirmed
from modesweep.solvers.shaped.periodic.periods import Arrays, Cells, Period, Shape, doubts_of, over_periods

USUAL_DEGREE = 8


def solve_bands(shape: Shape, batch: Batch, refinement: Refinement) -> Solution:
    order, cells = batch["azimuthal_order"], Cells.of(shape, batch, refinement)
    sizes = ladder.Sizes(order, batch["modes"], ladder.degree_of(refinement, USUAL_DEGREE), FOR_FREQUENCIES)
    phase, direction = folded_phase(batch["phase_advance"])
    found = over_periods(cells, sizes, lambda period, points: _bands(period, phase[points]))
    frequency, direction = hertz(found["k"], cells.radius[:, None]), direction[:, None]
    return Solution(
        {"frequency": frequency, "group_velocity": found["velocity"] * direction + 0.0},
        sizes.degree,
        {"frequency": frequency * found["k_error"], "group_velocity": found["velocity_error"] * abs(direction)},
        doubts=doubts_of(found),
        finest=found["finest"],
    )


def _bands(period: Period, phases: np.ndarray) -> Arrays:
    problems, pairs = period.solve(phases)
    waves = problems.waves(pairs, np.arange(pairs.values.shape[-1]))
    k_squared, missing = waves.k_squared, period.missing(waves.field, waves.k_squared)
    energy = ladder.with_neighbours(np.log(k_squared), missing.tail) + missing.residual
    velocity, velocity_error = period.velocity(waves, missing.total)
    perhaps_swapped = np.abs(np.log(k_squared[..., None] / k_squared[..., None, :])) < 2 * energy[..., None]
    velocity_error += (perhaps_swapped * np.abs(velocity[..., None] - velocity[..., None, :])).max(-1)
    bands = {"k": np.sqrt(k_squared), "k_error": energy / 2, "velocity": velocity, "velocity_error": velocity_error}
    sure = confirmed(period.halves, phases, k_squared, missing, period.modes)
    return {name: values[..., : period.modes] for name, values in bands.items()} | {"confirmed": sure}
