"""Counting solves as they finish, for someone who watches a long call. With no watcher, nothing here has an effect."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Method, Model
from modesweep.solvers.numerics.grouping import distinct_rows

TUNING_SOLVES = 2  # about what each condition adds to a point of a smooth scan
SLOPE_SOLVES = 7  # about what a derivative by differences takes
SECONDS_PER_PART, FEWEST_IN_PART = 2.0, 8  # between two counts


@dataclass
class _Tally:
    tell: Callable[[float], None]
    done: float = 0.0
    limit: float = math.inf


_TALLY: ContextVar[_Tally | None] = ContextVar("tally", default=None)


@contextmanager
def watched(tell: Callable[[float], None]) -> Iterator[None]:
    """`tell` is given the number of solves so far."""
    token = _TALLY.set(_Tally(tell))
    try:
        yield
    finally:
        _TALLY.reset(token)


@contextmanager
def worth(solves: float) -> Iterator[None]:
    """The work inside counts as this many solves, however many it turns out to take."""
    if (tally := _TALLY.get()) is None:
        yield
        return
    outer, tally.limit = tally.limit, min(tally.done + solves, tally.limit)
    try:
        yield
    finally:
        tally.done, tally.limit = tally.limit, outer
    tally.tell(tally.done)


def parts(model: Model, method: Method, batch: Batch, index: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """Ascending parts of `index`, of at most `most` points. For a watcher they are also short in time."""
    if _TALLY.get() and len(index) > FEWEST_IN_PART:
        with np.errstate(all="ignore"):
            cost = float(np.mean(method.cost(batch.take(index)) if callable(method.cost) else method.cost))
        if cost * min(most, len(index)) > SECONDS_PER_PART:
            most = min(most, max(FEWEST_IN_PART, int(SECONDS_PER_PART / cost)))
            # Points that differ only in cheap parameters share their work, so they stay together.
            dear = [batch[p.name][index] for p in model.parameters if p.kind == "real" and not p.cheap]
            index = index[np.argsort(distinct_rows(np.zeros(len(index)), *dear)[1], kind="stable")]
    for first in range(0, len(index), most):
        yield np.sort(index[first : first + most])
