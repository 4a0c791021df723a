"""Pint quantities, Series, DataArrays and DataFrames, in `solve` and in a spec."""

import json
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import modesweep
from modesweep.flows.plan.revision import digest
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError, UnitWarning
from modesweep.flows.spec.quantities import read_quantity

U = pint.get_application_registry()
CELL = {"cell_radius": "41 mm", "period": "35 mm", "phase_advance": "120 deg", "modes": 1}
RADII = [0.009, 0.01, 0.011]
MM = np.array([9.0, 10.0, 11.0])

pytestmark = pytest.mark.filterwarnings("error::modesweep.flows.spec.mistakes.UnitWarning")


def solve(**changed):
    return modesweep.solve("iris_waveguide", rtol=1e-2, **CELL | changed)


def spec(**tables):
    varied = {*tables.get("sweep", ()), *tables.get("fixed", ())}
    fixed = {key: value for key, value in CELL.items() if key not in varied}
    return load_spec({"model": "iris_waveguide", **tables, "fixed": fixed | tables.get("fixed", {})})


def series(values, **attrs):
    made = pd.Series(values, name="a")
    made.attrs = attrs
    return made


@pytest.mark.parametrize(
    ("quantity", "unit", "value"),
    [
        (U.Quantity(11.63, "mm"), "m", 0.01163),
        (U.Quantity(9, "mm"), "m", 0.009),
        (U.Quantity(120, "deg"), "rad", np.deg2rad(120)),
        (U.Quantity(2.856, "GHz"), "Hz", 2.856e9),
        (U.Quantity(58, "MS/m"), "S/m", 5.8e7),
        (U.Quantity(1.5, "percent"), "c", 0.015),
        (U.Quantity(2, ""), "rad", 2),
        (U.Quantity(2, "V/pC/m"), "V/(C m)", 2e12),
        (U.Quantity(2, "yard"), "m", pytest.approx(1.8288, rel=1e-15)),
        (U.Quantity(1, "c") / U.Quantity(1, "GHz"), "m", pytest.approx(0.299792458, rel=1e-15)),
    ],
)
def test_a_pint_quantity_is_its_value_in_si(quantity, unit, value):
    assert read_quantity(quantity, unit) == value


def test_the_quantitys_own_registry_says_what_its_unit_means():
    own = pint.UnitRegistry(["meter = [length] = m", "foot = 0.3 * meter"], non_int_type=Fraction)
    assert read_quantity(own.Quantity(Fraction(1, 2), "foot"), "m") == 0.15


@pytest.mark.parametrize(("typed", "unit"), [("rad/s", "Hz"), ("rpm", "Hz"), ("mil", "m"), ("", "m"), ("deg", "1")])
def test_a_quantity_of_another_kind_is_refused(typed, unit):
    with pytest.raises(SpecError, match=r"wrong dimension|unknown unit"):
        read_quantity(U.Quantity(3, typed), unit)


@pytest.mark.parametrize(
    "axis",
    [
        xr.DataArray(MM, dims="iris_radius", attrs={"units": "mm"}),
        xr.DataArray(MM.astype("float32"), dims="iris_radius", attrs={"units": "mm"}),
        xr.DataArray(U.Quantity(MM, "mm"), dims="iris_radius"),
        pd.Series([U.Quantity(radius, "mm") for radius in MM], dtype=object),
        pd.Series(["9 mm", "10 mm", "11 mm"], index=pd.Index(list("abc"), name="trial")),
        series(MM, units="mm"),
        series(MM, units={"a": "mm", "b": "GHz"}),
        series(RADII),
    ],
)
def test_an_axis_keeps_its_unit_and_gives_the_typed_decimals(axis):
    assert solve(iris_radius=axis).iris_radius.values.tolist() == RADII
    assert spec(sweep={"iris_radius": axis}).axes["iris_radius"].tolist() == RADII


