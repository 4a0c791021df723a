"""Derivatives by five-point differences. All five points are solved at one level, with the middle one's sizes."""

import numpy as np

from modesweep.solvers.core.convergence import level_error
from modesweep.solvers.core.model import Method, Model, Refinement
from modesweep.solvers.core.results import Results, any_of_point, put, take
from modesweep.solvers.core.sensitivities.variation import Variation
from modesweep.solvers.core.validity import broken_rules

# Per stencil, centred or to one side: its offsets, and the weights of its derivatives of fourth and of second order.
OFFSETS = np.array([[-2, -1, 0, 1, 2], [0, 1, 2, 3, 4], [0, -1, -2, -3, -4]])
FINE = np.array([[1, -8, 0, 8, -1], [-25, 48, -36, 16, -3], [25, -48, 36, -16, 3]]) / 12
ROUGH = np.array([[0, -1, 0, 1, 0], [-3, 4, -1, 0, 0], [3, -4, 1, 0, 0]]) / 2
SECOND, FOURTH = np.array([0, 1, -2, 1, 0]), np.array([1, -4, 6, -4, 1])

LONGEST_STEP = 1e-2  # of the reach
STEP_TRIES, STEP_FACTOR = 5, 8.0
AIM = 0.1  # of the tolerance: an error this small is not worth another level or step
ROUNDING = 1e-14  # of an output's largest element, from which the others may have been made
ERROR_RATE = 10.0  # how many times over a truncation's error may change within one reach


def differences(
    model: Model, method: Method, variation: Variation, index: np.ndarray, reach: np.ndarray, allowed: Results,
    rtol: float, relative: float,
) -> Results:  # fmt: skip
    """The derivative of each output in `allowed` under the output's name, with `_error`. NaN where no step is possible.

    `allowed` holds the errors to aim at, and `relative` the tolerance that they come from.
    """
    best = {name + suffix: np.full(limit.shape, np.nan) for name, limit in allowed.items() for suffix in ("", "_error")}
    left, step = np.arange(len(index)), reach * min(np.sqrt(relative) / 16, LONGEST_STEP)
    for _ in range(STEP_TRIES):
        stencil = _possible_stencil(model, variation, index[left], step[left])
        tried, again = left[stencil >= 0], stencil < 0
        if len(tried):
            points = _Stencils(variation, index[tried], stencil[stencil >= 0], step[tried], reach[tried])
            found = points.refine(model, method, take(allowed, tried), rtol)
            for name, limit in allowed.items():
                error, old = found[f"{name}_error"], best[f"{name}_error"][tried]
                better = ~(old <= error) & (np.isfinite(error) | np.isnan(best[name][tried]))
                for key in (name, f"{name}_error"):
                    best[key][tried] = np.where(better, found[key], best[key][tried])
                curved = found[f"{name}_step"] > np.fmax(AIM * limit[tried], error / 2)
                again[stencil >= 0] |= any_of_point(better & curved)
        left, step = left[again], step / STEP_FACTOR
        if not len(left):
            break
    return best


