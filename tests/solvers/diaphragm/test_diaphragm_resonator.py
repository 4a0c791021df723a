"""`diaphragm_resonator` against closed forms, its symmetries and its own error estimates."""

import numpy as np
import pytest
import xarray as xr
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs, log_uniform
from numpy.testing import assert_allclose
from scipy.constants import c, mu_0
from scipy.special import jn_zeros, jv, yv

import modesweep
from modesweep.solvers import Batch
from modesweep.solvers.core.corrections import corrected_since
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Status
from modesweep.solvers.diaphragm.rigorous import eigenpairs, solution, spectrum, truncation

MODEL = "diaphragm_resonator"
COPPER = 5.8e7
COAXIAL = {
    "length": 0.1,
    "aperture_radius": 0.02,
    "wall_radius": 0.04,
    "groove_start": [0.015, 0.055],
    "groove_width": [0.02, 0.03],
    "groove_depth": [0.012, 0.008],
}
SHEET = {
    "length": 0.06,
    "aperture_radius": 0.015,
    "wall_radius": 0,
    "groove_start": [0, 0.025],
    "groove_width": [0.025, 0.035],
    "groove_depth": [0.025, 0.02],
}
DISTANT_CELLS = {"length": 0.06, "aperture_radius": 0.005, "wall_radius": 0, "groove_width": 0.01}


def solve(base=COAXIAL, **changes):
    return modesweep.solve(MODEL, **base | changes)


def converged(base=COAXIAL, **changes):
    result = solve(base, **changes)
    assert (result.status == Status.CONVERGED).all(), set(result.reason.values.flat)
    return result


def assert_within_error(result, name, truth, slack=0.0):
    assert (abs(result[name] - truth) <= result[f"{name}_error"] + slack * truth).all()


def pillbox(length, radius, **changes):
    groove = {"groove_start": [0], "groove_width": length, "groove_depth": radius - 0.01}
    return converged({"length": length, "aperture_radius": 0.01, "wall_radius": 0} | groove, **changes)


def pillbox_modes(length, radius, count):
    """Frequency and copper wall Q of the lowest TM0np."""
    radial, axial = np.meshgrid(jn_zeros(0, count) / radius, np.pi * np.arange(count) / length)
    frequency = c * np.hypot(radial, axial).ravel() / (2 * np.pi)
    ends = np.where(axial.ravel() > 0, 2, 1)
    wall = radius * length / (length + ends * radius) * np.sqrt(np.pi * frequency * mu_0 * COPPER)
    order = np.argsort(frequency)[:count]
    return frequency[order], wall[order]


@pytest.mark.parametrize("rtol", [1e-3, 1e-8])
def test_one_groove_over_the_whole_length_is_a_pillbox(rtol):
    result = pillbox(0.05, 0.04, modes=12, conductivity=COPPER, rtol=rtol)
    frequency, wall = pillbox_modes(0.05, 0.04, 12)
    assert_within_error(result, "frequency", frequency)
    assert_within_error(result, "wall_quality_factor", wall)
    assert np.isinf(result.quality_factor).all()


def test_a_double_mode_is_returned_twice():
    first, second = jn_zeros(0, 2)
    length = np.pi * 0.04 / np.sqrt(second**2 - first**2)  # TM011 meets TM020
    result = pillbox(length, 0.04, conductivity=COPPER)
    frequency, wall = pillbox_modes(length, 0.04, 4)
    assert frequency[1] == pytest.approx(frequency[2], rel=1e-14)
    assert_within_error(result, "frequency", frequency)
    assert_within_error(result, "wall_quality_factor", wall)
    assert (result.wall_quality_factor_error[1:3] < 2 * abs(wall[1] - wall[2])).all()


def test_equal_cells_that_do_not_couple_have_the_quality_factors_of_one():
    cells = DISTANT_CELLS | {"length": 0.1, "groove_depth": 0.03, "conductivity": COPPER, "groove_loss_tangent": 1e-4}
    both, alone = converged(cells, groove_start=[0.02, 0.07], modes=2), converged(cells, groove_start=[0.02], modes=1)
    for name in ("quality_factor", "wall_quality_factor"):
        assert_within_error(both, name, alone[name].item(), 1e-4)
        assert (both[f"{name}_error"] < 0.1 * both[name]).all()


