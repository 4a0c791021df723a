import numpy as np
import pytest

import modesweep
from modesweep.flows.spec.loading import load_spec

TUNE = {"parameter": "p", "between": [0.5, 4], "output": "square", "target": 4}


@pytest.fixture
def tuned(tmp_path):
    def run(tune=None, **tables):
        return modesweep.run(
            {"model": "toy_curve", "tune": TUNE | (tune or {})} | tables, tmp_path, direct=True
        ).compute()

    return run


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
def test_the_root_and_what_follows_from_it_lie_within_their_errors(tuned, rtol):
    result = tuned(rtol=rtol, sweep={"c": [0.5, 0.9, 7], "gain": [1, 100]})
    root = 2 / np.sqrt(result.c)
    assert (result.status == 1).all()
    assert (abs(result.p - root) <= result.p_error).all()
    assert (abs(result.steep - np.exp(result.gain * (root - 2))) <= result.steep_error).all()
    assert (result.steep_error <= rtol * result.steep).all()


def test_a_point_that_is_too_sensitive_to_its_root_is_unconverged(tuned):
    result = tuned(fixed={"c": 2, "noise": 1e-7}, sweep={"gain": [1, 300]})
    assert result.status.values.tolist() == [1, 3]
    assert result.reason[1] == "steep misses its tolerance once the tuning error is counted"


def test_a_target_outside_the_bracket_is_invalid(tuned):
    result = tuned(sweep={"c": [0.01, 2, 100]})
    assert result.status.values.tolist() == [4, 1, 4]
    assert "outside the bracket, above" in result.reason[0].item()
    assert "outside the bracket, below" in result.reason[2].item()
    assert result.p.isnull().values.tolist() == result.square.isnull().values.tolist() == [True, False, True]


def test_a_jump_is_no_root(tuned):
    result = tuned({"output": "stair", "target": 2.5})
    assert result.status == 4
    assert "jumps across the target" in result.reason.item()


@pytest.mark.parametrize("between", [[-3, 4], [4, 0.5], [1, 2]])
def test_brackets_that_are_partly_impossible_reversed_or_end_on_the_root(tuned, between):
    result = tuned({"between": between, "target": 2, "with": {"c": 2}})
    assert result.status == 1
    assert abs(result.p - 1) <= result.p_error <= 1e-6


def test_each_distinct_problem_is_tuned_once(tuned, tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_LOG", str(log := tmp_path / "log"))
    tuned({"with": {"c": 2, "gain": 1}}, sweep={"gain": {"start": 0, "stop": 1, "num": 500}})
    tuning_solves = [line for line in log.read_text().splitlines() if line.endswith(" 2.0")]
    assert 3 < len(tuning_solves) < 20


def test_one_element_of_a_list_is_tuned(tmp_path):
    tune = {"parameter": "size[1]", "between": ["1 mm", "9 mm"], "output": "total", "target": "10 mm"}
    spec = {"model": "toy_chain", "fixed": {"size": ["2 mm", "1 mm"]}, "sweep": {"gap": [0, "2 mm"]}, "tune": tune}
    np.testing.assert_allclose(modesweep.run(spec, tmp_path, direct=True)["size[1]"], [0.004, 0.003], rtol=1e-6)


def test_the_slac_cell_is_tuned_to_its_frequency(tmp_path):
    spec = load_spec("examples/tuned_s_band.toml").document
    spec["sweep"] |= {"iris_radius": ["11.63 mm"], "iris_thickness": ["5.84 mm"]}
    result = modesweep.run(spec, tmp_path, direct=True).squeeze().compute()
    assert (result.status == 1).all()
    assert (result.cell_radius * 1e3).round(4).values.tolist() == [41.0661, 41.0661]
    # The period is within 1e-4 of a third of the wavelength, so the light line is met almost at the tuned point.
    assert result.frequency.sel(azimuthal_order=0).item() == pytest.approx(2856e6, rel=1e-6)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"tune": TUNE | {"output": "sqare"}}, "did you mean 'square'"),
        ({"tune": TUNE | {"between": [1, 1]}}, "between: the bracket is empty"),
        ({"tune": TUNE | {"mode": 2}}, "square has no mode 2"),
        ({"tune": TUNE | {"target": "4 mm"}}, "target: 'mm' has the wrong dimension"),
        ({"tune": TUNE | {"with": {"p": 1}}}, "p is the tuned parameter"),
        ({"tune": TUNE | {"model": "toy"}}, "unknown toy parameter 'p'"),
        ({"tune": TUNE, "sweep": {"p": [1]}}, "p is tuned, so it cannot be"),
        ({"model": "toy", "tune": TUNE | {"parameter": "x", "output": "echo"}}, "echo is not one real number"),
    ],
)
def test_a_bad_tune_table(tables, message):
    with pytest.raises(ValueError, match=message):
        load_spec({"model": "toy_curve"} | tables)
