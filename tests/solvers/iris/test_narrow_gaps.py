"""Across a narrow gap the error stalls from shell to shell, and the last shells alone understate it."""

import pytest
from honesty import assert_honest, designs
from iris_cells import cell

import modesweep
from modesweep.solvers.core.results import Status

# Of the highest mode asked for, in Hz, from hp finite elements (NGSolve, degree 7 to 10), extrapolated in the size of
# the elements at the edge. Each is uncertain by up to FINITE_ELEMENT_RTOL.
FINITE_ELEMENT_RTOL = 5e-9
SHORT_PAIR = {"cell_radius": ["1 m", "0.9 m"], "cell_length": "5 mm", "iris_radius": "0.6 m", "modes": 1}
FINITE_ELEMENTS = [
    ("iris_waveguide", cell(0.856, 0.0142, 0, 0.1) | {"phase_advance": "180 deg", "modes": 1}, 5286110575),
    ("iris_waveguide", cell(0.94, 0.005, 0, 0.1) | {"phase_advance": 0.043, "modes": 1}, 3849944936),
    ("iris_waveguide", cell(0.5, 0.005, 0, 0.1) | {"phase_advance": 0, "modes": 1}, 1753116657),
    (
        "iris_waveguide",
        cell(0.7534, 0.0091, 0, 0.1) | {"phase_advance": 0, "azimuthal_order": 2, "modes": 1},
        1929132638,
    ),
    ("iris_cavities", SHORT_PAIR, 188606960),
]


@pytest.mark.parametrize(("model", "point", "frequency"), FINITE_ELEMENTS)
@pytest.mark.parametrize("rtol", [1e-3, 1e-5, 1e-6])
def test_the_error_covers_the_finite_element_frequency(model, point, frequency, rtol):
    result = modesweep.solve(model, **point, rtol=rtol).isel(mode=-1)
    assert result.status == Status.CONVERGED
    assert abs(result.frequency - frequency) <= result.frequency_error + FINITE_ELEMENT_RTOL * frequency


def test_the_twelfth_band_behind_a_thick_iris():
    """The finite elements, of degree 10, changed by 5e-11 from degree 8."""
    result = modesweep.solve(
        "iris_waveguide", **cell(0.851, 0.0051, 0.25, 0.1), phase_advance="180 deg", modes=12, rtol=1e-3
    )
    assert result.status == Status.CONVERGED
    assert abs(result.frequency[-1] - 8189352647) <= result.frequency_error[-1]


def test_monopole_bands():
    points = cell(designs([0.1565, 0.7472, 0.8485]), 0.005, 0) | {"phase_advance": designs([3.141, 1.686, 0.262])}
    for modes in (1, 2):
        points |= {"azimuthal_order": 0, "modes": modes}
        assert_honest("iris_waveguide", points, rtols=(1e-3, 1e-5, 1e-6), fine_rtol=1e-9)


@pytest.mark.parametrize(
    "point",
    [
        cell(0.8376, 0.005, 0) | {"modes": 2},
        cell(0.1824, 0.01, 7.3796) | {"modes": 3},  # the voltage is nearly the same with 8, 9 and 10 shells
    ],
)
def test_synchronous_waves(point):
    assert_honest("iris_synchronous", point, rtols=(1e-3, 1e-4), fine_rtol=1e-7)


def test_two_short_cells():
    length = designs([0.00064, 0.00065, 0.00066, 0.00067])
    points = {"cell_radius": [0.1, 0.09], "cell_length": [length, length], "iris_radius": 0.06, "modes": 1}
    assert_honest("iris_cavities", points, rtols=(1e-6,), fine_rtol=1e-9)


def test_the_field_beside_a_short_cell():
    point = {"cell_radius": [0.1, 0.1], "cell_length": [0.3, 0.000537], "iris_radius": 0.08305, "samples": 100}
    assert_honest("iris_aperture_field", point | {"modes": 3}, rtols=(1e-4,), fine_rtol=1e-7)