def test_a_loss_too_far_away_to_be_resolved_is_not_converged():
    cells = DISTANT_CELLS | {"length": 0.1, "groove_start": [0.02, 0.07], "groove_depth": [0.03, 0.02]}
    result = solve(cells, groove_loss_tangent=[0, 1e-3], modes=1)
    assert result.status == Status.UNCONVERGED and "no upper bound" in result.reason.item()
    assert_within_error(result, "frequency", converged(cells, modes=1, rtol=1e-9).frequency, 1e-9)


def test_a_tem_mode_on_a_pole_of_every_region():
    result = converged(length=0.09, groove_start=[0, 0.03, 0.06], groove_width=0.03, groove_depth=0.01, modes=6)
    assert (abs(result.frequency - 3 * c / 0.18) <= result.frequency_error).sum() == 1
    assert result.frequency[0] > 1e9  # not the static solution


@pytest.mark.parametrize("loss", [1e-8, 1e-3, 0.5])
def test_one_lossy_medium_scales_the_empty_cavity(loss):
    empty = converged(rtol=1e-10, conductivity=COPPER)
    media = {"permittivity": 4, "groove_permittivity": 4, "loss_tangent": loss, "groove_loss_tangent": loss}
    filled = converged(conductivity=COPPER, **media)
    factor = ((4 + 4j * loss) ** -0.5).real
    assert_within_error(filled, "frequency", empty.frequency * factor, 1e-10)
    assert_within_error(filled, "quality_factor", 1 / (2 * np.tan(np.arctan(loss) / 2)))
    assert_allclose(filled.wall_quality_factor, empty.wall_quality_factor * np.sqrt(factor), rtol=1e-4)


def test_a_thin_diaphragm_joins_the_sheet():
    thin = converged(SHEET, groove_width=[0.025 - 1e-9, 0.035])
    assert_allclose(thin.frequency, converged(SHEET).frequency, rtol=1e-6)


def test_mirroring_and_scaling():
    common = {"conductivity": COPPER, "groove_loss_tangent": 0.01}
    plain = converged(groove_permittivity=[2, 5], **common)
    mirrored = {"groove_start": [0.015, 0.065], "groove_width": [0.03, 0.02], "groove_depth": [0.008, 0.012]}
    scaled = {key: (np.array(value) / 4).tolist() for key, value in (COAXIAL | mirrored).items()}
    other = converged(scaled, groove_permittivity=[5, 2], **common)
    assert_allclose(other.frequency, 4 * plain.frequency, rtol=1e-6)
    assert_allclose(other.quality_factor, plain.quality_factor, rtol=1e-4)
    assert_allclose(other.wall_quality_factor, plain.wall_quality_factor / 2, rtol=1e-4)


def test_sums_that_round_are_snapped():
    exact = converged(groove_start=[0.01, 0.03], groove_width=[0.02, 0.07], groove_depth=0.02)
    rounded = converged(groove_start=[0.01, 0.03], groove_width=[0.02 + 1e-12, 0.07 + 1e-12], groove_depth=0.02 + 1e-13)
    assert_allclose(rounded.frequency, exact.frequency, rtol=1e-8)


@pytest.mark.parametrize("loss", [0, 0.02])
def test_a_scan_of_outer_radius_through_an_anticrossing_loses_no_mode(loss):
    """Two cells that barely couple have the modes of each alone, to within their splitting."""
    depth = designs(0.03 + np.r_[-np.geomspace(3e-3, 1e-9, 12), 0, np.geomspace(1e-9, 3e-3, 12)])
    cells = DISTANT_CELLS | {"groove_loss_tangent": loss, "rtol": 1e-8}
    both = converged(cells, groove_start=[0.01, 0.04], groove_depth=[0.03, depth], modes=2).frequency
    alone = converged(cells, groove_start=[0.04], groove_depth=depth, modes=1).frequency.isel(mode=0)
    assert_allclose(both.sel(mode=0), np.minimum(alone, alone[12]), rtol=2e-6)
    assert_allclose(both.sel(mode=1), np.maximum(alone, alone[12]), rtol=2e-6)
    splitting = both.sel(mode=1) / both.sel(mode=0) - 1
    assert 3e-8 < splitting.min() < 2e-6


