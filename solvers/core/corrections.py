"""Which results of a model's earlier version still stand."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Model
from modesweep.solvers.core.results import any_of_point


def continues(model: Model, version: int) -> bool:
    """Whether `model` is that version, or differs from it only by corrections of some points."""
    return version <= model.version and all(v in model.corrections for v in range(version + 1, model.version + 1))


def corrected_since(model: Model, version: int, batch: Batch) -> np.ndarray:
    """The points whose results under `version` may have been wrong."""
    if not continues(model, version):
        return np.ones(len(batch), bool)
    corrected = np.zeros(len(batch), bool)
    for later in range(version + 1, model.version + 1):
        for index, group in batch.split_by(model.discrete):
            with np.errstate(all="ignore"):
                mask = np.asarray(model.corrections[later](group), bool)
            corrected[index] |= any_of_point(mask) if mask.ndim else mask
    return corrected
