import shlex

import numpy as np
import pytest
import xarray as xr

import modesweep


def test_rows_are_ranked_by_arithmetic_with_its_unit_and_error(grid, small_pieces):
    found = modesweep.query(grid, where="method = rigorous", sort="tone**2 / max(x, 1) desc", top=2)
    assert found["tone**2 / max(x, 1)"].tolist() == [42**2, 41**2]
    np.testing.assert_allclose(found["(tone**2 / max(x, 1))_error"], [2e-9 * 42**2, 2e-9 * 41**2], rtol=1e-5)
    assert found.attrs["units"]["tone**2 / max(x, 1)"] == "Hz^2"


def test_slices_of_one_result_are_compared_and_carry_the_worst_status(grid, noisy):
    found = modesweep.query(grid, where="tone[mode=1] - tone[mode=0] > 22.7 Hz", columns="abs(echo * 2), tone / 2")
    assert set(zip(found.x, found.y, strict=True)) == {(3, 2)}
    assert (found["(tone / 2)[mode=1]"] == 23).all() and np.allclose(found["abs(echo * 2)"], 2 * 13**0.5)
    assert modesweep.query(noisy, sort="square[noise=0] / square[noise=0.01]").empty


@pytest.mark.parametrize(
    "where",
    [
        "total > 26 * size[0] + 0.9 mm",
        "2 * size[1] > 25.9 mm",
        "25.9 < 2 * size[1] / size[0] < 30",
        "total < 2.0770 * size[1]",
        "26.9 * size[0] < total",
        "c / total < 11.15 GHz",
    ],
)
def test_either_side_of_a_condition_may_be_arithmetic_on_fixed_swept_and_solved_values(chain, where):
    assert modesweep.query(chain, where=[where, "sin(angle) > 0.9"])["size[1]"].tolist() == [0.013]


def test_own_names_and_derived_values_are_terms():
    k = xr.DataArray([1, 2, 3], dims="k")
    result = modesweep.solve("toy_chain", k=k, unit="1 mm", gap=[0, 0], derived={"size": "k * unit * (n + 1)"})
    assert modesweep.query(result, where="size[cell=2] / unit > 5", sort="total / k**2").k.tolist() == [3, 2]


@pytest.mark.parametrize(
    "words",
    [
        "-x 'size[1] / size[0]' -y 'total * cos(angle)'",
        "-x 'size[1] * (1 + angle)' -y total",
        "-x '2 * angle' --color 'c / total' --kind map",
        "--kind status --color 'total**2'",
    ],
)
def test_plots_take_arithmetic(command, chain, tmp_path, words):
    command("plot", chain, *shlex.split(words), "-o", "plot.svg")
    assert shlex.split(words)[-1].replace("map", "c / total") in (tmp_path / "plot.svg").read_text().lower()


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--sort", "tone + x", "cannot join a value in Hz and a plain number"),
        ("--sort", "tone * tonne", "did you mean 'tone'"),
        ("--sort", "2 * method", "method is text"),
        ("--sort", "2 * echo", "abs(2 * echo)"),
        ("--sort", "min(echo, 1)", "take real values"),
        ("--sort", "2 * pi", "the same at every point"),
        ("--where", "2 * tonne > 1", "did you mean 'tone'"),
        ("--where", "tone > 2 * x", "wrong dimension"),
        ("--where", "tone > 1 GHz**99**99**99", "power"),
        ("--where", "tone > 9**9**9**9", "exponent"),
        pytest.param("--sort", "(" * 5000 + "x" + ")" * 5000, "2000 characters", id="5000 brackets"),
        pytest.param("--sort", "(" * 900 + "x" + ")" * 900, "nested", id="900 brackets"),
        pytest.param("--where", "x > " + "9" * 5000, "2000 characters", id="5000 digits"),
        pytest.param("--sort", "x * " + "9" * 1500, "40 characters", id="1500 digits"),
        pytest.param("--sort", f"x[{'9' * 1500}]", "not swept", id="a long index"),
    ],
)
def test_a_mistake_gets_one_short_message(command, grid, option, text, message):
    answer = command("query", grid, option, text, status=2)
    assert message in answer and len(answer) < 400
    if option == "--sort" and "echo" not in text:
        assert message in command("plot", grid, "-y", text, status=2)


def test_a_derived_list_makes_no_rows_unless_it_is_named_and_is_reported(command, store_of, tmp_path):
    tables = {"derived": {"size": "k * 1 mm * (n + 1)"}, "sensitivities": {"total": ["k"]}}
    store = store_of({"model": "toy_chain", "fixed": {"gap": [0, 0]}, "sweep": {"k": [1, 2]}} | tables)
    assert (len(modesweep.query(store)), len(modesweep.query(store, columns="size"))) == (2, 6)
    command("report", store, "-o", "report.html")
    assert "derivative of total with respect to k" in (tmp_path / "report.html").read_text()
