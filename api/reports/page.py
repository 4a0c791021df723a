"""The HTML of a report. The template escapes all text, and the charts' numbers travel as JSON."""

import base64
import json
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from plotly.offline import get_plotlyjs

from modesweep.display_units import display_unit, quantity_text
from modesweep.opening import installed_model, sweep_name
from modesweep.plots.axes import Axis
from modesweep.plots.charts import Chart, make_chart
from modesweep.plots.status_map import STATUS_COLORS, status_chart
from modesweep.plots.views import Request, choose_view
from modesweep.reports.convergence import Convergence, real_outputs, summarize
from modesweep.storage.query.terms import BEST_TO_WORST, Term, point_dims, selected
from modesweep.toml_text import spec_text

MOST_VALUES = 500_000  # over all charts: about 6 MB of the file
MOST_SLIDER_POSITIONS = 101
MOST_LIGHT_LINES = 1000
REASONS_SHOWN = 10


def report_html(dataset: xr.Dataset) -> str:
    model, convergence, charts = installed_model(dataset), summarize(dataset), _charts(dataset)
    folder = files(__package__)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.from_string((folder / "report.html").read_text("utf-8")).render(
        attrs=dataset.attrs | {"name": sweep_name(dataset)},
        model=model,
        sizes={dim: dataset.sizes[dim] for dim in point_dims(dataset)},
        points=convergence.statuses.total(),
        spec=spec_text(json.loads(dataset.attrs["spec"])),
        statuses=[(name, convergence.statuses[name]) for name in BEST_TO_WORST if convergence.statuses[name]],
        reasons=convergence.reasons.most_common(REASONS_SHOWN),
        other_reasons=max(len(convergence.reasons) - REASONS_SHOWN, 0),
        outputs=[_output_row(dataset, convergence, term) for term in real_outputs(dataset)],
        truncation=convergence.extremes.get(Term("truncation")),
        truncation_meaning=dataset["truncation"].attrs["long_name"],
        charts=charts,
        payload={"charts": list(map(_chart_data, charts)), "statuses": BEST_TO_WORST, "colors": STATUS_COLORS},
        style=(folder / "report.css").read_text("utf-8"),
        scripts=[get_plotlyjs(), (folder / "report.js").read_text("utf-8")],
    )


def _charts(dataset: xr.Dataset) -> list[Chart]:
    """The default plot, one for each other output, and the map of status and error."""
    indices = selected(dataset, ())
    views = [choose_view(dataset, indices, Request(families=False))]
    drawn = {term.name for term in views[0].terms}
    others = [term for term in real_outputs(dataset) if term.name not in drawn]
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
        dataset[term.name].attrs["long_name"],
        f"{unit.text(span[0])} to {unit.text(span[1])} {unit.name}" if span else "no finite value",
        quantity_text(errors[1], term.unit(dataset), 2, term.name) if errors else "not estimated",
    )


def _chart_data(chart: Chart) -> dict[str, Any]:
    data = {
        "kind": chart.kind,
        "shape": chart.shape,
        "series": chart.series,
        "sliders": [slider._asdict() for slider in chart.sliders],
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
    facts = {"label": axis.label, "title": axis.title, "names": axis.names, "log": axis.log, "whole": axis.whole}
    return facts | {"values": _packed(axis.values)}


def _packed(values: np.ndarray, dtype: str = "float64") -> dict[str, Any]:
    raw = values.astype(np.dtype(dtype).newbyteorder("<")).tobytes()
    return {"dtype": dtype, "shape": values.shape, "base64": base64.b64encode(raw).decode()}
