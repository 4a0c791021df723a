"""The error left in a sequence of ever finer solutions."""

import numpy as np

SAFETY = 2.0  # a declared contraction is asymptotic, and the first levels can fall short of it
SLOWEST_CREDIBLE = 0.95  # an observed contraction is capped here, where the tail is already 19 times the last step


def remaining_error(coarse: np.ndarray, middle: np.ndarray, fine: np.ndarray, contraction: float) -> np.ndarray:
    """The error of `fine`, as the tail of a geometric series of steps.

    The series falls by the declared `contraction` or the observed one, whichever is slower. Its first step is at least
    what the step before predicts, since two values can agree by accident.
    """
    before, last = np.abs(middle - coarse), np.abs(fine - middle)
    observed = np.divide(last, before, out=np.where(last > 0, 1.0, 0.0), where=before > 0)
    rate = np.maximum(contraction, np.minimum(observed, SLOWEST_CREDIBLE))
    return SAFETY * np.maximum(last, contraction * before) * rate / (1 - rate)
