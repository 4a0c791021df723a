"""`modesweep.plot`."""

import os
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modesweep.cli.plot import KINDS, SCALES
from modesweep.flows.spec.mistakes import SpecError, match_name
from modesweep.machine.fields import pictured_mode
from modesweep.opening import Source, open_source, sweep_title
from modesweep.plots.captions import setting_of
from modesweep.plots.charts import Chart, make_chart
from modesweep.plots.drawing import PICTURE_SUFFIXES, chart_figure, draw_chart, write_figure
from modesweep.plots.field_picture import draw_fields, field_figure
from modesweep.plots.pareto import pareto_chart
from modesweep.plots.status_map import status_chart
from modesweep.plots.views import Request, choose_view
from modesweep.query_terms import Texts, read_conditions, read_selection, read_term
from modesweep.querying import read_query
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
    pareto: Texts = None,
    scale: str | None = None,
    output: str | os.PathLike[str] | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes:
    """Draw a store, or a dataset from any function of modesweep, in the way that suits it. Returns Matplotlib's Axes.

        plot(scan, x="iris_radius", y="kick_factor[azimuthal_order=1, mode=0]")
        plot(scan, pareto="peak_electric_ratio min, shunt_impedance max", where="group_velocity > 1%")

    kind: "dispersion", "spectrum", "pulse", "line", "map", "scatter", "histogram" or "status".
    x, y, color: terms, as in `query`. Values are drawn in engineering units, which the labels name.
    where: conditions that choose among the swept values. With `pareto` they may be on results too.
    pareto: the objectives of a front to mark among all designs.
    scale: "linear" or "log", for the y axis, a map's colours or a histogram's values.
    output: a `.png`, `.svg` or `.pdf` file to write the figure to.
    ax: the Axes to draw on. The status map takes up to two, and a field map up to three (E, H and the axis).

    Without `ax` or `output` the figure is a new one of pyplot's, so a notebook or `pyplot.show()` displays it. Neither
    the backend nor any other setting is changed. A mistake raises `ValueError`.
    """
    path = None if output is None else output_path(output, PICTURE_SUFFIXES)
    panels, dataset = _read_axes(ax), open_source(result)
    new_figure = Figure if path else _pyplot_figure
    if {"electric_field", "wall_z"} <= set(dataset.data_vars) and not (kind or x or y or color or pareto):
        panels = _plot_fields(dataset, where, scale, panels, new_figure)
    else:
        dataset = _with_one_unit(dataset, where)
        chart = chart_for(dataset, kind=kind, x=x, y=y, color=color, where=where, pareto=pareto, scale=scale)
        if panels:
            draw_chart(chart, setting_of(dataset), panels)
        else:
            panels = chart_figure(chart, sweep_title(dataset), setting_of(dataset), new_figure).axes
    if path:
        write_figure(panels[0].figure.figure, path)
    return panels[0]


def chart_for(dataset: xr.Dataset, *, where: Texts = None, pareto: Texts = None, **options: str | None) -> Chart:
    """From any of the options of `plot` that say what to draw."""
    for name, text in options.items():
        if not isinstance(text, str | None):
            raise SpecError(f"{name} must be a text, not {type(text).__name__}")
    kind, scale = (
        match_name(name, text, known) if (text := options.get(name)) else None
        for name, known in (("kind", KINDS), ("scale", SCALES))
    )
    x, y, color = (read_term(dataset, text) if (text := options.get(name)) else None for name in ("x", "y", "color"))
    request, query = Request(kind, x, y, color), read_query(dataset, where=where, pareto=pareto)
    if query.pareto:
        chart = pareto_chart(dataset, query, request, MOST_VALUES)
    else:
        indices = read_selection(dataset, query.where, "a plot")
        view = choose_view(dataset, indices, request)
        if view.kind == "status":
            chart = status_chart(dataset, indices, view)
        else:
            chart = make_chart(dataset, indices, view, MOST_VALUES, POSITIONS_TRIED)
    return chart.with_scale(log=scale == "log") if scale else chart


def _plot_fields(
    maps: xr.Dataset, where: Texts, scale: str | None, panels: list[Axes], new_figure: Callable[..., Figure]
) -> list[Axes]:
    if scale not in (None, "linear"):
        raise SpecError("a field map has a linear scale")
    maps = pictured_mode(maps.isel(read_selection(maps, read_conditions(maps, where), "a field map")))
    if not ({"component", "z", "r"} <= set(maps.dims) and maps.sizes["component"] == 3):
        raise SpecError("a field map is drawn from all components over z and r; for a curve, give x and y")
    if not panels:
        return field_figure(maps, sweep_title(maps), new_figure).axes
    draw_fields(maps, panels)
    return panels


def _with_one_unit(dataset: xr.Dataset, where: Texts) -> xr.Dataset:
    """Wakes of two azimuthal orders have two units, as in "V/C for order 0; V/(C m) for order 1"."""
    mixed = [name for name, variable in dataset.data_vars.items() if " for order " in variable.attrs.get("units", "")]
    if not mixed:
        return dataset
    orders = dataset["azimuthal_order"]
    positions = read_selection(dataset, read_conditions(dataset, where), "a plot")
    left = np.unique(orders.isel({dim: positions[str(dim)] for dim in orders.dims}))
    if len(left) > 1 or left[0] > 1:
        raise SpecError("longitudinal and transverse wakes differ in unit; choose, as in where='azimuthal_order = 1'")
    order, chosen = int(left[0]), dataset.copy()
    for name in mixed:
        unit, meaning = (dataset[name].attrs[key] for key in ("units", "long_name"))
        kinds = meaning.removeprefix("envelope of the ").split(", or ")
        meaning = meaning.removesuffix(", or ".join(kinds)) + kinds[order if len(kinds) > 1 else 0]
        chosen[name].attrs.update(units=unit.split("; ")[order].partition(" for ")[0], long_name=meaning)
    return chosen


def _pyplot_figure(**options: object) -> Figure:
    from matplotlib import pyplot

    return pyplot.figure(None, **options)  # type: ignore[arg-type]


def _read_axes(ax: Axes | Sequence[Axes] | None) -> list[Axes]:
    panels = [] if ax is None else list(np.ravel(np.array(ax, object)))
    if not all(isinstance(panel, Axes) for panel in panels):
        raise SpecError(f"ax must be Matplotlib's Axes, or several, not {type(ax).__name__}")
    return panels
