"""A dataset seen as a table: which rows and columns a query has, and reading them piece by piece."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from modesweep.storage.query import scanning
from modesweep.storage.query.terms import (
    BEST_TO_WORST,
    GOOD,
    Condition,
    Indices,
    Term,
    at_points_of,
    coordinates_along,
    output_names,
    point_dims,
    selected,
    solved_names,
    worst_grade,
)


class Key(NamedTuple):
    term: Term
    largest_first: bool = False


@dataclass(frozen=True)
class Query:
    """Without `columns`, every output is shown that has one value per row."""

    where: tuple[Condition, ...] = ()
    sort: tuple[Key, ...] = ()
    pareto: tuple[Key, ...] = ()
    top: int | None = None
    columns: tuple[Term, ...] = ()
    statuses: tuple[str, ...] = GOOD

    @property
    def terms(self) -> list[Term]:
        """Those that decide which rows are in the answer, the ranking ones first."""
        return [part.term for part in self.sort + self.pareto] + [condition.term for condition in self.where]


def tuned_outputs(dataset: xr.Dataset) -> dict[str, str]:
    """Each tuned parameter, and the output that it was tuned on."""
    tables = json.loads(dataset.attrs.get("tuning", "[]"))
    tables = tables if isinstance(tables, list) else [tables]
    return {table["key"]: table["goal"]["output"] for table in tables if table["key"] in dataset.data_vars}


class Rows:
    """Rows run over the points, and over the dimensions of outputs (such as `mode`) that the query's terms run over.

    A dimension that terms pin, and that none runs over, is folded into the row: one row then reads several points,
    and has the worst of their statuses.
    """

    def __init__(self, dataset: xr.Dataset, query: Query) -> None:
        self.dataset, self.query = dataset, query
        free = {dim for term in query.terms for dim in term.dims(dataset)}
        self._folding = [pin for term in query.terms for pin in term.pins if pin.dim not in free]
        named = query.terms + [self._folded(term) for term in query.columns]
        self.dims = self._row_dims(named)
        self._results = self._result_columns(named)
        everywhere = selected(dataset, query.where)
        self.pieces = scanning.pieces(dataset, {dim: everywhere[dim] for dim in self.dims})
        self.columns = {term.label: term for term in self._all_columns(named)}

    @property
    def units(self) -> dict[str, str]:
        """Of the numeric columns."""
        numeric = {label: t for label, t in self.columns.items() if t.name != "status" and not t.is_text(self.dataset)}
        return {label: term.unit(self.dataset) for label, term in numeric.items()}

    def matching(self, piece: Indices) -> tuple[np.ndarray, Counter[str]]:
        """The rows that pass, by their number in the piece, and the points left out for their status."""
        grade = worst_grade(self.dataset, self._results, piece)
        counts = zip(BEST_TO_WORST, np.bincount(grade.values.ravel()).tolist(), strict=False)
        left_out = Counter({name: count for name, count in counts if count and name not in self.query.statuses})
        allowed = np.isin(BEST_TO_WORST, self.query.statuses)
        passes = allowed[self._spread(grade, piece)]
        for condition in self.query.where:
            if not condition.selects(self.dataset) and passes.any():
                passes &= condition.holds(self.values(condition.term, piece))
        return np.flatnonzero(passes), left_out

    def values(self, term: Term, piece: Indices) -> np.ndarray:
        """One per row of the piece."""
        return self._spread(term.read(self.dataset, piece), piece)

    def numbers(self, piece: Indices, rows: np.ndarray) -> np.ndarray:
        """The place of these rows of a piece among all rows, in the dataset's order."""
        number = xr.Variable((), 0)
        for dim in self.dims:
            number = number * self.dataset.sizes[dim] + xr.Variable((dim,), piece[dim])
        return self._spread(number, piece)[rows]

    def table(self, piece: Indices, rows: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({label: self._column(t, piece, rows) for label, t in self.columns.items()}, copy=False)

    def empty_table(self) -> pd.DataFrame:
        return self.table({dim: np.arange(1) for dim in self.dims}, np.arange(0))

    def _column(self, term: Term, piece: Indices, rows: np.ndarray) -> np.ndarray | pd.Categorical:
        if term == Term("status"):
            grades = self._spread(worst_grade(self.dataset, self._results, piece), piece)
            return pd.Categorical.from_codes(grades[rows], BEST_TO_WORST)
        values = self.values(term, piece)[rows]
        return pd.array(values, "string") if term.is_text(self.dataset) else values

    def _spread(self, variable: xr.Variable, piece: Indices) -> np.ndarray:
        return variable.set_dims({dim: len(piece[dim]) for dim in self.dims}).values.reshape(-1)

    def _folded(self, term: Term) -> Term:
        return term.pinned(self.dataset, self._folding)

    def _row_dims(self, named: list[Term]) -> tuple[str, ...]:
        if not any(term.is_result(self.dataset) and term.name not in ("truncation", "interpolated") for term in named):
            named = named + [self._folded(Term(name)) for name in solved_names(self.dataset)]
        pinned = {pin.dim for term in named for pin in term.pins}
        used = [dim for term in named for dim in term.dims(self.dataset)]
        points = [dim for dim in point_dims(self.dataset) if dim in used or dim not in pinned]
        return tuple(dict.fromkeys(points + used))

    def _result_columns(self, named: list[Term]) -> list[Term]:
        results = [term for term in named if term.is_result(self.dataset)]
        folded = [pin for term in named for pin in term.pins if pin.dim not in self.dims]
        # What is tuned is part of the design, so it is always shown.
        results[:0] = [Term(tuned).pinned(self.dataset, folded) for tuned in tuned_outputs(self.dataset)]
        if not self.query.columns:
            results += [Term(name) for name in output_names(self.dataset)]
        return self._fitting(results)

    def _all_columns(self, named: list[Term]) -> list[Term]:
        columns = [Term(name) for dim in self.dims for name in coordinates_along(self.dataset, dim)]
        columns += [term for term in named if not term.is_result(self.dataset)]
        for term in self._results:
            columns += filter(None, (term, term.error(self.dataset)))
        if not self.query.columns:
            columns += self._fitting(Term(name) for name in ("truncation", "interpolated") if name in self.dataset)
        columns.append(Term("status"))
        if "reason" in self.dataset and set(self.query.statuses) - set(GOOD):
            columns += at_points_of(self.dataset, self._results, "reason")
        return columns

    def _fitting(self, terms: Iterable[Term]) -> list[Term]:
        return [term for term in terms if set(term.dims(self.dataset)) <= set(self.dims)]
