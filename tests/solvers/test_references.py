"""Every case of tests/reference/, whose files state where their values come from."""

import json
from pathlib import Path

import numpy as np
import pytest

import modesweep
from modesweep.solvers.core.results import Status

FILES = [json.loads(path.read_text()) for path in sorted((Path(__file__).parents[1] / "reference").glob("*.json"))]
CASES = [(case.get("model") or file["model"], case) for file in FILES for case in file.get("cases", ())]


def is_rigorous(case):
    return case["params"].get("method", "rigorous") == "rigorous"


def each(cases):
    return pytest.mark.parametrize(("model", "case"), cases, ids=[f"{model}-{case['name']}" for model, case in cases])


def expected(value):
    if isinstance(value, dict):
        return np.asarray(value["re"], float) + 1j * np.asarray(value["im"], float)
    if isinstance(value, list):
        return np.array([expected(item) for item in value])
    return np.nan if value is None else value


def assert_near_reference(result, case, name, error=0.0):
    """Within the case's own tolerance, plus `error`."""
    value, truth = result[name].values, expected(case["expect"][name])
    allowed = case["rtol"][name] * np.abs(truth) + case.get("atol", {}).get(name, 0) + error
    assert np.shape(truth) in (value.shape, ()), name
    with np.errstate(invalid="ignore"):
        near = np.isfinite(truth) & (np.abs(value - truth) <= allowed)
    assert (near | (value == truth) | (np.isnan(value) & np.isnan(truth))).all(), f"{name}: {value}, not {truth}"


@each(CASES)
def test_reference_case(model, case):
    result = modesweep.solve(model, **case["params"])
    assert result.status == (Status.CONVERGED if is_rigorous(case) else Status.APPROXIMATE), result.reason.item()
    for name in case["expect"]:
        assert_near_reference(result, case, name)


@each([(model, case) for model, case in CASES if is_rigorous(case)])
def test_a_coarse_solution_is_within_its_error_of_the_reference(model, case):
    result = modesweep.solve(model, **case["params"] | {"rtol": 1e-3})
    assert result.status == Status.CONVERGED, result.reason.item()
    for name in case["expect"]:
        error = result[f"{name}_error"].values
        assert np.isfinite(error[np.isfinite(result[name].values)]).all(), name
        assert_near_reference(result, case, name, error)
