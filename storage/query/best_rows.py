"""Answering a query in two passes: find the best rows from their keys alone, then read those rows in full."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from modesweep.storage.query import ranking
from modesweep.storage.query.rows import Query, Rows
from modesweep.storage.query.scanning import stream

# The last columns of a candidate. Before them come its keys, and its number among all rows, which settles ties.
PIECE, ROW_IN_PIECE = -2, -1


class _Finding(NamedTuple):
    candidates: np.ndarray  # (row, Pareto keys + sort keys + 3)
    matched: int
    without_value: int
    left_out: Counter[str]


def answer(dataset: xr.Dataset, query: Query) -> pd.DataFrame:
    """The rows in SI. `attrs` has their `units`, and the counts `matched`, `without_value` and `left_out`."""
    rows = Rows(dataset, query)
    kept = [np.empty((0, len(query.pareto + query.sort) + 3))]
    matched, without_value, left_out = 0, 0, Counter[str]()
    for finding in stream(lambda piece: _search(rows, piece), range(len(rows.pieces))):
        kept.append(finding.candidates)
        if query.pareto or query.top:
            kept = [_shortlist(np.concatenate(kept), query)]
        matched, without_value = matched + finding.matched, without_value + finding.without_value
        left_out += finding.left_out
    candidates = np.concatenate(kept)
    table = _fetch(rows, candidates[_ranked(candidates, query)])
    table.attrs = {
        "units": rows.units,
        "matched": len(candidates) if query.pareto else matched,
        "without_value": without_value,
        "left_out": dict(left_out),
    }
    return table


def _search(rows: Rows, piece_number: int) -> _Finding:
    query, piece = rows.query, rows.pieces[piece_number]
    found, left_out = rows.matching(piece)
    keys = [
        rows.values(key.term, piece)[found] * (-1.0 if key.largest_first else 1.0) for key in query.pareto + query.sort
    ]
    candidates = np.column_stack([*keys, rows.numbers(piece, found), np.full(len(found), float(piece_number)), found])
    candidates = candidates[~np.isnan(candidates).any(1)]
    return _Finding(_shortlist(candidates, query), len(candidates), len(found) - len(candidates), left_out)


def _shortlist(candidates: np.ndarray, query: Query) -> np.ndarray:
    """Those that may yet be in the answer. A front is not cut to `top`, since later rows may beat its first ones."""
    if query.pareto:
        return candidates[ranking.pareto_front(candidates[:, : len(query.pareto)])]
    return candidates[_ranked(candidates, query)] if query.top else candidates


def _ranked(candidates: np.ndarray, query: Query) -> np.ndarray:
    first_key = len(query.pareto) if query.sort else 0
    return ranking.in_order(candidates[:, first_key:PIECE], query.top)


def _fetch(rows: Rows, winners: np.ndarray) -> pd.DataFrame:
    if not len(winners):
        return rows.empty_table()
    piece_numbers, within = winners[:, [PIECE, ROW_IN_PIECE]].astype(np.int64).T
    by_piece = np.argsort(piece_numbers, kind="stable")
    groups = np.split(by_piece, np.flatnonzero(np.diff(piece_numbers[by_piece])) + 1)
    tables = stream(lambda group: rows.table(rows.pieces[piece_numbers[group[0]]], within[group]), groups)
    return pd.concat(tables).iloc[np.argsort(by_piece)].reset_index(drop=True)
