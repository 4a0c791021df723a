"""The map of status and error. Every point counts: a cell shows the worst of all the points that fall in it."""

from dataclasses import replace

import numpy as np
import xarray as xr

from modesweep.display_units import DisplayUnit
from modesweep.plots.axes import Axis, blank_axis, make_axis
from modesweep.plots.charts import EMPTY, Chart
from modesweep.plots.names import term_text
from modesweep.plots.views import View
from modesweep.storage.query.scanning import pieces, stream
from modesweep.storage.query.terms import Indices, Term, worst_grade

STATUS_COLORS = ("#9ecae1", "#74c476", "#ff8c00", "#707070", "#d62728", "#c5b0d5")  # as BEST_TO_WORST
MOST_CELLS = 200  # along an axis; a single bad cell must stay visible
ERROR_RANGE = (1e-16, 1.0)  # from rounding to no correct digit; a logarithmic scale needs finite ends


def status_chart(dataset: xr.Dataset, indices: Indices, view: View) -> Chart:
    output = view.color
    assert output
    dims = dict.fromkeys((*output.dims(dataset), *view.along))
    scattered = len(set(view.along)) < len(view.along)
    most = int(np.clip(np.sqrt(len(indices[view.along[0]])) / 2, 2, MOST_CELLS)) if scattered else MOST_CELLS
    (rows, y), (columns, x) = (_cells(dataset, indices, term, most) for term in (view.y, view.x))
    shape = (y.values.size, x.values.size)

    def worst_in(piece: Indices) -> tuple[np.ndarray, np.ndarray]:
        row, column = (cells.isel({dim: piece[str(dim)] for dim in cells.dims}) for cells in (rows, columns))
        cell = row * shape[1] + column
        grade, error = worst_grade(dataset, [output], piece), _relative_error(dataset, output, piece)
        return _largest(grade, cell, shape, EMPTY), _largest(error, cell, shape, np.nan)

    grade, error = np.full(shape, EMPTY), np.full(shape, np.nan)
    for grades, errors in stream(worst_in, pieces(dataset, {dim: indices[dim] for dim in dims})):
        grade, error = np.maximum(grade, grades), np.fmax(error, errors)
    label = f"relative error of {term_text(dataset, replace(output, function=''))}"
    color = Axis(label, np.clip(error, *ERROR_RANGE), DisplayUnit(""), log=True)
    merged = {
        term.name: (count, size)
        for term, count in zip((view.y, view.x), shape, strict=True)
        if term and count < (size := len(np.unique(term.read(dataset, indices).values)))
    }
    x, y = replace(x, values=x.values.reshape(1, -1)), replace(y, values=y.values.reshape(-1, 1))
    return Chart("status", x, y, color, grade, shape, thinned=merged)


def _cells(dataset: xr.Dataset, indices: Indices, term: Term | None, most: int) -> tuple[xr.Variable, Axis]:
    """The cell of every position along the term's dimension, and the cells' middles."""
    if term is None:
        return xr.Variable((), 0), blank_axis(1)
    (dim,) = term.dims(dataset)
    values = term.read(dataset, indices).values
    distinct = np.unique(values)
    count = min(len(distinct), most)
    cells = np.zeros(dataset.sizes[dim], np.int32)
    firsts = distinct[-(-np.arange(1, count) * len(distinct) // count)]
    cells[indices[dim]] = np.searchsorted(firsts, values, side="right")
    middles = distinct[(2 * np.arange(count) + 1) * len(distinct) // (2 * count)]
    return xr.Variable((dim,), cells), make_axis(dataset, term, middles)


def _relative_error(dataset: xr.Dataset, output: Term, piece: Indices) -> xr.Variable:
    """A sampled curve, such as an envelope, is judged against its own peak."""
    size = abs(replace(output, function="").read(dataset, piece))
    within = [dim for dim in size.dims if dim not in (*dataset.variables["status"].dims, "mode")]
    size = size.reduce(np.fmax.reduce, within) if within else size
    estimate = output.error(dataset)
    assert estimate
    error = estimate.read(dataset, piece)
    return (error / size).where(error != 0, 0)


def _largest(values: xr.Variable, cell: xr.Variable, shape: tuple[int, int], empty: float) -> np.ndarray:
    sizes = dict(values.sizes) | dict(cell.sizes)
    largest = np.full(shape[0] * shape[1], empty)
    np.fmax.at(largest, cell.set_dims(sizes).values.ravel(), values.set_dims(sizes).values.ravel())
    return largest.reshape(shape)
