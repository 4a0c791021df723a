"""`modesweep.travelling_wave`: power and gradient along a structure, in the steady state."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from scipy.constants import speed_of_light
from scipy.special import exprel

from modesweep.display_units import quantity_text
from modesweep.flows.spec.mistakes import ResultWarning, SpecError, unknown
from modesweep.machine.arguments import read_setting
from modesweep.machine.summands import Figure, Summands
from modesweep.opening import Source
from modesweep.solvers import Parameter
from modesweep.solvers.core.results import Status

INPUT_POWER = Parameter("input_power", "W", "power into the first cell", at_least=0)
BEAM_CURRENT = Parameter("beam_current", "A", "mean current of a beam on the crest", at_least=0)

OF_A_CELL = ("frequency", "quality_factor", "group_velocity", "r_over_q", "period")

# Per ratio that a cell may have: the field that it gives, the power of the gradient in it, its unit and meaning.
PEAKS = {
    "peak_electric_ratio": ("peak_electric_field", 1, "V/m", "peak surface electric field"),
    "peak_magnetic_ratio": ("peak_magnetic_field", 1, "A/m", "peak surface magnetic field"),
    "peak_poynting_ratio": ("peak_poynting_vector", 2, "W/m^2", "peak modified Poynting vector"),
}

# Cells count as tuned alike within this share of their frequency, if the wave then slips by less than this angle.
WIDEST_SPREAD, MOST_SLIP = 1e-4, 0.1
PERIOD_MISMATCH = 1e-4


def travelling_wave(cells: Source, along: str = "design", *, input_power: Any, beam_current: Any = 0.0) -> xr.Dataset:
    """The wave through accelerating `cells`, which stand in beam order `along` one dimension.

    It solves dP/dz = -omega P / (Q v_g) - I E, with E^2 = omega (R/Q) P / v_g, exactly within each cell. Other
    dimensions are other structures. `input_power` and `beam_current` are SI numbers, texts with a unit, or DataArrays.
    A cell that is not converged, a wave that does not run forwards, and cells of different frequencies are named in
    `status`, `reason` and a warning. A single structure that has no solution raises `ValueError`.
    """
    power = read_setting(INPUT_POWER, input_power)
    current = read_setting(BEAM_CURRENT, 0.0 if beam_current is None else beam_current)
    if not (power.values.any() or current.values.any()):
        raise SpecError("input_power must be above 0, unless a beam_current drives the structure")
    row = Summands(cells, along, (power, current))
    figures = _read_cells(row)
    with np.errstate(all="ignore"):  # an invalid structure is solved along with the rest, and then blanked
        _name_spoilt_cells(row, *figures)
        amplitude = np.sqrt(row.spread(power)[..., 0])
        centre, gradient, voltage, output = _march(amplitude, row.spread(current)[..., 0], figures)
        delay, attenuation = _with_errors(_delay_and_attenuation, figures)
    if ((output.value < 0) & (amplitude > 0) & (row.status != Status.INVALID)).any():
        warnings.warn("the beam takes all the power, and is slowed where gradient < 0", ResultWarning, stacklevel=2)

    per_cell, position = (along,), Figure(*(part.cumsum(-1) - part / 2 for part in figures[-1]))
    outputs = {
        "position": (per_cell, position, "m", "cell's centre, from the start of the first cell"),
        "power": (per_cell, _squared(centre), "W", "power at the cell's centre"),
        "gradient": (per_cell, gradient, "V/m", "accelerating gradient at the cell's centre"),
    }
    for ratio, (name, exponent, unit, meaning) in PEAKS.items():
        if row.has(ratio):
            outputs[name] = (per_cell, _peak(row.figure(ratio), gradient, exponent), unit, meaning)
    whole = {
        "voltage": ((), _total(voltage), "V", "energy gain per charge, on the crest"),
        "filling_time": ((), _total(delay), "s", "filling time"),
        "output_power": ((), _squared(output), "W", "power that leaves the last cell"),
        "attenuation": ((), _total(attenuation), "Np", "attenuation of the field by the walls"),
    }
    return row.dataset("travelling wave", {**outputs, **whole}, {})


def _read_cells(row: Summands) -> list[Figure]:
    dims = list(map(str, row.result.frequency.dims))
    if not dims:
        raise SpecError("along: the cells must stand along a dimension, and this is a single cell")
    if row.along not in dims:
        raise unknown("dimension", row.along, dims, "along")
    if not all(map(row.has, OF_A_CELL[:-1])) or row.unit("r_over_q") not in ("ohm/m", ""):
        raise SpecError(
            f"a travelling wave needs accelerating cells, with {', '.join(OF_A_CELL[:-1])} per length; "
            f"the results of {row.origin} are not such"
        )
    return [row.figure(name) for name in OF_A_CELL]


def _name_spoilt_cells(
    row: Summands, frequency: Figure, quality: Figure, velocity: Figure, r_over_q: Figure, period: Figure
) -> None:
    row.inherit_statuses()
    if row.has("azimuthal_order"):
        deflecting = row.figure("azimuthal_order").value != 0
        row.name_items(deflecting, Status.INVALID, "azimuthal_order is not 0, so the wave does not accelerate")
    noise = np.nan_to_num(velocity.error)
    row.name_items(velocity.value < -noise, Status.INVALID, "a backward wave (group_velocity < 0)")
    row.name_items(velocity.value <= noise, Status.INVALID, "a standing wave (group_velocity = 0) carries no power")
    for name, figure in zip(OF_A_CELL, (frequency, quality, velocity, r_over_q, period), strict=True):
        row.name_items(~(figure.value > 0), Status.INVALID, f"no {name} above 0")

    middle = np.median(frequency.value, -1, keepdims=True)
    offset = frequency.value - middle
    slip = (2 * np.pi * offset * period.value / (velocity.value * speed_of_light)).cumsum(-1)
    apart = (np.ptp(offset, -1) > WIDEST_SPREAD * middle[..., 0]) | (np.ptp(slip, -1) > MOST_SLIP)
    texts = np.full(apart.shape, "", object)
    for index in map(tuple, np.argwhere(apart)):
        own = frequency.value[index]
        ends = (f"{quantity_text(own[i], 'Hz')} at {row.items_text(np.array([i]))}" for i in own.argsort()[[0, -1]])
        texts[index] = f"the cells have different frequencies, from {' to '.join(ends)}; tune them to one"
    row.name_sums(apart, Status.UNCONVERGED, texts)

    # Results joined by xarray keep the fixed values of the first alone.
    if row.has("phase_velocity") and row.has("phase_advance"):
        wavelength = row.figure("phase_velocity").value * speed_of_light / frequency.value
        implied = wavelength * row.figure("phase_advance").value / (2 * np.pi)
        text = "period and phase_advance do not fit phase_velocity; if results were joined, assign both as coordinates"
        row.name_items(np.abs(implied / period.value - 1) > PERIOD_MISMATCH, Status.UNCONVERGED, text)


def _march(amplitude: np.ndarray, current: np.ndarray, figures: list[Figure]) -> list[Figure]:
    """Per cell the amplitude and gradient at its centre and its voltage; then the amplitude that leaves the last.

    The amplitude is the root of the power, with the sign of the field. The equation is linear in it.
    """
    wave, cells = Figure(amplitude, np.zeros_like(amplitude)), []
    for cell in range(figures[0].value.shape[-1]):
        own = [Figure(value[..., cell], error[..., cell]) for value, error in figures]
        wave, *found = _with_errors(_through_cell, [wave, Figure(current, np.zeros_like(current)), *own])
        cells.append(found)
    return [*(Figure(*np.stack(series, -1)) for series in zip(*cells, strict=True)), wave]


def _through_cell(
    entering: Any, current: Any, frequency: Any, quality: Any, velocity: Any, r_over_q: Any, period: Any
) -> tuple[np.ndarray, ...]:
    attenuation = _delay_and_attenuation(frequency, quality, velocity, r_over_q, period)[1]
    to_gradient = np.sqrt(2 * np.pi * frequency * r_over_q / (velocity * speed_of_light))
    loading = current * to_gradient * period / 2
    leaving, centre = (entering * np.exp(-attenuation * x) - loading * x * exprel(-attenuation * x) for x in (1, 0.5))
    # The series stands in where the closed form cancels, as in a superconducting cell.
    mean_loading = np.where(
        attenuation < 1e-4, 1 / 2 - attenuation / 6 + attenuation**2 / 24, (1 - exprel(-attenuation)) / attenuation
    )
    mean = entering * exprel(-attenuation) - loading * mean_loading
    return leaving, centre, to_gradient * centre, to_gradient * mean * period


def _delay_and_attenuation(frequency: Any, quality: Any, velocity: Any, _: Any, period: Any) -> tuple[np.ndarray, ...]:
    delay = period / (velocity * speed_of_light)
    return delay, np.pi * frequency * delay / quality


def _with_errors(function: Callable[..., tuple[np.ndarray, ...]], figures: list[Figure]) -> list[Figure]:
    """The function's results. Each argument in turn moves by its error both ways, and the larger changes add up."""
    values = [figure.value for figure in figures]
    result = np.array(function(*values))
    error = np.zeros_like(result)
    for i, figure in enumerate(figures):
        if figure.error.any():
            moved = [function(*values[:i], figure.value + sign * figure.error, *values[i + 1 :]) for sign in (1, -1)]
            error += np.abs(np.array(moved) - result).max(0)
    return list(map(Figure, result, error))


def _squared(figure: Figure) -> Figure:
    return Figure(figure.value**2, figure.error * (2 * np.abs(figure.value) + figure.error))


def _peak(ratio: Figure, gradient: Figure, exponent: int) -> Figure:
    value = ratio.value * np.abs(gradient.value) ** exponent
    return Figure(value, (ratio.value + ratio.error) * (np.abs(gradient.value) + gradient.error) ** exponent - value)


def _total(figure: Figure) -> Figure:
    return Figure(figure.value.sum(-1), figure.error.sum(-1))
