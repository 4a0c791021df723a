import numpy as np
import pytest
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs, log_uniform
from scipy.constants import speed_of_light
from scipy.special import jn_zeros, jnp_zeros

import modesweep
from modesweep.solvers.core.results import Status
from modesweep.solvers.iris.rigorous.chain import roots

MODEL = "iris_cavities"
RADIUS = 0.04
TWO = {"cell_radius": [RADIUS, RADIUS], "cell_length": [0.035, 0.035], "iris_radius": [0.01]}
MIXED = {
    "cell_radius": [0.04, 0.042, 0.039, 0.041],
    "cell_length": [0.03, 0.025, 0.033, 0.012],
    "iris_radius": [0.016, 0.02, 0.007],
    "iris_thickness": [0.0, 0.004, 0.001],
}


def frequencies(chain, **changes):
    result = modesweep.solve(MODEL, **chain | changes)
    assert result.status.isin([Status.CONVERGED, Status.APPROXIMATE]).all(), result.reason.values
    return result.frequency.values


def hertz(wavenumber):
    return wavenumber * speed_of_light / (2 * np.pi)


def scattered_chains(count, thick):
    """Over the checked range; the first few sit at its corners."""
    rng, irises = np.random.default_rng(3), len(thick)
    radius = RADIUS * rng.uniform(1, 1.2, (irises + 1, count))
    length = log_uniform(rng, 0.15, 3, radius.shape)
    aperture, thickness = log_uniform(rng, 0.03, 0.93, (irises, count)), log_uniform(rng, 0.02, 2, (irises, count))
    aperture[0, :2], length[0, 2], length[1, 3], thickness[:, 4] = (0.03, 0.93), 3, 0.05, 0.002
    aperture *= np.minimum(radius[1:], radius[:-1])
    lists = (radius, length * radius, aperture, thickness * aperture * np.array(thick)[:, None])
    return {name: [designs(row) for row in rows] for name, rows in zip(MIXED, lists, strict=True)}


@pytest.mark.parametrize(("order", "thick"), [(0, [1, 0]), (1, [0]), (2, [1])])
def test_errors_are_honest(order, thick):
    chains = scattered_chains(6, thick) | {"azimuthal_order": order}
    assert_honest(MODEL, chains, fine_rtol=2e-9, least_converged=1)


def test_error_covers_the_imprint_of_a_narrow_iris_on_a_wide_one():
    chain = {"cell_radius": RADIUS, "cell_length": [0.005, 0.002, 0.009], "iris_radius": [0.028, 0.0037]}
    assert_honest(MODEL, chain | {"azimuthal_order": 3, "modes": 2}, rtols=(1e-3, 1e-5), fine_rtol=1e-9)


def test_results_do_not_depend_on_batch_or_mode_count():
    assert_independent_of_batch(MODEL, scattered_chains(5, [0, 1]), alone=3, rtol=1e-5)
    assert_independent_of_mode_count(MODEL, scattered_chains(5, [0]))


def test_thin_and_thick_irises_share_a_batch():
    thickness = [0, 0.004, 0]
    together = frequencies(TWO, iris_thickness=[designs(thickness)])
    np.testing.assert_allclose(together, [frequencies(TWO, iris_thickness=t) for t in thickness], rtol=1e-7)


def test_unreachable_tolerance_keeps_the_best_value():
    result = modesweep.solve(MODEL, rtol=1e-14, azimuthal_order=0, modes=2, **TWO)
    assert result.status == Status.UNCONVERGED
    np.testing.assert_allclose(result.frequency, frequencies(TWO, azimuthal_order=0, modes=2, rtol=1e-10), rtol=1e-10)


def test_scaling_and_reversal():
    plain = frequencies(MIXED, modes=6)
    np.testing.assert_allclose(frequencies({k: [3 * x for x in v] for k, v in MIXED.items()}, modes=6), plain / 3, 1e-9)
    np.testing.assert_allclose(frequencies({k: v[::-1] for k, v in MIXED.items()}, modes=6), plain, rtol=1e-7)


@pytest.mark.parametrize(("irises", "thickness", "order"), [(3, 0.005, 1), (4, 0, 2), (100, 0, 0)])
def test_uniform_chain_with_half_end_cells_has_the_waveguides_modes(irises, thickness, order):
    gap, shared = 0.03, {"cell_radius": RADIUS, "iris_radius": 0.012, "iris_thickness": thickness}
    shared |= {"azimuthal_order": order, "rtol": 1e-7}
    chain = frequencies(shared, cell_length=[gap / 2, *[gap] * (irises - 1), gap / 2], modes=irises + 1)
    phases = designs(np.pi * np.arange(irises + 1) / irises)
    bands = modesweep.solve("iris_waveguide", period=gap + thickness, phase_advance=phases, modes=2, **shared).frequency
    nearest = np.abs(chain[:, None] / bands.values.ravel() - 1)
    assert nearest.min(1).max() < 2e-7
    assert len(set(nearest.argmin(1))) == len(chain)
    if order == 0:
        np.testing.assert_allclose(chain, bands.isel(mode=0), rtol=2e-7)


