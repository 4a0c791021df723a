"""`solve(interpolate=True)`: every value lies within its error, and the solver is spared where that can be."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import modesweep
from modesweep.flows.spec.mistakes import SpecWarning


def axis(name, count, low=0.1, high=1.0):
    return xr.DataArray(np.linspace(low, high, count), dims=name)


def grid(*counts):
    return {name: axis(name, count) for name, count in zip("xyz", counts, strict=False)}


def sample(count, names="xyz", seed=0):
    rng = np.random.default_rng(seed)
    return {name: xr.DataArray(rng.uniform(0.1, 1, count), dims="design") for name in names}


def interpolated(**given):
    """The result, once it has been compared with the exact one."""
    found = modesweep.solve("toy_bands", interpolate=True, **given)
    exact = modesweep.solve("toy_bands", **given | {"blurred": 0, "rtol": 1e-9})
    assert ((found.status == 4) == (exact.status == 4)).all() and found.status.isin([1, 4]).all()
    assert not (found.interpolated & (found.status != 1)).any()
    for name in (name for name in found.data_vars if f"{name}_error" in found):
        assert (found[name].isnull() == exact[name].isnull()).all(), name
        outside = abs(found[name] - exact[name]) > found[f"{name}_error"] + exact[f"{name}_error"]
        assert not (outside & found.interpolated).any(), name
    rtol = given.get("rtol", 1e-6)
    assert not (found.band_error > rtol * found.band).any() and not (found.peak_error > 1e-3 * found.peak).any()
    return found


@pytest.mark.parametrize("points", [grid(400), grid(60, 60), grid(40, 40, 3), sample(2000, "xy")], ids=range(4))
def test_a_smooth_scan_is_mostly_interpolated(points, solved_points):
    found = modesweep.solve("toy_bands", interpolate=True, **points)
    assert len(solved_points()) == (~found.interpolated).sum() < 0.12 * found.status.size
    xr.testing.assert_equal(interpolated(**points), found)


@pytest.mark.parametrize("gap", [0, 1e-3, 0.1])
def test_two_modes_are_interpolated_together_across_their_crossing(gap):
    assert interpolated(**grid(70, 70), crossing=0.9, gap=gap).interpolated.mean() > 0.85


def test_the_highest_band_is_interpolated_across_a_crossing_with_one_not_asked_for():
    cell = {"cell_radius": 0.0424, "period": 0.03499, "iris_thickness": 0.0068, "phase_advance": 0.02}
    cell["iris_radius"] = axis("iris_radius", 400, 0.007, 0.0105)
    found = modesweep.solve("iris_waveguide", interpolate=True, **cell)
    fine = modesweep.solve("iris_waveguide", rtol=1e-8, modes=5, **cell | {"iris_radius": cell["iris_radius"][::7]})
    assert found.interpolated.mean() > 0.8 and (fine.frequency[:, 4] / fine.frequency[:, 3]).min() < 1.002
    for name in ("frequency", "group_velocity"):
        assert (abs(found[name] - fine[name]) <= found[f"{name}_error"] + fine[f"{name}_error"]).all()


def test_a_synchronous_phase_is_interpolated_across_its_fold():
    cell = {"cell_radius": 0.04134, "period": 0.03499, "iris_thickness": 0.00584, "modes": 1}
    radii = axis("iris_radius", 300, 0.009, 0.013)
    found = modesweep.solve("iris_synchronous", interpolate=True, iris_radius=radii, **cell)
    fine = modesweep.solve("iris_synchronous", rtol=1e-8, iris_radius=radii[120:170], **cell)
    assert found.interpolated.mean() > 0.8 and 0 < fine.phase_advance.argmax(...)["iris_radius"] < 49
    assert (abs(found.phase_advance - fine.phase_advance) <= found.phase_advance_error + fine.phase_advance_error).all()


@pytest.mark.parametrize(
    "trouble",
    [{"crossing": 0.9, "modes": 1}, {"jump": 0.8}, {"lost": 0.77}, {"wall": 1.3}],
    ids=str,
)
@pytest.mark.parametrize("points", [grid(3000), grid(80, 80)], ids=range(2))
def test_trouble_costs_only_its_neighbourhood(points, trouble):
    found = interpolated(**points, **trouble)
    assert found.interpolated.sum() > 0.5 * (found.status == 1).sum()


@settings(max_examples=6)
@given(st.floats(0.1, 1.5), st.floats(-1, 1), st.sampled_from([0, 1e-4, 1e-2]), st.floats(-0.7, 2), st.integers(0, 3))
def test_no_crease_slips_through(crossing, bend, gap, jump, kind):
    points = (grid(50, 50), grid(60, 20, 3), sample(2000, "xy"), sample(4000))[kind]
    interpolated(**points, crossing=crossing, bend=bend, gap=gap, jump=jump, modes=1 + kind % 2)


def test_a_crossing_that_cuts_off_one_design_is_found():
    points = sample(4000)
    beyond = np.sort(points["x"] + 0.3 * points["y"] + 0.2 * points["z"])
    assert interpolated(**points, crossing=beyond[-2:].mean(), modes=1, rtol=1e-4).interpolated.any()


def test_bands_that_cross_twice_between_nodes_are_found():
    interpolated(y=axis("y", 2000, 0.07, 1), z=0, x=0.5, bend=1.0, crossing=0.6276)


def test_a_narrow_feature_of_an_expression_is_found():
    found = interpolated(s=axis("s", 2000), derived={"x": "s + 0.1 * exp(-((s - 0.4321) / 0.001)**2)"})
    assert found.interpolated.mean() > 0.9


@pytest.mark.parametrize("points", [grid(12), grid(200), grid(40, 40), sample(1000)], ids=range(4))
def test_where_it_cannot_help_no_point_is_solved_twice(points, solved_points):
    found = modesweep.solve("toy_bands", interpolate=True, ripple=0.1, **points)
    assert not found.interpolated.any() and len(solved_points()) == found.status.size
    assert (found.band_error < 1e-7 * found.band).any("mode").mean() < 0.25  # those are the nodes


def test_integers_and_methods_are_kept_apart_and_phases_share_their_nodes():
    orders, methods = xr.DataArray([0, 1, 5], dims="order"), xr.DataArray(["rigorous", "rough"], dims="method")
    found = interpolated(**grid(200), order=orders, phase=axis("phase", 5, 0, 3))
    assert found.interpolated.mean() > 0.8 and (found.interpolated == found.interpolated.isel(phase=0)).all()
    found = modesweep.solve("toy_bands", interpolate=True, method=methods, **grid(200))
    assert found.interpolated.any("x").values.tolist() == [True, False]
    assert (found.status.isel(method=1) == 2).all()


def test_a_tolerance_study_in_many_dimensions():
    vary = {name: {"mean": 0.5, "std": 1e-3} for name in ("x", "y", "z", "bend", "gap", "phase")}
    assert interpolated(designs={"sampler": "random", "count": 2000, "vary": vary}).interpolated.mean() > 0.8


@pytest.mark.parametrize("limit", [{"between": [0, 0.7]}, {"wall": 1.3875001}], ids=str)
def test_tuned_values_and_sensitivities_are_interpolated_up_to_the_edge_of_what_is_possible(limit):
    tune = {"parameter": "x", "between": limit.get("between", [0, 1]), "output": "band", "target": "goal"}
    study = {"tune": tune, "derived": {"twice": "2 * x"}, "sensitivities": {"peak": ["y"]}, "blurred": 0}
    found = interpolated(goal=axis("goal", 1500, 25, 33), y=0.7, wall=limit.get("wall", 9), **study)
    assert 0.1 < (found.status == 4).mean() < 0.5 and found.interpolated.mean() > 0.4
    assert found.x.max() <= 0.7 and (found.twice == 2 * found.x).where(found.status == 1, True).all()


def test_a_model_that_is_not_declared_smooth_is_solved_directly_with_a_word():
    with pytest.warns(SpecWarning, match="toy may have features too sharp .* solved directly"):
        found = modesweep.solve("toy", interpolate=True, x=axis("x", 500))
    assert not found.interpolated.any()
    xr.testing.assert_equal(found.drop_vars("interpolated"), modesweep.solve("toy", x=axis("x", 500)))


def test_the_switch_is_true_or_false():
    assert "interpolated" not in modesweep.solve("toy_bands", interpolate=False, **grid(50))
    assert modesweep.solve("toy_bands", interpolate=True).interpolated.dtype == bool
    with pytest.raises(ValueError, match="interpolate: expected true or false"):
        modesweep.solve("toy_bands", interpolate="false")
