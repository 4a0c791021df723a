"""The design points of a store: made from a block's index, or looked up by the values that their model is given."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.inputs import split_key
from modesweep.flows.spec.study.formulas import Columns, Values, overlaps
from modesweep.solvers import Parameter
from modesweep.storage.store.block_store import Store

Slot = tuple[str, int | None]  # one number of a point: a parameter, one element of a list, or a name of the user's own

ROUNDING = 1e-14  # relative; two ways of writing one expression differ by less
SORTED_BITS = 36  # of a computed value, when it is looked up


class StoredPoints:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.recipe = Recipe.from_attrs(store.attrs)
        self._sorted: dict[bool, list[tuple[np.ndarray, np.ndarray]]] = {}

    @cached_property
    def varied(self) -> dict[str, str]:
        """The dimension of each varied key."""
        names = {*self.recipe.study.fixed, *self.recipe.study.formulas.own}
        return {key: dim for key, dim in self.store.coordinates.items() if split_key(key)[0] in names}

    def columns(self, block: int) -> dict[str, np.ndarray]:
        """The varied values of a block's points."""
        shape, parts = self.store.grid.block_shape(block), self.store.grid.slices(block)
        columns = {}
        for key, dim in self.varied.items():
            axis = self.store.dims.index(dim)
            values = self._coordinate(key, parts[axis])
            columns[key] = np.broadcast_to(values.reshape(-1, *[1] * (len(shape) - 1 - axis)), shape).ravel()
        return columns

    def may_share_points_with(self, other: "StoredPoints") -> bool:
        same_slots = self._slots.keys() == other._slots.keys()
        return same_slots and all(other._constants.get(slot, value) == value for slot, value in self._constants.items())

    def find(self, other: "StoredPoints", columns: Columns, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Which of `other`'s points, given by their columns, are here too, and their grid indices (dimension, found).

        Points are compared in full, so a value may be fixed on one side, and swept or derived on the other. What is
        tuned, or follows from that, is left out.
        """
        computed = bool(self.recipe.study.formulas or other.recipe.study.formulas)
        found, indices = np.zeros(size, bool), np.zeros((len(self.store.dims), size), np.int64)
        theirs = other._numbers(columns, size)
        if self.may_share_points_with(other) and all(slot in theirs for slots in self._telling for slot in slots):
            found[:] = True
            for axis, (rows, order) in enumerate(self._sorted_rows(computed)):
                wanted = _rows([theirs[slot] for slot in self._telling[axis]], size, computed)
                place = np.minimum(np.searchsorted(rows, wanted), len(rows) - 1)
                found &= rows[place] == wanted
                indices[axis] = order[place]
            along = dict(zip(self.store.dims, indices, strict=True))
            ours = self._numbers({key: self._axes[key][along[dim]] for key, dim in self.varied.items()}, size)
            for slot in self._slots:
                found &= same(ours[slot], theirs[slot], ROUNDING * computed)
        return found, indices[:, found]

    def _numbers(self, columns: Columns, size: int) -> dict[Slot, np.ndarray]:
        """Every slot's values, of shape (point,). They are NaN where they are absent or depend on the tuning."""
        study, inputs = self.recipe.study, self.recipe.declared.inputs
        values = Values(
            study.formulas, study.fixed, {**columns, **{k: np.full(size, np.nan) for k in study.tuned}}, size
        )
        numbers: dict[Slot, Any] = {}
        for (name, element), constant in self._slots.items():
            key = next((k for k in (f"{name}[{element}]", name) if k in values.columns), None)
            column = np.asarray(constant) if key is None else values.columns[key]
            numbers[name, element] = _as_floats(inputs[name], column[:, element] if column.ndim > 1 else column)
        numbers |= {(name, None): values.table(name)[:, 0] for name in study.formulas.units}
        return {slot: np.broadcast_to(column, size) for slot, column in numbers.items()}

    @cached_property
    def _slots(self) -> dict[Slot, Any]:
        return _slots(self.recipe.study.fixed)

    @cached_property
    def _constants(self) -> dict[Slot, Any]:
        moving = {*self.varied, *self.recipe.study.formulas.derived}
        return {(n, i): value for (n, i), value in self._slots.items() if not {n, f"{n}[{i}]"} & moving}

    @cached_property
    def _telling(self) -> list[list[Slot]]:
        """Per dimension, the slots that tell its positions apart.

        A name of the user's own is among them only where the inputs that follow this dimension alone cannot speak
        for it, so that a point is still found when the name is changed or scaled.
        """
        study, formulas = self.recipe.study, self.recipe.study.formulas
        telling = []
        for dim in self.store.dims:
            along = [key for key in self.varied if self.varied[key] == dim]
            shared = formulas.following([*study.tuned, *(key for key in self.varied if key not in along)])
            alone = {key for key in formulas.following(along) if key not in shared}
            slots = [(n, i) for n, i in self._slots if {n, f"{n}[{i}]"} & alone and f"{n}[{i}]" not in shared]
            behind = formulas.behind(key for key in shared if split_key(key)[0] in study.fixed)
            needed = [*study.reaching_tuning(along, inherited=False), *(k for k in along if overlaps(k, behind))]
            telling.append(slots + [(key, None) for key in along if key in formulas.own and key in needed])
        return telling

    def _sorted_rows(self, computed: bool) -> list[tuple[np.ndarray, np.ndarray]]:
        """Per dimension: the values of its telling slots as sorted rows, and where each row came from."""
        if computed not in self._sorted:
            tables = []
            for dim, slots, size in zip(self.store.dims, self._telling, self.store.grid.shape, strict=True):
                columns = {k: self._axes[k][np.arange(size) * (d == dim)] for k, d in self.varied.items()}
                numbers = self._numbers(columns, size)
                rows = _rows([numbers[slot] for slot in slots], size, computed)
                order = np.argsort(rows, kind="stable")
                tables.append((rows[order], order))
            self._sorted[computed] = tables
        return self._sorted[computed]

    @cached_property
    def _axes(self) -> dict[str, np.ndarray]:
        return {key: self._coordinate(key, slice(None)) for key in self.varied}

    def _coordinate(self, key: str, part: slice) -> np.ndarray:
        values = self.store.read_coordinate(key, part)
        return values.astype(str) if values.dtype == object else values


def same(one: np.ndarray, other: np.ndarray, rounding: float = ROUNDING) -> np.ndarray:
    """NaN stands for an absent value, and so equals NaN."""
    return np.isclose(one, other, rtol=rounding, atol=0, equal_nan=True)


def _slots(fixed: Mapping[str, Any]) -> dict[Slot, Any]:
    slots: dict[Slot, Any] = {}
    for name, value in fixed.items():
        slots |= {(name, i): item for i, item in enumerate(value)} if isinstance(value, list) else {(name, None): value}
    return slots


def _as_floats(parameter: Parameter, values: np.ndarray) -> np.ndarray:
    """A choice by its position, and an absent value as NaN."""
    if parameter.kind != "choice":
        return np.asarray(values, float)
    return sum((values == choice) * float(i) for i, choice in enumerate(parameter.choices)) + np.zeros(())


def _rows(columns: list[np.ndarray], size: int, computed: bool) -> np.ndarray:
    """One sortable value per row."""
    table = np.nan_to_num(np.column_stack(columns or [np.zeros(size)]), nan=np.inf)
    if computed:
        fraction, exponent = np.frexp(table)
        table = np.ldexp(np.round(fraction * 2**SORTED_BITS), exponent - SORTED_BITS) + 0.0
    return table[:, 0] if table.shape[1] == 1 else np.ascontiguousarray(table).view(f"V{8 * len(columns)}").ravel()