def test_counting_along_the_chain_finds_the_modes_of_the_dense_pencil(monkeypatch):
    dense = frequencies(MIXED, modes=9, rtol=1e-7)
    monkeypatch.setattr(roots, "LARGEST_PENCIL", 0)
    np.testing.assert_allclose(frequencies(MIXED, modes=9, rtol=1e-7), dense, rtol=2e-8)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_root_on_a_closed_cavity_resonance_is_found_once(order):
    found = frequencies(MIXED, cell_radius=RADIUS, iris_thickness=0, azimuthal_order=order, modes=12)
    assert (np.abs(found / hertz(jn_zeros(order, 1)[0] / RADIUS) - 1) < 1e-9).sum() == 1


def test_two_modes_split_by_1e_8_are_both_found():
    """Behind a long bore the splitting falls as exp(-gamma t), with the decay rate of its lowest mode."""
    aperture, thickness = 0.008, np.array([0.028, 0.036, 0.046])
    pairs = frequencies(TWO, iris_radius=aperture, iris_thickness=[designs(thickness)], azimuthal_order=0, modes=2)
    splitting = pairs[:, 1] / pairs[:, 0] - 1
    gamma = np.sqrt((jn_zeros(0, 1)[0] / aperture) ** 2 - (pairs[0, 0] / hertz(1)) ** 2)
    assert splitting[-1] < 1e-8
    np.testing.assert_allclose(splitting / splitting[0], np.exp(-gamma * (thickness - thickness[0])), rtol=1e-3)


@pytest.mark.parametrize("cells", [6, 60])
def test_narrow_passband_keeps_every_mode(cells):
    chain = {"cell_radius": [RADIUS] * cells, "cell_length": 0.03, "iris_radius": 0.005 * RADIUS, "modes": cells}
    rigorous, small_hole = (frequencies(chain, method=method) for method in ("rigorous", "small_hole"))
    assert np.ptp(rigorous) < 1e-6 * rigorous[0]
    np.testing.assert_allclose(np.diff(rigorous), np.diff(small_hole), rtol=2e-3)


@pytest.mark.parametrize("modes", [3, 9])
def test_modes_equal_to_rounding_are_all_counted(modes):
    order = 8
    chain = {"cell_radius": [RADIUS] * 7, "cell_length": 0.03, "iris_radius": 0.02 * RADIUS, "azimuthal_order": order}
    te = np.hypot(jnp_zeros(order, 1)[0] / RADIUS, np.pi / 0.03)
    expected = np.repeat(hertz(np.array([te, jn_zeros(order, 1)[0] / RADIUS])), 7)
    np.testing.assert_allclose(frequencies(chain, modes=modes), expected[:modes], rtol=1e-12)


@pytest.mark.parametrize(("order", "modes"), [(0, 3), (1, 6)])
def test_small_hole_is_approached_as_the_fifth_power(order, modes):
    aperture = RADIUS * np.array([0.02, 0.04])
    chain = {"cell_radius": [0.04, 0.041, 0.039], "cell_length": [0.034, 0.03, 0.032], "iris_radius": designs(aperture)}
    chain |= {"azimuthal_order": order, "modes": modes, "rtol": 1e-10}
    difference = np.abs(frequencies(chain) / frequencies(chain, method="small_hole") - 1).max(1)
    assert np.log2(difference[1] / difference[0]) == pytest.approx(5, abs=0.1)


def test_thick_iris_approaches_the_thin_one():
    thickness = designs(0.012 * np.array([0, 1e-2, 1e-3, 1e-4]))
    found = frequencies(TWO, iris_radius=0.012, iris_thickness=[thickness], rtol=1e-5)
    difference = np.abs(found[1:] / found[0] - 1).max(1)
    assert difference[-1] < 1e-4
    assert ((difference[:-1] / difference[1:] > 5) & (difference[:-1] / difference[1:] < 10)).all()


def test_small_hole_pads_the_modes_that_it_lacks():
    found = frequencies(TWO, method="small_hole", azimuthal_order=0)
    assert np.isnan(found).tolist() == [False, False, True, True]
    assert found[0] == pytest.approx(hertz(jn_zeros(0, 1)[0] / RADIUS), rel=1e-14)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"cell_radius": [0.04, 0.009]}, "iris_radius must be below the cell_radius"),
        ({"iris_radius": [0.01, 0.01]}, "iris_radius"),
        ({"cell_radius": [0.04], "cell_length": [0.03], "iris_radius": 0.01}, "cell"),
        ({"cell_radius": [0.04] * 251, "cell_length": 0.03, "iris_radius": 0.01}, "250"),
        ({"cell_length": [0.035, 0]}, "cell_length must be > 0"),
        ({"cell_length": [0.035, 1]}, "cell_length must be 0.005 to 10"),
        ({"iris_radius": 1e-5}, "iris_radius must be 0.005 to 0.98"),
        ({"iris_thickness": -1e-3}, "iris_thickness must be >= 0"),
        ({"iris_thickness": 1e-9}, "iris_thickness must be 0, or"),
        ({"iris_thickness": 1}, "iris_thickness must be at most"),
        ({"cell_radius": [0.04, 1]}, "largest cell_radius"),
        ({"modes": 49}, "modes must be at most"),
        ({"method": "small_hole", "iris_thickness": 1e-3}, "small_hole needs iris_thickness"),
        ({"method": "small_hole", "azimuthal_order": 2}, "small_hole needs azimuthal_order"),
    ],
)
def test_invalid_chain_names_its_rule(changes, named):
    with pytest.raises(ValueError, match=named):
        modesweep.solve(MODEL, **TWO | changes)
