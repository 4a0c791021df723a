"""The values along one axis of a chart, ready to draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from modesweep.display_units import DisplayUnit, display_unit
from modesweep.solvers import MODE
from modesweep.storage.query.terms import Term, point_dims

LOG_RANGE = 300  # a positive quantity that spans this factor is drawn on a logarithmic scale
LOG_RANGE_OF_GEOMETRIC_AXIS = 10
BITS_SHOWN = 40  # of a result: a constant one must not show its rounding noise as a pattern


@dataclass(frozen=True)
class Axis:
    """`values` are finite or NaN, in `unit`. Those of text are positions in `names`."""

    label: str
    values: np.ndarray
    unit: DisplayUnit
    names: tuple[str, ...] = ()
    log: bool = False
    whole: bool = False

    @property
    def title(self) -> str:
        return self.unit.title(self.label)

    def text(self, value: float) -> str:
        return self.names[int(value)] if self.names else f"{value:.7g} {self.unit.name}".rstrip()


def make_axis(dataset: xr.Dataset, term: Term, values: np.ndarray) -> Axis:
    if term.is_text(dataset):
        names = {name: i for i, name in enumerate(dict.fromkeys(values.ravel().tolist()))}
        positions = np.array([names[name] for name in values.flat], float).reshape(values.shape)
        return Axis(term.label, positions, DisplayUnit(""), tuple(map(str, names)), whole=True)
    unit = display_unit(term.unit(dataset), values, term.name)
    shown = np.where(np.isfinite(values), values / unit.size, np.nan)
    if term.is_result(dataset):
        mantissa, exponent = np.frexp(shown)
        return Axis(term.label, np.ldexp(np.round(mantissa * 2.0**BITS_SHOWN), exponent - BITS_SHOWN), unit)
    return Axis(_label(dataset, term), shown, unit, log=_is_geometric(shown.ravel()), whole=values.dtype.kind in "iu")


def spans_decades(shown: np.ndarray, everything: np.ndarray) -> bool:
    """Whether `shown` calls for a logarithmic scale, on which none of `everything` would be lost."""
    known = shown[~np.isnan(shown)]
    return bool(len(known) and not (everything <= 0).any() and known.max() > LOG_RANGE * known.min())


def blank_axis(rank: int) -> Axis:
    """Stands in where a dataset has too few dimensions."""
    return Axis("", np.zeros((1,) * rank), DisplayUnit(""), ("",), whole=True)


def arranged(variable: xr.Variable, dims: Sequence[str]) -> np.ndarray:
    """With one axis for each of `dims`, of length 1 where the variable lacks it."""
    return variable.set_dims({dim: variable.sizes.get(dim, 1) for dim in dims}).values


def _label(dataset: xr.Dataset, term: Term) -> str:
    """An output's own dimension, such as a scaled radius, is not in the spec, so its name alone says too little."""
    if term.name in dataset.dims and term.name not in (*point_dims(dataset), MODE.name):
        return f"{term.label}: {dataset[term.name].attrs['long_name']}"
    return term.label


def _is_geometric(values: np.ndarray) -> bool:
    """Whether the middle value lies nearer the geometric than the arithmetic middle of a wide range."""
    if len(values) < 3 or not values.min() > 0 or values.max() < LOG_RANGE_OF_GEOMETRIC_AXIS * values.min():
        return False
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    return bool(abs(middle - np.sqrt(low * high)) < abs(middle - (low + high) / 2))
