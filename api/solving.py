"""`modesweep.solve`: points in, dataset out, with nothing started and nothing stored."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modesweep.flows.plan import labels
from modesweep.flows.plan.interpolated_blocks import Sweep
from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec import inputs
from modesweep.flows.spec.axes import read_array
from modesweep.flows.spec.designs import DESIGN, read_designs
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.python_values import is_pandas, plain, values_and_unit
from modesweep.flows.spec.study.own_names import computed_keys, offered_names, with_own_names, with_units
from modesweep.flows.spec.study.reading import STUDY_KEYS, read_study
from modesweep.flows.spec.tolerances import Nominal
from modesweep.flows.work.progress import progress_for_watcher
from modesweep.solvers import Model
from modesweep.solvers.core.results import Results, Status
from modesweep.solvers.core.tally import watched

QUIET_SECONDS = 1.0  # a call that ends sooner shows no progress


def solve(model: str, *, method: Any = "rigorous", rtol: float = 1e-6, **parameters: Any) -> xr.Dataset:
    """Solve `model` in this process.

    A plain number is SI, and a text ("11.63 mm") or a Pint quantity carries its unit. A list is the value of a list
    parameter. An `xarray.DataArray` is an axis, broadcast by dimension name; it is in SI unless it holds a quantity or
    has a `units` attribute. So is a `pandas.Series`, along its index's name or else along `design`. `designs` takes a
    DataFrame, or whatever a spec's [designs] does.
    `derived`, `tune` and `sensitivities` take what a spec does under these keys, as dicts and lists. A name of your own
    that their expressions use is a keyword like any other.
    With `interpolate=True`, most points of a dense scan come from polynomials through the others, to the same `rtol`.
    An impossible point on an axis is `invalid`. A single impossible point, or a bad argument, raises `ValueError`.
    """
    declared, rtol = inputs.find_model(model), inputs.read_rtol(rtol)
    if not (isinstance(method, str) and method == "rigorous"):  # the default stands for a model's first method
        parameters["method"] = method
    keys = [key for key in ("designs", *STUDY_KEYS) if key in parameters and key not in declared.inputs]
    tables = {key: plain(parameters.pop(key)) for key in keys}
    named = with_own_names(declared, tables, *offered_names([parameters], tables.get("designs")))
    given, axes, lengths = _sort_arguments(named, parameters)
    named, of_designs = _add_designs(named, tables, Nominal(given, lengths), axes)
    recipe = Recipe(declared.name, declared.version, rtol, read_study(declared, named, tables, given, axes, lengths))
    described = labels.result_variables(declared, recipe.study)
    within_point = labels.output_coordinates(declared, recipe.study)
    sizes = _point_sizes(axes, declared.name, {*described, *within_point})
    count = math.prod(sizes.values())
    with _showing_progress(recipe, count):
        results = _solve_points(recipe, sizes, axes)
    if not sizes and results["status"][0] == Status.INVALID:
        shown = ", ".join(f"{key} = {value}" for key, value in given.items() if key in results["reason"][0])
        raise SpecError(f"impossible {declared.name}: {results['reason'][0]}" + (f" ({shown})" if shown else ""))

    variables = {
        name: xr.Variable((*sizes, *dims), _on_grid(results[name], sizes), attrs, fastpath=True)
        for name, (dims, _, attrs) in described.items()
    }
    inner = _indexed(tuple((n, tuple(c.values.tolist()), *c.attrs.values()) for n, c in within_point.items()))
    coordinates = _axis_coordinates(named, axes) | dict(inner.variables) | of_designs if axes else inner
    spec = {"model": declared.name, "rtol": rtol, "fixed": given, "sweep": {key: a.dims for key, a in axes.items()}}
    spec |= {key: tables[key] for key in STUDY_KEYS if tables.get(key)}
    if isinstance(tables.get("designs"), dict) and "sampler" in tables["designs"]:
        spec["designs"] = tables["designs"]
    attrs = labels.fixed_inputs(recipe.study) | labels.provenance(declared, rtol) | recipe.attrs()
    attrs |= {"spec": labels.spec_text(spec), "finished": attrs["created"]}
    return xr.Dataset(variables, coordinates, attrs)


def _solve_points(recipe: Recipe, sizes: dict[str, int], axes: dict[str, xr.DataArray]) -> Results:
    if recipe.study.interpolate and sizes:
        return Sweep(
            recipe, sizes, {key: axis.variable.set_dims(list(sizes)).values for key, axis in axes.items()}
        ).solve()
    count = math.prod(sizes.values())
    columns = {key: axis.variable.set_dims(sizes).values.reshape(count) for key, axis in axes.items()}
    return recipe.solve(columns, count)


@contextmanager
def _showing_progress(recipe: Recipe, count: int) -> Iterator[None]:
    progress = progress_for_watcher(recipe.model, QUIET_SECONDS) if count > 1 else None
    if progress is None:
        yield
        return
    each = recipe.solves_per_point
    with closing(progress), watched(lambda done: progress.update(min(int(done / each), count - 1), count)):
        progress.update(0, count)
        yield
        progress.update(count, count)


def _on_grid(values: np.ndarray, sizes: dict[str, int]) -> np.ndarray:
    return values.reshape((*sizes.values(), *values.shape[1:]))


@lru_cache(32)
def _indexed(dimensions: tuple[tuple[Any, ...], ...]) -> xr.Coordinates:
    """From each one's name, values, unit and meaning. Making an index is much of the cost of solving one point."""
    return xr.Coordinates({name: (name, np.array(values), labels.label(*rest)) for name, values, *rest in dimensions})


