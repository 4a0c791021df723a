"""The values along one axis of a chart, ready to draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from modesweep.display_units import DisplayUnit, display_unit, quantity_text
from modesweep.plots.names import NO_BREAK, capitalized, term_text, unit_text
from modesweep.solvers import MODE
from modesweep.storage.query.terms import Term, point_dims

LOG_RANGE = 300  # a positive quantity that spans this factor is drawn on a logarithmic scale
LOG_RANGE_OF_GEOMETRIC_AXIS = 10
BITS_SHOWN = 40  # of a result: a constant one must not show its rounding noise as a pattern


@dataclass(frozen=True)
class Axis:
    """`values` are finite or NaN, in `unit`. Those of text are positions in `names`. `label` is marked text."""

    label: str
    values: np.ndarray
    unit: DisplayUnit
    names: tuple[str, ...] = ()
    log: bool = False
    whole: bool = False
    source: tuple[str, str] = ("1", "")  # the SI unit and the name of the variable

    @property
    def title(self) -> str:
        return capitalized(self.label) + (
            f" [{unit_text(self.unit.name).replace(' ', NO_BREAK)}]" if self.unit.name else ""
        )

    def text(self, value: float) -> str:
        return self.names[int(value)] if self.names else f"{value:.7g} {unit_text(self.unit.name)}".rstrip()

    def difference_text(self, value: float) -> str:
        """In a unit of its own: a spread of GHz reads better in kHz."""
        return unit_text(quantity_text(value * self.unit.size, self.source[0], 3, self.source[1]))


def make_axis(dataset: xr.Dataset, term: Term, values: np.ndarray) -> Axis:
    if term.is_text(dataset):
        names = {name: i for i, name in enumerate(dict.fromkeys(values.ravel().tolist()))}
        positions = np.array([names[name] for name in values.flat], float).reshape(values.shape)
        return Axis(term_text(dataset, term), positions, DisplayUnit(""), tuple(map(str, names)), whole=True)
    unit = display_unit(term.unit(dataset), values, term.name)
    shown = np.where(np.isfinite(values), values / unit.size, np.nan)
    label, source = _label(dataset, term), (term.unit(dataset), term.name)
    if term.is_result(dataset):
        mantissa, exponent = np.frexp(shown)
        return Axis(label, np.ldexp(np.round(mantissa * 2.0**BITS_SHOWN), exponent - BITS_SHOWN), unit, source=source)
    return Axis(label, shown, unit, log=_is_geometric(shown.ravel()), whole=values.dtype.kind in "iu", source=source)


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
    own = term.name in dataset.dims and term.name not in (*point_dims(dataset), MODE.name)
    if own and term.unit(dataset) == "1" and "long_name" in dataset[term.name].attrs:
        return str(dataset[term.name].attrs["long_name"]).replace("_", " ")
    return term_text(dataset, term)


def _is_geometric(values: np.ndarray) -> bool:
    """Whether the middle value lies nearer the geometric than the arithmetic middle of a wide range."""
    if len(values) < 3 or not values.min() > 0 or values.max() < LOG_RANGE_OF_GEOMETRIC_AXIS * values.min():
        return False
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    return bool(abs(middle - np.sqrt(low * high)) < abs(middle - (low + high) / 2))
