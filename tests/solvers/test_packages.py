"""What the structures' packages promise a reader, and that the shared checks of honesty can fail."""

import pkgutil
import re
from importlib import import_module

import pytest
from honesty import assert_independent_of_batch, designs


@pytest.mark.parametrize("structure", ["diaphragm", "plates", "pulse", "ribbed", "rings", "slots"])
def test_a_package_has_the_common_shape_and_its_equations_are_where_it_says(structure):
    package = import_module(f"modesweep.solvers.{structure}")
    assert {part.name for part in pkgutil.iter_modules(package.__path__)} == {"geometry", "model", "paper", "rigorous"}
    places = re.findall(r"\b((?:paper|rigorous)(?:\.\w+)*)\.(\w+)", package.__doc__)
    assert places
    for module, name in places:
        assert callable(getattr(import_module(f"{package.__name__}.{module}"), name))


def test_points_that_all_fail_are_not_called_independent_of_their_batch(monkeypatch):
    points = {"x": designs([1.0] * 4)}
    assert_independent_of_batch("toy", points)
    monkeypatch.setenv("TOY_RAISE_AT", "1")
    with pytest.raises(AssertionError, match="a bad point"):
        assert_independent_of_batch("toy", points)
