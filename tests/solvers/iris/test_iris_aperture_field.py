import numpy as np
import pytest
import xarray as xr
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs, log_uniform
from scipy.constants import epsilon_0, speed_of_light
from scipy.special import j0, j1, jn_zeros, jnp_zeros, jv, jvp

import modesweep
from modesweep.solvers import Batch, Refinement
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Status
from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.iris.rigorous.knife_profiles import knife_profiles
from modesweep.solvers.numerics.quadrature import gauss_legendre

MODEL = "iris_aperture_field"
UNEQUAL = {"cell_radius": [0.04, 0.042], "cell_length": [0.035, 0.03], "iris_radius": [0.012]}
FIELDS = ["radial_field", "azimuthal_field"]


def solve(cells, **changes):
    result = modesweep.solve(MODEL, **cells | changes)
    assert result.status.isin([Status.CONVERGED, Status.APPROXIMATE]).all(), result.reason.values
    return result


def scattered_cells(count):
    """Over the checked range; the first few sit at its corners or have equal radii."""
    rng = np.random.default_rng(8)
    radius, length = rng.uniform(0.04, 0.048, (2, count)), log_uniform(rng, 0.05, 3, (2, count))
    aperture = log_uniform(rng, 0.03, 0.93, count)
    aperture[:2], radius[:, 2:4] = (0.03, 0.93), 0.04
    lists = (radius, length * radius, [aperture * radius.min(0)])
    return {name: [designs(row) for row in rows] for name, rows in zip(UNEQUAL, lists, strict=True)}


@pytest.mark.parametrize("order", [0, 1, 2])
def test_errors_are_honest(order):
    assert_honest(MODEL, scattered_cells(8) | {"azimuthal_order": order}, least_converged=1)


def test_results_do_not_depend_on_batch_or_mode_count():
    assert_independent_of_batch(MODEL, scattered_cells(6))
    assert_independent_of_mode_count(MODEL, scattered_cells(6))


def test_a_batch_whose_chains_settle_at_different_steps_is_solved_in_one_piece():
    """The driver would hide an exception by halving the batch, at the cost of speed."""
    radii = {"cell_radius": np.tile([0.04, 0.042], (30, 1)), "iris_radius": np.linspace(0.001, 0.016, 30)[:, None]}
    batch = Batch(30, radii | {"cell_length": np.tile([0.035, 0.03], (30, 1))} | {"azimuthal_order": 1, "modes": 4})
    solution = load_model(MODEL).method("rigorous").solve(batch.replace(samples=2), Refinement(0, 1e-6))
    assert not any(mask.any() for mask in solution.doubts.values())


def test_radii_run_from_the_axis_and_do_not_change_the_field():
    few, many = solve(UNEQUAL, samples=4), solve(UNEQUAL, samples=100)
    assert few.radius.values.tolist() == [0, 0.25, 0.5, 0.75]
    xr.testing.assert_allclose(few[FIELDS], many[FIELDS].sel(radius=few.radius), rtol=1e-12)
    assert (many.radial_field.isel(radius=-1) > 0).all()


def test_frequency_is_that_of_the_chain():
    chain = modesweep.solve("iris_cavities", rtol=1e-9, **UNEQUAL)
    np.testing.assert_allclose(solve(UNEQUAL, rtol=1e-9).frequency, chain.frequency, rtol=2e-9)


def test_unreachable_tolerance_keeps_the_best_value():
    result = modesweep.solve(MODEL, rtol=1e-14, azimuthal_order=0, modes=1, **UNEQUAL)
    assert result.status == Status.UNCONVERGED
    np.testing.assert_allclose(result.radial_field, solve(UNEQUAL, azimuthal_order=0, modes=1).radial_field, rtol=1e-6)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_profiles_have_the_projections_that_the_solver_uses(order):
    basis, (nodes, weights), u = EdgeBasis(order, False, 6), gauss_legendre(60), np.array([0.7, 4.0, 13.0])
    rho = np.sin(np.pi / 2 * nodes)
    weighted, x = knife_profiles(basis, rho) * (np.pi / 2 * weights * rho), u[:, None] * rho
    slope, ratio = jvp(order, x), order * jv(order, x) / x
    for te in basis.families:
        expected = np.zeros((len(u), basis.size))
        expected[:, basis.rows(te)] = basis.projections(te, u)
        mode = np.stack([ratio, -slope] if te else [slope, -ratio], 1)
        np.testing.assert_allclose(np.einsum("ucr,fcr->uf", mode, weighted), expected, atol=1e-12)


@pytest.mark.parametrize(("order", "modes"), [(1, 4), (0, 2)])
def test_rigorous_field_approaches_eq_34_as_the_square_of_the_hole(order, modes):
    aperture = np.geomspace(4e-4, 16e-4, 4)
    cells = UNEQUAL | {"iris_radius": [designs(aperture)], "azimuthal_order": order, "modes": modes}
    rigorous, small_hole = solve(cells), solve(cells, method="small_hole")
    for name in FIELDS[: order + 1]:
        difference = abs(rigorous[name] - small_hole[name]).max("radius") / abs(rigorous[name]).max("radius")
        np.testing.assert_allclose(np.polyfit(np.log(aperture), np.log(difference.values), 1)[0], 2, atol=0.05)


