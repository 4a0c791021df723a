"""Pint quantities, Series and DataArrays, brought to the numbers, texts and lists that a TOML file could hold."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.units import si_factor

DEEPEST = 20  # tables and lists inside each other; a spec needs four
_SI_UNITS = ("m", "Hz", "s", "rad", "dimensionless", "S/m", "ohm", "V", "V/m", "W", "A")


def is_pint(value: Any) -> bool:
    """Whether `value` is a Pint quantity, of any registry."""
    return hasattr(type(value), "m_as") and hasattr(type(value), "to_root_units")


def is_pandas(value: Any, *kinds: str) -> bool:
    """Whether `value` is of one of these classes. pandas is slow to import, and whoever holds one has loaded it."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def values_and_unit(array: Any) -> tuple[np.ndarray, str]:
    """Of a Pint quantity, Series, Index or DataArray. The unit is empty if it states none."""
    if is_pint(array):
        return _from_pint(array)
    if is_pint(
        inside := getattr(array.values, "quantity", None) if is_pandas(array, "Series", "Index") else array.data
    ):
        return _from_pint(inside)
    unit = getattr(array, "attrs", {}).get("units") or ""
    if isinstance(unit, Mapping):  # a column of what `query` gives inherits the units of all columns
        unit = unit.get(array.name, "")
    return np.asarray(array), str(unit)


def plain(value: Any, depth: int = 0) -> Any:
    """`value` with every quantity in it as a text such as "9 millimeter". A DataFrame stays as it is."""
    if isinstance(value, str | float):
        return value
    if depth > DEEPEST:
        raise SpecError(f"lists or tables are nested more than {DEEPEST} deep")
    if isinstance(value, int) and abs(value) > 1e308:
        raise SpecError("a whole number has more than 308 digits")
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return plain(value.tolist(), depth)
    if is_pint(value) or is_pandas(value, "Series", "Index") or _is_data_array(value):
        values, unit = values_and_unit(value)
        if unit not in ("", "1") and values.dtype.kind in "iuf":
            return np.char.add(values.astype(str), f" {unit}").tolist()
        return _with_unit(plain(values.tolist(), depth), unit)
    return value


def _with_unit(value: Any, unit: str) -> Any:
    if isinstance(value, list):
        return [_with_unit(item, unit) for item in value]
    return value if unit in ("", "1") or isinstance(value, str) else f"{value} {unit}"


def _is_data_array(value: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(value, xarray.DataArray)


def _from_pint(quantity: Any) -> tuple[np.ndarray, str]:
    """Its own registry says what the unit means. Root units keep the radian, so rad/s does not pass for Hz."""
    make, magnitude = type(quantity), np.asarray(quantity.magnitude)
    name = format(quantity.units, "D") or "dimensionless"
    if magnitude.dtype.kind == "O":  # a registry may count in fractions or decimals
        magnitude = magnitude.astype(float)
    root = make(1, quantity.units).to_root_units()
    for si_unit in _SI_UNITS:
        try:
            si_root = make(1, si_unit).to_root_units()
        except AttributeError:  # this registry does not define it
            continue
        if si_root.units == root.units:
            factor = float(root.magnitude) / float(si_root.magnitude)
            return (magnitude, name) if _means_the_same(name, si_unit, factor) else (magnitude * factor, si_unit)
    return magnitude, name


def _means_the_same(name: str, si_unit: str, factor: float) -> bool:
    """If so the name is kept, and its exact factor makes 9 mm the very float that "9 mm" is."""
    try:
        return math.isclose(si_factor(name, si_unit), factor, rel_tol=1e-14)
    except SpecError:
        return False
