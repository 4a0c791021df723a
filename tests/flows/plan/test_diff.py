"""`modesweep diff`."""

import json
from pathlib import Path

import numpy as np
import pytest

import modesweep
from modesweep.cli import main
from modesweep.flows.plan import differences
from modesweep.storage.store.block_store import Store


@pytest.fixture
def sweep(tmp_path):
    def run(force=False, model="toy", **spec):
        return modesweep.run({"model": model} | spec, tmp_path, direct=True, force=force).encoding["source"]

    return run


@pytest.fixture
def diff(capsys):
    def compare(old, new):
        assert main(["diff", old, new]) == 0
        text = capsys.readouterr().out
        assert main(["diff", old, new, "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail) | {"text": text}

    return compare


def counts(found):
    return found["added"]["count"], found["removed"]["count"], found["common"], found["moved"]


def alter(address, change):
    store = Store(address)
    results = store.read_block(0)
    change(results)
    store.write_block(0, results)


def test_points_are_matched_by_value_in_grids_cut_differently(sweep, diff, monkeypatch):
    monkeypatch.setattr(differences, "CACHE_BYTES", 0)
    old = sweep(sweep={"x": list(range(7)), "y": [1, 2, 3, 4, 5]})
    found = diff(old, sweep(force=True, rtol=1e-7, sweep={"y": [6, 5, 4, 3, 2], "x": list(range(7))}))
    assert counts(found) == (7, 7, 28, 0) and found["compared"] == 28
    assert found["spec"] == {
        "sweep.y": {"old": [1, 2, 3, 4, 5], "new": [6, 5, 4, 3, 2]},
        "rtol": {"old": None, "new": 1e-7},
    }
    assert {point["y"] for point in found["added"]["examples"]} == {6}
    assert {point["y"] for point in found["removed"]["examples"]} == {1}
    assert "7 added, 7 removed, 28 in both" in found["text"] and "versions: no change" in found["text"]


def test_a_value_has_moved_only_beyond_the_sum_of_both_errors(sweep, diff):
    def change(results):
        results["tone"][0, 0] *= 1 + 1.9e-9
        results["tone"][1, 1] *= 1 + 2.1e-9
        results["tone"][2, 0] = np.nan
        results["echo"][3] += 1j
        results["tone"][4, 0] = np.inf

    old, new = (sweep(force, sweep={"x": [0, 1, 2, 3, 4, 5]}) for force in (False, True))
    assert counts(diff(old, new)) == (0, 0, 6, 0)
    alter(new, change)
    found = diff(old, new)
    tone, echo = found["outputs"]["tone"], found["outputs"]["echo"]
    assert counts(found) == (0, 0, 6, 4) and (tone["moved"], tone["appeared"], tone["vanished"]) == (2, 0, 1)
    assert (tone["largest"]["point"], tone["largest"]["index"], tone["largest"]["new"]) == ({"x": 4}, [0], "inf")
    assert echo["largest"]["new"] == {"re": 3, "im": 2} and "echo 3+1j -> 3+2j" in found["text"]
    assert diff(new, old)["outputs"]["tone"]["appeared"] == 1
    assert counts(diff(new, new)) == (0, 0, 6, 0)


def test_another_method_or_number_of_modes_leaves_points_the_same(sweep, diff):
    old = sweep(sweep={"x": [1, 2]})
    new = sweep(method="rough", fixed={"modes": 3}, sweep={"x": [1, 2]})
    found = diff(old, new)
    assert counts(found) == (0, 0, 2, 0) and found["status"] == {"converged -> approximate": 2}
    alter(new, lambda results: results["tone"].__imul__(1.001))
    assert diff(old, new)["outputs"]["tone"]["moved"] == 4  # without an estimate, any change counts


def test_a_failed_point_is_a_change_of_status_and_not_of_value(sweep, diff, monkeypatch):
    old = sweep(sweep={"x": [1, 2]})
    monkeypatch.setenv("TOY_RAISE_AT", "2")
    new = sweep(force=True, sweep={"x": [1, 2]})
    Store(new).update_attrs(model_version=2, package_versions=Store(new).attrs["package_versions"] + ".post1")
    found = diff(old, new)
    assert counts(found) == (0, 0, 2, 0) and found["compared"] == 1 and found["status"] == {"converged -> failed": 1}
    assert found["versions"]["model toy"] == {"old": 1, "new": 2} and len(found["versions"]) == 2


def test_tables_single_points_and_other_models(sweep, diff):
    single, table = sweep(fixed={"x": 2}), sweep(designs={"values": {"x": [2, 2, 3], "y": [1, 1, 1]}})
    assert counts(diff(single, table)) == (1, 0, 2, 0)
    assert counts(diff(table, single)) == (0, 1, 1, 0)
    assert counts(diff(single, sweep(fixed={"x": 3}))) == (1, 1, 0, 0)
    assert counts(diff(table, sweep(model="toy_curve", fixed={"p": 1}))) == (1, 3, 0, 0)


def test_a_new_tuning_target_moves_the_tuned_parameter(sweep, diff):
    tune = {"parameter": "p", "between": [0.5, 5], "output": "square"}
    old, new = (sweep(model="toy_curve", sweep={"c": [1, 2]}, tune=tune | {"target": target}) for target in (4, 9))
    largest = diff(old, new)["outputs"]["p"]["largest"]
    assert largest["new"] / largest["old"] == pytest.approx(1.5)


def test_damage_is_an_error_and_not_a_change(sweep, capsys):
    old, new = (sweep(force, sweep={"x": [1, 2]}) for force in (False, True))
    Path(old, "tone/c/0/0").unlink()
    assert main(["diff", old, new]) == 2
    assert "tone/c/0/0 is missing" in capsys.readouterr().err
    assert main(["diff", old + "-not", new]) == 2
