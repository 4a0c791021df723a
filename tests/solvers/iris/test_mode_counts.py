"""What happens when the search for the lowest modes goes wrong. Each test plants one fault."""

import numpy as np
import pytest
from iris_cells import SLAC, cell

import modesweep
from modesweep.solvers.core.results import Status
from modesweep.solvers.iris.rigorous import truncation
from modesweep.solvers.iris.rigorous.chain import matrix
from modesweep.solvers.iris.rigorous.periodic import bands, light_line, synchronous_bands

GROOVES = cell(0.891, 0.0854, 0.0105) | {"azimuthal_order": 0, "modes": 3}
TWO = {"cell_radius": [0.04, 0.042], "cell_length": [0.035, 0.03], "iris_radius": 0.012, "modes": 2}


def assert_not_confirmed(result):
    assert result.status == Status.UNCONVERGED
    assert "mode count did not confirm" in result.reason.item()


def test_wrong_starts_are_caught_by_the_count(monkeypatch):
    expected = modesweep.solve("iris_waveguide", **SLAC, phase_advance=1.0)
    right_starts = bands.starting_roots
    monkeypatch.setattr(
        bands, "starting_roots", lambda *given: [part[:, [0, 0, 3, 3]] for part in right_starts(*given)]
    )
    result = modesweep.solve("iris_waveguide", **SLAC, phase_advance=1.0)
    assert result.status == Status.CONVERGED
    np.testing.assert_allclose(result.frequency, expected.frequency, rtol=1e-8)
    np.testing.assert_allclose(result.group_velocity, expected.group_velocity, atol=1e-7)


@pytest.mark.parametrize("thickness", [0, 0.005])
def test_a_start_on_a_gradient_field_is_found_again(monkeypatch, thickness):
    """At k = 0 the matrix is singular."""
    point = SLAC | {"iris_thickness": thickness, "phase_advance": 1.0}
    expected, right_starts = modesweep.solve("iris_waveguide", **point), bands.starting_roots

    def with_a_gradient_field(problems, modes):
        k_squared, x = right_starts(problems, modes)
        k_squared[:, 0], x[:, 0] = 0, np.arange(x.shape[2]) == 0
        return k_squared, x

    monkeypatch.setattr(bands, "starting_roots", with_a_gradient_field)
    result = modesweep.solve("iris_waveguide", **point)
    assert result.status == Status.CONVERGED
    np.testing.assert_allclose(result.frequency, expected.frequency, rtol=1e-8)


def test_a_synchronous_wave_that_slips_to_another_band_is_found_again(monkeypatch):
    expected = modesweep.solve("iris_synchronous", **SLAC)
    monkeypatch.setattr(light_line, "ROUGH_STEP", 10.0)
    monkeypatch.setattr(synchronous_bands, "lowest_resonances", lambda *_: np.full((1, 4), 16.0))
    result = modesweep.solve("iris_synchronous", **SLAC)
    assert result.status == Status.CONVERGED
    np.testing.assert_allclose(result.frequency, expected.frequency, rtol=1e-8)


def test_a_synchronous_wave_whose_two_searches_disagree_is_not_converged(monkeypatch):
    monkeypatch.setattr(light_line, "MOST_STEPS", 1)
    monkeypatch.setattr(light_line, "has_number", lambda _, found, __: np.zeros(len(found), bool))
    monkeypatch.setattr(truncation, "MOST_SHELLS", 8)
    assert_not_confirmed(modesweep.solve("iris_synchronous", **SLAC, modes=2))


@pytest.mark.parametrize(
    ("model", "module", "point"),
    [
        ("iris_waveguide", bands, GROOVES | {"phase_advance": 2.92}),
        ("iris_synchronous", synchronous_bands, GROOVES),
        ("iris_cavities", truncation, TWO | {"iris_radius": 0.039, "cell_length": 0.002}),
    ],
)
def test_modes_above_the_last_ceiling_are_not_converged(monkeypatch, model, module, point):
    point = point | {"rtol": 1e-4}
    assert modesweep.solve(model, **point).status == Status.CONVERGED
    monkeypatch.setattr(module, "MOST_CEILINGS", 1)
    monkeypatch.setattr(truncation, "MOST_SHELLS", 8)
    assert_not_confirmed(modesweep.solve(model, **point))


@pytest.mark.parametrize("model", ["iris_cavities", "iris_aperture_field"])
def test_a_count_that_finds_another_mode_in_a_chain_is_believed(monkeypatch, model):
    count = matrix.ChainMatrix.count_below
    monkeypatch.setattr(matrix.ChainMatrix, "count_below", lambda self, at: count(self, at) + (at > 5))
    monkeypatch.setattr(truncation, "MOST_SHELLS", 8)
    assert_not_confirmed(modesweep.solve(model, **TWO))
