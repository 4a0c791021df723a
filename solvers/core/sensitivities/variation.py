"""A quantity that outputs are differentiated by, and what moves with it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Direction, Model, Output, Tolerance

TINY_STEP = 1e-5  # of the reach; between the curvature of an expression and its rounding
KINK = 1e-2  # relative difference between the directions to the two sides


@dataclass(frozen=True)
class Variation:
    """`moved(shift, index)` gives the points `index` with `shift` added to the quantity, whose size is `size`."""

    key: str
    outputs: tuple[str, ...]
    size: np.ndarray
    moved: Callable[[np.ndarray, np.ndarray], Batch]


def slope_name(output: str, key: str) -> str:
    return f"d_{output}_d_{key}"


def slope_tolerance(output: Output) -> Tolerance | None:
    """It is relative to the derivative, or to the output over the reach if that is larger."""
    own = output.tolerance
    return own and Tolerance(max(1000, 30 * own.factor), max(1e-6, 50 * own.floor))


def reach_of(model: Model, variation: Variation, index: np.ndarray) -> np.ndarray:
    """The shift that would change some input by about its own size. An input near 0 goes by others of its unit."""
    size = variation.size[index]
    batch, fallback = variation.moved(np.zeros(len(index)), index), np.where(size > 0, size, 1)
    real = {n: np.abs(batch[n]).reshape(len(index), -1) for n, p in model.inputs.items() if p.kind == "real"}
    reach = np.full(len(index), np.inf)
    for name, rate in direction_of(model, variation, index, fallback)[0].items():
        alike = np.hstack([real[other] for other in real if model.inputs[other].unit == model.inputs[name].unit])
        largest = np.nan_to_num(alike).max(1, keepdims=True)
        scale = np.where(real[name] > 0, np.maximum(real[name], 1e-3 * largest), np.where(largest > 0, largest / 10, 1))
        reach = np.fmin(reach, np.fmin.reduce(scale / np.abs(rate).reshape(scale.shape), axis=1))
    return np.where(np.isfinite(reach), np.where(size > 0, np.minimum(reach, 1e6 * size), reach), fallback)


def direction_of(
    model: Model, variation: Variation, index: np.ndarray, reach: np.ndarray
) -> tuple[Direction, np.ndarray]:
    """How the inputs move, and the points at which they do so smoothly."""
    step = TINY_STEP * reach
    below, middle, above = (variation.moved(side * step, index) for side in (-1, 0, 1))
    direction, smooth = {}, np.ones(len(index), bool)
    for name in model.inputs.keys() - set(model.discrete):
        down, up = (np.where(np.isnan(middle[name]), 0, b[name] - middle[name]) for b in (below, above))
        if down.any() or up.any():
            direction[name] = ((up - down).T / (2 * step)).T
            smooth &= (np.abs(up + down) <= KINK * np.abs(up - down)).reshape(len(index), -1).all(1)
    return direction, smooth
