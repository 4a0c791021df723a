"""Editing an expression solves again only what it changes."""

import json
from pathlib import Path

import numpy as np
import pytest
from sweeping import assert_same_results, run_directly

import modesweep
from modesweep.cli import main

GRID = {"model": "toy", "sweep": {"k": [0.1, 0.2, 0.3, 0.4], "y": [1, 2]}}
TUNE = {"parameter": "p", "between": [0.5, 4], "output": "square", "target": "goal"}
TUNED = {"model": "toy_curve", "sweep": {"goal": [1, 3, 9, 100]}, "tune": TUNE}


def assert_solves(old, new, solved, root):
    """Whatever is reused must be what a fresh run gives."""
    run_directly(old, root)
    summary = run_directly(new, root)
    assert summary.solved == solved
    reused, fresh = (modesweep.open(s.store).compute() for s in (summary, run_directly(new, root, force=True)))
    assert (reused.reason == fresh.reason).all()
    for name in fresh.data_vars:
        if name != "reason" and not name.endswith("_error"):
            np.testing.assert_allclose(reused[name], fresh[name], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("old", "new", "solved"),
    [
        ("k * y / 3", {"derived": {"x": "y / 3 * k"}}, 0),
        ("k * y", {"derived": {"x": "min(k, 0.25) * y"}}, 4),
        ("k * y", {"derived": {"x": "k * y", "noted": "log(k - 0.1)"}}, 2),
        ("k", {"derived": {"x": "2 * k"}}, 4),
        ("k / 3", {"derived": {"x": "j / 3"}, "sweep": {"j": [0.2, 0.5], "y": [1, 2]}}, 2),
        ("2 * k", {"sweep": {"x": [0.2, 0.3, 0.4], "y": [1, 2]}}, 2),
        ("sqrt(k - 0.25)", {"derived": {"x": "sqrt(abs(k - 0.25))"}}, 0),
        ("k * y", {"derived": {"x": "k * y"}, "sensitivities": {"tone": ["k"]}}, 8),
    ],
)
def test_points_whose_inputs_stay_are_reused(tmp_path, old, new, solved):
    assert_solves(GRID | {"derived": {"x": old}}, GRID | new, solved, tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "solved"),
    [
        ({}, {"tune": TUNE | {"target": "min(goal, 8)"}}, 2),
        ({}, {"tune": TUNE | {"with": {"c": "max(1, goal / 8)"}}}, 2),
        ({}, {"derived": {"double": "2 * p"}}, 0),
        ({"derived": {"c": "p / 2"}}, {"derived": {"c": "p * p"}}, 4),
        ({"sensitivities": {"steep": "gain"}}, {}, 0),
    ],
)
def test_tuned_points_are_reused_where_their_problem_stays(tmp_path, old, new, solved):
    assert_solves(TUNED | old, TUNED | new, solved, tmp_path)


def test_a_sensitivity_is_not_reused_where_only_the_slope_of_an_expression_changed(tmp_path):
    spec = {"model": "toy", "sweep": {"k": [1]}, "sensitivities": {"tone": ["k"]}}
    assert_solves(spec | {"derived": {"x": "k"}}, spec | {"derived": {"x": "k ** 2"}}, 1, tmp_path)


def test_diff_shows_the_edit_and_verify_repairs_a_derived_variable(tmp_path, capsys):
    spec = TUNED | {"tune": [TUNE], "sensitivities": {"steep": ["gain"]}}
    old = run_directly(spec | {"derived": {"gain": "goal / 9"}}, tmp_path).store
    edits = {"derived": {"gain": "min(goal, 9) / 9"}, "tune": [TUNE | {"target": "goal * 1.01"}]}
    new = run_directly(spec | edits, tmp_path).store
    main(["diff", old, new, "--json"])
    found = json.loads(capsys.readouterr().out)
    assert found["spec"].keys() == {"derived.gain", "tune[0].target"}
    assert (found["common"], found["added"]["count"], found["outputs"]["p"]["moved"]) == (3, 1, 3)

    before = modesweep.open(new).compute()
    Path(new, "gain/c/0").unlink()
    assert main(["verify", new, "--repair"]) == 0
    assert_same_results(modesweep.open(new), before)
