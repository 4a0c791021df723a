"""The rigorous bands of the periodic waveguide at given phases, with their errors."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.iris.rigorous.periodic.bloch import BlochProblems
from modesweep.solvers.iris.rigorous.periodic.period import Cells, Layout, Period, build_sections, stacks
from modesweep.solvers.iris.rigorous.roots import Roots, admixture, lowest_roots, starting_roots
from modesweep.solvers.iris.rigorous.truncation import CEILING_GROWTH
from modesweep.solvers.numerics.grouping import distinct_rows, within_memory

MOST_CEILINGS = 20  # narrow grooves behind a wide iris put the bands far above the closed cell's resonances
NORM_FLOORS = 50  # x is normalised by the polynomials' derivative, which is this much less accurate than they are
CACHE_BYTES = 4 * 2**20  # of matrices solved together: more would only fall out of the processor's cache
NOT_FOUND = "the mode count did not confirm every band"


class Bands(NamedTuple):
    """s = k^2 and ds/dpsi with their errors; shapes (..., mode)."""

    s: np.ndarray
    s_error: np.ndarray
    slope: np.ndarray
    slope_error: np.ndarray


def solve_bands(batch: Batch, refinement: Refinement) -> Solution:
    order, modes = batch["azimuthal_order"], batch["modes"]
    every = Cells.of(batch)
    first, cell_of = distinct_rows(*every)
    cells = every.take(first)
    phase, direction = folded_phase(batch["phase_advance"])
    bands = np.full((len(Bands._fields), len(batch), modes), np.nan)
    shells, finest = np.zeros(len(batch)), np.zeros(len(batch), bool)

    ceiling = cells.first_ceiling(order, modes)
    waiting = np.argsort(cell_of, kind="stable")
    for _ in range(MOST_CEILINGS):
        needed = np.unique(cell_of[waiting])
        for layout, part in stacks(cells.take(needed), ceiling[needed], order, modes, refinement):
            own = needed[part]
            stack = cells.take(own)
            period = Period.of(stack, layout.basis, ceiling[own], build_sections(stack, ceiling[own], layout))
            points = waiting[np.isin(cell_of[waiting], own)]
            problems = BlochProblems(period, np.searchsorted(own, cell_of[points]), phase[points])
            bands[:, points] = _solve_stack(problems, layout, modes, refinement.rtol)
            shells[points], finest[points] = layout.basis.shells, layout.is_finest
        waiting = waiting[np.isnan(bands[0, waiting]).any(1)]
        if not len(waiting):
            break
        ceiling = ceiling * CEILING_GROWTH

    s, s_error, slope, slope_error = bands
    # Two bands closer than the error of either may be in the wrong order.
    s_error = (s_error[:, None] - np.abs(s[:, :, None] - s[:, None])).max(2)
    frequency = np.sqrt(s) * speed_of_light / (2 * np.pi * batch["cell_radius"][:, None])
    to_velocity = (every.period * direction)[:, None] / (2 * np.sqrt(s))
    return Solution(
        {"frequency": frequency, "group_velocity": slope * to_velocity + 0.0},
        shells,
        {"frequency": frequency * s_error / (2 * s), "group_velocity": np.minimum(slope_error * abs(to_velocity), 2)},
        doubts={NOT_FOUND: np.isnan(s).any(1)},
        finest=finest,
    )


def folded_phase(phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The phase in [0, pi], and the sign that folding gives the group velocity: 0 at a band edge, to rounding."""
    sine = np.sin(phase)
    at_edge = np.abs(sine) <= 2 * np.finfo(float).eps * np.minimum(np.abs(phase), 1e3)
    return np.arctan2(np.abs(sine), np.cos(phase)), np.where(at_edge, 0, np.sign(sine))


def root_errors(
    problems: BlochProblems, roots: Roots, mixed: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on the errors of s and of ds/dpsi.

    The first is the energy E that the basis misses in x. Its derivative is at most 2 sqrt(E E'), with E' the same for
    dx/dpsi, which grows as it should where two bands nearly cross.
    """
    s = roots.s
    noise = floor * np.sqrt(s * problems.ceiling)
    energy = problems.tail_energy(s, roots.x) + noise
    turning = problems.rough_norm(roots.drift)
    drift_energy = problems.tail_energy(s, roots.drift) + noise * turning**2
    s_error = energy + s * roots.unsettled * mixed
    from_iteration = 6 * s * (roots.unsettled * turning + mixed**2)
    from_norm = NORM_FLOORS * floor * np.abs(roots.slope)
    return s_error, 2 * np.sqrt(energy * drift_energy) + energy + from_iteration + from_norm


def _starts(problems: BlochProblems, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """One iteration in the small basis usually leaves one to do in the full one."""
    s, x = starting_roots(problems, modes)
    each = problems.take(np.repeat(np.arange(len(s)), modes))
    roots = each.iterate(each.rayleigh(np.minimum(s.ravel(), each.ceiling), x.reshape(s.size, -1)), with_drift=False)
    return roots.s.reshape(s.shape), roots.x.reshape(x.shape)


def _solve_stack(problems: BlochProblems, layout: Layout, modes: int, rtol: float) -> np.ndarray:
    """The fields of `Bands`, shape (field, point, mode); NaN for a point whose bands do not fit under its ceiling."""
    small = problems.period.leading(layout.start_shells)
    unknowns = problems.period.leading_unknowns(layout.start_shells)
    bands = np.empty((len(Bands._fields), len(problems.cell), modes))
    for index in within_memory(np.arange(len(problems.cell)), 8 * modes * problems.period.size**2, CACHE_BYTES):
        part = problems.take(index)
        x = np.zeros((len(index), modes, problems.period.size))
        s, x[..., unknowns] = _starts(BlochProblems(small, part.cell, part.phase), modes)
        roots, too_high = lowest_roots(part, s, x, np.clip(0.1 * rtol, 1e-12, 1e-6))
        each = part.take(np.repeat(np.arange(len(index)), modes))
        s_error, slope_error = root_errors(each, roots, admixture(roots, modes), layout.window.accuracy.floor)
        found = np.reshape(Bands(roots.s, s_error, roots.slope, slope_error), (-1, len(index), modes))
        bands[:, index] = np.where(too_high[:, None], np.nan, found)
    return bands
