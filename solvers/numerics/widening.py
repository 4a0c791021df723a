"""Searching for the lowest modes below a guessed ceiling, and again where that was too low."""

from collections.abc import Iterator

import numpy as np


class Widening:
    """Iterating gives the indices still to be solved below their `ceiling`: all at first, then those to `retry`.

    After `most_tries` it ends all the same, and `waiting` marks the problems that are left.
    """

    def __init__(self, ceiling: np.ndarray, most_tries: int) -> None:
        self.ceiling, self.waiting, self._most_tries = ceiling.copy(), np.ones(len(ceiling), bool), most_tries

    def __iter__(self) -> Iterator[np.ndarray]:
        for _ in range(self._most_tries):
            if not len(index := np.flatnonzero(self.waiting)):
                return
            self.waiting[:] = False
            yield index

    def retry(self, index: np.ndarray, factor: np.ndarray | float) -> None:
        """Solve the problems `index` again, with their ceilings raised by `factor`."""
        self.waiting[index] = True
        self.ceiling[index] *= factor
