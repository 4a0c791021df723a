"""Names, units and attributes of a model's dataset."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from modesweep.flows.spec.inputs import parameter_of, split_key
from modesweep.solvers import Model
from modesweep.solvers.core.results import Status
from modesweep.storage.store.layout import FORMAT_VERSION, Coordinate, Variable

_RECORDED_PACKAGES = ("modesweep", "numpy", "scipy", "xarray", "zarr", "dask", "distributed", "prefect")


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


def output_coordinates(model: Model, fixed: Mapping[str, Any]) -> dict[str, Coordinate]:
    sizes = model.sizes(fixed)
    return {
        name: Coordinate((name,), dimension.labels(sizes[name]), label(dimension.unit, dimension.meaning))
        for name, dimension in model.dimensions.items()
    }


def result_variables(model: Model, tuned_key: str | None = None) -> dict[str, Variable]:
    values = {
        output.name: Variable(
            tuple(dimension.name for dimension in output.dims),
            np.complex128 if output.complex else np.float64,
            label(output.unit, output.meaning),
        )
        for output in model.outputs
    }
    if tuned_key:
        values[tuned_key] = Variable((), np.float64, parameter_label(model, tuned_key))
    variables: dict[str, Variable] = {}
    for name, value in values.items():
        error = error_label(value.attrs["units"], name)
        variables |= {name: value, f"{name}_error": Variable(value.dims, np.float64, error)}
    return variables | {
        "truncation": Variable((), np.float32, label("1", model.truncation)),
        "reason": Variable((), str, label("1", "why the point is unconverged, invalid or failed")),
        "status": Variable((), np.int8, status_label()),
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


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@cache
def _package_versions() -> str:
    return ", ".join(f"{package} {version(package)}" for package in _RECORDED_PACKAGES)
