"""A term that is arithmetic on other terms."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from modesweep.storage.query.terms import FUNCTIONS, Indices, Pin, Term

Arrays = Mapping[int, np.ndarray]  # by the operand's position


@dataclass(frozen=True, kw_only=True)
class Formula(Term):
    """`name` is the expression as typed, and `pins` are those of all its `operands`.

    value_of(values) works it out, and error_of(values, errors) carries the operands' errors through it.
    later_pins: those that a query has added, which its text does not show.
    """

    operands: tuple[Term, ...]
    si_unit: str
    complex: bool
    value_of: Callable[[Arrays], np.ndarray] = field(compare=False)
    error_of: Callable[[Arrays, Arrays], np.ndarray] = field(compare=False)
    later_pins: tuple[Pin, ...] = ()
    is_error: bool = False

    @property
    def label(self) -> str:
        text = f"({self.name})" if self.later_pins or self.is_error else self.name
        return Term(text + "_error" * self.is_error, self.later_pins, self.function).label

    @property
    def parts(self) -> tuple[Term, ...]:
        return self.operands

    def unit(self, dataset: xr.Dataset) -> str:
        return self.si_unit

    def dims(self, dataset: xr.Dataset) -> tuple[str, ...]:
        used = dict.fromkeys(dim for term in self.operands for dim in term.dims(dataset))
        points = [str(dim) for dim in dataset.variables["status"].dims if dim in used]
        return tuple(dict.fromkeys([*points, *used]))

    def is_text(self, dataset: xr.Dataset) -> bool:
        return False

    def is_complex(self, dataset: xr.Dataset) -> bool:
        return self.complex and not self.function and not self.is_error

    def is_result(self, dataset: xr.Dataset) -> bool:
        """Arithmetic on coordinates counts as a coordinate, as long as it runs along one dimension."""
        return any(term.is_result(dataset) for term in self.operands) or len(self.dims(dataset)) > 1

    def error(self, dataset: xr.Dataset) -> Term | None:
        known = not self.is_error and any(term.error(dataset) for term in self.operands)
        return replace(self, function="", is_error=True) if known else None

    def pinned(self, dataset: xr.Dataset, pins: Iterable[Pin]) -> "Formula":
        free = self.dims(dataset)
        added = tuple({pin.dim: pin for pin in reversed(list(pins)) if pin.dim in free}.values())[::-1]
        operands = tuple(term.pinned(dataset, added) for term in self.operands)
        return replace(self, operands=operands, pins=self.pins + added, later_pins=self.later_pins + added)

    def read(self, dataset: xr.Dataset, indices: Indices) -> xr.Variable:
        dims = self.dims(dataset)

        def aligned(term: Term) -> np.ndarray:
            variable = term.read(dataset, indices)
            return variable.set_dims({dim: variable.sizes.get(dim, 1) for dim in dims}).values

        values = dict(enumerate(map(aligned, self.operands)))
        if self.is_error:
            errors = {i: aligned(error) for i, term in enumerate(self.operands) if (error := term.error(dataset))}
            return xr.Variable(dims, self.error_of(values, errors))
        result = self.value_of(values)
        return xr.Variable(dims, FUNCTIONS[self.function](result) if self.function else result)
