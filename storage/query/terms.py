"""What queries and plots are made of: a variable, perhaps at a slice of its own, and conditions on it."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modesweep.storage.store.checked_reading import REPAIR_HINT
from modesweep.storage.store.errors import DamagedChunkError
from modesweep.storage.store.locations import as_os_errors

Indices = Mapping[str, np.ndarray]  # per dimension, the positions wanted

FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "abs": np.abs,
    "real": np.real,
    "imag": np.imag,
    "phase": np.angle,
}
BOOKKEEPING = ("truncation", "interpolated", "status", "reason")
STATUSES = ("pending", "converged", "approximate", "unconverged", "invalid", "failed")
BEST_TO_WORST = (*STATUSES[1:], STATUSES[0])  # a "grade" is a position in this
GOOD = BEST_TO_WORST[:2]
ROUNDING = 1e-11  # relative; "120 deg" must meet the stored angle, and coordinates are kept to 12 digits


class Pin(NamedTuple):
    """One position along a dimension. `text` is how a person would write it: "mode=0"."""

    dim: str
    position: int
    text: str


@dataclass(frozen=True)
class Term:
    name: str
    pins: tuple[Pin, ...] = ()
    function: str = ""

    @property
    def label(self) -> str:
        text = self.name + (f"[{', '.join(pin.text for pin in self.pins)}]" if self.pins else "")
        return f"{self.function}({text})" if self.function else text

    @property
    def parts(self) -> tuple["Term", ...]:
        """The plain terms that it reads."""
        return (self,)

    def unit(self, dataset: xr.Dataset) -> str:
        return "rad" if self.function == "phase" else str(dataset.variables[self.name].attrs.get("units", "1"))

    def dims(self, dataset: xr.Dataset) -> tuple[str, ...]:
        """Those that it still runs over."""
        pinned = {pin.dim for pin in self.pins}
        return tuple(str(dim) for dim in dataset.variables[self.name].dims if dim not in pinned)

    def is_text(self, dataset: xr.Dataset) -> bool:
        return dataset.variables[self.name].dtype.kind in "OUTS"

    def is_complex(self, dataset: xr.Dataset) -> bool:
        return dataset.variables[self.name].dtype.kind == "c" and not self.function

    def is_result(self, dataset: xr.Dataset) -> bool:
        """Rather than a coordinate."""
        return self.name in dataset.data_vars

    def error(self, dataset: xr.Dataset) -> "Term | None":
        known = f"{self.name}_error" in dataset.variables and self.function != "phase"
        return Term(f"{self.name}_error", self.pins) if known else None

    def pinned(self, dataset: xr.Dataset, pins: Iterable[Pin]) -> "Term":
        """With those of `pins` added that lie along its dimensions. Of two along one dimension the first holds."""
        by_dim = {pin.dim: pin for pin in reversed([*self.pins, *pins])}
        return replace(self, pins=tuple(by_dim[str(d)] for d in dataset.variables[self.name].dims if d in by_dim))

    def read(self, dataset: xr.Dataset, indices: Indices) -> xr.Variable:
        indexers: dict[str, Any] = {dim: _as_slice(indices[dim]) for dim in self.dims(dataset) if dim in indices}
        wanted = dataset.variables[self.name].isel(indexers | {pin.dim: pin.position for pin in self.pins})
        try:
            with as_os_errors():
                values = (wanted.compute(scheduler="synchronous") if wanted.chunks else wanted).values
        except DamagedChunkError:
            raise
        except (ValueError, RuntimeError) as error:  # from the checksum or the decompressor
            source = dataset.encoding.get("source", "the dataset")
            raise DamagedChunkError(f"{source}: a chunk of {self.name} is damaged; {REPAIR_HINT}") from error
        return xr.Variable(wanted.dims, FUNCTIONS[self.function](values) if self.function else values)


@dataclass(frozen=True)
class Condition:
    """`value` is in SI. No condition holds where the term is NaN."""

    term: Term
    operator: str
    value: float | str

    def holds(self, values: np.ndarray) -> np.ndarray:
        if isinstance(self.value, str):
            return np.asarray((values == self.value) == (self.operator == "="))
        slack = ROUNDING * abs(self.value) if np.isfinite(self.value) else 0
        below, above = values < self.value - slack, values > self.value + slack
        accepted = {"<": below, ">": above, "<=": ~above, ">=": ~below, "=": ~(below | above), "!=": below | above}
        return np.asarray(accepted[self.operator] & ~np.isnan(values))

    def selects(self, dataset: xr.Dataset) -> bool:
        """Whether it picks positions along one dimension, so that the rest need not be read."""
        return not self.term.is_result(dataset) and len(self.term.dims(dataset)) == 1


def selected(dataset: xr.Dataset, conditions: Iterable[Condition]) -> dict[str, np.ndarray]:
    """For every dimension, the positions that pass the conditions on its coordinates."""
    masks = {str(dim): np.ones(size, bool) for dim, size in dataset.sizes.items()}
    for condition in conditions:
        if condition.selects(dataset):
            masks[condition.term.dims(dataset)[0]] &= condition.holds(condition.term.read(dataset, {}).values)
    return {dim: np.flatnonzero(mask) for dim, mask in masks.items()}


def point_dims(dataset: xr.Dataset) -> tuple[str, ...]:
    return Term("status").dims(dataset)


def output_names(dataset: xr.Dataset) -> list[str]:
    """The results other than errors and bookkeeping. A tuned parameter is one."""
    errors = {f"{name}_error" for name in dataset.data_vars}
    return [str(name) for name in dataset.data_vars if name not in errors and name not in BOOKKEEPING]


def solved_names(dataset: xr.Dataset) -> list[str]:
    """The results other than the values that a spec derives."""
    derived = json.loads(dataset.attrs.get("formulas", "{}")).get("derived", {})
    return [name for name in output_names(dataset) if name not in derived]


def coordinates_along(dataset: xr.Dataset, dim: str) -> list[str]:
    """The dimension's own coordinate first."""
    return sorted((str(n) for n, c in dataset.coords.items() if c.dims == (dim,)), key=lambda name: (name != dim, name))


def at_points_of(dataset: xr.Dataset, terms: Iterable[Term], name: str) -> list[Term]:
    """The variable `name` at each slice of the points that `terms` read results from."""
    results = [part for term in terms for part in term.parts if part.is_result(dataset)]
    slices = [Term(name).pinned(dataset, term.pins) for term in results]
    return list(dict.fromkeys(slices)) or [Term(name)]


def worst_grade(dataset: xr.Dataset, terms: Iterable[Term], indices: Indices) -> xr.Variable:
    """The worst status among the points that `terms` read, as a position in BEST_TO_WORST."""
    grades = []
    for term in at_points_of(dataset, terms, "status"):
        status = term.read(dataset, indices)
        codes = np.nan_to_num(status.values).astype(np.int8)  # Dataset.where leaves NaN, which counts as pending
        grades.append(xr.Variable(status.dims, (codes - 1) % len(STATUSES)))
    worst = grades[0]
    for grade in grades[1:]:
        worst = xr.apply_ufunc(np.maximum, worst, grade)
    return worst


def _as_slice(positions: np.ndarray) -> slice | np.ndarray:
    """Zarr reads a slice several times faster than the same positions listed."""
    if len(positions) and (np.diff(positions) == 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions
