"""What makes a figure fit for a paper: its labels, its caption, and what is marked on it."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

import modesweep
from modesweep.plots import charts
from modesweep.plots.names import as_html, as_matplotlib, name_of
from modesweep.solvers.core.registry import load_model, model_names

SLAC = {"cell_radius": "41.34 mm", "period": "34.99 mm", "iris_thickness": "5.84 mm"}


def axis(name, values, unit="1"):
    return xr.DataArray(np.array(values), dims=name, attrs={"units": unit})


def drawn(result, **options):
    return modesweep.plot(result, ax=Figure().subplots(), **options)


def line_of(panel, label):
    return next(line for line in panel.lines if line.get_label() == label)


def legend_of(panel):
    return [text.get_text() for text in panel.get_legend().get_texts()]


@pytest.fixture
def caption(tmp_path):
    def of(result, **options):
        return " ".join(modesweep.plot(result, output=tmp_path / "a.svg", **options).figure.get_supxlabel().split())

    return of


@pytest.fixture(scope="module")
def waves():
    radii, orders = axis("iris_radius", [10, 11, 12], "mm"), axis("azimuthal_order", [0, 1])
    return modesweep.solve("iris_synchronous", iris_radius=radii, azimuthal_order=orders, modes=2, **SLAC)


def test_labels_are_words_and_symbols_in_engineering_units(waves):
    panel = drawn(waves, y="kick_factor[azimuthal_order=1, mode=0]")
    assert panel.get_xlabel() == "Iris radius $a$ [mm]"
    assert " ".join(panel.get_ylabel().split()) == "Kick factor $K$ (dipole, mode 0) [V/pC/mm/m]"
    np.testing.assert_allclose(panel.lines[0].get_ydata(), waves.kick_factor.sel(azimuthal_order=1, mode=0) / 1e15)
    assert drawn(waves, y="r_over_q").get_ylabel() == "R/Q per length [kΩ/m]"
    assert drawn(waves, y="frequency * period").get_ylabel().startswith("frequency * period [")


def test_every_declared_symbol_can_be_typeset():
    figure, names = Figure(), {}
    for model in map(load_model, model_names()):
        for declared in (*model.parameters, *model.outputs):
            name = name_of(xr.Dataset(attrs={"model": model.name}), declared.name)
            assert name.symbol == declared.symbol
            names[name.symbol] = name.text
    figure.text(0, 0, as_matplotlib(" ".join(names.values())))
    figure.draw_without_rendering()
    assert as_html(names["v_g"] + " <b>") == "group velocity <i>v</i><sub>g</sub> &lt;b&gt;"


def test_a_caption_names_a_default_order_a_selection_and_the_tuning(caption):
    radii = axis("iris_radius", [10, 11], "mm")
    dipole = modesweep.solve("iris_synchronous", iris_radius=radii, modes=2, **SLAC)
    text = caption(dipole.sel(mode=1))
    assert text.startswith("At mode = 1, azimuthal order $m$ = 1 (dipole). Fixed: cell radius $b$ = 41.34 mm")
    assert "rounding" not in text and "method" not in text
    assert "(dipole)" in drawn(dipole).get_title("left")
    tune = {"parameter": "p", "between": [0.1, 9], "output": "square", "target": "s0"}
    text = caption(modesweep.solve("toy_curve", c=axis("c", [1.0, 2.0]), s0=4, tune=tune))
    assert "Fixed: $s_{\\mathrm{0}}$ = 4." in text and "p is tuned to hold square at 4." in text


def test_contours_lie_at_their_levels(chain):
    (contours,) = (one for one in drawn(chain).collections if isinstance(one, ContourSet))
    assert len(contours.levels) > 4 and len(contours.labelTexts) == len(contours.levels)
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        np.testing.assert_allclose(1 + 2 * path.vertices[:, 0], level)


def test_bands_are_named_and_their_synchronous_points_are_the_solvers(waves):
    phases = axis("phase_advance", np.linspace(0, 180, 37), "deg")
    bands = modesweep.solve("iris_waveguide", iris_radius="11 mm", phase_advance=phases, modes=2, **SLAC)
    panel, exact = drawn(bands), waves.sel(iris_radius=0.011, azimuthal_order=1)
    assert [text.get_text() for text in panel.texts] == ["mode 0", "mode 1"]
    assert panel.texts[0].get_position()[1] < 0.2 and panel.texts[1].get_position()[1] > 0.8
    degrees, gigahertz = line_of(panel, "synchronous point").get_xydata()[::-1].T
    np.testing.assert_allclose(degrees, np.rad2deg(exact.phase_advance), atol=0.05)
    np.testing.assert_allclose(gigahertz, exact.frequency / 1e9, rtol=2e-4)


def test_a_tolerance_study_is_a_histogram_of_its_good_points(store_of, caption):
    designs = {"sampler": "sobol", "count": 256, "vary": {"x": {"mean": 1, "std": 0.6}}}
    solved = modesweep.solve("toy", designs=designs)
    good = solved.tone.sel(mode=0).where(solved.status == modesweep.Status.CONVERGED, drop=True).values
    for result in (solved, store_of({"model": "toy", "designs": designs})):
        panel = drawn(result)
        assert sum(bar.get_height() for bar in panel.containers[0]) == len(good) < 256
        assert panel.lines[0].get_xdata()[0] == pytest.approx(good.mean())
        assert legend_of(panel)[2] == f"standard deviation\n{good.std(ddof=1):.3g} Hz"
    assert f"Left out: {256 - len(good)} invalid" in caption(solved)
    assert not drawn(solved, x="x").containers


@pytest.mark.parametrize("where", [None, "abs(echo) < 2", "x > 1 and mode = 1"])
def test_the_front_is_that_of_the_query_however_few_designs_are_drawn(where, monkeypatch):
    vary = {"x": {"low": 0, "high": 3}, "y": {"low": 0.1, "high": 2}}
    solved = modesweep.solve("toy", designs={"sampler": "random", "count": 300, "vary": vary})
    pareto = "real(echo) max, tone min"
    rows = modesweep.query(solved, pareto=pareto, where=where, sort="real(echo)")
    panel = drawn(solved, pareto=pareto, where=where)
    assert len(rows) > 2 and ("outside the conditions" in legend_of(panel)) == (where == "abs(echo) < 2")
    assert sum(len(dots.get_offsets()) for dots in panel.collections) == (
        int((solved.x > 1).sum()) if where and "mode" in where else 600
    )
    monkeypatch.setitem(charts.MOST_ALONG, "scatter", 20)
    for one in (panel, drawn(solved, pareto=pareto, where=where)):
        np.testing.assert_allclose(line_of(one, "Pareto front").get_xydata(), rows[["real(echo)", "tone"]])


def test_the_command_marks_a_front_of_terms_with_slices(command, labelled, tmp_path):
    command("plot", labelled, "--pareto", "tone[order=0, mode=0] min, x max", "-o", "front.svg")
    assert "Pareto front" in (tmp_path / "front.svg").read_text()
    assert "two or more" in command("plot", labelled, "--pareto", "tone", status=2)
    assert "scatter" in command("plot", labelled, "--pareto", "tone, x", "--kind", "map", status=2)
    assert "one term" in command("plot", labelled, "--kind", "histogram", "-x", "x", "-y", "tone", status=2)


def test_a_wake_has_its_envelope_and_the_unit_of_its_order(waves):
    wake = modesweep.wake(waves.sel(iris_radius=0.011), np.linspace(0, 1, 5001))
    with pytest.raises(ValueError, match="azimuthal_order = 1"):
        drawn(wake)
    for order, unit, size in ((0, "V/pC/m", 1e12), (1, "V/pC/mm/m", 1e15)):
        panel, own = drawn(wake, where=f"azimuthal_order = {order}"), wake.sel(azimuthal_order=order)
        assert panel.get_ylabel().startswith(("Longitudinal", "Transverse")[order])
        assert panel.get_ylabel().endswith(f"[{unit}]")
        np.testing.assert_allclose(panel.lines[0].get_ydata(), own.wake / size, atol=1e-9)
        top = panel.collections[0].get_paths()[0].vertices[:, 1].max()
        assert top == pytest.approx(own.wake_envelope.max().item() / size)
    assert " for order " in wake.wake.units


def test_a_travelling_wave_is_drawn_against_position(waves):
    cells = waves.sel(azimuthal_order=0, mode=0).isel(iris_radius=[1]).isel(iris_radius=[0] * 4)
    cells = cells.drop_vars("iris_radius").rename(iris_radius="design")
    linac = modesweep.travelling_wave(cells, input_power=axis("input_power", [10.0, 40.0], "MW"))
    panel = drawn(linac)
    assert (panel.get_xlabel(), legend_of(panel)) == ("Position $z$ [mm]", ["Input power", "10 MW", "40 MW"])
    np.testing.assert_allclose(panel.lines[1].get_xdata(), 34.99 * (np.arange(4) + 0.5))
    np.testing.assert_allclose(panel.lines[1].get_ydata(), linac.gradient.isel(input_power=1) / 1e6)
    assert drawn(linac, y="power").get_xlabel() == "Position $z$ [mm]"


def test_a_field_map_is_drawn_to_scale():
    maps = modesweep.fields("iris_waveguide", iris_radius="11 mm", phase_advance=2, modes=2, z=15, r=15, **SLAC)
    panel = drawn(maps, where="mode = 1")
    assert panel.get_aspect() == 1 and panel.get_xlim() == pytest.approx((0, 34.99))
    assert panel.lines[0].get_ydata().max() == pytest.approx(41.34)
    curve = drawn(maps, x="z", y="real(electric_field[component=r, r=0, mode=1])").lines[0]
    expected = maps.electric_field.sel(component="r", r=0, mode=1).real / 1e6
    np.testing.assert_allclose(curve.get_ydata(), expected, atol=1e-9)


def test_points_masked_by_the_user_are_not_called_pending(waves, caption, tmp_path):
    masked = waves.where(waves.iris_radius > 0.0105)
    panel = drawn(masked, y="frequency")
    assert np.isnan(panel.lines[0].get_ydata()).tolist() == [True, False, False] and "pending" not in legend_of(panel)
    assert "Every point shown is converged" in caption(masked)
    with xr.open_dataset(modesweep.export(masked, tmp_path / "masked.nc")) as written:
        np.testing.assert_array_equal(written.frequency, masked.frequency)
    with pytest.raises(ValueError, match="the whole dataset"):
        drawn(waves.frequency)


def test_a_report_draws_no_design_whose_value_was_dropped(waves, tmp_path):
    page = modesweep.report(waves.sel(iris_radius=0.011, drop=True), tmp_path / "a.html").read_text()
    assert "has lost the value of iris_radius" in page and 'id="structure"' not in page