def test_loss_reorders_modes():
    """The shallower, lossy cell is the higher one until its loss pulls it below the other."""
    cells = DISTANT_CELLS | {"groove_start": [0.01, 0.04], "groove_depth": [0.03, 0.028]}
    cells["groove_loss_tangent"] = [0, designs([0.1, 0.5])]
    first = converged(cells, modes=1).quality_factor.sel(mode=0)
    assert first[0] > 1e6
    assert 2.118 < first[1] < 2.4  # a little above the Q of a cavity that is all filled


@pytest.mark.parametrize("loss", [0, 0.3])
def test_the_count_objects_to_a_missed_mode(loss, monkeypatch):
    refine = eigenpairs.refine_eigenpairs

    def forgetful(pencil, start, wanted, *rest):
        pairs = refine(pencil, start, wanted + 1, *rest)
        return pairs._replace(**{key: np.delete(getattr(pairs, key), 1, -1) for key in ("x", "amplitudes", "error")})

    assert converged(groove_loss_tangent=[loss, 0], modes=2).frequency.size == 2
    monkeypatch.setattr(eigenpairs, "refine_eigenpairs", forgetful)
    result = solve(groove_loss_tangent=[loss, 0], modes=2)
    assert result.status == Status.UNCONVERGED
    assert "mode count" in result.reason.item()


def test_a_range_that_is_too_low_is_widened_or_else_the_point_fails(monkeypatch):
    expected, guess = converged().frequency, solution.first_range
    monkeypatch.setattr(solution, "first_range", lambda *arguments: guess(*arguments) / 100)
    np.testing.assert_allclose(converged().frequency, expected, rtol=2e-6)
    monkeypatch.setattr(spectrum, "MOST_WIDENINGS", 1)
    result = solve()
    assert result.status == Status.FAILED and "no range of frequencies" in result.reason.item()


def test_mode_matching_finds_the_zeros_of_determinant_8():
    a, length, main_terms, groove_terms = COAXIAL["aperture_radius"], COAXIAL["length"], 6, 3

    def zeta(k, terms, span, far):
        x = a * np.sqrt(k**2 - (np.arange(terms) * np.pi / span) ** 2 + 0j)
        z0, z1 = (jv(m, x) * yv(0, x * far / a) - jv(0, x * far / a) * yv(m, x) for m in (0, 1))
        return (x * z0 / z1).real

    def determinant(k):
        i, j = np.arange(main_terms), np.arange(groove_terms)
        matrix = np.diag((1 + (i == 0)) * length / 2 * zeta(k, main_terms, length, COAXIAL["wall_radius"]))
        t, weights = np.polynomial.legendre.leggauss(30)
        for start, width, depth in zip(*(COAXIAL[f"groove_{n}"] for n in ("start", "width", "depth")), strict=True):
            z = width * (t + 1) / 2
            overlaps = (
                np.cos(np.outer(i, start + z) * np.pi / length) * weights @ np.cos(np.outer(z, j) * np.pi / width)
            )
            loads = zeta(k, groove_terms, width, a - depth) / ((1 + (j == 0)) * width)
            matrix -= 2 * (width / 2) ** 2 * overlaps * loads @ overlaps.T
        return np.linalg.det(matrix)

    result = solve(method="mode_matching", main_terms=main_terms, groove_terms=groove_terms)
    for k in 2 * np.pi * result.frequency.values / 299792458:
        assert determinant(k * (1 - 1e-7)) * determinant(k * (1 + 1e-7)) < 0


def test_a_basis_too_small_for_the_waves_is_not_converged(monkeypatch):
    monkeypatch.setattr(truncation, "MOST_FUNCTIONS", 10)
    result = solve(groove_start=[0], groove_width=0.1, groove_depth=0.01, modes=12)
    assert result.status == Status.UNCONVERGED
    assert "wavelengths" in result.reason.item()