def test_field_is_normalised_to_one_joule():
    """A small hole in front of the axial field E0 has E_r = E0 r / (pi sqrt(a^2 - r^2))."""
    result = solve(UNEQUAL, iris_radius=3e-4, azimuthal_order=0, modes=1)
    on_axis = np.sqrt(2 / (epsilon_0 * np.pi * 0.042**2 * 0.03 * j1(jn_zeros(0, 1)[0]) ** 2))
    rho = result.radius.values
    np.testing.assert_allclose(result.radial_field[0], on_axis * rho / (np.pi * np.sqrt(1 - rho**2)), rtol=1e-3)
    assert (result.azimuthal_field == 0).all()


@pytest.mark.parametrize("method", ["rigorous", "small_hole"])
@pytest.mark.parametrize("aperture", [2e-4, 4e-3])
@pytest.mark.parametrize(
    ("lengths", "order", "silent"), [([0.035, 0.035], 1, [1, 3]), ([0.035, 0.03], 1, [1]), ([0.035, 0.03], 0, [0])]
)
def test_mode_of_the_closed_cells_has_no_field_on_the_aperture(method, aperture, lengths, order, silent):
    cells = {"cell_radius": 0.04, "cell_length": lengths, "iris_radius": aperture, "modes": 2 * order + 2}
    peak = abs(solve(cells, azimuthal_order=order, method=method)[FIELDS].to_array()).max(["variable", "radius"])
    assert np.flatnonzero(peak == 0).tolist() == silent
    assert (peak.drop_isel(mode=silent) > 1e5).all()


@pytest.mark.parametrize("modes", [1, 2])
def test_modes_equal_to_rounding_are_not_converged(modes):
    cells = {"cell_radius": 0.04, "cell_length": [0.03, 0.03], "iris_radius": 4e-4}
    result = modesweep.solve(MODEL, azimuthal_order=5, modes=modes, **cells)
    assert result.status == Status.UNCONVERGED
    assert "too close" in result.reason.item()


def test_nearly_degenerate_modes_share_the_field_as_two_oscillators_do():
    """Detuning by about the coupling mixes the two cells' TM010, which are only 1e-6 apart."""
    radius = designs(0.04 * (1 + 1e-7 * np.array([0, 1, 3, 10])))
    cells = {"cell_radius": [0.04, radius], "cell_length": 0.03, "iris_radius": 3e-4, "azimuthal_order": 0, "modes": 2}
    rigorous, small_hole = (solve(cells, method=method).radial_field for method in ("rigorous", "small_hole"))
    np.testing.assert_allclose(rigorous, small_hole, rtol=1e-3)


@pytest.mark.parametrize("method", ["rigorous", "small_hole"])
def test_coupling_coefficients_are_eq_38(method):
    result = solve(UNEQUAL, method=method)
    b, d, (a,) = map(np.array, UNEQUAL.values())
    nu, mu, filling = jn_zeros(1, 1)[0], jnp_zeros(1, 1)[0], a**3 / (np.pi * b**2 * d)
    axial_share = 1 / (1 + (mu * d / (np.pi * b)) ** 2)
    np.testing.assert_allclose(result.coupling_tm, 2 / 3 * filling / j0(nu) ** 2, rtol=1e-13)
    np.testing.assert_allclose(result.coupling_te, 4 / 3 * filling * axial_share / (1 - mu**-2) / j1(mu) ** 2, 1e-13)


def test_coupling_coefficients_give_the_rigorous_shifts_of_a_small_hole():
    result = solve(UNEQUAL, iris_radius=4e-4, rtol=1e-9)
    b, d = np.array(UNEQUAL["cell_radius"]), np.array(UNEQUAL["cell_length"])
    closed = np.concatenate([jn_zeros(1, 1) / b, np.hypot(jnp_zeros(1, 1) / b, np.pi / d)])
    coupling, order = np.concatenate([result.coupling_tm, result.coupling_te]), np.argsort(closed)
    shift = (closed[order] * speed_of_light / (2 * np.pi * result.frequency.values)) ** 2 - 1
    np.testing.assert_allclose(shift, coupling[order], rtol=2e-3)


def test_missing_oscillators_are_nan():
    monopole = solve(UNEQUAL, azimuthal_order=0, method="small_hole")
    assert monopole.coupling_te.isnull().all() and monopole.coupling_tm.notnull().all()
    assert monopole.radial_field.isnull().all("radius").values.tolist() == [False, False, True, True]
    assert solve(UNEQUAL, azimuthal_order=2).coupling_tm.isnull().all()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"iris_radius": 0.041}, "iris_radius must be below the cell_radius"),
        ({"cell_radius": [0.04] * 3, "cell_length": 0.03, "iris_radius": 0.01}, "cell"),
        ({"samples": 0}, "samples must be >= 1"),
        ({"iris_thickness": 1e-3}, "iris_thickness"),
        ({"method": "small_hole", "azimuthal_order": 2}, "small_hole needs azimuthal_order"),
    ],
)
def test_invalid_cells_name_their_rule(changes, named):
    with pytest.raises(ValueError, match=named):
        modesweep.solve(MODEL, **UNEQUAL | changes)
