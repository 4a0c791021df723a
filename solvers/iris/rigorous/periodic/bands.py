"""The rigorous bands of the periodic waveguide at given phases, with their errors."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.iris.geometry import Cells, frequency_of
from modesweep.solvers.iris.rigorous.periodic.bloch import BlochProblems
from modesweep.solvers.iris.rigorous.periodic.period import Layout, Period, build_sections, stacks
from modesweep.solvers.iris.rigorous.roots import Roots, admixture, lowest_roots, starting_roots
from modesweep.solvers.iris.rigorous.truncation import CEILING_GROWTH, MOST_CEILINGS, first_ceiling
from modesweep.solvers.numerics.grouping import distinct_rows, within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.numerics.widening import Widening
from modesweep.solvers.shaped.figures import folded_phase

NORM_FLOORS = 50  # x is normalised by the polynomials' derivative, which is this much less accurate than they are
CACHE_BYTES = 4 * 2**20  # of matrices solved together: more would only fall out of the processor's cache
NOT_FOUND = "the mode count did not confirm every band"


def solve_bands(batch: Batch, refinement: Refinement) -> Solution:
    order, modes, every = batch["azimuthal_order"], batch["modes"], Cells.of(batch)
    first, cell_of = distinct_rows(*every)
    cells, by_cell = take(every, first), np.argsort(cell_of, kind="stable")
    phase, direction = folded_phase(batch["phase_advance"])
    bands = np.full((4, len(batch), modes), np.nan)
    shells, finest = np.zeros(len(batch)), np.zeros(len(batch), bool)

    search = Widening(first_ceiling(cells, order, modes), MOST_CEILINGS)
    for waiting in search:
        for layout, part in stacks(take(cells, waiting), search.ceiling[waiting], order, modes, refinement):
            own = waiting[part]
            stack, ceiling = take(cells, own), search.ceiling[own]
            period = Period.of(stack, layout.basis, ceiling, build_sections(stack, ceiling, layout))
            in_stack = np.bincount(own, minlength=len(first)) > 0
            points = by_cell[in_stack[cell_of[by_cell]] & np.isnan(bands[0, by_cell]).any(1)]
            problems = BlochProblems(period, np.searchsorted(own, cell_of[points]), phase[points])
            bands[:, points] = _solve_stack(problems, layout, modes, refinement.rtol)
            shells[points], finest[points] = layout.basis.shells, layout.is_finest
        search.retry(cell_of[np.isnan(bands[0]).any(1)], CEILING_GROWTH)

    k_squared, error, slope, slope_error = bands
    # Two bands closer than the error of either may be in the wrong order.
    error = (error[:, None] - np.abs(k_squared[:, :, None] - k_squared[:, None])).max(2)
    frequency = frequency_of(k_squared, batch)
    to_velocity = (every.period * direction)[:, None] / (2 * np.sqrt(k_squared))
    velocity_error = np.minimum(slope_error * abs(to_velocity), 2)
    values = {"frequency": frequency, "group_velocity": slope * to_velocity + 0.0}
    errors = {"frequency": frequency * error / (2 * k_squared), "group_velocity": velocity_error}
    return Solution(values, shells, errors, doubts={NOT_FOUND: np.isnan(k_squared).any(1)}, finest=finest)


def root_errors(
    problems: BlochProblems, roots: Roots, mixed: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on the errors of s = k^2 and of ds/dpsi.

    The first is the energy E that the basis misses in x. Its derivative is at most 2 sqrt(E E'), with E' the same for
    dx/dpsi, which grows as it should where two bands nearly cross.
    """
    s = roots.k_squared
    noise = floor * np.sqrt(s * problems.ceiling)
    energy = problems.tail_energy(s, roots.x) + noise
    turning = problems.rough_norm(roots.drift)
    drift_energy = problems.tail_energy(s, roots.drift) + noise * turning**2
    error = energy + s * roots.unsettled * mixed
    from_iteration = 6 * s * (roots.unsettled * turning + mixed**2)
    from_norm = NORM_FLOORS * floor * np.abs(roots.slope)
    return error, 2 * np.sqrt(energy * drift_energy) + energy + from_iteration + from_norm


def _starts(problems: BlochProblems, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """One iteration in the small basis usually leaves one to do in the full one. Gives s = k^2 and x."""
    s, x = starting_roots(problems, modes)
    each = problems.take(np.repeat(np.arange(len(s)), modes))
    roots = each.iterate(each.rayleigh(np.minimum(s.ravel(), each.ceiling), x.reshape(s.size, -1)), with_drift=False)
    return roots.k_squared.reshape(s.shape), roots.x.reshape(x.shape)


def _solve_stack(problems: BlochProblems, layout: Layout, modes: int, rtol: float) -> np.ndarray:
    """k^2, its error, its slope in psi and that error; shape (4, point, mode). NaN where a band is over the ceiling."""
    small = problems.period.leading(layout.start_shells)
    unknowns = problems.period.leading_unknowns(layout.start_shells)
    bands = np.empty((4, len(problems.cell), modes))
    for index in within_memory(np.arange(len(problems.cell)), 8 * modes * problems.period.size**2, CACHE_BYTES):
        part = problems.take(index)
        x = np.zeros((len(index), modes, problems.period.size))
        k_squared, x[..., unknowns] = _starts(BlochProblems(small, part.cell, part.phase), modes)
        roots, too_high = lowest_roots(part, k_squared, x, np.clip(0.1 * rtol, 1e-12, 1e-6))
        each = part.take(np.repeat(np.arange(len(index)), modes))
        error, slope_error = root_errors(each, roots, admixture(roots, modes), layout.window.accuracy.floor)
        found = np.reshape((roots.k_squared, error, roots.slope, slope_error), (4, len(index), modes))
        bands[:, index] = np.where(too_high[:, None], np.nan, found)
    return bands
