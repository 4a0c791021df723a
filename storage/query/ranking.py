"""The best rows by several keys. Keys have shape (row, key), hold no NaN, and are better when smaller."""

import numpy as np

SAMPLE_STRIDE = 64  # the sample then costs next to nothing
SCREENS = (0.5, 0.25, 0.75)  # places along a front; its middle beats the most
LEADERS_AT_ONCE = 64  # rows compared with all the rest in one array operation


def in_order(keys: np.ndarray, top: int | None) -> np.ndarray:
    """The positions of the first `top` rows by the first key, then the second, and so on."""
    rows = np.arange(len(keys))
    if top is not None and top < len(keys):
        rows = np.flatnonzero(keys[:, 0] <= np.partition(keys[:, 0], top - 1)[top - 1])
    return rows[np.lexsort(keys[rows].T[::-1])[:top]]


def pareto_front(keys: np.ndarray) -> np.ndarray:
    """The positions of the rows that no other row beats in one key while matching in the rest. Equal rows all stay."""
    if not len(keys):
        return np.arange(0)
    hopeful = _not_plainly_beaten(keys)
    order = hopeful[in_order(keys[hopeful], None)]
    ordered = keys[order]
    fresh = np.r_[True, (ordered[1:] != ordered[:-1]).any(1)]
    distinct = ordered[fresh]
    unbeaten = _unbeaten_of_two(distinct) if keys.shape[1] == 2 else _unbeaten(distinct)
    return order[unbeaten[np.cumsum(fresh) - 1]]


def _not_plainly_beaten(keys: np.ndarray) -> np.ndarray:
    """A few rows of a sample's front rule out most others, for far less than sorting them would cost."""
    rows = np.arange(len(keys))
    if len(keys) > SAMPLE_STRIDE:
        sample = keys[::SAMPLE_STRIDE]
        front = sample[pareto_front(sample)]
        for share in SCREENS:
            rows = rows[(keys[rows] <= front[int(share * len(front))]).any(1)]
    return rows


def _unbeaten_of_two(rows: np.ndarray) -> np.ndarray:
    """Of distinct rows in order, only an earlier one can beat a later, and it does if its second key is no larger."""
    return np.r_[True, rows[1:, 1] < np.minimum.accumulate(rows[:-1, 1])]


def _unbeaten(rows: np.ndarray) -> np.ndarray:
    """A row can be beaten only by one with a smaller sum of ranks, and the smallest sums beat the most."""
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in rows.T], np.int32)
    waiting = np.argsort(ranks.sum(0, dtype=np.int64), kind="stable")
    unbeaten = np.zeros(len(rows), bool)
    while len(waiting):
        leaders = waiting[:LEADERS_AT_ONCE]
        beats = np.ones((len(leaders), len(waiting)), bool)
        for rank in ranks:
            beats &= rank[leaders, None] <= rank[waiting]
        np.fill_diagonal(beats, False)
        survives = ~np.logical_or.reduce(beats)
        unbeaten[leaders] = survives[: len(leaders)]
        waiting = waiting[len(leaders) :][survives[len(leaders) :]]
    return unbeaten
