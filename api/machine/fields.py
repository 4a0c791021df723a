"""`modesweep.fields`: the fields inside one design."""

import json
import math
import numbers
import warnings
from typing import Any

import numpy as np
import xarray as xr

from modesweep.display_units import quantity_text
from modesweep.flows.plan.labels import error_label, label
from modesweep.flows.plan.point_inputs import inputs_at
from modesweep.flows.spec import inputs
from modesweep.flows.spec.mistakes import ResultWarning, SpecError
from modesweep.flows.spec.python_values import is_pandas
from modesweep.machine.arguments import read_positions
from modesweep.solvers import MODE, Batch, Model, Parameter
from modesweep.solvers.core.interior import COMPONENTS, FieldMap, Interior
from modesweep.solvers.core.results import Status
from modesweep.solving import solve

Z = Parameter("z", "m", "position along the axis")
R = Parameter("r", "m", "distance from the axis", at_least=0)

MOST_SAMPLES = 4_000_000  # modes times points; at this size a map takes about 2 GB to make
FEWEST_COUNTED = 16  # radii; a solver adds about as many of its own near the axis
USUAL_SAMPLES = 1_000_000  # the default grid is thinned to this
STEPS_PER_RADIUS, FEWEST_STEPS, MOST_STEPS = 80, 100, 2000  # of the default grid; the last two along z
SHOWN_LENGTH, MOST_PERIODS = 2.5, 12  # a picture spans whole periods that add up to this many radii
FREQUENCY_SLACK = 3.0  # two solvers agree within this many times the sum of their errors

CONVENTION = (
    "Peak amplitudes for exp(-i omega t). For azimuthal order m, E_r, E_z and H_phi go as cos(m phi), and the others "
    "as sin(m phi). Each mode stores 1 J, in one period if the structure is periodic. NaN in metal."
)


def fields(
    model: str, *, z: Any = None, r: Any = None, method: Any = "rigorous", rtol: float = 1e-6, **design: Any
) -> xr.Dataset:
    """`electric_field` and `magnetic_field` in one design, beside what `solve` gives for it, and its wall.

    `z` and `r` are positions (arrays in metres, or with their units), or counts of even samples that cover the
    structure, or one period of it. The other arguments are those of `solve`, `derived` and `tune` included, without
    axes. The fields are complex peak amplitudes for exp(-i omega t) over (mode, component, z, r). Each mode stores 1 J,
    and they are NaN in metal.
    """
    declared = inputs.find_model(model)
    interior_of(declared)
    _refuse_axes(design)
    grid = read_grid(z, r)
    return with_fields(solve(model, method=method, rtol=rtol, **design), *grid)


def interior_of(model: Model) -> Interior:
    if model.interior is None:
        raise SpecError(f"{model.name} gives no field maps; a model of axially symmetric cells or cavities does")
    return model.interior


def order_of(result: xr.Dataset) -> int:
    """The azimuthal order of one design."""
    return int(result.get("azimuthal_order", json.loads(result.attrs["fixed"]).get("azimuthal_order", 0)))


def pictured_mode(result: xr.Dataset) -> xr.Dataset:
    """Of one design: its mode of the largest R/Q, or else the lowest."""
    if MODE.name not in result.dims:
        return result
    return result.isel({MODE.name: result.r_over_q.fillna(0).values.argmax() if "r_over_q" in result else 0})


def read_grid(z: Any, r: Any) -> tuple[Any, Any]:
    """Each as None, a count or an array."""
    return _read_samples(Z, z), _read_samples(R, r)


def with_fields(result: xr.Dataset, z: Any = None, r: Any = None, for_picture: bool = False) -> xr.Dataset:
    """The `result` of one design, with the map of those modes that it still holds, on the grid of `read_grid`.

    A count covers one period of a periodic structure, or several if the map is `for_picture`.
    """
    model = inputs.find_model(result.attrs["model"])
    interior, batch = interior_of(model), _design_of(model, result)
    outline, modes = interior.outline(batch), np.atleast_1d(result.coords.get(MODE.name, 0))
    outline = outline[np.r_[True, np.abs(np.diff(outline)) > 1e-12 * outline.imag.max()]]
    periods = min(math.ceil(SHOWN_LENGTH * outline.imag.max() / np.ptp(outline.real)), MOST_PERIODS)
    z, r = _grid(outline, periods if for_picture and interior.periodic else 1, len(modes), z, r)
    try:
        found = interior.fields(batch, modes, z, r, result.attrs["rtol"])
    except ValueError as error:
        raise SpecError(f"there is no field map of this {model.name}: {error}") from None

    dims = (MODE.name, "component", Z.name, R.name)
    variables: dict[str, Any] = {}
    for name, unit, values, errors in (
        ("electric_field", "V/m", found.electric, found.electric_error),
        ("magnetic_field", "A/m", found.magnetic, found.magnetic_error),
    ):
        meaning = f"{name.replace('_', ' ')}, peak amplitude at 1 J stored"
        variables[name] = xr.Variable(dims, values, label(unit, meaning))
        variables[f"{name}_error"] = xr.Variable(dims, np.repeat(errors[:, None], 3, 1), error_label(unit, name))
    if MODE.name not in result.dims:
        variables = {name: variable.isel({MODE.name: 0}) for name, variable in variables.items()}
    for name, values in (("z", outline.real), ("r", outline.imag)):
        variables[f"wall_{name}"] = ("wall", values, label("m", f"{name} along the wall, from left to right"))
    taken = {*variables, "wall", *dims[1:], *(f"{dim}_error" for dim in dims[1:])}
    result = result.rename({name: f"design_{name}" for name in taken if name in result.variables})
    maps = result.assign(variables).assign_coords(
        component=("component", list(COMPONENTS), label("1", "cylindrical component")),
        z=(Z.name, z, label(Z.unit, Z.meaning)),
        r=(R.name, r, label(R.unit, R.meaning)),
    )
    maps = maps.assign_attrs(azimuthal_order=order_of(result), periodic=int(interior.periodic), convention=CONVENTION)
    return _checked(maps, modes, found)


