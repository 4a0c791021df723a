"""`modesweep.solve`: points in, dataset out, with nothing started and nothing stored."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from modesweep.flows.plan import labels
from modesweep.flows.spec import inputs
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.units import si_factor
from modesweep.solvers import Model
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.results import Status


def solve(model: str, *, method: Any = "rigorous", rtol: float = 1e-6, **parameters: Any) -> xr.Dataset:
    """Solve `model` in this process.

    A plain number is SI, and a text carries its unit ("11.63 mm"). A list is the value of a list parameter. An
    `xarray.DataArray` is an axis, broadcast by dimension name; it is in SI unless it has a `units` attribute.
    An impossible point on an axis is `invalid`. A single impossible point, or a bad argument, raises `ValueError`.
    """
    declared, rtol = inputs.find_model(model), inputs.read_rtol(rtol)
    if not (isinstance(method, str) and method == "rigorous"):  # the default stands for a model's first method
        parameters["method"] = method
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
    spec = {"model": declared.name, "rtol": rtol, "fixed": given, "sweep": {key: a.dims for key, a in axes.items()}}
    attrs = labels.provenance(declared, rtol) | {"spec": json.dumps(spec), "fixed": json.dumps(fixed)}
    return xr.Dataset(variables, coordinates, attrs | {"finished": attrs["created"]})


def _sort_arguments(
    model: Model, parameters: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, xr.DataArray], dict[str, int]]:
    """Fixed values, axes, and the lengths of lists that have an axis among their elements."""
    given, axes, lengths = {}, {}, {}
    entries = []
    for typed, value in parameters.items():
        key = inputs.read_key(model, typed)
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
    parameter, unit = inputs.parameter_of(model, key), str(axis.attrs.get("units", ""))
    with inputs.naming(key):
        if not axis.size:
            raise SpecError("the axis is empty")
        if parameter.kind == "real" and axis.dtype.kind in "iuf":
            values = axis.values * float(si_factor(unit, parameter.unit) if unit else 1)
            if not np.isfinite(values).all():
                raise SpecError("the axis holds a value that is not a finite number")
        else:
            values = np.array([inputs.read_scalar(parameter, item, implied_unit=unit) for item in axis.values.flat])
    return axis.copy(data=np.reshape(values, axis.shape).astype(float if parameter.kind == "real" else values.dtype))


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
