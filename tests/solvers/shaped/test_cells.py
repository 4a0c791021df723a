"""Periodic cells with curved walls: identities, limits, errors and refusals."""

import numpy as np
import pytest
from curved_cells import SLAC, TESLA, practical_cells
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs
from scipy.constants import speed_of_light
from scipy.special import jn_zeros

from modesweep import solve
from modesweep.solvers.core.results import Status
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.periodic import periods

CELLS = pytest.mark.parametrize(("kind", "cell"), [("iris", SLAC), ("elliptical", TESLA)])
SQUARE = SLAC | {"iris_rounding": 0.0}


def agree(first, second, name):
    return (abs(first[name] - second[name]) <= first[f"{name}_error"] + second[f"{name}_error"]).all()


@CELLS
def test_figures_scale_with_size(kind, cell):
    small, large = (
        solve(f"{kind}_accelerating", phase_advance=2.5, **{name: factor * value for name, value in cell.items()})
        for factor in (1, 4)
    )
    powers = {"frequency": -1, "r_over_q": -1, "quality_factor": 0.5, "geometry_factor": 0, "peak_electric_ratio": 0}
    for name, power in powers.items():
        assert large[name].item() == pytest.approx(4**power * small[name].item(), rel=1e-8), name


@CELLS
@pytest.mark.parametrize("order", [0, 1])
def test_bands_are_even_and_periodic_and_their_slope_is_the_group_velocity(kind, cell, order):
    phases = designs([1.0, -1.0, 1.0 + 2 * np.pi, 1.0 - 1e-4, 1.0 + 1e-4])
    bands = solve(f"{kind}_waveguide", phase_advance=phases, azimuthal_order=order, **cell)
    frequency, velocity = bands.frequency.values, bands.group_velocity.values
    np.testing.assert_allclose(frequency[1:3], frequency[[0, 0]], rtol=1e-10)
    np.testing.assert_allclose(velocity[1:3], [-velocity[0], velocity[0]], atol=1e-9)
    slope = (frequency[4] - frequency[3]) / 2e-4 * 2 * np.pi * cell["period"] / speed_of_light
    np.testing.assert_allclose(velocity[0], slope, atol=1e-7)


@CELLS
def test_the_three_models_of_a_cell_agree_on_the_light_line(kind, cell):
    wave = solve(f"{kind}_synchronous", azimuthal_order=0, modes=1, **cell).isel(mode=0)
    phase = 2 * np.pi * wave.frequency.item() * cell["period"] / speed_of_light
    band = solve(f"{kind}_waveguide", phase_advance=phase, azimuthal_order=0, modes=1, **cell).isel(mode=0)
    assert agree(wave, band, "frequency")
    if phase <= np.pi:
        figures = solve(f"{kind}_accelerating", phase_advance=phase, **cell)
        assert figures.phase_velocity.item() == pytest.approx(1, abs=1e-6)
        assert all(agree(wave, figures, name) for name in ("group_velocity", "r_over_q", "quality_factor"))


def test_a_wall_of_no_thickness_leaves_the_pillbox_mode_alone():
    thin = SQUARE | {"iris_thickness": 0.0, "phase_advance": 0.0, "cell_rounding": 1e-7, "modes": 1}
    bands = solve("iris_waveguide", azimuthal_order=0, **thin)
    pillbox = jn_zeros(0, 1)[0] * speed_of_light / (2 * np.pi * SLAC["cell_radius"])
    assert bands.status == Status.CONVERGED and abs(bands.frequency - pillbox) <= bands.frequency_error


def test_the_blocks_agree_with_mode_matching_at_a_square_edge():
    matched = solve("iris_waveguide", phase_advance=2.0, azimuthal_order=0, modes=1, **SQUARE).isel(mode=0)
    blocks = solve("iris_accelerating", phase_advance=2.0, **SQUARE)
    assert blocks.status == Status.CONVERGED and agree(matched, blocks, "frequency")
    assert agree(matched, blocks, "group_velocity")
    assert blocks.peak_electric_ratio.isnull() and blocks.peak_poynting_ratio.isnull()
    assert blocks.peak_magnetic_ratio > 0


