"""Figures are shown in the units of the trade, and what is shown can be typed back."""

import re

import numpy as np
import pytest
from scipy.constants import mu_0

import modesweep
from modesweep.display_units import quantity_text
from modesweep.flows.spec.quantities import read_quantity

TESLA = {"cell_radius": 0.1033, "period": 0.1154, "iris_axial": 0.012, "iris_radial": 0.019}
TESLA |= {"equator_axial": 0.042, "equator_radial": 0.042, "phase_advance": "120 deg"}


@pytest.mark.parametrize("unit", ["m", "Hz", "s", "rad", "S/m", "ohm", "ohm/m", "c", "A/V", "A/m", "W", "W/m^2", "V"])
@pytest.mark.parametrize("name", ["", "peak_magnetic_ratio"])
def test_what_is_shown_reads_back(unit, name):
    for value in np.geomspace(1e-7, 1e13, 21):
        assert read_quantity(quantity_text(value, unit, 12, name), unit) == pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        *((f"4.2 {text}", "A/V", 4.2e-9 / mu_0) for text in ("mT/(MV/m)", "mT / (MV/m)", "mT/MV/m", "mt/(mv/m)")),
        *((f"90{text}", "ohm/m", 9e7) for text in (" MOhm/m", "Mohm/m", " M\u03a9/m", " M\u2126/m")),
        *((f"1.5{text}", "c", 0.015) for text in ("%", " %c", "% c", " % of c", " per cent of c", " percent")),
    ],
)
def test_spellings(typed, unit, value):
    assert read_quantity(typed, unit) == pytest.approx(value, rel=1e-8)


def test_queries_plots_and_reports(command, store_of, tmp_path):
    sweep = {"iris_radius": [0.03, 0.035]}
    store = store_of({"name": "tesla", "model": "elliptical_accelerating", "fixed": TESLA, "sweep": sweep})
    cells = modesweep.open(store)
    ratio = 1e9 * mu_0 * cells.peak_magnetic_ratio.values
    table = command("query", store, "--where", f"peak_magnetic_ratio < {ratio.mean()} mT/(MV/m)")
    assert f"{ratio.min():.7g}" in table and f"{ratio.max():.7g}" not in table
    assert f"{100 * cells.group_velocity.values[ratio.argmin()]:.7g}" in table
    command("report", store, "-o", "report.html")
    page = (tmp_path / "report.html").read_text().replace(r"\u03a9", "Ω")
    for unit in ("mT/(MV/m)", "MOhm/m", "% of c", "mA/V"):
        assert unit in table and f"[{unit.replace('Ohm', 'Ω')}]" in page, unit
    command("plot", store, "-y", "peak_magnetic_ratio", "-o", "plot.svg")
    assert re.search(r"Peak magnetic field.*\[mT/\(MV/m\)\]", (tmp_path / "plot.svg").read_text())
