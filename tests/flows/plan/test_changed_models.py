"""What stays finished when a model gains a parameter, or is corrected."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from sweep_test_models import CHAIN, CURVE, TOY
from sweeping import assert_toy_values, run_directly, toy_spec

import modesweep
from modesweep.cli import main
from modesweep.flows.work.block_work import _open
from modesweep.solvers import Parameter
from modesweep.solvers.core import registry

TUNE = {"parameter": "p", "between": [0.5, 4], "output": "square", "target": 4}
TUNED = {"model": "toy_curve", "sweep": {"c": [0.01, 1, 4]}, "tune": TUNE}  # no root, p = 2 and p = 1
NAMES = {"toy": "TOY", "toy_curve": "CURVE", "toy_chain": "CHAIN"}


@pytest.fixture
def install(monkeypatch):
    def change(model, **changes):
        monkeypatch.setattr(f"sweep_test_models.{NAMES[model.name]}", replace(model, **changes))
        registry.load_model.cache_clear()
        _open.cache_clear()

    yield change
    registry.load_model.cache_clear()


def gain(model, **options):
    return {"parameters": (Parameter("bevel", "1", "a new input", default=0.0, **options), *model.parameters)}


@pytest.mark.parametrize(("name", "model", "solved"), [("mixed", TOY, 0), ("tuned", CURVE, 0), ("unfinished", TOY, 6)])
def test_an_added_parameter_leaves_a_released_sweep_its_revision(tmp_path, install, name, model, solved):
    root = shutil.copytree(Path(__file__).parents[2] / "sweeps/format_1", tmp_path / "results")
    (store,) = (root / name).glob("*.zarr")
    install(model, **gain(model, added=True))
    summary = run_directly(root / f"{name}.toml", root)
    assert (summary.store, summary.solved) == (str(store), solved)


@pytest.mark.parametrize("added", [True, False])
@pytest.mark.parametrize(
    ("model", "spec", "per"),
    [
        (TOY, toy_spec(), None),
        (CURVE, TUNED, None),
        (CHAIN, {"model": "toy_chain", "fixed": {"size": [0.1, 0.2, 0.3]}, "sweep": {}}, CHAIN.parameters[0].per),
    ],
)
def test_a_scan_of_a_gained_parameter_reuses_its_default(tmp_path, install, capsys, model, spec, per, added):
    old = run_directly(spec, tmp_path)
    install(model, **gain(model, added=added, per=per))
    same = run_directly(spec | {"fixed": spec.get("fixed", {}) | {"bevel": 0}}, tmp_path)
    assert (same.solved, same.store == old.store) == (0, added)
    scan = run_directly(spec | {"sweep": spec["sweep"] | {"bevel": [0, 1]}}, tmp_path)
    assert (scan.solved, scan.reused) == (old.points, old.points)
    main(["diff", old.store, scan.store, "--json"])
    assert json.loads(capsys.readouterr().out)["common"] == old.points


def test_other_values_for_the_tuning_alone_are_another_problem(tmp_path):
    run_directly(TUNED | {"tune": TUNE | {"with": {"c": 1}}}, tmp_path)
    assert run_directly(TUNED | {"tune": TUNE | {"with": {"c": 4}}}, tmp_path).solved == 3
    assert run_directly(TUNED, tmp_path).solved == 1


@pytest.mark.parametrize(
    ("version", "corrections", "solved"),
    [
        (2, {}, 23),
        (2, {2: lambda b: b["x"] > 2}, 2),
        (3, {2: lambda b: b["x"] > 2, 3: lambda b: b["x"] < 0.05}, 3),
        (3, {3: lambda b: b["x"] > 2}, 23),
        (2, {2: lambda b: b["method"] == "rough"}, 0),
        (0, {1: lambda b: False}, 23),
    ],
)
def test_only_corrected_points_are_solved_again(tmp_path, install, version, corrections, solved):
    old = run_directly(toy_spec(), tmp_path)
    install(TOY, version=version, corrections=corrections)
    new = run_directly(toy_spec(), tmp_path)
    assert (new.solved, new.store == old.store) == (solved, not solved)
    assert_toy_values(modesweep.open(new.store), y=1)
    again = run_directly(toy_spec(), tmp_path)
    assert (again.solved, again.store) == (0, new.store)


@pytest.mark.parametrize(
    ("mask", "solved"),
    [
        (lambda b: b["p"] > 5, 0),
        (lambda b: b["p"] > 3, 1),  # in the bracket of the point without a root
        (lambda b: b["p"] > 1.5, 2),
        (lambda b: (b["gain"] == 7) & (b["c"] == 4), 1),  # only the tuning sees that gain
    ],
)
def test_a_tuned_point_is_judged_at_its_tuned_value(tmp_path, install, mask, solved):
    spec = TUNED | {"tune": TUNE | {"with": {"gain": 7}}}
    old = run_directly(spec, tmp_path)
    install(CURVE, version=2, corrections={2: mask})
    new = run_directly(spec, tmp_path)
    assert (new.solved, new.store == old.store) == (solved, not solved)


def test_an_unfinished_sweep_goes_on_after_a_correction_elsewhere(tmp_path, install):
    root = shutil.copytree(Path(__file__).parents[2] / "sweeps/format_1", tmp_path / "results")
    (store,) = (root / "unfinished").glob("*.zarr")
    install(TOY, version=2, corrections={2: lambda b: b["x"] > 1000})
    summary = run_directly(root / "unfinished.toml", root)
    assert (summary.store, summary.solved) == (str(store), 6)


def test_a_store_of_a_corrected_version_is_repaired(tmp_path, install):
    store = run_directly(toy_spec(), tmp_path).store
    Path(store, "echo/c/0").unlink()
    install(TOY, version=2, corrections={2: lambda b: b["x"] > 2}, **gain(TOY, added=True))
    assert main(["verify", store, "--repair"]) == 0
    assert modesweep.open(store).echo[0] == 1j