@pytest.mark.parametrize("order", [0, 1])
def test_a_shrinking_rounding_approaches_mode_matching_as_its_four_thirds_power(order):
    """Next to a square edge the field goes as distance^(-1/3), and its energy within p as p^(4/3)."""
    roundings = np.array([0, 2e-5, 4e-5, 8e-5])
    cells = SLAC | {"iris_rounding": designs(roundings)}
    scan = solve("iris_waveguide", phase_advance=2.0, azimuthal_order=order, modes=1, rtol=1e-7, **cells)
    assert (scan.status == Status.CONVERGED).all()
    frequency = scan.frequency.values[:, 0]
    rate = np.polyfit(np.log(roundings[1:]), np.log(np.abs(frequency[1:] - frequency[0])), 1)[0]
    assert rate == pytest.approx(4 / 3, abs=0.05)
    square = solve("iris_waveguide", phase_advance=2.0, azimuthal_order=order, modes=1, rtol=1e-7, **SQUARE)
    assert frequency[0] == pytest.approx(square.frequency.item(), rel=1e-13)


def test_practical_cells_converge_within_their_errors():
    cells = practical_cells(1, 8) | {"phase_advance": designs(np.linspace(0.5, np.pi, 8))}
    fine = solve("iris_accelerating", rtol=1e-7, **cells)
    assert_honest("iris_accelerating", cells, rtols=(1e-3, 1e-5), fine=fine, least_converged=1)


def test_dipole_bands_are_honest_and_depend_on_neither_batch_nor_mode_count():
    cells = practical_cells(2, 2) | {"phase_advance": 2.0}
    assert_honest("iris_waveguide", cells, rtols=(1e-3, 1e-5), fine_rtol=1e-7, least_converged=1)
    assert_independent_of_batch("iris_waveguide", cells, alone=2)
    assert_independent_of_mode_count("iris_waveguide", cells)


def test_a_thin_fillet_beside_a_narrow_gap_is_within_its_error():
    cell = {"cell_radius": 1, "period": 0.9315, "iris_radius": 0.4, "iris_thickness": 0.9, "iris_rounding": 0.45}
    fillets = designs([0, *np.geomspace(8e-9, 1e-6, 8)])
    scan = solve("iris_waveguide", phase_advance=np.pi / 4, modes=4, rtol=1e-5, cell_rounding=fillets, **cell)
    assert (scan.status == Status.CONVERGED).all()
    assert agree(scan, scan.isel(design=0), "frequency")


def test_a_large_fillet_s_error_does_not_hide_at_one_degree():
    cell = {"cell_radius": 1, "period": 1.466, "iris_radius": 0.361, "iris_thickness": 0.505, "iris_rounding": 0.157}
    cell = {name: 0.04 * value for name, value in (cell | {"cell_rounding": 0.337}).items()}
    cell |= {"iris_ellipticity": 1.62, "phase_advance": 1.0, "azimuthal_order": 0}
    assert agree(solve("iris_waveguide", **cell), solve("iris_waveguide", rtol=1e-9, **cell), "frequency")


def test_the_loss_beside_a_tiny_fillet_is_within_its_error():
    cell = {"cell_radius": 0.12, "period": 0.2558, "iris_radius": 0.072, "iris_thickness": 0.10266}
    cell |= {"iris_rounding": 0.05133, "iris_ellipticity": 0.9216, "cell_rounding": 0.0005187, "phase_advance": np.pi}
    assert agree(*(solve("iris_accelerating", rtol=rtol, **cell) for rtol in (1e-7, 1e-10)), "quality_factor")


