"""`modesweep.query`."""

import numbers

import pandas as pd
import xarray as xr

from modesweep import query_terms
from modesweep.flows.spec.mistakes import SpecError
from modesweep.opening import Source, open_source
from modesweep.query_terms import Texts
from modesweep.storage.query.best_rows import answer
from modesweep.storage.query.rows import Query
from modesweep.storage.query.terms import GOOD


def query(
    store: Source,
    *,
    where: Texts = None,
    sort: Texts = None,
    top: int | None = None,
    pareto: Texts = None,
    columns: Texts = None,
    status: Texts = None,
) -> pd.DataFrame:
    """The rows of a store, or of a dataset from `solve`, `run` or `open`, that answer a question.

    The arguments are the flags of `modesweep query`, each a text or a list of texts:

        query("results/scan", where="group_velocity > 1%", sort="kick_factor[mode=0]", top=10)

    Values are in SI, and `attrs["units"]` names the units. Points that are neither converged nor approximate are left
    out unless `status` asks for them, and `attrs["left_out"]` counts them. A mistake raises `ValueError`.
    """
    dataset = open_source(store)
    asked = read_query(dataset, where=where, sort=sort, top=top, pareto=pareto, columns=columns, status=status)
    return answer(dataset, asked)


def read_query(dataset: xr.Dataset, *, top: int | None = None, **texts: Texts) -> Query:
    """From any of the options of `query`."""
    if top is not None and (isinstance(top, bool) or not isinstance(top, numbers.Integral) or top < 1):
        raise SpecError(f"top must be a whole number of at least 1, not {top!r}")
    objectives = query_terms.read_keys(dataset, texts.get("pareto"), "pareto")
    if len(objectives) == 1:
        raise SpecError("a Pareto front needs two or more terms, such as 'kick_factor min, r_over_q max'")
    return Query(
        where=query_terms.read_conditions(dataset, texts.get("where")),
        sort=query_terms.read_keys(dataset, texts.get("sort"), "sort"),
        pareto=objectives,
        top=top,
        columns=query_terms.read_columns(dataset, texts.get("columns")),
        statuses=query_terms.read_statuses(texts.get("status")) or GOOD,
    )
