"""A Pareto front among all designs. The front is the answer of `query`, from every point however many are drawn."""

from dataclasses import replace

import numpy as np
import xarray as xr

from modesweep.flows.spec.mistakes import SpecError
from modesweep.plots.charts import Chart, Front, make_chart
from modesweep.plots.names import term_text, value_text
from modesweep.plots.views import Request, View, choose_view
from modesweep.query_terms import read_selection
from modesweep.storage.query.best_rows import answer
from modesweep.storage.query.rows import Query, Rows
from modesweep.storage.query.terms import Condition


def pareto_chart(dataset: xr.Dataset, query: Query, request: Request, most_values: int) -> Chart:
    """Unless told otherwise, the first objective is x, the second y, and a third the colour."""
    if request.kind not in (None, "scatter"):
        raise SpecError(f"a Pareto front is marked on a scatter plot, so it does not go with the kind {request.kind}")
    objectives = [key.term for key in query.pareto]
    spare = iter([term for term in objectives if term not in (request.x, request.y, request.color)])
    x, y, color = (term or next(spare, None) for term in (request.x, request.y, request.color))
    x, y = x or objectives[0], y or objectives[1]
    indices = read_selection(dataset, [c for c in query.where if c.selects(dataset)], "a plot")
    usual = choose_view(dataset, indices, Request("scatter", x, y, color))
    dims = Rows(dataset, query).dims
    folded = [pin for term in query.terms for pin in term.pins if pin.dim not in dims]
    x, y, color = (term and term.pinned(dataset, folded) for term in (usual.x, usual.y, usual.color))
    assert x and y
    for term in (x, y, color):
        if term and (beyond := set(term.dims(dataset)) - set(dims)):
            raise SpecError(f"{term.label} runs over {beyond.pop()}, and the front does not; give it a slice")
    if x.is_text(dataset) or y.is_text(dataset):
        raise SpecError("the axes of a Pareto front must be numbers")

    limits = tuple(condition for condition in query.where if not condition.selects(dataset))
    along = tuple(dim for dim in dims if len(indices[dim]) > 1)
    view = View("scatter", x, y, color, along, objectives=tuple(objectives), limits=limits)
    chart = make_chart(dataset, indices, view, most_values, 1)
    rows = answer(dataset, replace(query, columns=(x, y)))
    across, up = (rows[term.label].to_numpy(float) / axis.unit.size for term, axis in ((x, chart.x), (y, chart.y)))
    aims = [f"{'highest' if key.largest_first else 'lowest'} {term_text(dataset, key.term)}" for key in query.pareto]
    conditions = [_condition_text(dataset, condition) for condition in limits]
    text = " and ".join(aims) + (f", where {' and '.join(conditions)}" if conditions else "")
    order = np.argsort(across, kind="stable")
    return replace(chart, front=Front(across[order], up[order], set(objectives) == {x, y}, text))


def _condition_text(dataset: xr.Dataset, condition: Condition) -> str:
    term, operator = condition.term, {"<=": "≤", ">=": "≥", "!=": "≠"}.get(condition.operator, condition.operator)
    return (
        f"{term_text(dataset, term)} {operator} {value_text(dataset, term.name, condition.value, term.unit(dataset))}"
    )