def test_a_peak_beside_a_poorly_resolved_block_is_within_its_error():
    """A small iris meets a large equator, with no straight wall between them."""
    cell = {"cell_radius": 0.020823, "period": 0.0270326, "iris_radius": 0.001617, "phase_advance": 0.605}
    cell |= {"equator_axial": 0.012414, "equator_radial": 0.018069, "iris_axial": 0.0011023, "iris_radial": 0.0011023}
    assert agree(*(solve("elliptical_accelerating", rtol=rtol, **cell) for rtol in (1e-4, 1e-9)), "peak_electric_ratio")


def test_a_peak_on_the_iris_plane_is_within_its_error():
    cell = {"cell_radius": 0.03, "period": 0.059224, "iris_radius": 0.0294, "phase_advance": 1.32}
    cell |= {"equator_axial": 0.0296, "equator_radial": 0.00148, "iris_axial": 0.00637, "iris_radial": 0.00492}
    assert agree(*(solve("elliptical_accelerating", rtol=rtol, **cell) for rtol in (1e-2, 1e-9)), "peak_electric_ratio")


def test_a_re_entrant_wall_is_solved():
    cell = TESLA | {"equator_axial": 0.053, "equator_radial": 0.035, "iris_axial": 0.008, "iris_radial": 0.01}
    figures, bands = solve("elliptical_accelerating", **cell), solve("elliptical_waveguide", phase_advance="pi", **cell)
    assert figures.status == bands.status == Status.CONVERGED


@pytest.mark.parametrize(
    ("model", "cell", "cause"),
    [
        ("iris_accelerating", SLAC | {"iris_rounding": 0.003}, "iris_rounding"),
        ("iris_accelerating", SLAC | {"cell_rounding": 0.015}, "cell_rounding"),
        ("iris_accelerating", SLAC | {"iris_ellipticity": 11.0}, "iris_ellipticity"),
        ("elliptical_accelerating", TESLA | {"equator_axial": 0.056, "iris_axial": 0.03}, "ellipses overlap"),
    ],
)
def test_an_impossible_shape_is_invalid_with_its_rule(model, cell, cause):
    result = solve(model, phase_advance=designs([2.0]), **cell)
    assert result.status == Status.INVALID and cause in result.reason.item() and result.frequency.isnull()


def test_a_wall_that_the_blocks_cannot_follow_is_not_converged(monkeypatch):
    monkeypatch.setattr(periods, "follows_wall", lambda fan, degree: fan.piece.at(0)[:, 0].imag > 0.33)
    result = solve("elliptical_accelerating", **TESLA | {"iris_radius": designs([0.034, 0.035])})
    assert result.status.values.tolist() == [Status.UNCONVERGED, Status.CONVERGED]
    assert result.reason.values[0] == ladder.BEYOND_BLOCKS


@pytest.mark.parametrize("model", ["iris_waveguide", "iris_synchronous"])
def test_the_count_notices_a_missed_band(model, monkeypatch):
    found = periods.largest_eigenpairs
    monkeypatch.setattr(periods, "largest_eigenpairs", lambda matrices, n: [p[:, 1:] for p in found(matrices, n + 1)])
    phase = {"phase_advance": 2.0} if model == "iris_waveguide" else {}
    result = solve(model, azimuthal_order=0, modes=2, **SLAC, **phase)
    assert result.status == Status.UNCONVERGED and result.reason.item() == ladder.MISCOUNTED


def test_a_cell_of_unusual_proportions_is_within_its_errors_at_a_loose_tolerance():
    cell = {"cell_radius": 0.1, "period": 0.0728, "iris_radius": 0.098, "phase_advance": 1.92}
    cell |= {"equator_axial": 0.0285, "equator_radial": 0.01764, "iris_axial": 0.01456, "iris_radial": 0.03738}
    coarse, fine = (solve("elliptical_accelerating", rtol=rtol, **cell) for rtol in (1e-2, 1e-8))
    assert coarse.status == Status.CONVERGED
    assert all(agree(coarse, fine, name) for name in ("peak_electric_ratio", "r_over_q", "quality_factor"))
