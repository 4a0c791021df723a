"""Limits on ratios of parameters, which keep a model from sizes that it could not solve in bounded time."""

from collections.abc import Callable

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.parameters import Rule

SLACK = 1 + 1e-9  # a ratio typed exactly at its limit passes, however it rounds


def limit_rule(text: str, ratio: Callable[[Batch], np.ndarray], least: float = 0.0, most: float = np.inf) -> Rule:
    """`text` may name {least} and {most}. A ratio of NaN, that of a part which is absent, passes."""

    def holds(batch: Batch) -> np.ndarray:
        value = ratio(batch)
        return ~((value * SLACK < least) | (value > most * SLACK))

    return Rule(text.format(least=f"{least:g}", most=f"{most:g}"), holds)


def ratio_rule(
    subject: str,
    unit: str,
    least: float = 0.0,
    most: float = np.inf,
    ratio: Callable[[Batch], np.ndarray] | None = None,
    or_zero: bool = False,
) -> Rule:
    """`subject` must be `least` to `most` times `unit`. Both name parameters, unless `ratio` gives their quotient."""

    def quotient(batch: Batch) -> np.ndarray:
        value = ratio(batch) if ratio else (batch[subject].T / batch[unit].T).T
        return np.where(value == 0, np.nan, value) if or_zero else value

    limits = "at least {least}" if most == np.inf else "{least} to {most}" if least else "at most {most}"
    return limit_rule(f"{subject} must be {'0, or ' * or_zero}{limits} times {unit}", quotient, least, most)
