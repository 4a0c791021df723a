"""`modesweep.solve`: points in, dataset out, with nothing started and nothing stored."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modesweep.flows.plan import labels
from modesweep.flows.spec import inputs
from modesweep.flows.spec.axes import read_array
from modesweep.flows.spec.designs import DESIGN, read_designs
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.python_values import is_pandas, plain, values_and_unit
from modesweep.solvers import Model
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.results import Status


def solve(model: str, *, method: Any = "rigorous", rtol: float = 1e-6, **parameters: Any) -> xr.Dataset:
    """Solve `model` in this process.

    A plain number is SI, and a text ("11.63 mm") or a Pint quantity carries its unit. A list is the value of a list
    parameter. An `xarray.DataArray` is an axis, broadcast by dimension name; it is in SI unless it holds a quantity or
    has a `units` attribute. So is a `pandas.Series`, along its index's name or else along `design`. `designs` takes a
    DataFrame, or whatever a spec's [designs] does.
    An impossible point on an axis is `invalid`. A single impossible point, or a bad argument, raises `ValueError`.
    """
    declared, rtol = inputs.find_model(model), inputs.read_rtol(rtol)
    if not (isinstance(method, str) and method == "rigorous"):  # the default stands for a model's first method
        parameters["method"] = method
    design_labels = _unpack_designs(declared, parameters)
    given, axes, lengths = _sort_arguments(declared, parameters)
    fixed = inputs.complete_fixed(declared, given, axes, lengths)
    sizes = _point_sizes(declared, axes)
    count = math.prod(sizes.values())
    columns = {key: axis.variable.set_dims(sizes).values.reshape(count) for key, axis in axes.items()}
    results = solve_batch(declared, inputs.make_batch(declared, fixed, columns, count), rtol)
    if not sizes and results["status"][0] == Status.INVALID:
        shown = ", ".join(f"{key} = {value}" for key, value in given.items() if key in results["reason"][0])
        raise SpecError(f"impossible {declared.name}: {results['reason'][0]}" + (f" ({shown})" if shown else ""))

    variables = {
        name: ((*sizes, *dims), results[name].reshape((*sizes.values(), *results[name].shape[1:])), attrs)
        for name, (dims, _, attrs) in labels.result_variables(declared).items()
    }
    coordinates = _axis_coordinates(declared, axes) | {
        name: tuple(coordinate) for name, coordinate in labels.output_coordinates(declared, fixed).items()
    }
    coordinates |= design_labels
    spec = {"model": declared.name, "rtol": rtol, "fixed": given, "sweep": {key: a.dims for key, a in axes.items()}}
    attrs = labels.provenance(declared, rtol) | {"spec": json.dumps(spec), "fixed": json.dumps(fixed)}
    return xr.Dataset(variables, coordinates, attrs | {"finished": attrs["created"]})


def _unpack_designs(model: Model, parameters: dict[str, Any]) -> dict[str, Any]:
    """Replace `designs` among the `parameters` by an axis per column. Returns the coordinates that label them."""
    if "designs" in model.inputs or (designs := parameters.pop("designs", None)) is None:
        return {}
    with inputs.naming("designs"):
        table = read_designs(model, plain(designs), Path.cwd())
    for key, column in table.columns.items():
        if key in parameters:
            raise SpecError(f"{key} is given twice: by itself and in designs")
        parameters[key] = xr.DataArray(column, dims=DESIGN, attrs=labels.parameter_label(model, key))
    described = labels.label("1", "label from the table of designs")
    numbers = {DESIGN: (DESIGN, np.arange(len(column)), labels.label("1", "design number"))}
    return numbers | {name: (DESIGN, texts, described) for name, texts in table.labels.items()}


def _as_axis(value: Any) -> Any:
    """A Series as a DataArray, and anything else as it is."""
    if not is_pandas(value, "Series"):
        return value
    values, unit = values_and_unit(value)
    dim = DESIGN if value.index.name is None else str(value.index.name)
    coordinates = {dim: value.index.to_numpy()} if value.index.nlevels == 1 else {}
    return xr.DataArray(values, coordinates, dim, attrs={"units": unit})


def _sort_arguments(
    model: Model, parameters: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, xr.DataArray], dict[str, int]]:
    """Fixed values, axes, and the lengths of lists that have an axis among their elements."""
    given, axes, lengths = {}, {}, {}
    entries = []
    for typed, value in parameters.items():
        key = inputs.read_key(model, typed)
        value = list(map(_as_axis, value)) if isinstance(value, list | tuple) else _as_axis(value)
        if isinstance(value, list | tuple) and any(isinstance(item, xr.DataArray) for item in value):
            lengths[key] = len(value)
            entries += [(inputs.read_key(model, f"{key}[{i}]"), item) for i, item in enumerate(value)]
        else:
            entries.append((key, value))
    for key, value in entries:
        if key in given or key in axes:
            raise SpecError(f"{key} is given twice")
        if not isinstance(value, xr.DataArray):
            given[key] = inputs.read_value(model, key, value)
        elif value.ndim:
            axes[key] = _read_axis(model, key, value)
        else:
            given[key] = _read_axis(model, key, value).item()
    return given, axes, lengths


def _read_axis(model: Model, key: str, axis: xr.DataArray) -> xr.DataArray:
    with inputs.naming(key):
        if not axis.size:
            raise SpecError("the axis is empty")
        return axis.copy(data=read_array(inputs.parameter_of(model, key), *values_and_unit(axis)))


def _point_sizes(model: Model, axes: dict[str, xr.DataArray]) -> dict[str, int]:
    try:
        xr.align(*axes.values(), join="exact", copy=False)
    except ValueError as error:
        raise SpecError(f"the axes {', '.join(axes)} do not match where they share a dimension: {error}") from None
    sizes = {str(dim): size for axis in axes.values() for dim, size in axis.sizes.items()}
    for dim in sizes:
        if dim in model.dimensions or dim in labels.result_variables(model):
            raise SpecError(f"an axis cannot have the dimension '{dim}': the results of {model.name} use that name")
        if dim in axes and axes[dim].dims != (dim,):
            raise SpecError(f"the dimension '{dim}' is named after a parameter that does not run along it alone")
    return sizes


def _axis_coordinates(model: Model, axes: dict[str, xr.DataArray]) -> dict[str, Any]:
    """Each swept parameter in SI, beside the labels that the caller put on its dimensions."""
    own = {str(dim): axis[dim].variable for axis in axes.values() for dim in axis.dims if dim in axis.coords}
    return own | {key: (axis.dims, axis.values, labels.parameter_label(model, key)) for key, axis in axes.items()}
