"""Checked expressions, and their values on arrays of SI numbers."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

# As JSON holds it: a number in SI, a name, or a list of an operation and its operands.
Tree = float | str | list[Any]

CIRCULAR = {"sin": np.sin, "cos": np.cos, "tan": np.tan}
INVERSE_CIRCULAR = {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, map(_real, values)),
    "max": lambda *values: reduce(np.maximum, map(_real, values)),
    "exp": np.exp,
    "log": np.log,
    **CIRCULAR,
    **INVERSE_CIRCULAR,
    "atan2": np.arctan2,
    "real": np.real,
    "imag": np.imag,
    "phase": np.angle,
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    **FUNCTIONS,
}


def _real(value: Any) -> Any:
    if np.iscomplexobj(value):
        raise TypeError("complex values have no order")
    return value


def evaluate(tree: Tree, value_of: Callable[[str], Any]) -> np.ndarray:
    """NaN or infinite where it has no value."""

    def value(node: Tree) -> Any:
        if isinstance(node, list):
            return _OPERATIONS[node[0]](*map(value, node[1:]))
        return value_of(node) * 1.0 if isinstance(node, str) else node

    with np.errstate(all="ignore"):
        return np.asarray(value(tree))


def carried_error(tree: Tree, values: Mapping[str, Any], errors: Mapping[str, Any]) -> np.ndarray:
    """The sum of the changes that each name's error can make, whichever way it goes."""
    middle = evaluate(tree, values.__getitem__)
    total = np.zeros(middle.shape)
    with np.errstate(all="ignore"):
        for name, error in errors.items():
            ways = (1, -1, 1j, -1j) if np.iscomplexobj(values[name]) else (1, -1)
            moved = [evaluate(tree, {**values, name: values[name] + way * error}.__getitem__) for way in ways]
            changes = np.abs(np.array(moved) - middle).reshape(len(ways) // 2, 2, *middle.shape)
            total = total + np.sqrt((np.fmax.reduce(changes, axis=1) ** 2).sum(0))
    return total


def names_in(tree: Tree) -> list[str]:
    if isinstance(tree, list):
        return list(dict.fromkeys(name for operand in tree[1:] for name in names_in(operand)))
    return [tree] if isinstance(tree, str) else []
