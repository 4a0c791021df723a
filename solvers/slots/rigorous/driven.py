"""The rigorous method of `slot_response`: one condensed problem for each geometry and octave of frequency."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from modesweep.solvers import Batch, Refinement, Solution
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows, within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.slots.geometry import ANTI_PHASE, UNBOUNDED, Boxes, drive_of
from modesweep.solvers.slots.rigorous.condensation import condensed_problems
from modesweep.solvers.slots.rigorous.forced_field import source_series
from modesweep.solvers.slots.rigorous.transfer import transfer
from modesweep.solvers.slots.rigorous.truncation import Group, affordable, first_rung, groups, pole_estimate, post_decay

LOWEST_TOP = np.pi**2 / 16  # far enough below the cavity's cutoff that no pole is explicit and the series are short
AMPLIFICATION = 30.0  # of the modes' error in the response, a few per cent from a resonance
FEW_POLES = 60  # beyond this many, the poles that a wider disc brings cost more than the terms it saves
FAR_POST = 2.0  # cavity lengths; the field of a post further off varies too fast with frequency for a short series


def drive_is_affordable(batch: Batch) -> np.ndarray:
    return affordable(Boxes.of(batch), _needed_top(drive_of(batch)[0]))


def solve_driven(batch: Batch, refinement: Refinement) -> Solution:
    boxes = Boxes.of(batch)
    k_squared, omega_mu, probe = drive_of(batch)
    value, error = np.empty(len(batch), complex), np.empty(len(batch))
    size, (finest, unbounded) = np.empty(len(batch), int), np.empty((2, len(batch)), bool)
    rung = first_rung(refinement.rtol / AMPLIFICATION) + refinement.level
    for table in _frequency_tables(boxes, probe, _needed_top(k_squared)):
        one = table[:, 0]
        top, spread = _series_disc(take(boxes, one), probe[one], k_squared[table])
        for group in groups(take(boxes, one), top, rung, 1, probe[one], spread):
            i = table[group.members]
            own, ceiling = i[:, 0], top[group.members]
            value[i], error[i], unbounded[i] = _stack(take(boxes, own), probe[own], ceiling, k_squared[i], group)
            size[i], finest[i] = group.truncation.size, group.finest
    impedance = 0.5j * omega_mu * np.where(k_squared.imag == 0, value.real, value)
    return Solution(
        {"transfer_impedance": np.where(unbounded, np.nan, impedance)},
        size,
        errors={"transfer_impedance": omega_mu / 2 * error},
        doubts={UNBOUNDED: unbounded},
        finest=finest | unbounded,
    )


def _needed_top(k_squared: np.ndarray) -> np.ndarray:
    """Loss moves k^2 off the real axis, and the series' disc grows to meet it."""
    return np.maximum(np.abs(k_squared) + k_squared.imag, LOWEST_TOP)


def _series_disc(boxes: Boxes, probe: np.ndarray, k_squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`top` and the largest |z| for each row of k^2. A band in the middle of the disc needs far fewer terms."""
    needed = _needed_top(k_squared).max(1)
    centred = np.maximum(needed, k_squared.real.min(1) + k_squared.real.max(1))
    worthwhile = (pole_estimate(boxes, centred) <= FEW_POLES) & (probe <= FAR_POST)
    spread = np.abs(2 * k_squared / centred[:, None] - 1).max(1)
    return np.where(worthwhile, centred, needed), np.where(worthwhile, spread, 1)


def _frequency_tables(boxes: Boxes, probe: np.ndarray, top: np.ndarray) -> Iterator[np.ndarray]:
    """Tables of points, (geometry, case), whose rows share a condensed problem.

    Rows of about the same length are put together, and short ones repeat their last point.
    """
    _, row = distinct_rows(*boxes, probe, np.ceil(np.log2(top / LOWEST_TOP) / 2))
    order, counts = np.argsort(row, kind="stable"), np.bincount(row)
    starts = np.cumsum(counts) - counts
    for _, rows in equal_rows(np.ceil(np.log2(counts))):
        yield order[starts[rows, None] + np.minimum(np.arange(counts[rows].max()), counts[rows, None] - 1)]


def _stack(
    boxes: Boxes, probe: np.ndarray, top: np.ndarray, k_squared: np.ndarray, group: Group
) -> tuple[np.ndarray, ...]:
    """The difference of the parities, its error and where it is unbounded, at k^2 of shape (geometry, case)."""
    truncation = group.truncation
    problems = condensed_problems(boxes, top, truncation, partial(source_series, boxes, probe, top, truncation.terms))
    k_squared = k_squared if k_squared.imag.any() else k_squared.real
    value, error, unbounded = (np.empty(k_squared.shape, kind) for kind in (complex, float, bool))
    # Close to the wall, what a post drives falls so slowly that the check functions hold only part of the rest.
    seen = -np.expm1(-truncation.bases(ANTI_PHASE)[1].check[0] * post_decay(boxes, probe))[:, None]
    kept = problems[ANTI_PHASE].series.shape[-1]
    for part in within_memory(np.arange(k_squared.shape[1]), 16 * len(top) * (3 * kept**2 + 12 * truncation.size)):
        result, unbounded[:, part] = transfer(problems, boxes, probe, k_squared[:, part], truncation)
        value[:, part], error[:, part] = result.value, result.basis_error / seen + result.noise
    return value, error, unbounded
