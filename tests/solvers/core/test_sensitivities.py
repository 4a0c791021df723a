import numpy as np
import pytest
import xarray as xr

import modesweep

LENGTHS = {"cell_radius": 0.04134, "period": 0.03499, "iris_radius": 0.01163, "iris_thickness": 0.00584}
CELL = LENGTHS | {"azimuthal_order": 0, "phase_advance": "120 deg"}


@pytest.mark.parametrize("rounding", [{}, {"iris_rounding": 0.002, "cell_rounding": 0.003}])
def test_the_slopes_of_frequency_obey_the_scaling_law(rounding):
    lengths = LENGTHS | rounding
    result = modesweep.solve("iris_waveguide", **CELL, **rounding, modes=2, sensitivities={"frequency": list(lengths)})
    total, error = (sum(x * result[f"d_frequency_d_{n}{end}"] for n, x in lengths.items()) for end in ("", "_error"))
    assert result.status == 1 and result.d_frequency_d_period.units == "Hz/m"
    assert (abs(total + result.frequency) <= error + result.frequency_error).all()
    assert (error < 5e-3 * result.frequency).all()


def test_they_predict_the_spread_of_a_monte_carlo():
    stds = {"cell_radius": 5e-6, "iris_radius": 2e-5, "iris_thickness": 5e-5}
    nominal = modesweep.solve("iris_waveguide", **CELL, modes=1, sensitivities={"frequency": list(stds)})
    designs = {"sampler": "sobol", "count": 256, "vary": {name: {"std": std} for name, std in stds.items()}}
    built = modesweep.solve("iris_waveguide", **CELL, modes=1, designs=designs)
    predicted = np.sqrt(sum((std * nominal[f"d_frequency_d_{name}"].item()) ** 2 for name, std in stds.items()))
    assert built.frequency.std().item() == pytest.approx(predicted, rel=0.03)


def test_what_is_derived_follows_and_what_is_tuned_stays():
    tune = {"parameter": "p", "between": [0.5, 4], "output": "square", "target": "goal"}
    tables = {"derived": {"c": "k**2"}, "tune": tune, "sensitivities": {"square": ["k", "p", "goal"], "steep": "p"}}
    result = modesweep.solve("toy_curve", k=xr.DataArray([0.8, 1.5, 2], dims="k"), goal=5, gain=30, **tables)
    k, p = result.k, 5**0.5 / result.k
    exact = {"square_d_k": 2 * k * p**2, "square_d_p": 2 * k**2 * p, "square_d_goal": 0}
    assert (result.status == 1).all()
    for name, value in (exact | {"steep_d_p": 30 * np.exp(30 * (p - 2))}).items():
        assert (abs(result[f"d_{name}"] - value) <= result[f"d_{name}_error"]).all(), name


def test_elements_and_a_whole_list_at_the_edge_of_what_is_possible():
    result = modesweep.solve("toy_chain", size=[1e-9, 0.002, 0.003], sensitivities={"total": ["size[*]", "size"]})
    slopes = [result[f"d_total_d_size{element}"] for element in ("[0]", "[1]", "[2]", "")]
    np.testing.assert_allclose(slopes, [1, 2, 3, 6], rtol=1e-6)


def test_a_jump_is_never_a_converged_slope():
    result = modesweep.solve("toy_curve", p=xr.DataArray([1.9, 2, 3], dims="p"), sensitivities={"stair": ["p"]})
    assert result.status.values.tolist() == [1, 3, 1] and "d_stair_d_p" in result.reason[1].item()
    np.testing.assert_allclose(result.d_stair_d_p[[0, 2]], 1, rtol=1e-6)


def test_a_slope_follows_a_ripple_that_is_finer_than_the_usual_step():
    pulse = {"length": "213.5 m", "cutoff_frequency": 1.1772e9, "pulse_duration": 17e-9, "samples": 2}
    pulse |= {"pulse_shape": "raised_cosine", "rolloff": 0.18}
    carrier, wanted = 1.2251e9, {"peak_amplitude": ["carrier_frequency"]}
    found = modesweep.solve("waveguide_pulse", carrier_frequency=carrier, sensitivities=wanted, **pulse)
    sides = xr.DataArray([carrier - 50, carrier + 50], dims="side")
    slope = (
        np.diff(modesweep.solve("waveguide_pulse", carrier_frequency=sides, rtol=1e-10, **pulse).peak_amplitude) / 100
    )
    assert found.status == 1
    assert found.d_peak_amplitude_d_carrier_frequency.item() == pytest.approx(slope.item(), rel=1e-3)
