"""Names of the user's own, [derived], and tolerances."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from sweeping import assert_same_results

import modesweep
from modesweep.cli import main
from modesweep.flows.plan.point_inputs import inputs_at
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecWarning

SIZES = ["1 mm", "2 mm", "3 mm"]
TUNE = {"parameter": "first", "between": ["1 mm", "9 mm"], "output": "total", "target": "goal"}


def axis(name, values, unit=""):
    return xr.DataArray(values, dims=name, attrs={"units": unit})


def test_a_run_and_a_call_derive_the_same_dataset(tmp_path):
    tables = {
        "derived": {"size": "first * (1 + slope * n)", "gap[1]": "half", "half": "goal / 20"},
        "tune": TUNE,
        "sensitivities": {"total": ["slope", "gap[0]"]},
    }
    fixed = {"gap": [0, 0], "slope": 0.5}
    spec = {"model": "toy_chain", "fixed": fixed, "sweep": {"goal": ["20 mm", "40 mm", "1 m"]}} | tables
    stored = modesweep.run(spec, tmp_path, direct=True)
    solved = modesweep.solve("toy_chain", goal=axis("goal", [20, 40, 1000], "mm"), **fixed, **tables)
    assert_same_results(stored, solved)
    assert {n: v.attrs for n, v in solved.variables.items()} == {n: v.attrs for n, v in stored.variables.items()}
    assert solved.status.values.tolist() == [1, 1, 4]
    good = solved.isel(goal=[0, 1])
    exact = 0.95 * good.goal / 10 * (1 + 0.5 * good.cell)
    assert (abs(good["size"] - exact) <= good.size_error + 1e-18).all() and (good.size_error < 1e-8).all()
    assert (solved.half == solved.goal / 20).all() and solved.half.units == "m" and "half_error" not in solved
    np.testing.assert_allclose(good.d_total_d_slope, 8 * good["first"], rtol=1e-7)
    for dataset in (stored, solved, xr.open_zarr(stored.encoding["source"])):
        assert (dataset.slope, dataset.angle, dataset.method) == (0.5, 0, "rigorous")

    inputs = inputs_at(stored.isel(goal=1))
    assert inputs["gap"] == [0, 0.002]
    assert modesweep.solve("toy_chain", **inputs).total == good.total[1]
    with pytest.raises(ValueError, match=r"no size: .* outside the bracket"):
        inputs_at(stored.isel(goal=2))


@pytest.mark.parametrize(
    "text",
    [
        "f0 [GHz],ratio\n3,0.5\n6,2",
        "f0_GHz;ratio [1];label\n3;0,5;a\n6;2;b",
        "f0,ratio\nMHz,%\n3000,50\n6000,200",
        "f0,ratio\n3 GHz,0.5\n6e9,2",
    ],
)
def test_a_table_of_designs_may_hold_names_of_ones_own(tmp_path, text):
    (table := tmp_path / "cells.csv").write_text(text)
    result = modesweep.solve("toy_chain", designs=table, derived={"size": "ratio * c / f0"})
    assert result.f0.values.tolist() == [3e9, 6e9] and (result.f0.units, result.ratio.units) == ("Hz", "1")
    np.testing.assert_allclose(result["size"], 299792458 / np.array([6e9, 3e9]))
    with pytest.raises(ValueError, match="unknown name 'tilt', and the table of designs has no such column"):
        load_spec({"model": "toy_chain", "designs": table, "derived": {"size": "ratio * c / f0", "angle": "tilt"}})


def test_a_point_where_an_expression_has_no_value_is_invalid():
    result = modesweep.solve("toy", k=axis("k", [-1, 0, 4]), derived={"x": "sqrt(k)", "inverse": "1 / k"})
    assert result.reason.values.tolist() == [
        "x: its expression has no value",
        "inverse: its expression has no value",
        "",
    ]
    assert result.status.values.tolist() == [4, 4, 1]
    assert result.tone[:, 0].fillna(0).values.tolist() == [0, 0, 12]


def test_a_bracket_may_reach_where_an_expression_has_no_value():
    tune = {"parameter": "k", "between": [-5, 20], "output": "square", "target": 9}
    result = modesweep.solve("toy_curve", derived={"p": "sqrt(k)"}, tune=tune)
    assert result.status == 1 and abs(result.k - 9) <= result.k_error and abs(result.p - 3) <= result.p_error


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"fixed": {"size": SIZES, "angel": 1}, "derived": {"gap": "size[0]"}}, "did you mean 'angle'"),
        ({"fixed": {"size": SIZES}, "derived": {"angel": "1 deg"}}, "did you mean 'angle'"),
        ({"derived": {"size": "2 * other", "other": "size / 2"}}, "cycle: (size uses other|other uses size) uses"),
        ({"fixed": {"f0": "3 GHz"}, "derived": {"size": "f0 / 2"}}, "gives a value in Hz, not a value in m"),
        ({"fixed": {"f0": "3 GHz"}, "derived": {"size": "c / f0 + 1"}}, "cannot join a value in m and a plain"),
        ({"fixed": {"f0": 3e9}, "derived": {"size": "c / f0"}}, "without a unit: f0"),
        ({"fixed": {"width": "3 mm"}, "derived": {"size": "widht"}}, "unknown name 'widht'; did you mean 'width'"),
        ({"derived": {"size": "total / 2"}}, "total is an output"),
        ({"fixed": {"size": SIZES}, "derived": {"angle": "n"}}, "only the expression of a list parameter"),
        ({"fixed": {"size": SIZES}, "derived": {"gap": "size / 2"}}, "size has 3 elements, but 2 are needed"),
        ({"fixed": {"size": SIZES}, "derived": {"size": "1 mm"}}, "given twice"),
        ({"fixed": {"size": SIZES}, "derived": {"status": "size[0]"}}, "use the name status"),
        ({"fixed": {"size": SIZES}, "derived": {"gap": "__import__('os')"}}, "unknown function"),
        ({"fixed": {"size": SIZES}, "derived": "gap"}, "expected a table"),
        ({"fixed": {"size": SIZES}, "sensitivities": {"total": ["method"]}}, "not a real number"),
        ({"fixed": {"size": SIZES}, "sensitivities": {"totl": ["size"]}}, "did you mean 'total'"),
        ({"designs": {"sampler": "random", "count": 2, "vary": {"size": {"std": "1 um"}}}}, "size has none there"),
        ({"designs": {"sampler": "random", "count": 2, "vary": {"angle[*]": {"std": "1 deg"}}}}, "not a list"),
    ],
)
@pytest.mark.filterwarnings("ignore:size is scattered")
def test_a_mistake_gets_one_clear_message(tables, message):
    with pytest.raises(ValueError, match=message):
        load_spec({"model": "toy_chain"} | tables)


def scattered(vary, **fixed):
    designs = {"sampler": "sobol", "count": 256, "vary": vary}
    return modesweep.solve("toy_chain", designs=designs, **{"size": SIZES} | fixed)


def test_each_element_scatters_about_its_own_value():
    result = scattered({"size[*]": {"std": "5 um"}, "size[2]": {"std": "1 um"}})
    sizes = np.array([result[f"size[{i}]"] for i in range(3)])
    np.testing.assert_allclose(sizes.mean(1), [1e-3, 2e-3, 3e-3], atol=1e-7)
    np.testing.assert_allclose(np.cov(sizes) * 1e12, np.diag([25, 25, 1]), rtol=0.05, atol=0.7)
    spelled = {f"size[{i}]": {"mean": SIZES[i], "std": f"{std} um"} for i, std in enumerate([5, 5, 1])}
    assert_same_results(result, scattered(spelled))


@pytest.mark.parametrize(("size", "mean"), [(SIZES, 14e-3), (["2 mm"] * 3, 12e-3)])
def test_a_list_scattered_as_a_whole_moves_together_and_says_so(size, mean):
    with pytest.warns(SpecWarning, match=r"its 3 elements all move together; write \"size\[\*\]\""):
        total = scattered({"size": {"std": "5 um"}}, size=size).total
    np.testing.assert_allclose([total.mean(), total.std()], [mean, 30e-6], rtol=0.02)


def test_a_name_of_ones_own_scatters_about_its_fixed_value():
    designs = {"sampler": "sobol", "count": 64, "vary": {"f0": {"std": "1 MHz"}}}
    spec = load_spec(
        {"model": "toy_chain", "fixed": {"f0": "3 GHz"}, "derived": {"size": "c / f0"}, "designs": designs}
    )
    column = spec.designs.columns["f0"]
    assert abs(column.mean() - 3e9) < 1e5 and abs(column.std() - 1e6) < 1e5


def test_check_and_run_say_that_cells_move_together_and_take_any_file_name(tmp_path, capsys):
    path = tmp_path / "scan #2.toml"
    lines = ['model = "toy_chain"', "fixed.gap = [0, 0]", "[designs]", 'sampler = "random"', "count = 2"]
    path.write_text("\n".join([*lines, 'vary.size = { mean = "41 mm", std = "20 um" }']))
    for arguments in (["check"], ["run", "--direct", "--results", str(tmp_path)]):
        assert main([*arguments, str(path)]) == 0
        assert '"size[*]"' in capsys.readouterr().err
    assert modesweep.open(tmp_path / "scan _2").sizes["design"] == 2


def test_check_shows_what_the_manuals_spec_computes(tmp_path, capsys):
    page = (Path(__file__).parents[3] / "docs" / "tuning.md").read_text()
    (path := tmp_path / "ratios.toml").write_text(re.search(r'model = "iris_accelerating".*?(?=```)', page, re.S)[0])
    assert main(["check", str(path)]) == 0
    assert set(capsys.readouterr().out.splitlines()) >= {
        "derived: period, 8.331734 mm",
        "derived: iris_rounding, 0.5 mm to 1 mm",
        "tuned: cell_radius, within 8 mm to 14 mm, for the frequency of iris_accelerating",
        "sensitivities: d_frequency_d_iris_radius, d_frequency_d_iris_thickness",
    }
    names = {}
    exec(re.search(r"```python(.*?)```", page, re.S)[1], names)
    assert names["cell"].status == 1
