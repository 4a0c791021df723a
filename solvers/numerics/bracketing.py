"""Real roots of many problems at once, each kept inside a bracket."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# f(x, index): the function of problems `index` at `x`; both have shape (active,).
BatchFunction = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Roots(NamedTuple):
    """The best `x` of each problem, its `residual`, and the `other` end of the last bracket with its residual."""

    x: np.ndarray
    residual: np.ndarray
    other: np.ndarray
    other_residual: np.ndarray


def find_roots(
    function: BatchFunction,
    low: np.ndarray,
    high: np.ndarray,
    at_low: np.ndarray,
    at_high: np.ndarray,
    x_tolerance: Any,
    f_tolerance: Any = 0.0,
    most_steps: int = 100,
) -> Roots:
    """Chandrupatla's method on brackets whose ends differ in sign.

    A problem stops when its bracket is narrower than `x_tolerance` or its residual is within `f_tolerance`, and with a
    NaN residual where the function gives NaN. The caller judges the residual: a jump closes a bracket too.
    Unlike scipy's elementwise solver it takes the known end values, and tolerances problem by problem.
    """
    a, b, fa, fb = (np.array(v, float) for v in (low, high, at_low, at_high))
    x_tolerance, f_tolerance = np.broadcast_to(x_tolerance, a.shape), np.broadcast_to(f_tolerance, a.shape)
    with np.errstate(all="ignore"):
        fraction = np.clip(np.nan_to_num(fa / (fa - fb), nan=0.5), 0.1, 0.9)
    for _ in range(most_steps):
        i = np.flatnonzero((np.abs(b - a) > x_tolerance) & (np.minimum(np.abs(fa), np.abs(fb)) > f_tolerance))
        if not len(i):
            break
        margin = 0.5 * x_tolerance[i] / np.abs(b[i] - a[i])
        x = a[i] + np.clip(fraction[i], margin, 1 - margin) * (b[i] - a[i])
        f = function(x, i)
        same = np.sign(f) == np.sign(fa[i])
        c, fc = np.where(same, a[i], b[i]), np.where(same, fa[i], fb[i])
        b[i], fb[i] = np.where(same, b[i], a[i]), np.where(same, fb[i], fa[i])
        a[i], fa[i] = x, f
        fraction[i] = _next_fraction(x, b[i], c, f, fb[i], fc)
    swap = np.abs(fb) < np.abs(fa)
    return Roots(np.where(swap, b, a), np.where(swap, fb, fa), np.where(swap, a, b), np.where(swap, fa, fb))


def _next_fraction(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, fa: np.ndarray, fb: np.ndarray, fc: np.ndarray
) -> np.ndarray:
    """How far to go from a to b: by inverse quadratic interpolation where that is monotonic, else half way."""
    with np.errstate(all="ignore"):
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        return np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
