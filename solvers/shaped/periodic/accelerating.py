"""The figures of merit of the lowest monopole band, for a particle that moves at its phase velocity."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.shaped import ladder, peaks
from modesweep.solvers.shaped.blocks.layout import FOR_PEAKS
from modesweep.solvers.shaped.figures import IMPEDANCE, around_axis, folded_phase, hertz, surface_resistance
from modesweep.solvers.shaped.periodic.count import confirmed
from modesweep.solvers.shaped.periodic.periods import Arrays, Cells, Period, Shape, doubts_of, over_periods
from modesweep.solvers.shaped.periodic.voltage import voltage_and_loss
from modesweep.solvers.shaped.wall import NOSE

USUAL_DEGREE = 9

# In cell radii. Beyond these proportions one solution can misjudge its errors, so its change from the last counts.
USUAL_APERTURE, USUAL_LENGTH, LEAST_USUAL_GAP, LEAST_USUAL_NOSE = (0.09, 0.7), (0.2, 2.0), 0.1, 4e-4
UNCHECKED = "a cell of unusual proportions could not be checked at a second degree"

_WITH_ERRORS = ("k", "velocity", "coupling", "voltage", "loss", "electric", "magnetic", "poynting")
_FOUND = ("sharp", *_WITH_ERRORS, *(f"{name}_error" for name in _WITH_ERRORS))


def solve_accelerating(shape: Shape, batch: Batch, refinement: Refinement) -> Solution:
    cells = Cells.of(shape, batch, refinement)
    degree = ladder.degree_of(refinement, USUAL_DEGREE, ladder.LOWEST_FOR_FIGURES)
    phase, sizes = batch["phase_advance"], ladder.Sizes(0, 1, degree, FOR_PEAKS)
    gathered = over_periods(cells, sizes, lambda period, points: _accelerating_mode(period, phase[points]))
    found = {name: gathered[name][:, 0] for name in _FOUND}
    k, voltage, moving = found["k"], found["voltage"], np.abs(folded_phase(phase)[1])
    frequency, geometry_factor = hertz(k, cells.radius), IMPEDANCE * k / found["loss"]
    quality = geometry_factor / surface_resistance(frequency, batch["conductivity"])
    r_over_q = IMPEDANCE * voltage**2 / (around_axis(0) * k * cells.period * cells.radius)
    gradient, rounded = voltage / cells.period, cells.walls.pick(..., NOSE).axial > 0

    of_k, of_voltage = found["k_error"], found["voltage_error"] / voltage
    of_quality, of_r_over_q = found["loss_error"] / found["loss"] + of_k, 2 * of_voltage + of_k
    figures = {
        "frequency": (frequency, of_k),
        "phase_velocity": (k * cells.period / phase, of_k),
        "r_over_q": (r_over_q, of_r_over_q),
        "quality_factor": (quality, of_quality),
        "geometry_factor": (geometry_factor, of_quality),
        "shunt_impedance": (r_over_q * quality, of_r_over_q + of_quality),
    }
    for name, power in (("electric", 1), ("magnetic", 1), ("poynting", 2)):
        ratio = np.where(rounded | (name == "magnetic"), found[name] / gradient**power, np.nan)
        figures[f"peak_{name}_ratio"] = ratio, power * of_voltage + found[f"{name}_error"] / found[name]
    values = {name: value for name, (value, _) in figures.items()}
    errors = {name: value * relative for name, (value, relative) in figures.items()}
    values |= {"group_velocity": found["velocity"] * moving + 0.0, "cell_coupling": found["coupling"]}
    errors |= {"group_velocity": found["velocity_error"] * moving, "cell_coupling": found["coupling_error"]}
    doubts = doubts_of(gathered) | {peaks.UNRESOLVED: rounded & (found["sharp"] == 1)}
    unusual = _is_unusual(cells)
    if refinement.previous:
        for name, value in values.items():
            errors[name] += np.where(unusual, degree * ladder.SMOOTH * np.abs(value - refinement.previous[name]), 0)
    else:
        doubts[UNCHECKED] = unusual
    return Solution(values, degree, errors, doubts=doubts, finest=gathered["finest"] | doubts[peaks.UNRESOLVED])


def _is_unusual(cells: Cells) -> np.ndarray:
    nose = cells.walls.pick(..., NOSE)
    aperture, gap = nose.at(0).imag, cells.period - 2 * nose.at(1).real
    usual = (aperture == aperture.clip(*USUAL_APERTURE)) & (cells.period == cells.period.clip(*USUAL_LENGTH))
    return ~usual | (gap < LEAST_USUAL_GAP) | ((nose.axial > 0) & (nose.axial < LEAST_USUAL_NOSE))


def _accelerating_mode(period: Period, phases: np.ndarray) -> Arrays:
    """The band's two edges are solved along with the phases asked for, and stand last."""
    every = np.column_stack([phases, np.broadcast_to([0, np.pi], (len(phases), 2))])
    problems, pairs = period.solve(every)
    waves = problems.waves(pairs, np.zeros(1, int))
    missing = period.missing(waves.field, waves.k_squared)
    sure = confirmed(period.halves, every, waves.k_squared, missing, 1)
    k, energy = np.sqrt(waves.k_squared), missing.total
    velocity, velocity_error = period.velocity(waves, energy)
    found = {"k": k, "k_error": energy / 2, "velocity": velocity, "velocity_error": velocity_error}
    found = {name: values[:, :-2] for name, values in found.items()}

    fields, q = period.fields(waves.at(slice(-2))), (phases / period.length[:, None])[..., None]
    found |= voltage_and_loss(period, fields, found["k"], q, (missing.on_wall + energy / waves.gap)[:, :-2])
    found |= {name: values[..., None] for name, values in peaks.on_walls(fields, found["k"][..., 0]).items()}
    at_zero, at_pi = k[:, -2, None], k[:, -1, None]
    return found | {
        "coupling": 2 * (at_pi - at_zero) / (at_pi + at_zero),
        "coupling_error": energy[:, -2:].max(1, keepdims=True) / 2,
        "confirmed": sure[:, :-2] & sure[:, -2:].all(1, keepdims=True),
        "sharp": period.sharp[:, None, None],
    }
