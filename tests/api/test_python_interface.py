"""What the commands do, as functions."""

import io
import json
import pkgutil
import re
import sys
from importlib.metadata import version

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import modesweep
from modesweep import solving


@pytest.fixture
def solved():
    return modesweep.solve("toy", x=xr.DataArray([1.0, 2.0, 4.0], dims="x"), y=2)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_every_public_name_is_described_and_hidden_by_no_module():
    assert not set(modesweep.__all__) & {module.name for module in pkgutil.iter_modules(modesweep.__path__)}
    for name in modesweep.__all__:
        assert getattr(modesweep, name).__doc__.count("\n") > 1, name
    assert modesweep.__version__ == version("modesweep")


def test_status_codes_by_name_pick_the_stored_points(noisy):
    stored = modesweep.open(noisy).load()
    assert stored.status.flag_meanings.split() == [code.name.lower() for code in modesweep.Status]
    assert stored.where(stored.status == modesweep.Status.CONVERGED, drop=True).square.shape == (5, 4)


def test_the_models_are_listed_and_described(command):
    listed, described = modesweep.models(), modesweep.models("iris accelerating")
    assert listed["iris_accelerating"] == described.summary
    assert described.parameters.loc["period", "unit"] == "m" and "shunt_impedance" in described.outputs.index
    assert (f"{listed}\n", f"{described}\n") == (command("models"), command("models", "iris_accelerating"))
    assert ">iris_radius</td>" in described._repr_html_() and "&gt; 0" in described._repr_html_()
    assert "y &lt; 0" in listed._repr_html_()
    with pytest.raises(ValueError, match="did you mean 'iris_accelerating'"):
        modesweep.models("iris_acelerating")


def test_check_counts_the_points_of_a_dict():
    forecast = modesweep.check({"model": "toy", "sweep": {"x": [1, 2, 3], "y": [0, 1]}})
    assert (forecast.points, forecast.sizes, forecast.invalid) == (6, {"x": 3, "y": 2}, 3)
    assert forecast.cpu_seconds == pytest.approx(0.3)
    assert "invalid points: 3\n  3: x must be less" in repr(forecast)


def test_a_solved_dataset_is_exported_and_reported(solved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.read_csv(modesweep.export(solved, "rows.csv", where="mode = 1", columns="tone"))
    assert table["tone [Hz]"].tolist() == [42, 44, 48]
    with xr.open_dataset(modesweep.export(solved, tmp_path / "grid.nc")) as written:
        np.testing.assert_array_equal(written.tone, solved.tone)
    page = modesweep.report(solved)
    (payload,) = re.findall('<script id="payload"[^>]*>(.*?)</script>', page.read_text())
    assert page.name == "toy.html" and json.loads(payload)["charts"][0]["shape"] == [2, 3]
    with pytest.raises(ValueError, match="a report needs"):
        modesweep.report(solved[["tone", "status"]])


def test_plot_draws_on_the_callers_axes_and_changes_no_setting(solved, tmp_path):
    settings, figure = dict(dict.items(mpl.rcParams)), Figure()
    left, right = figure.subplots(1, 2)
    assert modesweep.plot(solved, where="mode = 1", ax=right) is right
    assert right.lines[0].get_xydata().tolist() == [[1, 42], [2, 44], [4, 48]]
    assert not left.lines and not figure.texts and not figure.legends
    own = modesweep.plot(solved, y="echo", output=tmp_path / "echo.svg")
    assert own.figure is not figure and (tmp_path / "echo.svg").stat().st_size
    assert dict(dict.items(mpl.rcParams)) == settings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "lien"}, "did you mean 'line'"),
        ({"scale": "ln"}, "log"),
        ({"y": ["tone"]}, "y must"),
        ({"ax": 1}, "ax"),
    ],
)
def test_a_bad_option_of_plot_is_named(solved, options, message):
    with pytest.raises(ValueError, match=message):
        modesweep.plot(solved, **options)


TUNE = {"parameter": "p", "between": [0.1, 9], "output": "square", "target": 4}


@pytest.mark.parametrize("study", [{"p": 2}, {"tune": TUNE}, {"p": 2, "sensitivities": {"square": ["c"]}}])
def test_a_long_solve_shows_progress_on_a_terminal_and_gives_the_same_numbers(study, monkeypatch, capsys):
    factors = xr.DataArray(np.linspace(2, 1, 600), dims="c")
    monkeypatch.setattr(solving, "QUIET_SECONDS", 1e-9)
    unwatched = modesweep.solve("toy_curve", c=factors, **study)
    assert capsys.readouterr().err == ""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    xr.testing.assert_equal(modesweep.solve("toy_curve", c=factors, **study), unwatched)
    counts = [int(count) for count in re.findall(r"(\d+)/600 points", terminal.getvalue())]
    assert counts == sorted(counts) and counts[-1] == 600 and any(150 < count < 450 for count in counts)


def test_a_short_solve_shows_nothing(monkeypatch):
    monkeypatch.setattr(solving, "QUIET_SECONDS", 60)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    modesweep.solve("toy", x=xr.DataArray(np.arange(100.0), dims="x"))
    assert terminal.getvalue() == ""