def test_a_shallow_groove_whose_error_falls_in_steps():
    shallow = {"wall_radius": 0, "groove_start": [0.02], "groove_width": 0.04, "groove_depth": 8e-5}
    assert_within_error(converged(**shallow), "frequency", solve(basis_size=48, **shallow).frequency)


NARROW_NEIGHBOUR = {
    "groove_start": [0.015, 0.015 + 3e-7],
    "groove_width": [3e-7, 0.02],
    "groove_depth": [0.02, 0.015],
    "groove_permittivity": [3, 1],
}


@pytest.mark.parametrize("rtol", [1e-3, 1e-4, 1e-5])
def test_a_deep_narrow_groove_beside_a_wide_one_stalls_the_error(rtol):
    design = COAXIAL | NARROW_NEIGHBOUR | {"length": 0.04, "aperture_radius": 0.04, "wall_radius": 0.052, "modes": 2}
    assert_within_error(converged(design, rtol=rtol), "frequency", solve(design, basis_size=64).frequency)


def test_only_points_with_a_fine_detail_were_corrected():
    widths, depths = np.array([[0.02, 0.03], [3e-7, 0.03], [0.02, 0.03]]), np.array([0.01, 0.01, 1e-4])
    same = {name: np.full(3, COAXIAL.get(name, 1.0)) for name in ("length", "aperture_radius", "wall_radius")}
    grooves = {"groove_start": 0.04 - widths * [1, 0], "groove_width": widths, "groove_depth": np.c_[depths, depths]}
    media = {name: np.ones((3, 2)) for name in ("groove_permittivity", "groove_loss_tangent")}
    media |= {name: np.ones(3) for name in ("permittivity", "loss_tangent")}
    for method, corrected in (("rigorous", [False, True, True]), ("mode_matching", [False] * 3)):
        model = load_model(MODEL)
        batch = Batch(3, dict.fromkeys(model.discrete) | same | grooves | media | {"method": method})
        assert corrected_since(model, 1, batch).tolist() == corrected


def test_twenty_equal_cells_have_a_passband_of_twenty_modes():
    """With half cells at both ends, the modes are those of the periodic guide at multiples of pi/20."""

    def chain(periods):
        start = np.r_[0, 0.02 + 0.035 * np.arange(periods)]
        width = np.r_[0.015, np.full(periods - 1, 0.03), 0.015]
        grooves = {"groove_start": start.tolist(), "groove_width": width.tolist(), "groove_depth": 0.029}
        return converged(length=0.035 * periods, aperture_radius=0.012, wall_radius=0, modes=periods + 1, **grooves)

    assert_allclose(chain(20).frequency[::10], chain(2).frequency, rtol=1e-6)


def test_a_given_basis_size_is_a_fixed_truncation():
    result = solve(basis_size=xr.DataArray([2, 4, 8, 16], dims="size"))
    assert (result.status == Status.APPROXIMATE).all()
    assert result.truncation.values.tolist() == [2, 4, 8, 16]
    error = abs(result.frequency / converged(rtol=1e-10).frequency - 1).max("mode")
    assert (np.diff(np.log10(error)) < -1).all()
    assert error[-1] < 1e-9


def test_mode_matching_tends_to_the_rigorous_result():
    media = {"conductivity": COPPER, "groove_loss_tangent": [0.02, 0.001]}
    truth = converged(**media)
    paper = solve(method="mode_matching", main_terms=xr.DataArray([10, 40, 160], dims="terms"), **media)
    assert (paper.status == Status.APPROXIMATE).all()
    for name, limit in (("frequency", 1e-4), ("quality_factor", 3e-3), ("wall_quality_factor", 3e-3)):
        error = abs(paper[name] / truth[name] - 1).max("mode")
        assert error[2] < limit < error[0]


def test_mode_matching_is_low_with_too_few_groove_terms_and_high_with_too_many():
    truth = converged().frequency
    assert (solve(method="mode_matching", groove_terms=4).frequency < truth).all()
    assert (solve(method="mode_matching", groove_terms=[64, 64]).frequency > truth).all()


