import shlex
from argparse import ArgumentParser

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from stores import change_attrs, interrupt

from modesweep.cli import plot
from modesweep.opening import open_source
from modesweep.plots import charts, status_map
from modesweep.plots.captions import Setting
from modesweep.plots.drawing import chart_figure
from modesweep.plots.names import as_plain
from modesweep.plots.plotting import chart_for

C = 299_792_458.0


def chart_of(store, words=""):
    parser = ArgumentParser()
    plot.add_arguments(parser)
    options = vars(parser.parse_args([str(store), *shlex.split(words)]))
    return chart_for(open_source(options.pop("store")), **{k: v for k, v in options.items() if k != "output"})


def draw(chart, title):
    return chart_figure(chart, title, Setting([], [], ""))


def figure_of(store, words=""):
    return draw(chart_of(store, words), "title")


def legend_of(figure):
    return [text.get_text() for text in (figure.axes[0].get_legend() or figure.legends[0]).get_texts()]


def test_a_dispersion_diagram_has_its_bands_and_the_light_line(bands):
    figure = figure_of(bands)
    panel, stored = figure.axes[0], xr.open_zarr(bands)
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("Phase advance $ψ$ [deg]", "Frequency $f$ [GHz]")
    assert legend_of(figure) == ["Slot width", "2 mm", "4 mm", "6 mm", "light line", "synchronous point"]
    *curves, light, _ = panel.lines
    np.testing.assert_allclose(curves[0].get_xdata(), np.arange(7) * 30)
    expected = stored.frequency.transpose("slot_width", "mode", ...).values.reshape(6, 7) / 1e9
    np.testing.assert_allclose([curve.get_ydata() for curve in curves], expected)
    degrees, gigahertz = light.get_xydata()[~np.isnan(light.get_xdata())].T
    np.testing.assert_allclose(np.cos(2 * np.pi * gigahertz * 1e9 * 0.02 / C), np.cos(np.deg2rad(degrees)), atol=1e-12)
    assert gigahertz.min() == 0 and gigahertz.max() > expected.max()


def test_a_map_is_in_engineering_units_and_axes_can_be_chosen(chain):
    panel, bar = figure_of(chain).axes
    assert (panel.get_xlabel(), panel.get_ylabel(), bar.get_ylabel()) == ("Size 1 [mm]", "Angle [deg]", "Total [mm]")
    np.testing.assert_allclose(panel.collections[0].get_array()[3], 1 + 2 * np.linspace(9, 13, 41))
    panel, _ = figure_of(chain, "--x angle --y size[1]").axes
    np.testing.assert_allclose(panel.collections[0].get_array()[:, 3], 1 + 2 * np.linspace(9, 13, 41))
    figure = figure_of(chain, "--y total --where 'angle = 60 deg' --scale log")
    assert "At angle = 60 deg" in figure.get_supxlabel() and figure.axes[0].get_yscale() == "log"


def test_sampled_designs_are_scattered_and_terms_pick_slices(labelled):
    panel, bar = figure_of(labelled).axes
    assert (panel.get_xlabel(), panel.get_ylabel(), bar.get_ylabel()) == ("x", "Tone [Hz]", "y")
    panel, _ = figure_of(labelled, "--x tone[order=0,mode=0] --y tone[order=1,mode=1]").axes
    x, y = panel.collections[0].get_offsets().T
    np.testing.assert_array_equal(x, [10, 21, 32, 13, 24, 35])
    np.testing.assert_array_equal(y, 2 * (x + 1))


def test_bad_points_are_marked_and_no_line_joins_them(noisy):
    figure = figure_of(noisy, "--x noise --y square --where 'p = 2'")
    curve, marks, *_ = figure.axes[0].lines
    assert np.isnan(curve.get_ydata()).tolist() == [False] * 4 + [True]
    assert marks.get_label() == "unconverged" and marks.get_xydata().tolist() == [[0.01, pytest.approx(4.036)]]
    figure = figure_of(noisy)
    assert legend_of(figure) == ["unconverged", "invalid"]
    invalid = next(line for line in figure.axes[0].lines if line.get_label() == "invalid")
    assert invalid.get_xdata().tolist() == [0] * 5


def test_a_slice_with_nothing_to_see_is_passed_over(grid):
    chart = chart_of(grid, "--x x --color method --where 'y <= 1'")
    assert [(slider.name, as_plain(slider.labels[slider.start])) for slider in chart.sliders] == [("y", "1")]
    assert "approximate" in legend_of(draw(chart, ""))


def test_the_status_map_hides_no_bad_point(noisy, small_pieces, monkeypatch):
    chart = chart_of(noisy, "--kind status")
    np.testing.assert_array_equal(chart.grade, xr.open_zarr(noisy).status.T - 1)
    np.testing.assert_allclose(chart.color.values[:, 1], [1e-7] * 4 + [0.01])
    monkeypatch.setattr(status_map, "MOST_CELLS", 2)
    chart = chart_of(noisy, "--kind status")
    assert chart.grade.tolist() == [[3, 0], [3, 2]]
    assert "Merged to 2 of 5 values of noise" in draw(chart, "").get_supxlabel()


def test_thinning_keeps_the_ends_and_is_stated(chain, monkeypatch):
    monkeypatch.setitem(charts.MOST_ALONG, "line", 5)
    figure = figure_of(chain, "--kind line")
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xdata(), [9, 10, 11, 12, 13])
    assert "Thinned to 6 of 7 values of angle, 5 of 41 values of size[1]" in figure.get_supxlabel()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("single", ""),
        ("single", "--y echo"),
        ("single", "--kind status"),
        ("grid", "--kind scatter"),
        ("grid", "--x method --y phase(echo)"),
        ("grid", "--x y --y method --color echo"),
        ("grid", "--where 'y = 0' --scale log"),
        ("labelled", "--x design_label"),
        ("labelled", "--kind status"),
    ],
)
def test_odd_stores_and_axes_give_a_picture(command, request, name, words):
    command("plot", request.getfixturevalue(name), *shlex.split(words))
    assert imread(f"{name}.png").std() > 0.03


def test_an_unfinished_store_of_an_unknown_model(command, grid_copy, tmp_path):
    interrupt(grid_copy)
    change_attrs(grid_copy, model="not_installed")
    command("plot", grid_copy, "--kind", "status", "-o", "status.svg")
    assert "pending" in (tmp_path / "status.svg").read_text()
    chart = chart_of(grid_copy, "--y tone --where 'method = rough'")
    pending = np.broadcast_to(chart.grade == 5, chart.shape)
    assert pending.any() and np.isnan(chart.y.values[pending]).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--y tonne", "did you mean 'tone'"),
        ("--kind dispersion", "needs phase_advance"),
        ("--kind pulse", "a signal against time"),
        ("--kind map --x tone", "must be swept"),
        ("--kind map --where 'y = 1 and method = rough'", "two swept dimensions"),
        ("--kind line --color echo", "--kind scatter"),
        ("--where 'tone > 1 Hz'", "only on what is swept"),
        ("--where 'x > 9'", "no x meets"),
        ("--y reason", "text"),
        ("-o a.bmp", ".png"),
    ],
)
def test_a_mistake_gets_one_message(command, grid, tmp_path, words, message):
    assert message in command("plot", grid, *shlex.split(words), status=2)
    assert not list(tmp_path.iterdir())
