"""Every case of tests/reference/, whose files state where their values come from."""

import json
from pathlib import Path

import numpy as np
import pytest

import modesweep
from modesweep.solvers.core.results import Status

FILES = [json.loads(path.read_text()) for path in sorted((Path(__file__).parents[1] / "reference").glob("*.json"))]
CASES = [pytest.param(f["model"], case, id=f"{f['model']}-{case['name']}") for f in FILES for case in f["cases"]]


def expected(value):
    if isinstance(value, dict):
        return np.asarray(value["re"], float) + 1j * np.asarray(value["im"], float)
    if isinstance(value, list):
        return np.array([expected(item) for item in value])
    return np.nan if value is None else value


@pytest.mark.parametrize(("model", "case"), CASES)
def test_reference_case(model, case):
    result = modesweep.solve(model, **case["params"])
    rigorous = case["params"].get("method", "rigorous") == "rigorous"
    assert result.status == (Status.CONVERGED if rigorous else Status.APPROXIMATE), result.reason.item()
    for name, value in case["expect"].items():
        np.testing.assert_allclose(result[name], expected(value), rtol=case["rtol"][name], atol=0, err_msg=name)
