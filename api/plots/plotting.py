"""`modesweep.plot`."""

import os
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from modesweep.cli.plot import KINDS, SCALES
from modesweep.flows.spec.mistakes import SpecError, match_name
from modesweep.opening import Source, open_source, sweep_title
from modesweep.plots.charts import Chart, make_chart
from modesweep.plots.drawing import PICTURE_SUFFIXES, draw, draw_on, write_figure
from modesweep.plots.status_map import status_chart
from modesweep.plots.views import Request, choose_view
from modesweep.query_terms import Texts, read_conditions, read_selection, read_term
from modesweep.storage.export.output_files import output_path

MOST_VALUES = 2_000_000
POSITIONS_TRIED = 5  # of a dimension that is held: enough to find one with something to see


def plot(
    result: Source,
    *,
    kind: str | None = None,
    x: str | None = None,
    y: str | None = None,
    color: str | None = None,
    where: Texts = None,
    scale: str | None = None,
    output: str | os.PathLike[str] | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes:
    """Draw a store or a dataset in the way that suits it, and return Matplotlib's Axes.

    The options are those of `modesweep plot`. With `ax`, it draws there.
    """
    path = None if output is None else output_path(output, PICTURE_SUFFIXES)
    panels = _read_axes(ax)
    dataset = open_source(result)
    chart = chart_for(dataset, kind=kind, x=x, y=y, color=color, where=where, scale=scale)
    if panels:
        draw_on(chart, panels)
    else:
        panels = draw(chart, sweep_title(dataset), shown=path is None).axes
    if path:
        write_figure(panels[0].figure.figure, path)
    return panels[0]


def chart_for(dataset: xr.Dataset, *, where: Texts = None, **options: str | None) -> Chart:
    """From any of the options of `plot` that say what to draw."""
    for name, text in options.items():
        if not isinstance(text, str | None):
            raise SpecError(f"{name} must be a text, not {type(text).__name__}")
    kind, scale = (
        match_name(name, text, known) if (text := options.get(name)) else None
        for name, known in (("kind", KINDS), ("scale", SCALES))
    )
    x, y, color = (read_term(dataset, text) if (text := options.get(name)) else None for name in ("x", "y", "color"))
    indices = read_selection(dataset, read_conditions(dataset, where), "a plot")
    view = choose_view(dataset, indices, Request(kind, x, y, color))
    if view.kind == "status":
        chart = status_chart(dataset, indices, view)
    else:
        chart = make_chart(dataset, indices, view, MOST_VALUES, POSITIONS_TRIED)
    return chart.with_scale(log=scale == "log") if scale else chart


def _read_axes(ax: Axes | Sequence[Axes] | None) -> list[Axes]:
    panels = [] if ax is None else list(np.ravel(np.array(ax, object)))
    if not all(isinstance(panel, Axes) for panel in panels):
        raise SpecError(f"ax must be Matplotlib's Axes, or several, not {type(ax).__name__}")
    return panels