def test_an_axis_in_si_can_be_selected_by_the_callers_own_floats():
    radii = MM * 1e-3
    assert solve(iris_radius=xr.DataArray(radii, dims="iris_radius")).iris_radius.values.tolist() == radii.tolist()


def test_quantities_name_the_same_revision_as_texts():
    typed = spec(sweep={"iris_radius": ["9 mm", "10 mm", "11 mm"]})
    fixed = {"period": U.Quantity(3.5, "cm"), "phase_advance": U.Quantity(120, "deg")}
    ends = {"start": U.Quantity(9, "mm"), "stop": U.Quantity(11, "mm"), "step": U.Quantity(1, "mm")}
    for axis in (U.Quantity(MM, "mm"), ends):
        loaded = spec(fixed=fixed, sweep={"iris_radius": axis})
        assert digest(loaded) == digest(typed) == digest(load_spec(json.loads(json.dumps(loaded.document))))


def test_a_quantity_array_is_the_value_of_a_list_parameter():
    solved = modesweep.solve("toy_chain", size=U.Quantity(MM, "mm"), gap=U.Quantity(5, "um"))
    assert json.loads(solved.attrs["fixed"])["size"] == RADII


def test_columns_of_one_frame_are_taken_together():
    frame = pd.DataFrame({"name": list("abc"), "iris_radius [mm]": MM, "iris_thickness": [0.001, 0.002, 0.003]})
    whole = solve(designs=frame)
    assert whole.design_name.values.tolist() == list("abc")
    assert whole.iris_radius.values.tolist() == spec(designs=frame).designs.columns["iris_radius"].tolist() == RADII
    apart = solve(iris_radius=pd.Series(RADII), iris_thickness=frame["iris_thickness"])
    assert apart.frequency.dims == ("design", "mode")
    assert (apart.frequency.values == whole.frequency.values).all()


def test_an_axis_of_bare_degrees_draws_a_warning():
    with pytest.warns(UnitWarning, match="phase_advance has no unit.*deg"):
        solve(iris_radius="9 mm", phase_advance=xr.DataArray([60.0, 120.0], dims="p"))


@pytest.mark.parametrize(
    ("key", "axis", "warned"),
    [
        ("iris_radius", {"start": "9 mm", "stop": "13 mm", "step": 0.5}, "step of iris_radius.*mm"),
        ("iris_radius", {"start": "9 mm", "stop": "13 mm", "step": 0.01}, "step of iris_radius.*mm"),
        ("iris_radius", {"start": 0.009, "stop": 0.013, "step": 0.5}, "step of iris_radius.*mm"),
        ("iris_radius", {"start": 0.5, "stop": "3 mm", "num": 3}, "iris_radius has no unit"),
        ("iris_radius", ["0.2 mm", 0.3], "iris_radius has no unit"),
        ("phase_advance", {"start": 0, "stop": "180 deg", "step": 2}, "step of phase_advance.*deg"),
        ("phase_advance", np.array([60, 120]), "phase_advance has no unit"),
        ("iris_radius", {"start": "9 mm", "stop": "13 mm", "step": 0.0005}, None),
        ("iris_radius", {"start": 0.009, "stop": 0.013, "step": 0.004}, None),
        ("iris_radius", ["9 mm", 0.01, 0], None),
        ("phase_advance", ["60 deg", 0.1, 3], None),
    ],
)
def test_a_bare_number_draws_a_warning_only_where_si_can_hardly_be_meant(key, axis, warned):
    with pytest.warns(UnitWarning, match=warned) if warned else warnings.catch_warnings():
        assert len(spec(sweep={"iris_radius": ["9 mm"], key: axis}).axes[key])


def test_a_bare_std_as_wide_as_half_the_mean_draws_a_warning():
    with pytest.warns(UnitWarning, match="std of iris_radius"):
        spec(designs={"sampler": "random", "count": 2, "vary": {"iris_radius": {"mean": "9 mm", "std": 0.005}}})