def _refuse_axes(design: dict[str, Any]) -> None:
    for key, value in design.items():
        for part in value if isinstance(value, list | tuple) else [value]:
            is_axis = (isinstance(part, xr.DataArray) and part.ndim) or is_pandas(part, "Series")
            if is_axis or (key == "designs" and part is not None):
                raise SpecError(f"fields takes one design, but {key} is an axis; select one of its values")


def _read_samples(parameter: Parameter, given: Any) -> Any:
    if given is None:
        return None
    if not isinstance(given, numbers.Integral) or isinstance(given, bool):
        return read_positions(parameter, given)
    if int(given) < 2:
        raise SpecError(f"{parameter.name}: a count must be at least 2; for the one position {given} m, give [{given}]")
    return int(given)


def _design_of(model: Model, result: xr.Dataset) -> Batch:
    """Tuned and derived values included."""
    if result.status.ndim:
        raise SpecError(f"fields takes one design, not an axis along {', '.join(map(str, result.status.dims))}")
    if result.status == Status.PENDING:
        raise SpecError("this point is still pending; run the sweep again to finish it")
    if (status := Status(result.status.item())) in (Status.INVALID, Status.FAILED):
        raise SpecError(f"this {model.name} is {status.name.lower()}: {result.reason.item()}")
    batch = inputs.make_batch(model, inputs_at(result), {}, 1)
    if model.method(batch["method"]).approximate:
        raise SpecError(f"the approximate method {batch['method']} has no field map; use {model.methods[0].name}")
    return batch


def _grid(outline: np.ndarray, periods: int, modes: int, z: Any, r: Any) -> tuple[np.ndarray, np.ndarray]:
    start, length, radius = outline.real.min(), periods * np.ptp(outline.real), outline.imag.max()
    steps = np.array([np.clip(STEPS_PER_RADIUS * length / radius, FEWEST_STEPS, MOST_STEPS), STEPS_PER_RADIUS])
    steps *= min(1, np.sqrt(USUAL_SAMPLES / (modes * steps.prod())))
    z, r = (2 * round(usual / 2) + 1 if given is None else given for given, usual in zip((z, r), steps, strict=True))
    along, across = (given if isinstance(given, int) else len(given) for given in (z, r))
    if modes * along * max(across, FEWEST_COUNTED) > MOST_SAMPLES:
        raise SpecError(
            f"the grid is too large: {along:,} z by {across:,} r for {modes} mode(s), and the limit is "
            f"{MOST_SAMPLES:,} samples; ask for fewer, or for a part at a time"
        )
    return (
        np.linspace(start, start + length, z) if isinstance(z, int) else z,
        np.linspace(0, radius, r) if isinstance(r, int) else r,
    )


def _checked(maps: xr.Dataset, modes: np.ndarray, found: FieldMap) -> xr.Dataset:
    """The map comes from a solve of its own, so its modes must be shown to be the model's."""
    frequency, error = (np.atleast_1d(maps[name].values) for name in ("frequency", "frequency_error"))
    allowed = FREQUENCY_SLACK * (error + found.frequency_error) + maps.attrs["rtol"] * frequency
    if (apart := ~(np.abs(found.frequency - frequency) <= allowed)).any() and maps.status == Status.CONVERGED:
        own, other = (quantity_text(values[apart.argmax()], "Hz", 9) for values in (found.frequency, frequency))
        reason = f"the map of mode {modes[apart.argmax()]} is at {own}, and the model's mode at {other}"
        maps["status"] = maps.status.copy(data=np.int8(Status.UNCONVERGED))
        maps["reason"] = maps.reason.copy(data=np.array(reason, object))
    if maps.status == Status.UNCONVERGED:
        warnings.warn(f"the map is unconverged: {maps.reason.item()}", ResultWarning, stacklevel=4)
    if np.isnan(found.electric).all():
        message = "no point of z and r lies inside the structure; numbers without a unit are metres"
        warnings.warn(message, ResultWarning, stacklevel=4)
    return maps
