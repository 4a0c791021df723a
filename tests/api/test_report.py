import html
import json
import re
import tomllib

import numpy as np
import pytest
import xarray as xr
from browser import start_chromium
from selenium.webdriver import Keys
from stores import LABELS, ROOT, change_attrs, interrupt

from modesweep.reports import page
from modesweep.solvers.core.registry import load_model


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with start_chromium(tmp_path_factory.mktemp("profile")) as driver:
        yield driver


@pytest.fixture
def report(command, tmp_path):
    """A function that writes a store's report and gives its path."""

    def write(store):
        command("report", store, "--output", "report.html")
        return tmp_path / "report.html"

    return write


def text_of(path):
    """What a reader sees, as one line."""
    markup = re.sub(r"<(script|style).*?</\1>", "", path.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def traces(browser):
    return browser.execute_script("return document.querySelector('.plot').data")


def assert_quiet(browser):
    """No error, which a refused request would be too, and nothing fetched."""
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_the_slider_moves_through_the_stored_bands(browser, report, bands):
    browser.get(report(bands).as_uri())
    slider, label = browser.find_element("css selector", "input"), browser.find_element("css selector", "output")
    stored, drawn = xr.open_zarr(bands).frequency / 1e9, set()
    for key, width in ((Keys.HOME, 2), (Keys.RIGHT, 4), (Keys.RIGHT, 6)):
        slider.send_keys(key)
        *curves, light = traces(browser)
        assert (label.text, light["name"]) == (f"{width} mm", "light line")
        np.testing.assert_allclose([curve["y"] for curve in curves], stored.sel(slot_width=width / 1000).T)
        drawn.add(browser.find_element("css selector", ".plot .js-line").get_attribute("d"))
    assert len(drawn) == 3
    assert_quiet(browser)


def test_a_map_and_its_bad_points_are_drawn(browser, report, noisy):
    browser.get(report(noisy).as_uri())
    heatmap, _, *marks = traces(browser)
    np.testing.assert_allclose(np.array(heatmap["z"], float), xr.open_zarr(noisy).square.T)
    assert browser.find_elements("css selector", ".plot .contourlevel path")
    assert {mark["name"]: len(mark["x"]) for mark in marks} == {"unconverged": 5, "invalid": 5}
    assert_quiet(browser)


def test_users_text_is_shown_and_not_run(browser, report, store_of, tmp_path):
    hostile = "</script><script>document.title=1</script>"
    (tmp_path / "<b>.csv").write_text(f"y;label\n1;{LABELS[3]}\n1;{hostile}\n")
    designs, sweep = {"table": str(tmp_path / "<b>.csv")}, {"x": [1.0, 2.0, 3.0]}
    browser.get(report(store_of({"model": "toy", "designs": designs, "sweep": sweep})).as_uri())
    assert "<b>.csv" in browser.find_element("id", "spec").text
    assert not browser.find_elements("css selector", "img, b")
    assert browser.title == "toy: modesweep report"
    slider, label = browser.find_element("css selector", "input"), browser.find_element("css selector", "output")
    assert LABELS[3] in label.text
    slider.send_keys(Keys.END)
    assert hostile in label.text
    assert_quiet(browser)


def test_it_has_the_sketch_and_the_spec_and_refers_to_no_other_file(report, bands):
    path = report(bands)
    assert " ".join(load_model("ribbed_waveguide").sketch.split()) in text_of(path)
    assert 'phase_advance = { start = 0, stop = "180 deg", num = 7 }' in text_of(path)
    assert "Thinned" not in text_of(path)
    tags = re.sub(r"(<script[^>]*>).*?</script>", r"\1", path.read_text(), flags=re.DOTALL)
    assert re.findall(r'(?:src|href)="([^"]*)"', tags) == ["data:,"]


def test_the_summary_counts_every_point_and_ranges_over_the_good_ones(report, noisy, small_pieces):
    text = text_of(report(noisy))
    assert "converged 20 66.7% unconverged 5 16.7% invalid 5 16.7%" in text
    assert "p must be > 0 5" in text
    assert "square c p^2 1 to 25 2.5e-06" in text


def test_a_large_store_is_thinned_and_says_so(report, chain, monkeypatch):
    monkeypatch.setattr(page, "MOST_VALUES", 100)
    path = report(chain)
    (payload,) = re.findall('<script id="payload"[^>]*>(.*?)</script>', path.read_text())
    rows, columns = json.loads(payload)["charts"][0]["shape"]
    assert rows * columns <= 100
    assert f"Thinned to {columns} of 41 values of size[1]" in text_of(path)
    assert "converged 287 " in text_of(path)


def test_odd_stores_get_a_report(report, single, grid_copy):
    assert "1 point." in text_of(report(single))
    interrupt(grid_copy)
    change_attrs(grid_copy, model="not_installed")
    text = text_of(report(grid_copy))
    assert "unfinished" in text and "pending" in text and "no sketch" in text


def test_what_tuning_holds_is_said_and_what_varies_is_plotted(browser, report, store_of):
    tune = {"parameter": "p", "between": [0.1, 9], "output": "square", "target": 4}
    browser.get(report(store_of({"model": "toy_curve", "sweep": {"c": [1.0, 2.0, 3.0]}, "tune": tune})).as_uri())
    assert browser.find_element("id", "tuning").text == "p is tuned to hold square at 4."
    assert browser.find_element("id", "constants").text.endswith("not plotted: square = 4.")
    headings = [heading.text for heading in browser.find_elements("css selector", "h3")]
    assert headings == ["p", "Stair", "Steep", "Status and error"]
    assert_quiet(browser)


def test_a_tuned_cell_is_drawn_and_its_constant_slice_is_no_trend(browser, report, store_of):
    spec = tomllib.loads((ROOT / "examples" / "tuned_s_band.toml").read_text())
    spec["sweep"] |= {"iris_radius": ["10 mm", "11 mm", "12 mm"], "iris_thickness": ["5 mm"]}
    browser.get(report(store_of(spec)).as_uri())
    assert browser.execute_script("return document.querySelector('#structure img').naturalWidth") > 500
    assert "iris radius a = 11 mm" in browser.find_element("css selector", "figcaption").text
    assert {slider.get_attribute("max") for slider in browser.find_elements("css selector", "input")} == {"1"}
    section = browser.find_element("xpath", "//section[starts-with(h3, 'Frequency')]")
    assert section.find_element("css selector", "output").text == "1 (dipole)"
    assert "iris thickness t = 5 mm" in section.text and "constant" not in section.text
    section.find_element("css selector", "input").send_keys(Keys.HOME)
    assert "is constant, at 2.856 GHz" in section.text and not section.find_elements("css selector", ".js-line")
    assert_quiet(browser)


def test_a_tolerance_study_has_histograms(browser, report, store_of):
    designs = {"sampler": "sobol", "count": 64, "vary": {"x": {"mean": 5, "std": 0.5}}}
    store = store_of({"model": "toy", "designs": designs})
    browser.get(report(store).as_uri())
    browser.find_element("css selector", "input").send_keys(Keys.END)
    (bars,), tones = traces(browser), xr.open_zarr(store).tone.sel(mode=1).values
    assert bars["type"] == "histogram" and f"standard deviation {tones.std(ddof=1):.3g} Hz" in bars["name"]
    np.testing.assert_allclose(bars["x"], tones)
    assert_quiet(browser)
