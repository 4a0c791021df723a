"""The design points of a store: made from a block's index, or looked up by their values."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from modesweep.flows.plan.recipe import Columns, Recipe
from modesweep.flows.spec.inputs import split_key
from modesweep.solvers import Parameter
from modesweep.storage.store.block_store import Store

Slot = tuple[str, int | None]  # one number of a point: a parameter, or one element of a list


class StoredPoints:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.recipe = Recipe.from_attrs(store.attrs)

    @cached_property
    def varied(self) -> dict[str, str]:
        """The dimension of each varied key."""
        return {key: dim for key, dim in self.store.coordinates.items() if split_key(key)[0] in self.recipe.fixed}

    def columns(self, block: int) -> dict[str, np.ndarray]:
        """The varied values of a block's points."""
        shape, parts = self.store.grid.block_shape(block), self.store.grid.slices(block)
        columns = {}
        for key, dim in self.varied.items():
            axis = self.store.dims.index(dim)
            values = self.store.read_coordinate(key, parts[axis])
            values = values.astype(str) if values.dtype == object else values
            columns[key] = np.broadcast_to(values.reshape(-1, *[1] * (len(shape) - 1 - axis)), shape).ravel()
        return columns

    @cached_property
    def constants(self) -> dict[Slot, Any]:
        return {slot: value for slot, value in _slots(self.recipe.fixed).items() if slot not in self._key_of_slot}

    def may_share_points_with(self, other: "StoredPoints") -> bool:
        same_slots = _slots(self.recipe.fixed).keys() == _slots(other.recipe.fixed).keys()
        return same_slots and all(other.constants.get(slot, value) == value for slot, value in self.constants.items())

    def find(self, other: "StoredPoints", columns: Columns, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Which of `other`'s points, given by their columns, are here too, and their grid indices (dimension, found).

        Points are compared in full, so a value may be fixed on one side, and swept or in a table on the other.
        """
        inputs = self.recipe.declared.inputs
        theirs = {slot: _numbers(inputs[slot[0]], value) for slot, value in other.constants.items()}
        theirs |= {slot: _numbers(inputs[slot[0]], columns[key]) for slot, key in other._key_of_slot.items()}
        found = np.full(size, self.may_share_points_with(other))
        for slot in self.constants.keys() & other._key_of_slot.keys():
            found &= theirs[slot] == _numbers(inputs[slot[0]], self.constants[slot])
        indices = np.zeros((len(self.store.dims), size), np.int64)
        for axis, (slots, rows, order) in enumerate(self._sorted_rows if found.any() else ()):
            wanted = _rows([np.broadcast_to(theirs[slot], size) for slot in slots])
            place = np.minimum(np.searchsorted(rows, wanted), len(rows) - 1)
            found &= rows[place] == wanted
            indices[axis] = order[place]
        return found, indices[:, found]

    @cached_property
    def _key_of_slot(self) -> dict[Slot, str]:
        named = {(name, i): (f"{name}[{i}]", name) for name, i in _slots(self.recipe.fixed)}
        return {slot: key for slot, keys in named.items() for key in keys if key in self.varied}

    @cached_property
    def _sorted_rows(self) -> list[tuple[list[Slot], np.ndarray, np.ndarray]]:
        """Per dimension: the slots that vary along it, their values as sorted rows, and where each row came from."""
        inputs, tables = self.recipe.declared.inputs, []
        for dim in self.store.dims:
            slots = [slot for slot, key in self._key_of_slot.items() if self.varied[key] == dim]
            columns = [_numbers(inputs[s[0]], self.store.read_coordinate(self._key_of_slot[s])) for s in slots]
            rows = _rows(columns)
            order = np.argsort(rows, kind="stable")
            tables.append((slots, rows[order], order))
        return tables


def _slots(fixed: Mapping[str, Any]) -> dict[Slot, Any]:
    slots: dict[Slot, Any] = {}
    for name, value in fixed.items():
        slots |= {(name, i): item for i, item in enumerate(value)} if isinstance(value, list) else {(name, None): value}
    return slots


def _numbers(parameter: Parameter, values: Any) -> np.ndarray:
    """Values as floats: a choice by its position, and an absent value as NaN."""
    if parameter.kind != "choice":
        return np.asarray(values, float)
    return sum((np.asarray(values) == choice) * float(i) for i, choice in enumerate(parameter.choices)) + np.zeros(())


def _rows(columns: list[np.ndarray]) -> np.ndarray:
    """One sortable value per row."""
    if len(columns) == 1:
        return columns[0]
    return np.column_stack(columns).view(f"V{8 * len(columns)}").ravel()
