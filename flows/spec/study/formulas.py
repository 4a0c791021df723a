"""The user's own names and the derived values of a spec, worked out for columns of points."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from modesweep.flows.spec.expressions.evaluation import Tree, evaluate, names_in
from modesweep.flows.spec.inputs import split_key

Columns = Mapping[str, np.ndarray]  # per key, of shape (point,), or (point, element) for a whole list
INDEX = "#"  # what `n` becomes in a checked expression
NO_VALUE = "its expression has no value"


@dataclass(frozen=True)
class Formulas:
    """As JSON can hold them.

    own: the user's names that are not derived, with their values in SI, or None for one that varies.
    derived: each key's expression, after those that it uses.
    units: of all the user's names.
    lists: for each derived key that has a value per element, the dimension's name and length.
    """

    own: dict[str, float | None] = field(default_factory=dict)
    derived: dict[str, Tree] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    lists: dict[str, list[Any]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.own or self.derived)

    def following(self, keys: Iterable[str]) -> list[str]:
        """These keys, and the derived ones that move with them."""
        moving = list(keys)
        for key, tree in self.derived.items():
            if key not in moving and uses(tree, moving):
                moving.append(key)
        return moving

    def behind(self, keys: Iterable[str]) -> list[str]:
        """These keys, and all that their expressions use."""
        needed = list(keys)
        for key, tree in reversed(self.derived.items()):
            if overlaps(key, needed):
                needed += names_in(tree)
        return needed


class Values:
    """Every named value of `size` points. `shift` adds to one key, and what is derived from that key follows."""

    def __init__(
        self, formulas: Formulas, fixed: Mapping[str, Any], columns: Columns, size: int,
        shift: tuple[str, np.ndarray] | None = None,
    ) -> None:  # fmt: skip
        self.constants, self.columns, self.size = {**fixed, **formulas.own}, dict(columns), size
        source = shift and next((k for k in (shift[0], split_key(shift[0])[0]) if k in formulas.derived), None)
        if shift and not source:
            self._add(*shift)
        for key, tree in formulas.derived.items():
            self.columns[key] = self.evaluate(tree, formulas.lists[key][1] if key in formulas.lists else None)
            if shift and key == source:
                self._add(*shift)

    def evaluate(self, tree: Tree, length: int | None = None, outputs: Columns | None = None) -> np.ndarray:
        """A column, with `length` elements if that is given. NaN where the expression has no finite value."""
        extra = {INDEX: np.arange(length or 0)} | {name: v[:, None] for name, v in (outputs or {}).items()}
        value = evaluate(tree, lambda name: extra[name] if name in extra else self.table(name))
        value = np.broadcast_to(np.where(np.isfinite(value), value, np.nan), (self.size, length or 1))
        return value[:, 0] if length is None else value

    def table(self, key: str) -> np.ndarray:
        """Of shape (point, element); a value that is no list has one element."""
        name, element = split_key(key)
        constant = self.constants.get(name)
        if key in self.columns and (element is not None or not isinstance(constant, list)):
            return self.columns[key].reshape(self.size, -1)
        table = (
            self.columns[name].reshape(self.size, -1) if name in self.columns else np.array(constant, float, ndmin=2)
        )
        table = np.array(
            np.broadcast_to(table, (self.size, len(constant) if isinstance(constant, list) else table.shape[1])), float
        )
        for i in range(table.shape[1]):
            table[:, i] = self.columns.get(f"{name}[{i}]", table[:, i])
        return table if element is None else table[:, [element]]

    def _add(self, key: str, shift: np.ndarray) -> None:
        table = self.table(key) + shift[:, None]
        self.columns = {
            other: column for other, column in self.columns.items() if key not in (other, split_key(other)[0])
        }
        self.columns[key] = table[:, 0] if table.shape[1] == 1 else table


def overlaps(key: str, others: Iterable[str]) -> bool:
    """Whether `key` shares a number with one of `others`, as a list does with its elements."""
    name, element = split_key(key)
    return any(n == name and (e == element or None in (e, element)) for n, e in map(split_key, others))


def uses(tree: Tree, keys: Iterable[str]) -> bool:
    keys = list(keys)
    return any(overlaps(name, keys) for name in names_in(tree))
