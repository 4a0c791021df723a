"""The HTML of a report. The template escapes all text, and the charts' numbers travel as JSON."""

import base64
import json
from collections.abc import Collection
from dataclasses import replace
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from plotly.offline import get_plotlyjs

from modesweep.display_units import display_unit, quantity_text
from modesweep.opening import installed_model, sweep_name
from modesweep.plots.axes import Axis
from modesweep.plots.captions import setting_of
from modesweep.plots.charts import UNCONVERGED, Chart, make_chart
from modesweep.plots.names import as_html, as_plain, capitalized, equation, term_text, unit_text, value_text
from modesweep.plots.status_map import STATUS_COLORS, status_chart
from modesweep.plots.views import Request, choose_view
from modesweep.reports.convergence import Convergence, real_outputs, summarize
from modesweep.reports.structure import structure_picture
from modesweep.storage.query.terms import BEST_TO_WORST, Term, point_dims, selected
from modesweep.toml_text import spec_text

MOST_VALUES = 500_000  # over all charts: about 6 MB of the file
MOST_SLIDER_POSITIONS = 101
MOST_LIGHT_LINES = 1000
REASONS_SHOWN = 10
ROUNDING = 1e-11  # relative


def report_html(dataset: xr.Dataset) -> str:
    model, convergence, setting = installed_model(dataset), summarize(dataset), setting_of(dataset)
    constants = _constants(dataset, convergence)
    charts = [_started_where_it_varies(dataset, chart) for chart in _charts(dataset, constants)]
    place = dict(zip(point_dims(dataset), convergence.central[1], strict=True)) if convergence.central else None
    folder = files(__package__)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"typeset": as_html, "capitalized": capitalized}
    return environment.from_string((folder / "report.html").read_text("utf-8")).render(
        attrs=dataset.attrs | {"name": sweep_name(dataset)},
        picture=structure_picture(dataset, place),
        fixed=", ".join(setting.decisive + setting.others),
        tuning=setting.tuning,
        constants=", ".join(constants.values()),
        model=model,
        sizes={dim: dataset.sizes[dim] for dim in point_dims(dataset)},
        points=convergence.statuses.total(),
        spec=spec_text(_spec(dataset)),
        statuses=[(name, convergence.statuses[name]) for name in BEST_TO_WORST if convergence.statuses[name]],
        reasons=convergence.reasons.most_common(REASONS_SHOWN),
        other_reasons=max(len(convergence.reasons) - REASONS_SHOWN, 0),
        outputs=[_output_row(dataset, convergence, term) for term in real_outputs(dataset)],
        truncation=convergence.extremes.get(Term("truncation")),
        truncation_meaning=dataset["truncation"].attrs["long_name"],
        charts=charts,
        payload={
            "charts": [_chart_data(dataset, c) for c in charts],
            "statuses": BEST_TO_WORST,
            "colors": STATUS_COLORS,
        },
        style=(folder / "report.css").read_text("utf-8"),
        scripts=[get_plotlyjs(), (folder / "report.js").read_text("utf-8")],
    )


def _spec(dataset: xr.Dataset) -> dict[str, Any]:
    """A call of `solve` has no name, and records only the dimensions of its axes."""
    spec = json.loads(dataset.attrs["spec"])
    return {key: value for key, value in spec.items() if key != "sweep" or "name" in dataset.attrs}


def _flat_below(dataset: xr.Dataset) -> float:
    """The relative spread up to which an output counts as constant. Tuning holds one only to its tolerance."""
    return max(2 * dataset.attrs["rtol"] * ("tuning" in dataset.attrs), ROUNDING)


def _constants(dataset: xr.Dataset, convergence: Convergence) -> dict[Term, str]:
    """The outputs that are the same at all good points, each with its value in marked text."""
    constants, flat = {}, _flat_below(dataset)
    digits = int(np.clip(-np.log10(flat) + 1, 2, 7))
    for term in real_outputs(dataset) if convergence.statuses.total() > 1 else ():
        low, high = convergence.extremes.get(term, (np.nan, np.nan))
        if high - low <= flat * abs(high):
            value = value_text(dataset, term.name, (low + high) / 2, term.unit(dataset), digits)
            constants[term] = equation(term_text(dataset, term), value)
    return constants


