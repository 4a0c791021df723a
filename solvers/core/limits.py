"""Limits on ratios of parameters, which keep a model from sizes that it could not solve in bounded time."""

from collections.abc import Callable

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.parameters import Rule

SLACK = 1 + 1e-9  # a ratio typed exactly at its limit passes, however it rounds


def limit_rule(text: str, ratio: Callable[[Batch], np.ndarray], least: float, most: float = np.inf) -> Rule:
    """`text` may name {least} and {most}. A ratio of NaN, that of a part which is absent, passes."""

    def holds(batch: Batch) -> np.ndarray:
        value = ratio(batch)
        return ~((value * SLACK < least) | (value > most * SLACK))

    return Rule(text.format(least=f"{least:g}", most=f"{most:g}"), holds)
