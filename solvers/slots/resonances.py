"""The rigorous method of `slot_cavities`."""

import numpy as np

from modesweep.solvers.batch import Batch
from modesweep.solvers.model import Refinement, Solution
from modesweep.solvers.slots.condensation import ROUNDING, difference_error
from modesweep.solvers.slots.geometry import ANTI_PHASE, IN_PHASE, Boxes
from modesweep.solvers.slots.mouth import condensed_problems
from modesweep.solvers.slots.roots import lowest_roots
from modesweep.solvers.slots.spectrum import in_phase_count, merged_order, spectrum_outputs
from modesweep.solvers.slots.truncation import THICK_WALL, Truncation, affordable, first_rung, groups

HEADROOM = 1.01  # mode j is not above the closed cavity's mode j; this keeps it clear of the bracket's end
ROOT_SHARE = 1e-3  # of the sums' error that is left to Newton's method


def modes_are_affordable(batch: Batch) -> np.ndarray:
    boxes = Boxes.of(batch)
    return affordable(boxes, HEADROOM * boxes.closed_modes(batch["modes"])[:, -1])


def solve_resonances(batch: Batch, refinement: Refinement) -> Solution:
    boxes, modes = Boxes.of(batch), batch["modes"]
    closed = boxes.closed_modes(modes)
    top = HEADROOM * closed[:, -1]
    squares, errors = np.empty((2, len(batch), modes + in_phase_count(modes)))
    splitting_error, size, finest = np.empty(len(batch)), np.empty(len(batch), int), np.empty(len(batch), bool)
    for truncation, i, last in groups(boxes, top, first_rung(refinement.rtol) + refinement.level, modes):
        squares[i], errors[i], splitting_error[i] = _both_parities(boxes.take(i), closed[i], truncation)
        size[i], finest[i] = truncation.size, last

    anti_phase, in_phase = np.split(squares, [modes], 1)
    overtaken = anti_phase[:, : in_phase.shape[1]] - in_phase > errors[:, : in_phase.shape[1]] + errors[:, modes:]
    # Behind a very thick wall rounding alone could swap a pair.
    np.maximum(in_phase, anti_phase[:, : in_phase.shape[1]], out=in_phase)
    values = spectrum_outputs(batch, anti_phase, in_phase)
    relative, unsure = _merged_errors(squares, errors, modes)
    return Solution(
        values,
        size,
        errors={
            "frequency": values["frequency"] * relative / 2,
            "parity": 2.0 * unsure,
            "coupling": (splitting_error + values["coupling"] * (errors[:, 0] + errors[:, modes]))
            / (anti_phase[:, 0] + in_phase[:, 0]),
        },
        doubts={"an in-phase mode lies below its anti-phase partner": overtaken.any(1)},
        finest=finest,
    )


def _both_parities(boxes: Boxes, closed: np.ndarray, truncation: Truncation) -> tuple[np.ndarray, ...]:
    """k^2 and its error, anti-phase modes first, and the error of the difference of each parity's lowest."""
    modes = closed.shape[1]
    problems = condensed_problems(boxes, HEADROOM * closed[:, -1], truncation)
    counts = {ANTI_PHASE: modes, IN_PHASE: in_phase_count(modes)}
    roots = [lowest_roots(problems[p], counts[p], ROOT_SHARE * truncation.sum_error) for p in problems]
    weights = problems[ANTI_PHASE].error_weights
    squares = [found.square for found in roots]
    errors = [found.components**2 @ weights + found.noise for found in roots]
    if IN_PHASE not in problems:
        squares.append(closed[:, : counts[IN_PHASE]])
        errors.append(ROUNDING * squares[-1])
    splitting = errors[0][:, 0] + errors[1][:, 0]
    if truncation.wall == THICK_WALL:
        # With one basis for both parities, most of their errors is the same and leaves the difference.
        anti_phase, in_phase = roots
        shared = difference_error(anti_phase.components[:, 0], in_phase.components[:, 0], weights)
        splitting = np.minimum(splitting, shared + anti_phase.noise[:, 0] + in_phase.noise[:, 0])
    return np.hstack(squares), np.hstack(errors), splitting


def _merged_errors(squares: np.ndarray, errors: np.ndarray, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """The relative error of each merged k^2, and whether a mode of the other parity might take its place."""
    order = merged_order(squares[:, :modes], squares[:, modes:])
    value = np.take_along_axis(squares, order, 1)
    lowest, highest = (np.sort(squares + sign * errors)[:, :modes] for sign in (-1, 1))
    overlap = (
        np.abs(squares[:, :modes, None] - squares[:, None, modes:]) <= errors[:, :modes, None] + errors[:, None, modes:]
    )
    overlap &= np.arange(modes)[:, None] > np.arange(squares.shape[1] - modes)
    unsure = np.take_along_axis(np.hstack([overlap.any(2), overlap.any(1)]), order, 1)
    # A root that was not found may belong anywhere in the list.
    lost = np.isnan(errors).any(1, keepdims=True)
    return np.where(lost, np.nan, np.maximum(value - lowest, highest - value) / value), unsure