def _flat_values(dataset: xr.Dataset, chart: Chart) -> np.ndarray:
    """Per position of the sliders, the value if it is the same at several points and all are good, and else NaN."""
    within = tuple(range(len(chart.sliders), len(chart.shape)))
    values = np.broadcast_to(np.where(chart.grade < UNCONVERGED, chart.value_axis.values, np.nan), chart.shape)
    low, high = values.min(within, keepdims=True), values.max(within, keepdims=True)
    flat = (high - low <= _flat_below(dataset) * abs(high)) & (values.size > low.size) & (chart.kind != "status")
    return np.where(flat, (low + high) / 2, np.nan)


def _started_where_it_varies(dataset: xr.Dataset, chart: Chart) -> Chart:
    within = tuple(range(len(chart.sliders), len(chart.shape)))
    known = np.broadcast_to(~np.isnan(chart.value_axis.values), chart.shape).any(within)
    varies = np.argwhere(np.isnan(_flat_values(dataset, chart)).reshape(known.shape) & known)
    if not (varies.size and chart.sliders):
        return chart
    starts = varies[np.abs(varies - [slider.start for slider in chart.sliders]).sum(1).argmin()].tolist()
    return replace(chart, sliders=[one._replace(start=i) for one, i in zip(chart.sliders, starts, strict=True)])


def _charts(dataset: xr.Dataset, constants: Collection[Term]) -> list[Chart]:
    """The default plot, one for each other output that varies, and the map of status and error."""
    indices = selected(dataset, ())
    first = choose_view(dataset, indices, Request(families=False))
    views = [] if set(first.terms) & set(constants) else [first]
    drawn = {term.name for view in views for term in view.terms}
    others = [term for term in real_outputs(dataset) if term.name not in drawn and term not in constants]
    views += [choose_view(dataset, indices, Request(output=term, families=False)) for term in others]
    charts = [make_chart(dataset, indices, view, MOST_VALUES // len(views), MOST_SLIDER_POSITIONS) for view in views]
    with_values = [chart for chart in charts if not np.isnan(chart.value_axis.values).all()]
    return [*with_values, status_chart(dataset, indices, choose_view(dataset, indices, Request("status")))]


def _output_row(dataset: xr.Dataset, convergence: Convergence, term: Term) -> tuple[str, ...]:
    """Name, meaning, range and largest error."""
    span, errors = (convergence.extremes.get(key) for key in (term, Term(f"{term.name}_error")))
    unit = display_unit(term.unit(dataset), span or 0.0, term.name)
    return (
        term.label,
        dataset[term.name].attrs.get("long_name", ""),
        f"{unit.text(span[0])} to {unit.text(span[1])} {unit_text(unit.name)}" if span else "no finite value",
        unit_text(quantity_text(errors[1], term.unit(dataset), 2, term.name)) if errors else "not estimated",
    )


def _chart_data(dataset: xr.Dataset, chart: Chart) -> dict[str, Any]:
    data = {
        "kind": chart.kind,
        "shape": chart.shape,
        "series": chart.series,
        "sliders": [list(map(as_plain, slider.labels)) for slider in chart.sliders],
        "flat": _packed(_flat_values(dataset, chart)),
        "x": _axis_data(chart.x),
        "y": _axis_data(chart.y),
        "color": chart.color and _axis_data(chart.color),
        "grade": _packed(chart.grade, "int8"),
    }
    if chart.periods is None or chart.periods.size > MOST_LIGHT_LINES:
        return data
    periods, numbers = np.unique(chart.periods, return_inverse=True)
    lines = [[_packed(part) for part in chart.light_line(period)] for period in periods[~np.isnan(periods)]]
    return data | {"lightLines": lines, "lightLineNumber": _packed(numbers.reshape(chart.periods.shape))}


def _axis_data(axis: Axis) -> dict[str, Any]:
    """`label` and `title` are HTML."""
    texts = {"label": as_html(axis.label), "title": as_html(axis.title), "unit": unit_text(axis.unit.name)}
    return texts | {"names": axis.names, "log": axis.log, "whole": axis.whole, "values": _packed(axis.values)}


def _packed(values: np.ndarray, dtype: str = "float64") -> dict[str, Any]:
    raw = values.astype(np.dtype(dtype).newbyteorder("<")).tobytes()
    return {"dtype": dtype, "shape": values.shape, "base64": base64.b64encode(raw).decode()}
