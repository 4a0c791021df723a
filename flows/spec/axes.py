"""The values along one axis of a sweep, as the decimals that a person would type."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from modesweep.flows.spec.bare_numbers import warn_of_bare_array, warn_of_bare_width, warn_of_strays
from modesweep.flows.spec.inputs import is_list, naming, read_integer, read_scalar
from modesweep.flows.spec.mistakes import SpecError, match_name, read_table
from modesweep.flows.spec.units import si_factor
from modesweep.solvers import Parameter

LONGEST_AXIS = 10**7  # the driver holds an axis whole: 80 MB
TYPED_DIGITS = 12  # nobody types more, and arithmetic noise sits four digits further down
NOISE = 4 * np.finfo(float).eps
_SNAP_AT_ONCE = 2**18  # keeps the temporaries of a long axis small


def read_axis(parameter: Parameter, given: Any) -> np.ndarray:
    """From a list or a range {start, stop, num or step, spacing}."""
    if isinstance(given, Mapping):
        values = _read_range(parameter, given)
    else:
        values = read_column(parameter, given if is_list(given) else [given])
    if not (values.dtype.kind != "U" and (np.diff(values) > 0).all()):
        distinct, counts = np.unique(values, return_counts=True)
        if counts.max() > 1:
            raise SpecError(f"the value {distinct[counts.argmax()]} occurs more than once")
    return values


def read_column(parameter: Parameter, given: Any) -> np.ndarray:
    if not is_list(given) or not len(given):
        raise SpecError("expected a list of at least one value")
    if len(given) > LONGEST_AXIS:
        raise SpecError(f"the list has {len(given):,} values; the limit is {LONGEST_AXIS:,}")
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "iuf":
        return canonical(parameter, read_array(parameter, given))
    values = [read_scalar(parameter, value) for value in given]
    warn_of_strays(parameter, given, values)
    return canonical(parameter, np.array(values))


def read_array(parameter: Parameter, given: np.ndarray, unit: str = "") -> np.ndarray:
    """In SI, in the same shape. Numbers that are SI already stay the caller's own floats, to select with."""
    if parameter.kind != "real" or given.dtype.kind not in "iuf":
        return np.reshape([read_scalar(parameter, item, implied_unit=unit) for item in given.flat], given.shape)
    factor = si_factor(unit, parameter.unit) if unit else 1
    with np.errstate(over="ignore"):
        values = given.astype(float) * float(factor)
    if not np.isfinite(values).all():
        raise SpecError(f"holds a value that is not a finite number: {values[~np.isfinite(values)][0]}")
    if not unit:
        warn_of_bare_array(parameter, values)
    return values if factor == 1 else canonical(parameter, values)


def canonical(parameter: Parameter, values: np.ndarray) -> np.ndarray:
    """Values within rounding of a short decimal become that decimal, so 0.1 + 0.2 is 0.3. Angles try degrees too."""
    if parameter.kind != "real":
        return values
    result = np.array(values, float, order="C")
    for first in range(0, result.size, _SNAP_AT_ONCE):
        part = result.reshape(-1)[first : first + _SNAP_AT_ONCE]
        original = part.copy()
        candidates = [np.deg2rad(_shortened(np.rad2deg(part)))] if parameter.unit == "rad" else []
        for candidate in (*candidates, _shortened(original)):
            np.copyto(part, candidate + 0.0, where=np.abs(candidate - original) <= NOISE * np.abs(original))
    return result


def _shortened(values: np.ndarray) -> np.ndarray:
    """Rounded to TYPED_DIGITS. Powers of ten are exact up to 1e22, so tiny values keep fewer digits."""
    with np.errstate(all="ignore"):
        places = np.clip(TYPED_DIGITS - 1 - np.floor(np.log10(np.abs(values))), -22, 22)
        power = 10.0 ** np.abs(places)
        return np.where(places > 0, np.round(values * power) / power, np.round(values / power) * power)


def _read_range(parameter: Parameter, given: Mapping[str, Any]) -> np.ndarray:
    if parameter.kind == "choice":
        raise SpecError(f"takes a list of {', '.join(parameter.choices)}, not a range")
    table = read_table(given, required=("start", "stop"), optional=("num", "step", "spacing"))
    if ("num" in table) == ("step" in table):
        raise SpecError("a range needs either num or step")
    numbers = {}
    for key in table.keys() - {"spacing"}:
        with naming(key):
            numbers[key] = read_integer(table[key]) if key == "num" else read_scalar(parameter, table[key])
    count = numbers.pop("num", None)
    warn_of_bare_width(parameter, table, numbers)
    if count is not None:
        _check_count(count)
        if (count == 1) != (numbers["start"] == numbers["stop"]):
            raise SpecError(f"num = {count} does not fit a range from {table['start']} to {table['stop']}")
    if match_name("spacing", table.get("spacing", "linear"), ("linear", "log")) == "log":
        values = _logarithmic(numbers["start"], numbers["stop"], count)
    else:
        values = _linear(parameter, numbers, count)
    if parameter.kind == "integer":
        if (values != np.round(values)).any():
            raise SpecError("the range has values that are not whole numbers")
        return values.astype(np.int64)
    return canonical(parameter, values)


def _logarithmic(start: float, stop: float, count: int | None) -> np.ndarray:
    if count is None or start * stop <= 0:
        raise SpecError('spacing = "log" needs num, and a start and stop of one sign')
    values = _shortened(np.geomspace(start, stop, count))
    values[[0, -1]] = start, stop
    return values


def _linear(parameter: Parameter, numbers: Mapping[str, float], count: int | None) -> np.ndarray:
    """In exact fractions, so that a refined or widened range meets the old values to the last bit."""
    given = canonical(parameter, np.array(list(numbers.values())))
    degrees = _shortened(np.rad2deg(given))
    in_degrees = parameter.unit == "rad" and (np.deg2rad(degrees) == given).all()
    exact = {
        key: Fraction(repr(v)) for key, v in zip(numbers, (degrees if in_degrees else given).tolist(), strict=True)
    }
    span = exact["stop"] - exact["start"]
    if count is None:
        step = exact["step"]
        if step == 0 or span / step < 0:
            raise SpecError("the range is empty: step does not lead from start to stop")
        count = math.floor(span / step + Fraction(1, 10**9)) + 1  # a step such as pi/7 must still reach its stop
        _check_count(count)
    else:
        step = span / max(count - 1, 1)
    denominator = math.lcm(exact["start"].denominator, step.denominator)
    first, stride = int(exact["start"] * denominator), int(step * denominator)
    if max(denominator, abs(first) + abs(stride) * count) < 2**53:
        values = (first + stride * np.arange(count, dtype=float)) / denominator
    else:
        values = np.fromiter(((first + stride * i) / denominator for i in range(count)), float, count)
    return np.deg2rad(values) if in_degrees else values


def _check_count(count: int) -> None:
    if count < 1:
        raise SpecError(f"the range is empty: num is {count}")
    if count > LONGEST_AXIS:
        raise SpecError(f"the range has {count:,} values; the limit for one axis is {LONGEST_AXIS:,}")