def _possible_stencil(model: Model, variation: Variation, index: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The first whose points are all possible structures, or -1."""
    stencil = np.full(len(index), -1)
    for number, offsets in enumerate(OFFSETS):
        if len(left := np.flatnonzero(stencil < 0)):
            batch = variation.moved(np.outer(step[left], offsets).ravel(), np.repeat(index[left], len(offsets)))
            stencil[left[(broken_rules(model, batch) == "").reshape(len(left), -1).all(1)]] = number
    return stencil


class _Stencils:
    def __init__(
        self, variation: Variation, index: np.ndarray, stencil: np.ndarray, step: np.ndarray, reach: np.ndarray
    ) -> None:
        self.stencil, self.step, self.reach = stencil, step, reach
        fivefold = np.repeat(index, 5)
        self.batch = variation.moved((step[:, None] * OFFSETS[stencil]).ravel(), fivefold)
        self.anchor = variation.moved(np.zeros(len(fivefold)), fivefold)

    def refine(self, model: Model, method: Method, allowed: Results, rtol: float) -> Results:
        """Level by level, until the derivatives settle. `_step` is the part of an error that is due to the step."""
        found = {n + suffix: np.full(a.shape, np.nan) for n, a in allowed.items() for suffix in ("", "_error", "_step")}
        sizes, left = model.sizes(self.batch.values), np.arange(len(self.step))
        history: list[Results] = []
        for level in range(method.levels):
            rows = (5 * left[:, None] + np.arange(5)).ravel()
            batch, anchor = (next(b.take(rows).split_by(model.discrete))[1] for b in (self.batch, self.anchor))
            solution = method.solve(batch, Refinement(level, rtol, history[-1] if history else {}, anchor))
            shapes = {o.name: (len(rows), *(sizes[dimension.name] for dimension in o.dims)) for o in model.outputs}
            history = [*history[-2:], {n: np.broadcast_to(solution.values[n], shape) for n, shape in shapes.items()}]
            approximate = method.approximate or solution.fixed
            doubted = _of_any(sum(solution.doubts.values(), np.zeros(len(rows))) > 0)
            again = doubted.copy()
            for name, limit in take(allowed, left).items():
                errors = level_error(name, solution, history, method.contraction)
                before = found[name][left], found[f"{name}_step"][left]
                slope, from_step, from_level = self._differentiate(
                    left, history[-1][name], errors, before[0], approximate
                )
                error = np.where(np.isfinite(slope), from_step + from_level, np.nan)
                error[doubted] = np.inf
                put(found, left, {name: slope, f"{name}_error": error, f"{name}_step": from_step})
                stalled = (from_step > before[1] / 2) & (from_step > from_level)
                again |= any_of_point(np.isfinite(slope) & ~(error <= limit * (1 if level else AIM)) & ~stalled)
            again &= ~_of_any(np.broadcast_to(solution.finest, len(rows)))
            if approximate or not again.any():
                break
            left, history = left[again], [take(past, np.repeat(again, 5)) for past in history]
        return found

    def _differentiate(
        self, left: np.ndarray, values: np.ndarray, errors: np.ndarray, coarser: np.ndarray, approximate: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The derivative, and its errors from the step and from the truncation."""
        stencil, shape = self.stencil[left], coarser.shape
        y, errors = values.reshape(len(left), 5, -1), errors.reshape(len(left), 5, -1)
        step, reach, size = self.step[left, None], self.reach[left, None], np.abs(y[:, 2])
        rounding = ROUNDING * np.nan_to_num(size, posinf=0).max(1, keepdims=True) / step
        y = y - y[:, 2:3]
        slope, rough = (np.einsum("np,npv->nv", weights[stencil], y) / step for weights in (FINE, ROUGH))
        # The fourth difference shows a kink, a jump or noise, which the two orders may have in common.
        from_step = 3 * np.abs(slope - rough) + np.where(stencil, 3, 1)[:, None] * np.abs(FOURTH @ y) / step
        # The truncation's error is smooth, and mostly cancels. Where the output bends sharply, so does its error.
        bend = np.abs(SECOND @ y) / step**2 / np.maximum(np.abs(slope), 0.1 * size / reach)
        smooth = errors.max(1) * (ERROR_RATE / reach + np.nan_to_num(bend))
        at_worst = np.einsum("np,npv->nv", np.abs(FINE[stencil]), errors) / step
        from_level = (
            smooth if approximate else np.fmin(at_worst, smooth + 2 * np.abs(slope - coarser.reshape(slope.shape)))
        )
        return slope.reshape(shape), from_step.reshape(shape), (from_level + rounding).reshape(shape)


def _of_any(mask: np.ndarray) -> np.ndarray:
    """From the five points of each stencil to the stencils."""
    return np.asarray(mask.reshape(-1, 5).any(1))
