"""The rigorous method of `slot_cavities`."""

import numpy as np

from modesweep.solvers import Batch, Refinement, Solution
from modesweep.solvers.numerics.records import take
from modesweep.solvers.numerics.widening import Widening
from modesweep.solvers.slots.geometry import ANTI_PHASE, IN_PHASE, Boxes, merged_order, spectrum_outputs
from modesweep.solvers.slots.rigorous.condensation import ROUNDING, condensed_problems, difference_error
from modesweep.solvers.slots.rigorous.roots import lowest_roots
from modesweep.solvers.slots.rigorous.truncation import THICK_WALL, Truncation, affordable, first_rung, groups

HEADROOM = 1.06  # of `top` over the closed cavity's mode from which the highest wanted pair splits
CLEARANCE = 1.01  # of `top` over the highest wanted root, so that no root above `top` can take its place
GROWTH = 1.6  # of `top` where that was not enough: a slot raises modes that cross it with their electric field
MOST_WIDENINGS = 40  # the limit on the number of poles ends a search long before this
FUNDAMENTAL_SHARE = 1e-3  # of the sums' error that is left to Newton's method where a difference is taken


def modes_are_affordable(batch: Batch) -> np.ndarray:
    boxes = Boxes.of(batch)
    return affordable(boxes, _first_top(boxes, batch["modes"]))


def solve_resonances(batch: Batch, refinement: Refinement) -> Solution:
    boxes, modes = Boxes.of(batch), batch["modes"]
    search, rung = Widening(_first_top(boxes, modes), MOST_WIDENINGS), first_rung(refinement.rtol) + refinement.level
    k_squared, errors = np.empty((2, len(batch), 2 * modes))
    splitting_error, size, finest = np.empty(len(batch)), np.empty(len(batch), int), np.empty(len(batch), bool)
    top = search.ceiling
    for left in search:
        for truncation, members, last in groups(take(boxes, left), top[left], rung, modes):
            i = left[members]
            k_squared[i], errors[i], splitting_error[i] = _both_parities(take(boxes, i), top[i], modes, truncation)
            size[i], finest[i] = truncation.size, last
        short = (CLEARANCE * np.sort(k_squared)[:, modes - 1] > top) | np.isinf(k_squared[:, [0, modes]]).any(1)
        if len(low := left[short[left]]):
            search.retry(low[affordable(take(boxes, low), GROWTH * top[low])], GROWTH)

    anti_phase, in_phase = np.split(k_squared, 2, 1)
    # Behind a very thick wall rounding alone could swap the lowest pair.
    swapped = (in_phase[:, 0] < anti_phase[:, 0]) & (in_phase[:, 0] + splitting_error >= anti_phase[:, 0])
    splitting_error += np.where(swapped, anti_phase[:, 0] - in_phase[:, 0], 0)
    errors[swapped, modes] += splitting_error[swapped]
    in_phase[swapped, 0] = anti_phase[swapped, 0]
    values = spectrum_outputs(batch, anti_phase, in_phase)
    relative, unsure = _merged_errors(k_squared, errors, splitting_error)
    coupling_error = splitting_error + np.abs(values["coupling"]) * (errors[:, 0] + errors[:, modes])
    return Solution(
        values,
        size,
        errors={
            "frequency": values["frequency"] * relative / 2,
            "parity": 2.0 * unsure,
            "coupling": coupling_error / (anti_phase[:, 0] + in_phase[:, 0]),
        },
        doubts={"too many resonances lie below a wanted mode": short},
        finest=finest | short,
    )


def _first_top(boxes: Boxes, modes: int) -> np.ndarray:
    return HEADROOM * boxes.closed_modes((modes + 1) // 2)[:, -1]


def _both_parities(boxes: Boxes, top: np.ndarray, modes: int, truncation: Truncation) -> tuple[np.ndarray, ...]:
    """k^2 and its error, anti-phase modes first, and the error of the difference of each parity's lowest."""
    problems = condensed_problems(boxes, top, truncation)
    tolerance = truncation.sum_error * np.r_[FUNDAMENTAL_SHARE, np.ones(modes - 1)]
    roots = [lowest_roots(problem, modes, tolerance) for problem in problems.values()]
    weights = problems[ANTI_PHASE].error_weights
    k_squared = [found.k_squared for found in roots]
    errors = [found.components**2 @ weights + found.noise for found in roots]
    if IN_PHASE not in problems:
        k_squared.append(boxes.closed_modes(modes))
        errors.append(ROUNDING * k_squared[-1])
    splitting = errors[0][:, 0] + errors[1][:, 0]
    if truncation.wall == THICK_WALL:
        # With one basis for both parities, most of their errors is the same and leaves the difference.
        anti_phase, in_phase = roots
        shared = difference_error(anti_phase.components[:, 0], in_phase.components[:, 0], weights)
        splitting = np.minimum(splitting, shared + anti_phase.noise[:, 0] + in_phase.noise[:, 0])
    return np.hstack(k_squared), np.hstack(errors), splitting


def _merged_errors(
    k_squared: np.ndarray, errors: np.ndarray, splitting_error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The relative error of each merged k^2, and whether a mode of the other parity might take its place."""
    anti_phase, in_phase = np.split(k_squared, 2, 1)
    modes, order = anti_phase.shape[1], merged_order(anti_phase, in_phase)
    value = np.take_along_axis(k_squared, order, 1)
    lowest, highest = (np.sort(k_squared + sign * errors)[:, :modes] for sign in (-1, 1))
    blur = errors[:, :modes, None] + errors[:, None, modes:]
    blur[:, 0, 0] = splitting_error
    overlap = np.abs(anti_phase[:, :, None] - in_phase[:, None, :]) <= blur
    unsure = np.take_along_axis(np.hstack([overlap.any(2), overlap.any(1)]), order, 1)
    # A root that was not found may belong anywhere in the list.
    lost = np.isnan(k_squared + errors).any(1, keepdims=True)
    return np.where(lost, np.nan, np.maximum(value - lowest, highest - value) / value), unsure
