"""Taylor coefficients of a function that is real on the real axis, from its values on the unit circle.

If the nearest singularity is at |z| = R, `terms` coefficients represent it on the disc to about R^-terms. No sample
lies on the real axis, so real poles can be subtracted from the samples without cancellation.
"""

from functools import lru_cache

import numpy as np


def circle_points(terms: int) -> np.ndarray:
    """Where to sample for an even number of `terms`: the upper half of the circle, shape (terms / 2,)."""
    return np.exp(1j * np.pi * (2 * np.arange(terms // 2) + 1) / terms)


def taylor_coefficients(samples: np.ndarray) -> np.ndarray:
    """From values at `circle_points(terms)`, shape (..., terms / 2), the real coefficients, shape (..., terms)."""
    half = samples.shape[-1]
    return (samples.reshape(-1, half) @ _transform(2 * half)).real.reshape(*samples.shape[:-1], 2 * half)


@lru_cache(32)
def _transform(terms: int) -> np.ndarray:
    return 2 / terms * circle_points(terms)[:, None] ** -np.arange(terms)
