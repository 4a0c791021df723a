"""Users' values for a model's parameters: read, checked, and put together into batches."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from modesweep.flows.spec.bare_numbers import warn_if_unit_forgotten, warn_of_strays
from modesweep.flows.spec.mistakes import SpecError, match_name
from modesweep.flows.spec.python_values import plain
from modesweep.flows.spec.quantities import read_quantity
from modesweep.solvers import Batch, Model, Parameter
from modesweep.solvers.core.registry import ModelLoadError, load_model, model_names

_ELEMENT = re.compile(r"(.*?)\s*\[\s*(-?\d{1,9})\s*\]\s*")
_EVERY_ELEMENT = re.compile(r"(.*?)\s*\[\s*\*\s*\]\s*")
LARGEST_INTEGER = 2**53  # beyond this a float no longer holds every integer


@contextmanager
def naming(where: str) -> Iterator[None]:
    """Put the key in front of any mistake found inside."""
    try:
        yield
    except SpecError as error:
        raise SpecError(f"{where}: {error}") from None


def find_model(name: Any) -> Model:
    try:
        return load_model(match_name("model", name, model_names()))
    except ModelLoadError as error:
        raise SpecError(str(error)) from None


def read_rtol(value: Any) -> float:
    with naming("rtol"):
        rtol = read_quantity(value, "1")
        if not 0 < rtol < 1:
            raise SpecError(f"must lie between 0 and 1, not {value}")
    return rtol


def split_key(key: str) -> tuple[str, int | None]:
    """The parameter and element of a key: "cell_radius[1]" is ("cell_radius", 1)."""
    element = "[" in key and _ELEMENT.fullmatch(key)
    return (element[1], int(element[2])) if element else (key, None)


def every_element(key: str) -> str | None:
    """The first of the elements that a key such as "cell_radius[*]" stands for, or None for any other key."""
    every = _EVERY_ELEMENT.fullmatch(key)
    return f"{every[1]}[0]" if every else None


def read_key(model: Model, key: Any) -> str:
    """The proper spelling of a key that names a parameter or one element of it."""
    typed, element = split_key(str(key))
    name = match_name(f"{model.name} parameter", typed, model.inputs)
    if element is None:
        return name
    if model.inputs[name].per is None:
        raise SpecError(f"{key}: {name} is not a list")
    if element < 0:
        raise SpecError(f"{key}: elements are counted from 0")
    return f"{name}[{element}]"


def read_keys(model: Model, given: Any) -> dict[str, Any]:
    """A table whose keys name parameters, with the keys spelled properly."""
    if not isinstance(given, Mapping):
        raise SpecError(f"expected a table of parameters, not {given!r}")
    table: dict[str, Any] = {}
    for typed, value in given.items():
        key = read_key(model, typed)
        if key in table:
            raise SpecError(f"{key} is given twice")
        table[key] = value
    return table


def parameter_of(model: Model, key: str) -> Parameter:
    return model.inputs[split_key(key)[0]]


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def read_integer(value: Any, **reading: str) -> int:
    number = read_quantity(value, "1", **reading)
    if number != round(number) or abs(number) > LARGEST_INTEGER:
        raise SpecError(
            f"expected a whole number{' below 9e15' if abs(number) > LARGEST_INTEGER else ''}, not {value!r}"
        )
    return round(number)


def read_scalar(parameter: Parameter, value: Any, **reading: str) -> Any:
    """One value of a parameter or of its elements; `reading` is passed on to `read_quantity`."""
    value = value.item() if isinstance(value, np.ndarray | np.generic) and value.ndim == 0 else value
    if parameter.kind == "choice":
        return match_name("value", value, parameter.choices)
    if parameter.kind == "integer":
        return read_integer(value, **reading)
    number = read_quantity(value, parameter.unit, **reading)
    if not reading.get("implied_unit"):
        warn_if_unit_forgotten(parameter.name, value, number, parameter.unit)
    return number


def read_value(model: Model, key: str, value: Any) -> Any:
    """The fixed value of a key: a scalar, a list for a list parameter, or None for an absent optional one."""
    parameter = parameter_of(model, key)
    with naming(key):
        value = plain(value)
        if value is None and parameter.default is None:
            return None
        if not is_list(value):
            return read_scalar(parameter, value)
        if parameter.per is None or key != parameter.name:
            raise SpecError("takes one value, not a list; to scan it, use [sweep] or an xarray.DataArray")
        values = [read_scalar(parameter, item) for item in value]
        warn_of_strays(parameter, value, values)
        return values


def complete_fixed(
    model: Model, given: Mapping[str, Any], varied: Collection[str], lengths: Mapping[str, int] | None = None
) -> dict[str, Any]:
    """Every parameter's fixed value, with defaults filled in and lists at full length.

    `varied` holds the keys that change from point to point. Their places hold None: in a list, at each such element.
    `lengths` gives the length of any varied list that is not one value for all its elements.
    """
    for key in varied:
        if key in given:
            raise SpecError(f"{key} is given twice: as a fixed value and as a varied one")
        if key in model.shape_parameters:
            raise SpecError(f"{key} sets the shape of the outputs and cannot be swept")
    known_lengths = {key: len(value) for key, value in given.items() if isinstance(value, list)} | dict(lengths or {})
    fixed: dict[str, Any] = {}
    for name, parameter in model.inputs.items():
        value = None if name in varied else given.get(name, parameter.default)
        if parameter.per is not None:
            length = list_length(model, parameter, known_lengths)
            value = _fill_list(parameter, value, length, given, varied)
        if value is ...:
            raise SpecError(f"{model.name} needs {name} ({parameter.meaning})")
        fixed[name] = value
    for name in model.shape_parameters:
        for rule in model.inputs[name].rules():
            if not rule.holds(Batch(1, fixed)):
                raise SpecError(f"{rule.text}, not {fixed[name]}")
    return fixed


def with_gained(model: Model, fixed: Mapping[str, Any]) -> dict[str, Any]:
    """The result of an earlier `complete_fixed`, with the defaults of the parameters that the model gained since."""
    lengths = {name: len(value) for name, value in fixed.items() if isinstance(value, list) and name in model.inputs}
    return dict(fixed) | {
        name: _fill_list(p, p.default, list_length(model, p, lengths), {}, ()) if p.per else p.default
        for name, p in model.inputs.items()
        if name not in fixed and not p.required
    }


def list_length(model: Model, parameter: Parameter, lengths: Mapping[str, int]) -> int:
    items = parameter.per
    assert items is not None
    related = {name: model.inputs[name] for name in lengths if model.inputs[name].per == items}
    counts = {lengths[name] + other.fewer for name, other in related.items()} or {items.least}
    found = ", ".join(f"{name} has {lengths[name]}" for name in related)
    if len(counts) > 1:
        surplus = {name: -other.fewer for name, other in related.items() if other.fewer}
        shorter = "".join(f", {name} {abs(n)} {'more' if n > 0 else 'fewer'}" for name, n in surplus.items())
        raise SpecError(f"lists need one value per {items.name}{shorter}; but {found}")
    (count,) = counts
    if not items.least <= count <= items.most:
        raise SpecError(f"the number of {items.name}s must be from {items.least} to {items.most}; but {found}")
    return count - parameter.fewer


def _fill_list(parameter: Parameter, value: Any, length: int, given: Mapping[str, Any], varied: Collection[str]) -> Any:
    filled = list(value) if isinstance(value, list | tuple) else [value] * length
    for key in (*given, *varied):
        name, element = split_key(key)
        if name == parameter.name and element is not None:
            if element >= length:
                raise SpecError(f"{key}: {name} has {length} elements, counted from 0")
            if name in varied:
                raise SpecError(f"{key} is given twice: by itself, and through {name}, which is varied as a whole")
            if value is None:
                raise SpecError(f"{key}: give {name} a value for its other elements")
            filled[element] = given.get(key)
    return ... if ... in filled else filled


def make_batch(model: Model, fixed: Mapping[str, Any], columns: Mapping[str, np.ndarray], size: int) -> Batch:
    """The batch of `size` points with the values of `complete_fixed` and one column per varied key."""
    values: dict[str, Any] = {}
    keys_of: dict[str, list[str]] = {}
    for key in columns:
        keys_of.setdefault(split_key(key)[0], []).append(key)
    for name, parameter in model.inputs.items():
        value = fixed[name]
        mine = keys_of.get(name)
        if parameter.per is not None and mine:
            table = np.tile(np.array(value, float), (size, 1))
            for key in mine:
                element, column = split_key(key)[1], columns[key]
                table[:, slice(None) if element is None else [element]] = column if column.ndim > 1 else column[:, None]
            values[name] = table if parameter.kind == "real" else table.astype(int)
        elif mine:
            values[name] = columns[name]
        elif parameter.kind == "real":
            constant = np.array(value, float)
            values[name] = np.broadcast_to(constant, (size, *constant.shape))
        elif isinstance(value, list):
            values[name] = None if None in value else tuple(value)
        else:
            values[name] = value
    return Batch(size, values)
