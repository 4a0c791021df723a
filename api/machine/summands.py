"""The cells or modes of a result, read as arrays to be summed, and a record of those that spoil a sum."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modesweep.flows.plan import labels
from modesweep.flows.spec.mistakes import ResultWarning, SpecError
from modesweep.opening import Source
from modesweep.opening import open as open_store
from modesweep.solvers.core.results import Status

MOST_NAMED = 8  # cells or modes in one reason
MOST_VALUES = 20_000_000  # in one array, of which a sum holds about ten


class Figure(NamedTuple):
    """Values with their absolute errors."""

    value: np.ndarray
    error: np.ndarray


class Summands:
    """Its arrays have the shape (*other dimensions, `along`). `settings` may bring further dimensions.

    Each sum has a status and a reason, as each point of a sweep has.
    """

    def __init__(self, source: Source, along: str, settings: Sequence[xr.DataArray]) -> None:
        result = open_store(source) if isinstance(source, str | os.PathLike) else source
        if not isinstance(result, xr.Dataset) or "frequency" not in result.data_vars or not result.frequency.size:
            raise SpecError("expected a dataset from solve, run or open, or a store, with a frequency and some points")
        self.result, self.along, self.settings = result, along, settings
        try:
            xr.align(result.frequency, *settings, join="exact", copy=False)
        except ValueError as error:
            raise SpecError(f"the arguments do not match where they share a dimension: {error}") from None
        for setting in settings:
            if along in setting.dims:
                raise SpecError(f"{setting.name} is one value for the whole sum, and cannot vary along {along}")
        parts = (result.frequency, *settings)
        self.sizes = {str(dim): size for part in parts for dim, size in part.sizes.items() if dim != along}
        self.count = result.sizes.get(along, 1)
        self.check_size(self.count)
        self.status = np.full(tuple(self.sizes.values()), Status.CONVERGED, np.int8)
        self.reason = np.full(self.status.shape, "", object)

    @property
    def origin(self) -> str:
        return str(self.result.attrs.get("model", "this dataset"))

    def check_size(self, per_sum: int) -> None:
        if (size := per_sum * int(np.prod(list(self.sizes.values())))) > MOST_VALUES:
            raise SpecError(f"that makes {size:,} values, and the limit is {MOST_VALUES:,}; select fewer points first")

    def unit(self, name: str) -> str:
        """Of a variable; empty if there is none."""
        return str(self.result[name].attrs.get("units", "")) if name in self.result.variables else ""

    def spread(self, variable: xr.Variable | xr.DataArray) -> np.ndarray:
        variable = variable.variable if isinstance(variable, xr.DataArray) else variable
        return variable.compute().set_dims(self.sizes | {self.along: self.count}).values

    def has(self, name: str) -> bool:
        return name in self.result.variables or self._fixed(name) is not None

    def figure(self, name: str) -> Figure:
        """An output or an input: fixed, swept, tabled, tuned or derived. An output that has lost its error gets NaN."""
        if not self.has(name):
            raise SpecError(f"the results of {self.origin} have no {name}, as a variable or as a fixed value")
        variables = self.result.variables
        value = variables[name] if name in variables else xr.Variable((), self._fixed(name))
        missing = np.nan if name in self.result.data_vars and not self._is_input(name) else 0.0
        error = variables.get(f"{name}_error", xr.Variable((), missing))
        return Figure(self.spread(value), self.spread(error))

    def _fixed(self, name: str) -> Any:
        return json.loads(self.result.attrs.get("fixed", "{}")).get(name)

    def _is_input(self, name: str) -> bool:
        return name in json.loads(self.result.attrs.get("fixed", "{}"))

    def inherit_statuses(self) -> None:
        """Call it first: a sum keeps the first reason for its worst status."""
        if "status" not in self.result.variables:
            return
        status, reason = self.spread(self.result.status), self.spread(self.result.get("reason", xr.Variable((), "")))
        for found in (Status.FAILED, Status.INVALID, Status.PENDING, Status.UNCONVERGED, Status.APPROXIMATE):
            mask, word = status == found, found.name.lower()
            why = np.take_along_axis(reason, mask.argmax(-1)[..., None], -1)[..., 0].astype(object)
            text = np.where(why == "", word, f"{word} (" + why + ")") if mask.any() else word
            own = found if found in (Status.UNCONVERGED, Status.APPROXIMATE) else Status.INVALID
            if self.along in self.result.status.dims:
                self.name_items(mask, own, text)
            else:
                self.name_sums(mask[..., 0], own, "the point is " + np.asarray(text, object))

    def name_items(self, mask: np.ndarray, status: Status, text: Any) -> None:
        """The cells or modes of `mask` give their sums this status. They are named before the text."""
        spoilt = np.asarray(mask.any(-1))
        rows, row_of = np.unique(mask[spoilt], axis=0, return_inverse=True)
        subjects = np.full(spoilt.shape, "", object)
        subjects[spoilt] = np.array([f"{self.items_text(row)}: " for row in rows], object)[row_of.ravel()]
        self.name_sums(spoilt, status, subjects + np.asarray(text, object))

    def name_sums(self, mask: np.ndarray, status: Status, text: Any) -> None:
        worse = mask & (self.status < status)
        self.status[worse] = status
        self.reason[worse] = np.broadcast_to(np.asarray(text, object), self.status.shape)[worse]

    def items_text(self, index: np.ndarray) -> str:
        """Such as "design 3, 4", by the labels that `sel` takes."""
        names = np.atleast_1d(self.result[self.along].values) if self.along in self.result.coords else None
        picked = (np.arange(self.count) if names is None else names)[index].tolist()
        more = f" and {len(picked) - MOST_NAMED} more" if len(picked) > MOST_NAMED else ""
        return f"{self.along} {', '.join(map(str, picked[:MOST_NAMED]))}{more}"

    def dataset(
        self, what: str, figures: Mapping[str, tuple[tuple[str, ...], Figure, str, str]], coordinates: Mapping[str, Any]
    ) -> xr.Dataset:
        """`figures` holds each one's own dimensions, unit and meaning. Raises or warns of sums that are spoilt."""
        if taken := {*figures, *coordinates, *(s.name for s in self.settings if not s.ndim)} & {*self.sizes}:
            raise SpecError(f"the {what} has its own '{taken.pop()}'; rename that dimension of the arguments")
        self._report(what)
        dims, variables = tuple(self.sizes), dict[str, Any]()
        for name, (own, figure, unit, meaning) in figures.items():
            invalid = (self.status == Status.INVALID).reshape(self.status.shape + (1,) * len(own))
            value, error = (np.where(invalid, np.nan, part) for part in figure)
            variables[name] = ((*dims, *own), value, labels.label(unit, meaning))
            variables[f"{name}_error"] = ((*dims, *own), error, labels.error_label(unit, name))
        variables["reason"] = (dims, self.reason, labels.label("1", f"why the {what} is not converged"))
        variables["status"] = (dims, self.status, labels.status_label())
        used = {dim for variable in variables.values() for dim in variable[0]}
        inherited = {
            name: coordinate.variable.compute()
            for part in (self.result, *self.settings)
            for name, coordinate in part.coords.items()
            if set(coordinate.dims) <= used and name not in variables
        }
        settings = {setting.name: setting.variable for setting in self.settings}
        attrs = {key: self.result.attrs[key] for key in ("model", "name", "fixed") if key in self.result.attrs}
        return xr.Dataset(variables, inherited | settings | dict(coordinates), attrs)

    def _report(self, what: str) -> None:
        spoilt = self.status != Status.CONVERGED
        if not spoilt.any():
            return
        worst = np.unravel_index(self.status.argmax(), self.status.shape)
        word, reason = Status(self.status[worst]).name.lower(), self.reason[worst]
        if self.sizes:
            place = ", ".join(f"{dim}={index}" for dim, index in zip(self.sizes, worst, strict=True))
            count = f"{spoilt.sum()} of {spoilt.size} are not converged; see status and reason"
            warnings.warn(f"{what}: {count}. At isel({place}), {reason}", ResultWarning, stacklevel=4)
        elif word == "invalid":
            raise SpecError(f"there is no {what}: {reason}")
        else:
            warnings.warn(f"the {what} is {word}: {reason}", ResultWarning, stacklevel=4)
