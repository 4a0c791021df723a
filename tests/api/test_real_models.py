"""What the toy models lack: infinite Q, outputs sampled in time, and a light line that moves."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread

import modesweep
from modesweep.opening import open_source
from modesweep.plots import views
from modesweep.plots.axes import LOG_RANGE
from modesweep.plots.charts import make_chart
from modesweep.plots.views import Request, choose_view
from modesweep.solvers import Plot
from modesweep.solvers.core.registry import load_model
from modesweep.storage.query.terms import selected


@pytest.fixture(scope="module")
def pulses(store_of):
    fixed = {"cutoff_frequency": "6.557 GHz", "carrier_frequency": "9 GHz", "pulse_duration": "1 ns", "samples": 64}
    return store_of({"model": "waveguide_pulse", "fixed": fixed, "sweep": {"length": ["5 m", "1 m", "10 m"]}})


def default_chart(store, kind=None):
    dataset = open_source(store)
    indices = selected(dataset, ())
    return make_chart(dataset, indices, choose_view(dataset, indices, Request(kind)), 10**6, 5)


def test_the_declaration_chooses_the_plot_and_a_model_that_is_not_installed_still_gets_one(pulses, monkeypatch):
    dataset = open_source(pulses).rename(envelope="signal", retarded_time="clock").assign_attrs(model="not_installed")
    indices = selected(dataset, ())
    view = choose_view(dataset, indices, Request())
    assert (view.x.name, view.y.name) == ("sample", "signal")
    plug_in = replace(load_model("toy"), plot=Plot("signal", time="clock"))
    monkeypatch.setattr(views, "installed_model", lambda dataset: plug_in)
    view = choose_view(dataset, indices, Request())
    assert (view.x.name, view.y.name) == ("clock", "signal")
    assert not make_chart(dataset, indices, view, 10**6, 5).y.log


def test_an_infinite_q_ranks_first_and_survives_every_format(command, store_of):
    sizes = {"length": "50 mm", "aperture_radius": "10 mm", "wall_radius": "30 mm", "modes": 1}
    groove = {"groove_start": ["20 mm"], "groove_width": "5 mm", "groove_depth": "5 mm"}
    sweep = {"loss_tangent": [0.01, 0.0, 0.001]}
    store = store_of({"name": "q", "model": "diaphragm_resonator", "fixed": sizes | groove, "sweep": sweep})
    rows = json.loads(command("query", store, "--sort", "quality_factor desc", "--json"))["rows"]
    assert [row["loss_tangent"] for row in rows] == [0, 0.001, 0.01] and rows[0]["quality_factor"] == "inf"
    assert modesweep.query(store, where="quality_factor < inf").loss_tangent.tolist() == [0.01, 0.001]
    command("export", store, "-o", "q.csv")
    assert pd.read_csv("q.csv").quality_factor[1] == math.inf
    command("plot", store, "--y", "quality_factor")
    assert imread("q.png").std() > 0.03


def test_pulses_are_ranked_whole_and_exported_by_sample(command, pulses):
    assert modesweep.query(pulses, sort="peak_amplitude desc", top=2).length.tolist() == [1, 5]
    command("export", pulses, "-o", "samples.parquet")
    table, stored = pd.read_parquet("samples.parquet"), xr.open_zarr(pulses)
    np.testing.assert_array_equal(table.envelope_real + 1j * table.envelope_imag, stored.envelope.values.ravel())
    np.testing.assert_array_equal(table.delay, stored.delay.values.repeat(64))


def test_each_envelope_is_drawn_against_its_own_times(pulses):
    chart, stored = default_chart(pulses), xr.open_zarr(pulses).sortby("length")
    assert (chart.x.title, chart.color.title) == ("Retarded time [ns]", "Length [m]")
    np.testing.assert_allclose(chart.x.values, stored.retarded_time * 1e9)
    np.testing.assert_allclose(chart.y.values, abs(stored.envelope))


def test_leaky_modes_lie_above_a_straight_light_line(store_of):
    fixed = {"inner_radius": "10 mm", "period": "2 mm", "gap_width": "0.5 mm", "polarization": "H", "modes": 2}
    sweep = {"frequency": {"start": "20 GHz", "stop": "40 GHz", "num": 5}}
    chart = default_chart(store_of({"model": "ring_waveguide", "fixed": fixed, "sweep": sweep}), "dispersion")
    assert np.nanmax(chart.x.values) > LOG_RANGE * np.nanmin(chart.x.values) and not chart.x.log
    per_metre, gigahertz = chart.light_line(0.002)
    lowest = gigahertz[per_metre == np.nanmax(per_metre)].min()
    assert lowest == pytest.approx(np.nanmax(per_metre) * 299_792_458 / (2e9 * np.pi)) and lowest < 40
    assert chart.with_scale(log=True).periods is None


def test_a_swept_period_has_a_light_line_for_each_value(store_of):
    fixed = {"width": "100 mm", "height": "20 mm", "slot_width": "4 mm", "modes": 1}
    sweep = {"period": ["20 mm", "30 mm"], "phase_advance": {"start": "-90 deg", "stop": "90 deg", "num": 5}}
    chart = default_chart(store_of({"model": "ribbed_waveguide", "fixed": fixed, "sweep": sweep}))
    assert chart.periods.ravel().tolist() == [0.02, 0.03]
    degrees, gigahertz = chart.light_line(0.03)
    assert gigahertz[degrees == 0].min() == 0
    assert gigahertz[np.isclose(degrees, -90)].min() == pytest.approx(299_792_458 / (4 * 0.03) / 1e9)
