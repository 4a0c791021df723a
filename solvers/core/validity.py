"""Which points of a batch break a model's rules."""

from typing import Any

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Model


def broken_rules(model: Model, batch: Batch) -> np.ndarray:
    """The text of the first rule that each point breaks, or "" for a valid point."""
    reasons = np.full(len(batch), "", object)
    bounds = [rule for parameter in model.parameters for rule in parameter.rules()]
    for index, group in batch.split_by(model.discrete):
        for rule in (*bounds, *model.rules, *model.method(group["method"]).rules):
            if not len(group):
                break
            with np.errstate(all="ignore"):
                holds = np.asarray(rule.holds(group))
            if not holds.all():
                valid: Any = holds.reshape(len(group), -1).all(1) if holds.ndim else np.zeros(len(group), bool)
                reasons[index[~valid]] = rule.text
                index, group = index[valid], group.take(valid)
    return reasons
