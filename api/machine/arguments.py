"""Arguments that are no parameters of a model: positions, a power, a current. They are typed as parameters are."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from modesweep.flows.plan.labels import label
from modesweep.flows.spec.axes import read_array, read_axis
from modesweep.flows.spec.inputs import naming, read_scalar
from modesweep.flows.spec.mistakes import SpecError, shown
from modesweep.flows.spec.python_values import is_pandas, is_pint, plain, values_and_unit
from modesweep.solvers import Parameter


def read_positions(parameter: Parameter, given: Any) -> np.ndarray:
    """One value, a list, an array or a range, as a 1-D array in SI. A bare number of several metres is usual here."""
    with naming(parameter.name):
        if isinstance(given, Mapping):
            return _within_bounds(parameter, read_axis(parameter, plain(given)))
        if isinstance(given, np.ndarray | xr.DataArray) or is_pint(given) or is_pandas(given, "Series", "Index"):
            values, unit = values_and_unit(given)
        else:
            values, unit = np.array(plain(given), object), ""
        if values.ndim > 1 or not values.size:
            raise SpecError(f"expected at least one position, along one dimension, not {shown(given)}")
        return _within_bounds(parameter, read_array(parameter, np.atleast_1d(values), unit or parameter.unit))


def read_setting(parameter: Parameter, given: Any) -> xr.DataArray:
    """One value, or a DataArray that is broadcast by dimension name."""
    with naming(parameter.name):
        if isinstance(given, xr.DataArray):
            setting = given.copy(data=read_array(parameter, *values_and_unit(given)))
        elif isinstance(given := plain(given), list | np.ndarray) and np.ndim(given):
            raise SpecError("takes one value, not a list; to scan it, use an xarray.DataArray")
        else:
            setting = xr.DataArray(read_scalar(parameter, given))
        _within_bounds(parameter, setting.values)
    setting.attrs = label(parameter.unit, parameter.meaning)
    return setting.rename(parameter.name)


def _within_bounds(parameter: Parameter, values: np.ndarray) -> np.ndarray:
    if not values.size:
        raise SpecError("the axis is empty")
    for symbol, compare, limit in parameter.bounds():
        if not compare(values, limit).all():
            raise SpecError(f"must be {symbol} {limit:g}, not {values[~compare(values, limit)][0]:g} {parameter.unit}")
    return values
