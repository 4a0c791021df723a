"""`modesweep.travelling_wave` against the closed forms of a linac, and on real cells."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import c

import modesweep
from modesweep.flows.spec.mistakes import ResultWarning

pytestmark = pytest.mark.filterwarnings("error::modesweep.flows.spec.mistakes.ResultWarning")

FREQUENCY, QUALITY, R_OVER_Q, LENGTH, POWER = 2856e6, 13000.0, 4400.0, 3.0, 30e6
OMEGA, SHUNT = 2 * np.pi * FREQUENCY, R_OVER_Q * QUALITY
X_BAND = {"phase_advance": "120 deg", "iris_thickness": "1.5 mm", "iris_rounding": "0.75 mm"}


def cells_with(velocity, **changes):
    """Cells that are given and not solved, so that they can be exactly those of a closed form."""
    figures = {"frequency": FREQUENCY, "quality_factor": QUALITY, "r_over_q": R_OVER_Q, "group_velocity": velocity}
    figures = {f"{name}_error": 0.0 for name in figures} | figures | {"status": 1, "reason": ""} | changes
    variables = {name: ("design", np.broadcast_to(value, len(velocity))) for name, value in figures.items()}
    return xr.Dataset(variables, {"period": LENGTH / len(velocity)})


@settings(max_examples=20)
@given(st.floats(0.01, 1.5), st.floats(0, 0.1), st.integers(1, 12))
def test_constant_impedance(tau, current, count):
    velocity = OMEGA * LENGTH / (2 * QUALITY * tau * c)
    linac = modesweep.travelling_wave(cells_with([velocity] * count), input_power=POWER, beam_current=current)
    first, decay = np.sqrt(2 * tau * SHUNT * POWER / LENGTH), np.exp(-tau * linac.position / LENGTH)
    mean = -np.expm1(-tau) / tau
    np.testing.assert_allclose(linac.position, (np.arange(count) + 0.5) * LENGTH / count)
    np.testing.assert_allclose(linac.gradient, first * decay - current * SHUNT * (1 - decay), atol=1e-10 * first)
    np.testing.assert_allclose(linac.power, POWER * (linac.gradient / first) ** 2)
    assert linac.voltage.item() == pytest.approx(LENGTH * (first * mean - current * SHUNT * (1 - mean)), rel=1e-10)
    last = np.exp(-tau) + current * SHUNT * np.expm1(-tau) / first
    assert linac.output_power.item() == pytest.approx(POWER * last**2)
    assert linac.filling_time.item() == pytest.approx(2 * QUALITY * tau / OMEGA)
    assert linac.attenuation.item() == pytest.approx(tau)


@pytest.mark.parametrize("current", [0, 0.2])
def test_constant_gradient(current):
    tau, count = 0.57, 400
    lost = 1 - np.exp(-2 * tau)
    left = 1 - lost * (np.arange(count) + 0.5) / count
    cells = cells_with(OMEGA * LENGTH * left / (QUALITY * lost * c))
    linac = modesweep.travelling_wave(cells, input_power="30 MW", beam_current=f"{1e3 * current} mA")
    unloaded = np.sqrt(SHUNT * POWER * lost / LENGTH)
    np.testing.assert_allclose(linac.gradient, unloaded + current * SHUNT * np.log(left) / 2, rtol=1e-5)
    loading = current * SHUNT * (1 / 2 - tau * (1 - lost) / lost)
    assert linac.voltage.item() == pytest.approx(LENGTH * (unloaded - loading), rel=1e-5)
    assert linac.filling_time.item() == pytest.approx(2 * QUALITY * tau / OMEGA, rel=1e-5)


def test_without_wall_loss_the_beam_takes_what_the_wave_loses():
    cells = cells_with(np.linspace(0.03, 0.01, 9), quality_factor=1e18)
    linac = modesweep.travelling_wave(cells, input_power=POWER, beam_current=0.1)
    assert POWER - linac.output_power.item() == pytest.approx(0.1 * linac.voltage.item(), rel=1e-10)


@pytest.mark.parametrize("name", ["frequency", "quality_factor", "r_over_q", "group_velocity"])
def test_errors_cover_cells_that_are_off_by_theirs(name):
    cells = cells_with(np.linspace(0.03, 0.01, 9))
    error = 1e-5 * cells[name]
    stated, moved = (
        modesweep.travelling_wave(cells.assign(change), input_power=POWER, beam_current=0.1)
        for change in ({f"{name}_error": error}, {name: cells[name] + error})
    )
    for output in ("power", "gradient", "voltage", "filling_time", "output_power", "attenuation"):
        assert (abs(moved[output] - stated[output]) <= 1.001 * stated[f"{output}_error"]).all()
        assert (stated[f"{output}_error"] < 1e-4 * stated[output]).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"status": [1, 3, 1], "reason": ["", "too slow", ""]}, r"design 1: unconverged \(too slow\)"),
        ({"frequency": [2856e6, 2856e6, 2858e6]}, "different frequencies.*2.858 GHz at design 2"),
    ],
)
def test_doubtful_cells_are_named(changes, words):
    with pytest.warns(ResultWarning, match=words):
        linac = modesweep.travelling_wave(cells_with([0.02] * 3, **changes), input_power=POWER)
    assert linac.status == 3 and linac.voltage > 0


@pytest.mark.parametrize(
    ("cells", "arguments", "words"),
    [
        (cells_with([0.02, -0.01]), {}, "design 1: a backward wave"),
        (cells_with([0.0, 0.01]), {}, "design 0: a standing wave"),
        (cells_with([0.02] * 2, status=[1, 0]), {}, "design 1: pending"),
        (cells_with([0.02]), {"along": "desing"}, "did you mean 'design'"),
        (cells_with([0.02]), {"input_power": "5 MV"}, "input_power.*wrong dimension"),
        (cells_with([0.02]), {"input_power": 0}, "above 0"),
        (cells_with([0.02]), {"beam_current": -1}, "beam_current: must be >= 0"),
        (cells_with([0.02]).expand_dims("gradient"), {}, "has its own 'gradient'"),
        (cells_with([0.02]).drop_vars("r_over_q"), {}, "needs accelerating cells"),
    ],
)
def test_what_has_no_wave_is_refused(cells, arguments, words):
    with pytest.raises(ValueError, match=words):
        modesweep.travelling_wave(cells, **{"input_power": POWER} | arguments)


def test_other_dimensions_are_other_structures():
    cells = xr.concat([cells_with([0.02, v]) for v in (0.01, -0.01)], "variant").transpose()
    power = xr.DataArray([1, 4], dims="klystron", attrs={"units": "MW"})
    with pytest.warns(ResultWarning, match="2 of 4 are not converged.*backward"):
        linac = modesweep.travelling_wave(cells, input_power=power)
    alone = modesweep.travelling_wave(cells.isel(variant=0), input_power="1 MW")
    np.testing.assert_allclose(linac.voltage.isel(variant=0), alone.voltage.item() * np.array([1, 2]))
    assert linac.gradient.isel(variant=1).isnull().all()


def test_stored_and_tuned_cells_give_their_peak_fields(store_of):
    tune = {"parameter": "cell_radius", "between": ["9 mm", "12 mm"], "output": "frequency", "target": "11.994 GHz"}
    sweep = {"iris_radius": ["3.5 mm", "3 mm"]}
    spec = {"name": "cells", "model": "iris_accelerating", "fixed": X_BAND, "sweep": sweep, "tune": tune}
    store = store_of(spec | {"derived": {"period": "c / (3 * 11.994 GHz)"}})
    cells = modesweep.open(store)
    linac = modesweep.travelling_wave(cells, along="iris_radius", input_power="50 MW")
    xr.testing.assert_equal(linac, modesweep.travelling_wave(store, along="iris_radius", input_power=50e6))
    assert linac.status == 1 and 70e6 < linac.gradient[0] < linac.gradient[1] < 130e6
    assert 0 < linac.voltage_error < 1e-4 * linac.voltage
    np.testing.assert_allclose(linac.peak_electric_field, cells.peak_electric_ratio * linac.gradient)
    np.testing.assert_allclose(linac.peak_magnetic_field, cells.peak_magnetic_ratio * linac.gradient)
    np.testing.assert_allclose(linac.peak_poynting_vector, cells.peak_poynting_ratio * linac.gradient**2)
    assert all(variable.attrs["units"] and variable.attrs["long_name"] for variable in linac.variables.values())
