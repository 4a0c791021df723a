"""Models of other packages whose entry points do not keep their promise."""

import pytest

import modesweep
from modesweep.flows.spec.mistakes import SpecError
from modesweep.solvers.core.registry import ModelLoadError, load_model, model_names

ENTRY_POINTS = {
    "absent": ("no_such_module:MODEL", "cannot be loaded from no_such_module:MODEL: No module named"),
    "misspelt": ("sweep_test_models:TYO", "cannot be loaded from sweep_test_models:TYO"),
    "no_model": ("math:pi", "math:pi is not a Model named 'no_model'"),
    "misnamed": ("sweep_test_models:TOY", "is not a Model named 'misnamed'"),
}


@pytest.fixture(autouse=True)
def broken_package(tmp_path, monkeypatch):
    (folder := tmp_path / "broken-1.0.dist-info").mkdir()
    (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1.0\n")
    lines = [f"{name} = {target}" for name, (target, _) in ENTRY_POINTS.items()]
    (folder / "entry_points.txt").write_text("\n".join(["[modesweep.models]", *lines, "ring_waveguide = math:pi"]))
    monkeypatch.syspath_prepend(tmp_path)
    model_names.cache_clear()
    yield
    model_names.cache_clear()


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_a_broken_entry_point_is_named(name):
    message = ENTRY_POINTS[name][1]
    with pytest.raises(ModelLoadError, match=message):
        load_model(name)
    with pytest.raises(SpecError, match=message):
        modesweep.solve(name)


def test_it_neither_hides_nor_replaces_a_built_in_model():
    assert model_names().count("ring_waveguide") == 1
    assert load_model.__wrapped__("ring_waveguide").name == "ring_waveguide"
