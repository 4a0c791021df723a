"""A method whose points go to one of two solvers, such as those for square and for rounded edges."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Direction, Refinement, Solution

Solver = Callable[[Batch, Refinement], Solution]
Slopes = Callable[[Batch, Refinement, Sequence[Direction]], Sequence[Solution]]


def either(choose: Callable[[Batch], np.ndarray], chosen: Solver, otherwise: Solver) -> Solver:
    """Both must give the same outputs, each with its error, as arrays whose first axis runs over the points."""

    def solve(batch: Batch, refinement: Refinement) -> Solution:
        mask = choose(batch)
        if mask.all() or not mask.any():
            return (chosen if mask.any() else otherwise)(batch, refinement)
        first, second = (
            solver(batch.take(own), _for_points(refinement, own))
            for solver, own in ((chosen, mask), (otherwise, ~mask))
        )

        def by_name(field: str, absent: Any) -> dict[str, np.ndarray]:
            one, other = getattr(first, field), getattr(second, field)
            return {name: _merged(mask, one.get(name, absent), other.get(name, absent)) for name in {**one, **other}}

        return Solution(
            by_name("values", np.nan),
            _merged(mask, first.truncation, second.truncation),
            by_name("errors", np.nan),
            by_name("scales", 0.0),
            by_name("doubts", False),
            _merged(mask, first.finest, second.finest),
        )

    return solve


def slopes_where(choose: Callable[[Batch], np.ndarray], slopes: Slopes) -> Slopes:
    """The `slopes` of the chosen points, and NaN for the others."""

    def of_chosen(batch: Batch, refinement: Refinement, directions: Sequence[Direction]) -> list[Solution]:
        mask = choose(batch)
        if not mask.any():
            return [Solution({}) for _ in directions]

        def filled(arrays: Mapping[str, Any]) -> dict[str, np.ndarray]:
            return {name: _merged(mask, values, np.nan) for name, values in arrays.items()}

        own = [{name: rate[mask] for name, rate in direction.items()} for direction in directions]
        found = slopes(batch.take(mask), _for_points(refinement, mask), own)
        return [Solution(filled(solution.values), errors=filled(solution.errors)) for solution in found]

    return of_chosen


def _for_points(refinement: Refinement, mask: np.ndarray) -> Refinement:
    previous = {name: values[mask] for name, values in refinement.previous.items()}
    return replace(refinement, previous=previous, anchor=refinement.anchor and refinement.anchor.take(mask))


def _merged(mask: np.ndarray, inside: Any, outside: Any) -> np.ndarray:
    shape = np.broadcast_shapes(np.shape(inside)[1:], np.shape(outside)[1:])
    whole = np.empty((len(mask), *shape), np.result_type(inside, outside))
    whole[mask], whole[~mask] = inside, outside
    return whole
