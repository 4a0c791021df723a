"""Frequency, group velocity, voltage and wall loss of each band on the light line, with their errors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.model import Refinement
from modesweep.solvers.iris.geometry import Cells, slenderness
from modesweep.solvers.iris.rigorous.guides import tube_modes
from modesweep.solvers.iris.rigorous.modal_fields import ModalField, SectionField, modal_fields, modal_voltages
from modesweep.solvers.iris.rigorous.periodic import beam, light_line
from modesweep.solvers.iris.rigorous.periodic.bands import CACHE_BYTES, root_errors
from modesweep.solvers.iris.rigorous.periodic.bloch import BlochProblems
from modesweep.solvers.iris.rigorous.periodic.period import Layout, Period, build_sections, stacks
from modesweep.solvers.iris.rigorous.roots import Roots, admixture
from modesweep.solvers.iris.rigorous.sections import Section, half_admittances
from modesweep.solvers.iris.rigorous.truncation import CEILING_GROWTH, MOST_CEILINGS, first_ceiling, lowest_resonances
from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.numerics.widening import Widening

WALL_SHARE = 0.6  # the field on the cavity's wall beats at b - a, half as fast as the terms of the matrix
VARIANTS = 4  # the solution itself, one at a shifted k, and two in smaller bases
VOLTAGE_FLOORS = 30  # the voltage is of first order in what the modal sums leave out
# Of the wall loss. Its quadratures leave less, but finite elements confirm it no further.
MONOPOLE_LOSS_FLOOR, HYBRID_LOSS_FLOOR = 2e-6, 1e-4
UNRESOLVED_LOSS = 0.1  # for m >= 1 the loss grows as ln(a/t); at the thinnest iris allowed, the basis misses 3 % of it


class Synchronous(NamedTuple):
    """Shapes (cell, band), in units of the cell radius, for a field of unit energy."""

    k: np.ndarray
    velocity: np.ndarray
    voltage: np.ndarray
    wall_loss: np.ndarray


class SynchronousBands(NamedTuple):
    values: Synchronous
    errors: Synchronous
    shells: np.ndarray
    finest: np.ndarray


class _Variant(NamedTuple):
    """A solution for each band, at its own phase. The errors of voltage and loss come from comparing several."""

    phase: np.ndarray
    k_squared: np.ndarray
    x: np.ndarray


def synchronous_bands(cells: Cells, order: int, modes: int, refinement: Refinement) -> SynchronousBands:
    count = len(cells.gap)
    found = np.full((2, len(Synchronous._fields), count, modes), np.nan)
    shells, finest = np.zeros(count), np.zeros(count, bool)
    search = Widening(first_ceiling(cells, order, modes), MOST_CEILINGS)
    for waiting in search:
        for layout, part in stacks(take(cells, waiting), search.ceiling[waiting], order, modes, refinement, WALL_SHARE):
            own = waiting[part]
            stack, ceiling = take(cells, own), search.ceiling[own]
            sections = build_sections(stack, ceiling, layout)
            period = Period.of(stack, layout.basis, ceiling, sections)
            fits = light_line.crossings_below_ceiling(period, stack.period) >= modes
            search.retry(own[~fits], CEILING_GROWTH)
            for piece in within_memory(np.flatnonzero(fits), _bytes_of_cell(period, sections, modes), 4 * CACHE_BYTES):
                picked = [section.take(piece) for section in sections]
                found[:, :, own[piece]] = _solve_stack(take(stack, piece), take(period, piece), picked, layout, modes)
            shells[own], finest[own] = layout.basis.shells, layout.is_finest
    return SynchronousBands(Synchronous(*found[0]), Synchronous(*found[1]), shells, finest)


def _bytes_of_cell(period: Period, sections: list[Section], modes: int) -> float:
    guide_modes = max(family.kappa.shape[1] for section in sections for family in section.modes)
    return 8 * modes * (4 * period.size**2 + 200 * guide_modes)


def _solve_stack(cells: Cells, period: Period, sections: list[Section], layout: Layout, modes: int) -> np.ndarray:
    """The values and errors of `Synchronous`; shape (2, field, cell, band).

    An error in a band's k^2 moves its crossing by that over 2 k (1 - v). Solving again there shows what else moves.
    """
    start = np.sqrt(lowest_resonances(cells, layout.basis.order, modes))
    problems, roots, lost = light_line.synchronous_roots(period, cells.period, layout.start_shells, start)
    length, floor = cells.period[problems.cell], layout.window.accuracy.floor
    k, velocity = problems.phase / length, light_line.group_velocity(roots, length)
    step = light_line.newton_step(k, roots.k_squared, velocity)
    band_error, slope_error = root_errors(problems, roots, admixture(roots, modes), floor)
    k_error = band_error / (2 * k * np.maximum(1 - velocity, 1e-6)) + np.abs(step)

    shifted = BlochProblems(period, problems.cell, (k + k_error) * length)
    guess = roots.x + (k_error * length)[:, None] * roots.drift
    moved = shifted.iterate(shifted.rayleigh(roots.k_squared, guess), with_drift=False)
    velocity_error = slope_error * length / (2 * k) + 2 * np.abs(light_line.group_velocity(moved, length) - velocity)

    variants = [_Variant(problems.phase, roots.k_squared, roots.x), _Variant(shifted.phase, moved.k_squared, moved.x)]
    variants += _in_smaller_bases(problems, roots, layout)
    missing = band_error / roots.k_squared
    beam_values, beam_errors = _voltage_and_loss(cells, period, sections, layout, variants, missing)
    found = (k + step, velocity, *beam_values), (k_error, np.minimum(velocity_error, 2), *beam_errors)
    return np.where(lost, np.nan, found).reshape(2, len(Synchronous._fields), -1, modes)


def _in_smaller_bases(problems: BlochProblems, roots: Roots, layout: Layout) -> Iterator[_Variant]:
    """Two solutions at the same phase, with x padded with zeros. They lie further back than the values can stall."""
    spare = layout.basis.shells - layout.start_shells
    stride = max(1 + layout.stall, spare // 2 if layout.foil else round(spare / 4))
    for shells in (layout.basis.shells - stride, layout.basis.shells - 2 * stride):
        smaller = BlochProblems(problems.period.leading(shells), problems.cell, problems.phase)
        unknowns, x = problems.period.leading_unknowns(shells), np.zeros_like(roots.x)
        solved = smaller.iterate(smaller.rayleigh(roots.k_squared, roots.x[:, unknowns]), with_drift=False)
        x[:, unknowns] = solved.x
        yield _Variant(problems.phase, solved.k_squared, x)


def _voltage_and_loss(
    cells: Cells, period: Period, sections: list[Section], layout: Layout, variants: list[_Variant], missing: np.ndarray
) -> tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """Of the first variant, and their errors.

    Differences say too little while the basis has not resolved a slender iris, so the `missing` share of energy counts.
    """
    basis, count = layout.basis, len(cells.gap)
    phase, k_squared, x = (np.stack(part, 1).reshape(count, -1) for part in zip(*variants, strict=True))
    fields = _section_fields(period, sections, phase, k_squared, x.reshape(*phase.shape, -1))
    terms = np.zeros((3, *phase.shape))
    for number, (section, field) in enumerate(zip(sections, fields, strict=True)):
        modal = list(modal_fields(section, field, period.ceiling))
        terms[:2] += beam.voltage_terms(modal, phase / cells.period[:, None], section.length)
        terms[2] += _wall_loss(cells, period, layout, modal, field, bool(number)) if basis.thick else np.nan
    terms[:2] = np.abs(terms[:2]) * beam.voltage_factor(basis, cells.aperture)
    voltage, uncancelled, loss = terms.reshape(3, -1, VARIANTS)

    unresolved = np.repeat(np.exp(-(basis.shells**2) / (4 * slenderness(cells))), len(missing) // count)
    floors = max(VOLTAGE_FLOORS, layout.window.width)  # the wide window of a shallow groove cuts into more modes
    of_sums = (2 * missing + floors * layout.window.accuracy.floor) * uncancelled[:, 0]
    of_edge = HYBRID_LOSS_FLOOR + unresolved * np.sqrt(missing) + UNRESOLVED_LOSS * unresolved**4
    least_loss = (of_edge if basis.order else MONOPOLE_LOSS_FLOOR + missing) * loss[:, 0]
    # For m >= 1 a foil's loss grows without a stall, so its doubled stride only doubles the differences.
    loss_spread = _spread(loss) / (2 if layout.foil and basis.order else 1)
    errors = _spread(voltage) * (1 + unresolved) + of_sums, loss_spread * (1 + 2 * unresolved) + least_loss
    return (voltage[:, 0], loss[:, 0]), errors


def _section_fields(
    period: Period, sections: list[Section], phase: np.ndarray, k_squared: np.ndarray, x: np.ndarray
) -> list[SectionField]:
    """In the cavity and the bore, for solutions of shapes (cell, field, ...)."""
    problems = BlochProblems(period, np.repeat(np.arange(len(x)), x.shape[1]), phase.ravel())
    halves = problems.halves(x.reshape(phase.size, -1)).reshape(*phase.shape, len(sections), 2, -1)
    amplitudes = np.split(x[..., period.on_faces :], [sections[0].poles.k_squared.shape[1]], -1)
    return [SectionField(k_squared, halves[:, :, n].swapaxes(1, 2), amplitudes[n]) for n in range(len(sections))]


def _spread(variants: np.ndarray) -> np.ndarray:
    """The error of the first of the variants, shape (root, variant)."""
    best, shifted, smaller, smallest = variants.T
    return 2 * np.abs(shifted - best) + 2 * np.abs(smaller - best) + np.abs(smallest - smaller)


def _wall_loss(
    cells: Cells, period: Period, layout: Layout, modal: list[ModalField], field: SectionField, in_bore: bool
) -> np.ndarray:
    """A section's share: its cylinder, and for the iris's sides the cavity's end planes less the bore's."""
    radius, length = (size[:, int(in_bore)] for size in cells.pillboxes)
    depths = int(16 + layout.basis.shells + 1.5 * (np.sqrt(period.ceiling) * length).max())
    on_planes = (-1 if in_bore else 1) * beam.end_plane_loss(modal)
    if in_bore:
        modal = [_with_fine_tail(part, field, cells, layout, depths) for part in modal]
    of_bands = field.k_squared[:, ::VARIANTS]
    return on_planes + beam.cylinder_loss(modal, layout.basis.order, radius, length, of_bands, depths)


def _with_fine_tail(modal: ModalField, field: SectionField, cells: Cells, layout: Layout, depths: int) -> ModalField:
    """The tube's field with pseudo-modes that resolve the magnetic singularity down to the smallest depth."""
    window = layout.tube_window
    nearest = beam.depth_quadrature(depths)[0][0] / (2 * slenderness(cells).max())
    reach = 10 ** np.ceil(np.log10(max(20 / nearest, 10 * window.end)))
    modes = tube_modes(layout.basis, cells.aperture, window, reach)[modal.modes.te]
    true = modal.modes.kappa.shape[1] - len(window.pseudo_modes(layout.basis.shells)[0])
    voltage = modal_voltages(modes, field)
    kappa, length = modes.kappa[:, None, true:], cells.thickness[:, None, None]
    tail = half_admittances(modes.te, kappa, field.k_squared[..., None], length)
    current = np.concatenate([modal.current[..., :true], np.stack(tail, 1) * voltage[..., true:]], -1)
    return ModalField(modes, voltage, current)
