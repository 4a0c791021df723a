"""A number without a unit is SI. These are the warnings for where that can hardly be meant."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from modesweep.flows.spec.mistakes import UnitWarning
from modesweep.flows.spec.quantities import is_bare, typed_unit
from modesweep.flows.spec.units import si_factor
from modesweep.solvers import Parameter

# A bare number outside these sizes was probably meant in the unit named.
_PLAUSIBLE_IN_SI = {
    "m": (0, 1, "mm"),
    "rad": (0, 4 * np.pi, "deg"),
    "Hz": (1e5, np.inf, "MHz or GHz"),
    "s": (0, 1e-3, "ns"),
    "A/V": (0, 0.1, "mT/(MV/m) or mA/V"),
    "S/m": (1e3, np.inf, "MS/m"),
}
_LONGEST_GUIDE = 50  # m; a whole guide's `length`, unlike a cell's sizes, is often metres
_WIDEST_SCATTER = 0.05  # of the mean; a tolerance is narrower
_FAR_APART = 5  # a ratio that neighbours in one list seldom have
_LONGEST_COMPARED = 1000  # a longer list was not typed by hand


def warn_if_unit_forgotten(name: str, typed: Any, number: float, unit: str) -> None:
    low, high, likely = _PLAUSIBLE_IN_SI.get(unit, (0, np.inf, ""))
    if number and not low <= abs(number) <= (_LONGEST_GUIDE if name == "length" else high) and is_bare(typed):
        _warn(name, unit, likely)


def warn_of_bare_array(parameter: Parameter, values: np.ndarray) -> None:
    sizes = np.abs(values[values != 0])
    for size in {sizes.min(), sizes.max()} if sizes.size else ():
        warn_if_unit_forgotten(parameter.name, size, size, parameter.unit)


def warn_of_strays(parameter: Parameter, typed: Iterable[Any], numbers: Iterable[Any]) -> None:
    """Of a bare number that would lie nearer to its neighbours in their unit, as in ["0.2 mm", 0.3]."""
    if parameter.kind != "real":
        return
    entries = [(t, abs(n)) for t, n, _ in zip(typed, numbers, range(_LONGEST_COMPARED), strict=False) if n]
    stated = {unit: size for text, size in entries if (unit := typed_unit(text))}
    sizes = [size for text, size in entries if not is_bare(text)]

    def distance(size: float) -> float:
        return min(abs(math.log(size) - math.log(other)) for other in sizes)

    for unit in stated:
        factor = float(si_factor(unit, parameter.unit))
        for size in (size for text, size in entries if is_bare(text) and size * factor):
            if distance(size) > max(distance(size * factor), math.log(_FAR_APART)):
                return _warn(parameter.name, parameter.unit, unit)


def warn_of_bare_width(parameter: Parameter, typed: Mapping[str, Any], numbers: Mapping[str, float]) -> None:
    """Of a range or a distribution, by its keys: a `step` beyond the whole range, a wide `std`, or a stray end."""
    if parameter.kind != "real" or parameter.unit == "1":
        return
    ends = [key for key in numbers if key not in ("step", "std")]
    warn_of_strays(parameter, [typed[key] for key in ends], [numbers[key] for key in ends])
    units = [unit for key in ends if (unit := typed_unit(typed[key])) and si_factor(unit, parameter.unit) != 1]
    likely = units[0] if units else _PLAUSIBLE_IN_SI.get(parameter.unit, (0, 0, "another unit"))[2]
    if "step" in numbers and is_bare(typed["step"]):
        step, span = abs(numbers["step"]), abs(numbers["stop"] - numbers["start"])
        round_degrees = parameter.unit == "rad" and units and (2 * step).is_integer()
        if step > span * (1 + 1e-9) > 0 or round_degrees:
            _warn(f"the step of {parameter.name}", parameter.unit, likely)
    if (
        "std" in numbers
        and is_bare(typed["std"])
        and not is_bare(typed["mean"])
        and numbers["std"] > _WIDEST_SCATTER * abs(numbers["mean"])
    ):
        _warn(f"the std of {parameter.name}", parameter.unit, likely)


def _warn(name: str, unit: str, likely: str) -> None:
    message = f"{name} has no unit, so SI ({unit}) was assumed; if you mean {likely}, write the unit"
    warnings.warn(message, UnitWarning, stacklevel=1)
