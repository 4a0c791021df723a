"""Of the points that version 1 of the iris models finished, only those with doubtful errors are solved again."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sweeping import run_directly

from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.loading import load_spec
from modesweep.solvers.core.registry import load_model

EXAMPLES = [
    "aperture_field",
    "detuned_x_band_chain",
    "dipole_scan",
    "tuned_s_band",
    "two_cells_small_hole",
    "x_band_kicks",
]
CELL = {"cell_radius": 0.04, "iris_radius": 0.016, "modes": 1}
PAIR = CELL | {"cell_radius": [0.04, 0.042], "cell_length": [0.03, 0.03]}
LENGTHS = [0.03, 0.003, 0.002]  # the last is below a seventh of the iris radius


def outdated(spec, **tuned):
    spec = load_spec(spec)
    columns = spec.columns_at(np.arange(spec.points)) | {key: np.full(spec.points, x) for key, x in tuned.items()}
    return Recipe.of(spec).at_versions([1, 1]).outdated(columns, spec.points)


@pytest.mark.parametrize(
    ("module", "fixed", "length"),
    [
        ("waveguide", CELL | {"phase_advance": 1.0}, "period"),
        ("synchronous", CELL, "period"),
        ("cavities", PAIR, "cell_length[1]"),
        ("aperture_field", PAIR, "cell_length[0]"),
    ],
)
def test_a_finished_sweep_keeps_its_ordinary_points(tmp_path, monkeypatch, module, fixed, length):
    module = importlib.import_module(f"modesweep.solvers.iris.model.{module}")
    common = {"model": module.MODEL.name, "rtol": 1e-3, "fixed": fixed}
    ordinary = common | {"name": "ordinary", "sweep": {length: LENGTHS[:-1]}}
    mixed = common | {"name": "mixed", "sweep": {length: LENGTHS}}
    try:
        with monkeypatch.context() as patch:
            patch.setattr(module, "MODEL", replace(module.MODEL, version=1, corrections={}))
            load_model.cache_clear()
            stores = [run_directly(spec, tmp_path).store for spec in (ordinary, mixed)]
    finally:
        load_model.cache_clear()
    kept, mended = run_directly(ordinary, tmp_path), run_directly(mixed, tmp_path)
    assert (kept.solved, kept.store) == (0, stores[0])
    assert mended.solved == 1 and mended.store != stores[1]


@pytest.mark.parametrize("name", EXAMPLES)
def test_no_point_of_an_example_is_corrected(name):
    rootless = {"cell_radius": np.nan} if name == "tuned_s_band" else {}  # so that its whole bracket is judged
    assert not outdated(Path(__file__).parents[3] / "examples" / f"{name}.toml", **rootless).any()


@pytest.mark.parametrize(
    ("change", "corrected"),
    [
        ({}, True),
        ({"iris_rounding": 0.0004}, False),
        ({"cell_rounding": 0.0004}, False),
        ({"iris_thickness": 0.003}, False),  # impossible
        ({"iris_thickness": 0, "method": "small_hole"}, False),
    ],
)
def test_other_solvers_of_a_narrow_gap_stand(change, corrected):
    fixed = CELL | {"period": 0.002, "iris_thickness": 0.001} | change
    spec = {"name": "narrow", "model": "iris_waveguide", "fixed": fixed, "sweep": {"phase_advance": [1.0]}}
    assert outdated(spec).tolist() == [corrected]


@pytest.mark.parametrize(
    ("model", "change", "corrected"),
    [
        ("iris_synchronous", {}, [False, True, False]),
        ("iris_synchronous", {"cell_rounding": 0.002}, [False] * 3),
        ("iris_waveguide", {"phase_advance": 1.0}, [False] * 3),
    ],
)
def test_only_the_beam_quantities_of_a_square_foil_are_corrected(model, change, corrected):
    fixed = CELL | {"period": 0.03} | change
    spec = {"name": "foil", "model": model, "fixed": fixed, "sweep": {"iris_thickness": [0, 0.0001, 0.001]}}
    assert outdated(spec).tolist() == corrected
