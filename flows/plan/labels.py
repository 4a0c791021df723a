"""Names, units and attributes of a model's dataset."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from modesweep.flows.spec.expressions.dimensions import powers_of, product, unit_text
from modesweep.flows.spec.inputs import parameter_of, split_key
from modesweep.flows.spec.study.own_names import with_units
from modesweep.flows.spec.study.study import Study
from modesweep.solvers import Model
from modesweep.solvers.core.interpolation.scan import INTERPOLATED
from modesweep.solvers.core.results import Status
from modesweep.solvers.core.sensitivities.variation import slope_name
from modesweep.storage.store.layout import FORMAT_VERSION, Coordinate, Variable

_RECORDED_PACKAGES = ("modesweep", "numpy", "scipy", "xarray", "zarr", "dask", "distributed", "prefect")
_OWN_ATTRS = (
    *("format_version", "model", "model_version", "rtol", "package_versions", "name", "spec", "fixed", "tuning"),
    *("formulas", "sensitivities", "created", "finished", "last_run", "forced", "worst_error", "coordinates"),
    "interpolation",
)


def label(unit: str, meaning: str) -> dict[str, Any]:
    return {"units": unit, "long_name": meaning}


def error_label(unit: str, name: str) -> dict[str, Any]:
    return label(unit, f"estimated absolute error of {name}")


def status_label() -> dict[str, Any]:
    flags = {"flag_values": [int(s) for s in Status], "flag_meanings": " ".join(s.name.lower() for s in Status)}
    return label("1", "state of the point") | flags


def parameter_label(model: Model, key: str) -> dict[str, Any]:
    parameter, element = parameter_of(model, key), split_key(key)[1]
    return label(parameter.unit, parameter.meaning + ("" if element is None else f", element {element}"))


def output_coordinates(model: Model, study: Study) -> dict[str, Coordinate]:
    """Of the dimensions that results have within one point."""
    sizes, lists = model.sizes(study.fixed), study.formulas.lists.values()
    return {
        name: Coordinate((name,), dimension.labels(sizes[name]), label(dimension.unit, dimension.meaning))
        for name, dimension in model.dimensions.items()
    } | {name: Coordinate((name,), np.arange(size), label("1", "element number")) for name, size in lists}


def result_variables(model: Model, study: Study) -> dict[str, Variable]:
    values = {
        output.name: Variable(
            tuple(dimension.name for dimension in output.dims),
            np.complex128 if output.complex else np.float64,
            label(output.unit, output.meaning),
        )
        for output in model.outputs
    }
    named, lists = with_units(model, study.formulas.units), study.formulas.lists
    for key in (*study.tuned, *study.formulas.derived):
        values[key] = Variable(tuple(lists.get(key, ())[:1]), np.float64, parameter_label(named, key))
    for key, outputs in study.sensitivities.items():
        for output in outputs:
            unit = product(powers_of(values[output].attrs["units"]), powers_of(parameter_of(named, key).unit), -1)
            described = label(unit_text(unit), f"derivative of {output} with respect to {key}")
            values[slope_name(output, key)] = Variable(values[output].dims, np.float64, described)
    exact = study.formulas.derived.keys() - set(study.uncertain)
    variables: dict[str, Variable] = {}
    for name, value in values.items():
        variables[name] = value
        if name not in exact:
            error = error_label(value.attrs["units"], name)
            variables[f"{name}_error"] = Variable(value.dims, np.float64, error)
    if study.interpolate:
        variables[INTERPOLATED] = Variable((), np.bool_, label("1", "whether the point is interpolated, not solved"))
    return variables | {
        "truncation": Variable((), np.float32, label("1", model.truncation)),
        "reason": Variable((), str, label("1", "why the point is unconverged, invalid or failed")),
        "status": Variable((), np.int8, status_label()),
    }


def fixed_inputs(study: Study) -> dict[str, Any]:
    """As attributes, in SI: each input that is the same at all points, defaults and the user's own names included."""
    return {
        name: value
        for name, value in (study.fixed | study.formulas.own).items()
        if name not in _OWN_ATTRS and value not in (None, []) and not (isinstance(value, list) and None in value)
    }


def provenance(model: Model, rtol: float) -> dict[str, Any]:
    """The attributes that every dataset has. All are numbers or text, so that it can be saved as NetCDF too."""
    return {
        "format_version": FORMAT_VERSION,
        "model": model.name,
        "model_version": model.version,
        "rtol": rtol,
        "package_versions": _package_versions(),
        "created": now(),
    }


def spec_text(document: Mapping[str, Any]) -> str:
    """The spec as it was given, in JSON."""
    return json.dumps(document, default=_plain, ensure_ascii=False)


def _plain(value: Any) -> Any:
    if isinstance(value, range):
        return list(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@cache
def _package_versions() -> str:
    return ", ".join(f"{package} {version(package)}" for package in _RECORDED_PACKAGES)