def _add_designs(
    model: Model, tables: dict[str, Any], nominal: Nominal, axes: dict[str, xr.DataArray]
) -> tuple[Model, dict[str, Any]]:
    """Add an axis for each column of the designs. Returns the model with their units, and their labels."""
    if tables.get("designs") is None:
        return model, {}
    with inputs.naming("designs"):
        table = read_designs(model, tables["designs"], Path.cwd(), computed_keys(tables), nominal)
    for key, column in table.columns.items():
        if key in nominal.given or key in axes:
            raise SpecError(f"{key} is given twice: by itself and in designs")
        axes[key] = xr.DataArray(column, dims=DESIGN)
    described = labels.label("1", "label from the table of designs")
    numbers = {DESIGN: (DESIGN, np.arange(len(column)), labels.label("1", "design number"))}
    coordinates = numbers | {name: (DESIGN, texts, described) for name, texts in table.labels.items()}
    return with_units(model, table.units), coordinates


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


def _point_sizes(axes: dict[str, xr.DataArray], model: str, taken: set[str]) -> dict[str, int]:
    if not axes:
        return {}
    try:
        xr.align(*axes.values(), join="exact", copy=False)
    except ValueError as error:
        raise SpecError(f"the axes {', '.join(axes)} do not match where they share a dimension: {error}") from None
    sizes = {str(dim): size for axis in axes.values() for dim, size in axis.sizes.items()}
    for dim in sizes:
        if dim in taken:
            raise SpecError(f"an axis cannot have the dimension '{dim}': the results of {model} use that name")
        if dim in axes and axes[dim].dims != (dim,):
            raise SpecError(f"the dimension '{dim}' is named after a parameter that does not run along it alone")
    return sizes


def _axis_coordinates(model: Model, axes: dict[str, xr.DataArray]) -> dict[str, Any]:
    """Each swept parameter in SI, beside the labels that the caller put on its dimensions."""
    own = {str(dim): axis[dim].variable for axis in axes.values() for dim in axis.dims if dim in axis.coords}
    return own | {key: (axis.dims, axis.values, labels.parameter_label(model, key)) for key, axis in axes.items()}
