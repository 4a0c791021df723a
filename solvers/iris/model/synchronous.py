"""The model `iris_synchronous`."""

import numpy as np
from scipy.constants import epsilon_0, mu_0, speed_of_light

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Model, Refinement, Solution, Tolerance
from modesweep.solvers.iris.geometry import Cells
from modesweep.solvers.iris.model import declarations
from modesweep.solvers.iris.rigorous.periodic.bands import NOT_FOUND
from modesweep.solvers.iris.rigorous.periodic.synchronous_bands import synchronous_bands
from modesweep.solvers.iris.rounded import by_edge, periodic_walls
from modesweep.solvers.numerics.grouping import distinct_rows
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped import declarations as shared
from modesweep.solvers.shaped.figures import around_axis, folded_phase
from modesweep.solvers.shaped.periodic import synchronous as curved
from modesweep.solvers.shaped.periodic.maps import on_light_line, periodic_interior

QUALITY_TOLERANCE = Tolerance(factor=10, floor=2e-3)  # for m >= 1 the magnetic field is singular at the edges


def solve_synchronous(batch: Batch, refinement: Refinement) -> Solution:
    every = Cells.of(batch)
    first, cell_of = distinct_rows(*every)
    bands = synchronous_bands(take(every, first), batch["azimuthal_order"], batch["modes"], refinement)
    value, error, shells, finest = take(bands, cell_of)
    radius, period = batch["cell_radius"][:, None], every.period[:, None]
    omega, k_error = value.k * speed_of_light / radius, error.k / value.k
    skin_depth = np.sqrt(2 / (omega * mu_0 * batch["conductivity"][:, None]))
    quality = 2 * value.k**2 * radius / (skin_depth * value.wall_loss)
    values = {
        "frequency": omega / (2 * np.pi),
        "phase_advance": folded_phase(value.k * period)[0],
        "group_velocity": value.velocity,
        "quality_factor": quality,
    }
    errors = {
        "frequency": values["frequency"] * k_error,
        "phase_advance": error.k * period,
        "group_velocity": error.velocity,
        "quality_factor": quality * (error.wall_loss / value.wall_loss + 2.5 * k_error),
    }
    scales = {"phase_advance": value.k * period}
    for name, factor in _per_voltage_squared(batch, omega).items():
        values[name] = factor * value.voltage**2
        errors[name] = factor * error.voltage * (2 * value.voltage + error.voltage) + values[name] * k_error
        scales[name] = curved.WEAK_BAND * values[name].max(1, keepdims=True)
    lost = np.isnan(value.k + value.voltage) | (np.isnan(quality) & (every.thickness > 0)[:, None])
    return Solution(values, shells, errors, scales, {NOT_FOUND: lost.any(1)}, finest)


def _per_voltage_squared(batch: Batch, omega: np.ndarray) -> dict[str, np.ndarray]:
    order = batch["azimuthal_order"]
    around = around_axis(order)
    loss = 1 / (2 * epsilon_0 * around * batch["cell_radius"] * batch["period"])[:, None]
    kick = loss * speed_of_light / (omega * batch["iris_radius"][:, None] ** 2)
    return {"loss_factor": loss, "r_over_q": 4 * loss / omega, "kick_factor": kick if order == 1 else np.nan * kick}


MODEL = Model(
    name="iris_synchronous",
    version=2,
    corrections={2: declarations.square_foil_or_narrow_gap},
    summary="Beam quantities of a disk-loaded waveguide, where each band meets the light line",
    parameters=(*declarations.PERIODIC_GEOMETRY, shared.AZIMUTHAL_ORDER, shared.BANDS, shared.CONDUCTIVITY),
    outputs=shared.synchronous_outputs(QUALITY_TOLERANCE),
    methods=(
        by_edge(
            shared.synchronous_method(periodic_walls, declarations.PERIODIC_LIMITS),
            solve_synchronous,
            lambda modes: 6e-4 * modes * (1 + (modes / 6) ** 2),
        ),
    ),
    rules=declarations.PERIODIC_RULES,
    truncation=declarations.PERIODIC_TRUNCATION,
    sketch=declarations.PERIODIC_SKETCH,
    example={
        **declarations.SLAC_EXAMPLE,
        "iris_radius": {"start": "9 mm", "stop": "13 mm", "num": 21},
    },
    plot=shared.SYNCHRONOUS_PLOT,
    interior=periodic_interior(periodic_walls, on_light_line),
    smooth=True,
)
