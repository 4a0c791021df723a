"""Each band where it meets the light line psi = k D, and what a beam sees of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.blocks.layout import FOR_LOSSES
from modesweep.solvers.shaped.figures import IMPEDANCE, around_axis, folded_phase, hertz, surface_resistance
from modesweep.solvers.shaped.periodic.bloch import Waves
from modesweep.solvers.shaped.periodic.count import bands_below
from modesweep.solvers.shaped.periodic.periods import Arrays, Cells, Period, Shape, doubts_of, over_periods
from modesweep.solvers.shaped.periodic.voltage import voltage_and_loss
from modesweep.solvers.shaped.wall import FLAT, NOSE

USUAL_DEGREE = 10
MOST_STEPS = 60  # Newton's method takes four; at a crossing of two bands, halving the bracket takes the rest
SETTLED = 1e-10  # the last step, relative to k
NEAR_ZERO_PHASE = 1e-2  # a folded phase is judged against k D, and near 0 against no less than this share of it
WEAK_BAND = 1e-2  # a band that hardly couples to the beam is judged against this share of the strongest band


def solve_synchronous(shape: Shape, batch: Batch, refinement: Refinement) -> Solution:
    cells = Cells.of(shape, batch, refinement)
    return ladder.compare_rungs(lambda *rung: _rung(cells, batch, *rung), refinement, USUAL_DEGREE)


def light_line(period: Period, start: np.ndarray | None) -> tuple[Waves, np.ndarray]:
    """The synchronous waves, shape (cell, mode, 1), and the relative step that Newton's method would take next.

    k(psi) - psi / D falls strictly, because |v_g| < c, so every step narrows a bracket.
    """
    length, own = period.length[:, None], np.arange(period.modes)[:, None]
    if start is None or np.isnan(start).any():
        start = period.solve(np.full(length.shape, np.pi / 2))[1].values[:, 0, : period.modes] ** -0.5
    q, low, high = start, np.zeros(start.shape), np.full(start.shape, np.inf)
    for _ in range(MOST_STEPS):
        problems, pairs = period.solve(q * length)
        waves = problems.waves(pairs, own)
        k = np.sqrt(waves.k_squared[..., 0])
        step = (k - q) / np.maximum(1 - length * waves.slope[..., 0] / (2 * k), 1e-6)
        if (settled := np.abs(step) < SETTLED * q).all():
            break
        low, high = np.where(step > 0, q, low), np.where(step > 0, high, q)
        q = np.where(settled, q, np.where((low < q + step) & (q + step < high), q + step, (low + high) / 2))
    return waves, (np.abs(step) / k)[..., None]


def _rung(cells: Cells, batch: Batch, degree: int, coarse: Mapping[str, np.ndarray]) -> tuple[Solution, dict[str, Any]]:
    order, radius, period = batch["azimuthal_order"], cells.radius[:, None], cells.period[:, None]
    starts = coarse["frequency"] / hertz(1, radius) if coarse else None
    found = over_periods(
        cells,
        ladder.Sizes(order, batch["modes"], degree, FOR_LOSSES),
        lambda stack, points: _synchronous_bands(stack, None if starts is None else starts[points[:, 0]]),
    )
    k, k_error, aperture = found["k"], found["k_error"], cells.walls.pick(..., FLAT).at(0).imag[:, None]
    frequency, thin = hertz(k, radius), cells.walls.pick(..., NOSE).at(1).real[:, None] == 0
    resistance = surface_resistance(frequency, batch["conductivity"][:, None])
    values = {
        "frequency": frequency,
        "phase_advance": folded_phase(k * period)[0],
        "group_velocity": found["velocity"],
        "quality_factor": np.where(thin, np.nan, IMPEDANCE * k / (found["loss"] * resistance)),
    }
    errors = {
        "frequency": frequency * k_error,
        "phase_advance": k * period * k_error,
        "group_velocity": found["velocity_error"],
        "quality_factor": values["quality_factor"] * (found["loss_error"] / found["loss"] + k_error),
    }
    scales = {"phase_advance": np.clip(10 * values["phase_advance"], NEAR_ZERO_PHASE * k * period, k * period)}
    r_over_q = IMPEDANCE * aperture ** (2 * order) / (k * around_axis(order) * period * radius)
    loss = r_over_q * frequency * np.pi / 2
    kick = loss / (k * radius * aperture**2) if order == 1 else np.nan * loss
    voltage, voltage_error = found["voltage"], found["voltage_error"]
    for name, per_voltage in {"loss_factor": loss, "r_over_q": r_over_q, "kick_factor": kick}.items():
        values[name] = per_voltage * voltage**2
        errors[name] = per_voltage * voltage_error * (2 * voltage + voltage_error) + values[name] * k_error
        scales[name] = WEAK_BAND * values[name].max(1, keepdims=True)
    slowness: dict[str, Any] = dict.fromkeys(
        ("group_velocity", "loss_factor", "r_over_q", "kick_factor"), ladder.SMOOTH
    )
    slowness["quality_factor"] = np.where((found["sharp"] == 1) & (order > 0), ladder.SINGULAR, ladder.SMOOTH)
    return Solution(values, degree, errors, scales, doubts_of(found), found["finest"]), slowness


def _synchronous_bands(period: Period, start: np.ndarray | None) -> Arrays:
    waves, unsettled = light_line(period, start)
    missing = period.missing(waves.field, waves.k_squared)
    k, energy = np.sqrt(waves.k_squared), missing.total
    velocity, velocity_error = period.velocity(waves, energy)
    found = {"k": k, "k_error": energy / (2 * (1 - velocity)) + 2 * unsettled, "velocity": velocity}
    found |= voltage_and_loss(period, period.fields(waves), k, k, missing.on_wall + energy / waves.gap)
    found["velocity_error"] = velocity_error
    found = {name: values.mT for name, values in found.items()}
    found["k_error"] = ladder.with_neighbours(np.log(found["k"]), found["k_error"])

    # As many bands lie below k^2 at psi = k D as meet the light line below k.
    place = found["k"][..., -1] / (1 + found["k_error"][..., -1])
    below = bands_below(period.halves, np.arange(len(k)), place[:, 0] ** 2, place * period.length[:, None])
    sure = below == (found["k"] < place[..., None]).sum(-1)
    return found | {"confirmed": sure[..., None], "sharp": (period.sharp & ~period.square)[:, None, None]}
