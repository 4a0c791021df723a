"""`modesweep.wake` against its sums, a convolution, and the wake of a long chain."""

import numpy as np
import pytest
import xarray as xr
from scipy.constants import c
from scipy.integrate import quad

import modesweep
from modesweep.flows.spec.mistakes import ResultWarning

pytestmark = pytest.mark.filterwarnings("error::modesweep.flows.spec.mistakes.ResultWarning")

CELL = {"cell_radius": 0.0108, "period": 0.00875, "iris_radius": 0.004, "iris_thickness": 0.0015}
DISTANCE = np.linspace(0, 3, 50)


def modes_with(order, **changes):
    figures = {"frequency": [1.3e9, 2.4e9], "r_over_q": [1000.0, 150.0], "quality_factor": [200.0, 30.0]}
    figures |= {f"{name}_error": [0.0, 0.0] for name in figures} | changes
    modes = xr.Dataset({name: ("mode", value) for name, value in figures.items()}, {"azimuthal_order": order})
    modes.r_over_q.attrs["units"] = "ohm"
    return modes


def by_hand(modes, order, amplitude, s):
    phase = 2 * np.pi * modes.frequency.values * np.asarray(s)[..., None] / c
    ringing = (np.sin if order else np.cos)(phase) * np.exp(-phase / (2 * modes.quality_factor.values))
    return ringing @ (2 * amplitude.values)


def factors(modes, order):
    omega = 2 * np.pi * modes.frequency
    return omega * modes.r_over_q / 4 * (omega / c) ** order


@pytest.mark.parametrize("order", [0, 1])
def test_the_sum_of_resonances(order):
    modes = modes_with(order)
    wake = modesweep.wake(modes, distance=DISTANCE)
    np.testing.assert_allclose(wake.wake, by_hand(modes, order, factors(modes, order), DISTANCE), rtol=1e-10)
    assert wake.wake_envelope[0] == pytest.approx(2 * factors(modes, order).sum().item())
    assert (wake.wake_envelope >= abs(wake.wake)).all()
    assert wake.wake.attrs["units"] == ("V/C", "V/(C m)")[order]
    assert modesweep.wake(modes, distance="-1 mm").wake_envelope == 0


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("sigma", [0.001, 0.03, 1.0])
def test_a_bunch_convolves_the_wake(order, sigma):
    modes, places = modes_with(order), sigma * np.array([-3, -1, 0, 0.5, 2, 12])
    found = modesweep.wake(modes, distance=places, bunch_length=sigma).wake
    amplitude = factors(modes, order) / (scale := factors(modes, order).sum().item())

    def integrand(s, place):
        return by_hand(modes, order, amplitude, s) * np.exp(-(((s - place) / sigma) ** 2) / 2)

    expected = [quad(integrand, max(0, s - 8 * sigma), s + 8 * sigma, (s,), epsabs=1e-10, limit=400)[0] for s in places]
    np.testing.assert_allclose(found / scale, np.array(expected) / (sigma * np.sqrt(2 * np.pi)), atol=1e-8)


def test_synchronous_waves_of_both_orders():
    orders = xr.DataArray([0, 1], dims="azimuthal_order")
    waves = modesweep.solve("iris_synchronous", azimuthal_order=orders, modes=3, **CELL)
    wake = modesweep.wake(waves, distance={"start": 0, "stop": "3 m", "num": 50})
    for order, name in enumerate(("loss_factor", "kick_factor")):
        own = waves.sel(azimuthal_order=order)
        expected = by_hand(own, order, own[name] / (1 - own.group_velocity), DISTANCE)
        np.testing.assert_allclose(wake.wake.sel(azimuthal_order=order), expected, rtol=1e-9)


@pytest.mark.parametrize("bunch_length", [0, 0.02])
@pytest.mark.parametrize("name", ["frequency", "r_over_q", "quality_factor"])
def test_errors_cover_modes_that_are_off_by_theirs(name, bunch_length):
    modes = modes_with(1)
    error = 1e-6 * modes[name]
    stated, moved = (
        modesweep.wake(modes_with(1, **change), DISTANCE, bunch_length=bunch_length)
        for change in ({f"{name}_error": error.values}, {name: (modes[name] + error).values})
    )
    assert (abs(moved.wake - stated.wake) <= 1.001 * stated.wake_error).all()
    assert stated.wake_error.max() < 1e-4 * stated.wake_envelope.max()


def test_a_spoilt_point_is_named_and_spares_the_others():
    radii = xr.DataArray([0.004, 0.02], dims="iris_radius")
    waves = modesweep.solve("iris_synchronous", modes=1, **CELL | {"iris_radius": radii})
    with pytest.warns(ResultWarning, match=r"isel\(iris_radius=1\), the point is invalid"):
        wake = modesweep.wake(waves, DISTANCE)
    assert wake.wake.notnull().all("distance").values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("modes", "arguments", "words"),
    [
        (modes_with(2), {}, "azimuthal_order must be 0 or 1"),
        (modes_with(0).assign_coords(beta=0.5), {}, "beta must be 1"),
        (modes_with(0).drop_vars("r_over_q"), {}, "needs the modes of a whole structure"),
        (modes_with(0, frequency=[1e9, np.nan]), {}, "mode 1: no frequency"),
        (modes_with(0), {"distance": "3 ns"}, "distance.*wrong dimension"),
        (modes_with(0), {"distance": []}, "at least one position"),
        (modes_with(0), {"bunch_length": "-1 mm"}, "bunch_length: must be >= 0"),
    ],
)
def test_what_has_no_wake_is_refused(modes, arguments, words):
    with pytest.raises(ValueError, match=words):
        modesweep.wake(modes, **{"distance": DISTANCE} | arguments)


@pytest.mark.parametrize("order", [0, 1])
def test_a_long_uniform_chain_approaches_its_synchronous_wave(order):
    """In the first band. The monopole wave has v_g = 0.037 c, so the factor 1 / (1 - v_g / c) is tested too."""
    cell = CELL | {"iris_rounding": 0.00075, "azimuthal_order": order, "rtol": 1e-3}
    waves = modesweep.solve("iris_synchronous", modes=1, **cell)
    distance, misses = np.linspace(0, 0.04, 41), []
    expected = modesweep.wake(waves, distance).wake
    for count in (10, 40):
        chain = cell | {"cell_radius": [cell["cell_radius"]] * count, "pipe_length": 0.008, "modes": count + 2}
        modes = modesweep.solve("iris_structure", **chain)
        band = modes.sel(mode=modes.frequency < 1.08 * waves.frequency.item())
        per_metre = modesweep.wake(band, distance).wake / (count * cell["period"])
        misses.append((abs(per_metre - expected).max() / abs(expected).max()).item())
    assert misses[1] < misses[0] / 3 < 0.015  # the ends count as 1 / count