def test_an_unreachable_tolerance_keeps_the_best_value():
    result = solve(rtol=1e-14, modes=1)
    assert result.status == Status.UNCONVERGED
    assert_allclose(result.frequency, 1327597005.7, rtol=1e-9)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"groove_width": [0.041, 0.03]}, "must not overlap"),
        ({"groove_start": [0.055, 0.015]}, "ascending"),
        ({"groove_start": [-0.001, 0.055]}, "groove_start must be >= 0"),
        ({"groove_width": [0.02, 0.05]}, "must be <= length"),
        ({"groove_depth": 0.021}, "groove_depth must be <= aperture_radius"),
        ({"groove_depth": 0}, "groove_depth must be > 0"),
        ({"groove_depth": 1e-6}, "times groove_width"),
        ({"groove_depth": [0.01, 0.01, 0.01]}, "one value per groove"),
        ({"groove_start": [], "groove_width": 0.01, "groove_depth": 0.01}, "number of grooves"),
        ({"wall_radius": 0.02}, "must differ"),
        ({"wall_radius": 0.020001}, "1000 times"),
        ({"permittivity": 0.5}, "permittivity must be >= 1"),
        ({"groove_loss_tangent": [0, 0.6]}, "groove_loss_tangent must be <= 0.5"),
        ({"groove_start": [0.015, 0.035], "permittivity": 200}, "grooves touch"),
        ({"conductivity": 0}, "conductivity must be > 0"),
        ({"modes": 1000}, "modes must be <= 100"),
        ({"basis_size": 1}, "basis_size must be >= 2"),
        ({"method": "mode_matching", "groove_terms": [0, 3]}, "groove_terms must be >= 1"),
        ({"method": "mode_matching", "main_terms": 4000}, "groove_terms must add up"),
    ],
)
def test_bad_input_names_its_rule(changes, cause):
    with pytest.raises(ValueError, match=cause):
        solve(**changes)


def test_an_overlap_in_a_scan_spoils_only_its_own_point():
    result = solve(groove_width=[designs([0.02, 0.05, 0.04]), 0.03])
    assert result.status.values.tolist() == [Status.CONVERGED, Status.INVALID, Status.CONVERGED]
    assert result.frequency.isel(design=1).isnull().all()


def scattered(count=12):
    """Two grooves: hollow, coaxial and re-entrant, with sheets, touched end walls, dense media and heavy loss."""
    rng = np.random.default_rng(4)

    def sometimes(value, others):
        return np.where(rng.random(count) < 0.35, value, others)

    width = [log_uniform(rng, 0.002, 0.02, count) for _ in range(2)]
    metal = [sometimes(0, log_uniform(rng, 1e-4, 0.01, count)) for _ in range(3)]
    lossy = rng.random(count) < 0.5
    return {
        "length": designs(sum(width) + sum(metal)),
        "aperture_radius": 0.01,
        "wall_radius": designs(np.resize([0, 0.004, 0.025], count) * rng.uniform(0.6, 1.6, count)),
        "groove_start": [designs(metal[0]), designs(metal[0] + width[0] + metal[1])],
        "groove_width": [designs(value) for value in width],
        "groove_depth": [designs(sometimes(0.01, rng.uniform(0.001, 0.01, count))) for _ in range(2)],
        "permittivity": designs(sometimes(1, log_uniform(rng, 1, 30, count))),
        "groove_permittivity": [designs(log_uniform(rng, 1, 30, count)), 1],
        "groove_loss_tangent": [designs(lossy * sometimes(0.5, log_uniform(rng, 1e-4, 0.5, count))), 0],
        "conductivity": COPPER,
    }


def test_errors_are_honest():
    assert_honest(MODEL, scattered(), fine_rtol=1e-9, least_converged=1)


def test_results_do_not_depend_on_the_batch_or_the_mode_count():
    assert_independent_of_batch(MODEL, scattered(6))
    assert_independent_of_mode_count(MODEL, scattered(6))
