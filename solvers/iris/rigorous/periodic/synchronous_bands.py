"""Frequency, group velocity, voltage and wall loss of each band on the light line, with their errors."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.model import Refinement
from modesweep.solvers.iris.rigorous.guides import tube_modes
from modesweep.solvers.iris.rigorous.modal_fields import ModalField, SectionField, modal_fields, modal_voltages
from modesweep.solvers.iris.rigorous.periodic import beam, light_line
from modesweep.solvers.iris.rigorous.periodic.bands import CACHE_BYTES, MOST_CEILINGS, root_errors
from modesweep.solvers.iris.rigorous.periodic.bloch import BlochProblems
from modesweep.solvers.iris.rigorous.periodic.period import Cells, Layout, Period, build_sections, stacks
from modesweep.solvers.iris.rigorous.roots import Roots, admixture
from modesweep.solvers.iris.rigorous.sections import Section, half_admittances
from modesweep.solvers.iris.rigorous.truncation import CEILING_GROWTH
from modesweep.solvers.numerics.grouping import within_memory

WALL_SHARE = 0.6  # the field on the cavity's wall beats at b - a, half as fast as the terms of the matrix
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


def synchronous_bands(cells: Cells, order: int, modes: int, refinement: Refinement) -> SynchronousBands:
    count = len(cells.gap)
    found = np.full((2, len(Synchronous._fields), count, modes), np.nan)
    shells, finest = np.zeros(count), np.zeros(count, bool)
    ceiling, waiting = cells.first_ceiling(order, modes), np.arange(count)
    for _ in range(MOST_CEILINGS):
        too_low = np.zeros(count, bool)
        for layout, part in stacks(cells.take(waiting), ceiling[waiting], order, modes, refinement, WALL_SHARE):
            own = waiting[part]
            stack = cells.take(own)
            sections = build_sections(stack, ceiling[own], layout)
            period = Period.of(stack, layout.basis, ceiling[own], sections)
            too_low[own] = light_line.crossings_below_ceiling(period, stack.period) < modes
            fits = np.flatnonzero(~too_low[own])
            for piece in within_memory(fits, _bytes_of_cell(period, sections, modes), 4 * CACHE_BYTES):
                picked = [section.take(piece) for section in sections]
                found[:, :, own[piece]] = _solve_stack(stack.take(piece), ceiling[own[piece]], picked, layout, modes)
            shells[own], finest[own] = layout.basis.shells, layout.is_finest
        waiting, ceiling = np.flatnonzero(too_low), ceiling * CEILING_GROWTH
        if not len(waiting):
            break
    return SynchronousBands(Synchronous(*found[0]), Synchronous(*found[1]), shells, finest)


def _bytes_of_cell(period: Period, sections: list[Section], modes: int) -> float:
    guide_modes = max(family.kappa.shape[1] for section in sections for family in section.modes)
    return 8 * modes * (4 * period.size**2 + 200 * guide_modes)


def _solve_stack(
    cells: Cells, ceiling: np.ndarray, sections: list[Section], layout: Layout, modes: int
) -> tuple[Synchronous, Synchronous]:
    """Values and errors. The latter come from variants of each solution: in two smaller bases, and at a shifted k."""
    period = Period.of(cells, layout.basis, ceiling, sections)
    start = np.sqrt(cells.resonances(layout.basis.order, modes))
    problems, roots, lost = light_line.synchronous_roots(period, cells.period, layout.start_shells, start)
    length, floor = cells.period[problems.cell], layout.window.accuracy.floor
    phase_k, velocity = problems.phase / length, light_line.group_velocity(roots, length)
    step = light_line.newton_step(phase_k, roots.s, velocity)
    s_error, slope_error = root_errors(problems, roots, admixture(roots, modes), floor)
    k_error = s_error / (2 * phase_k * np.maximum(1 - velocity, 1e-6)) + np.abs(step)

    shifted = BlochProblems(period, problems.cell, (phase_k + k_error) * length)
    moved = shifted.iterate(shifted.rayleigh(roots.s, roots.x + (k_error * length)[:, None] * roots.drift), False)
    velocity_error = slope_error * length / (2 * phase_k) + np.abs(light_line.group_velocity(moved, length) - velocity)
    variants = [(problems, roots.s, roots.x), (shifted, moved.s, moved.x)]
    variants += [(problems, *_in_smaller_basis(problems, roots, shells)) for shells in _smaller_bases(layout)]

    voltage, voltage_size, loss = _beam_quantities(cells, sections, layout, variants)
    # Differences say too little while the basis has not resolved a slender iris, so the missing energy counts too.
    missing = s_error / roots.s
    unresolved = np.exp(-(layout.basis.shells**2) / (4 * cells.slenderness[problems.cell]))
    voltage_error = _spread(voltage) * (1 + unresolved) + (2 * missing + VOLTAGE_FLOORS * floor) * voltage_size
    least = HYBRID_LOSS_FLOOR + unresolved * np.sqrt(missing) if layout.basis.order else MONOPOLE_LOSS_FLOOR + missing
    least = least + UNRESOLVED_LOSS * unresolved**4 * bool(layout.basis.order)
    loss_error = _spread(loss) * (1 + 2 * unresolved) + least * loss[:, 0]
    values = (phase_k + step, velocity, voltage[:, 0], loss[:, 0])
    errors = (k_error, np.minimum(velocity_error, 2), voltage_error, loss_error)
    found = np.where(lost, np.nan, (values, errors)).reshape(2, len(values), -1, modes)
    return Synchronous(*found[0]), Synchronous(*found[1])


def _smaller_bases(layout: Layout) -> tuple[int, int]:
    shells = layout.basis.shells
    stride = max(1, round((shells - layout.start_shells) / 4))
    return shells - stride, shells - 2 * stride


def _in_smaller_basis(problems: BlochProblems, roots: Roots, shells: int) -> tuple[np.ndarray, np.ndarray]:
    """s and x at the same phase. x is padded with zeros."""
    smaller = BlochProblems(problems.period.leading(shells), problems.cell, problems.phase)
    unknowns = problems.period.leading_unknowns(shells)
    solved = smaller.iterate(smaller.rayleigh(roots.s, roots.x[:, unknowns]), with_drift=False)
    x = np.zeros_like(roots.x)
    x[:, unknowns] = solved.x
    return solved.s, x


def _spread(variants: np.ndarray) -> np.ndarray:
    """The error of the first of the variants, shape (root, variant)."""
    best, shifted, smaller, smallest = variants.T
    return 2 * np.abs(shifted - best) + 2 * np.abs(smaller - best) + np.abs(smallest - smaller)


def _beam_quantities(
    cells: Cells, sections: list[Section], layout: Layout, variants: list[tuple[BlochProblems, np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Voltage (root, variant), its size without cancellation (root,), and wall loss (root, variant)."""
    period, count = variants[0][0].period, len(cells.gap)
    s = np.stack([s for _, s, _ in variants], 1).reshape(count, -1)
    k = np.stack([problems.phase for problems, _, _ in variants], 1).reshape(count, -1) / cells.period[:, None]
    halves = np.stack([problems.halves(x) for problems, _, x in variants], 1)
    halves = halves.reshape(*s.shape, *halves.shape[2:]).swapaxes(1, 2)
    amplitudes = np.stack([x[:, period.on_faces :] for _, _, x in variants], 1).reshape(*s.shape, -1)
    per_section = np.split(amplitudes, [sections[0].poles.s.shape[1]], -1)

    band_s = s[:, :: len(variants)]
    voltage, size, loss = np.zeros((3, *s.shape))
    for number, section in enumerate(sections):
        field = SectionField(s, halves[:, 2 * number : 2 * number + 2], per_section[number])
        modal = list(modal_fields(section, field, period.ceiling))
        total, uncancelled = beam.voltage_terms(modal, k, section.length)
        voltage, size = voltage + total, size + uncancelled
        if not layout.basis.thick:
            loss[:] = np.nan  # a knife edge has no finite loss
            continue
        depths = int(16 + layout.basis.shells + 1.5 * (np.sqrt(period.ceiling) * section.length).max())
        radius = cells.aperture if number else np.ones(count)
        loss += (-1 if number else 1) * beam.end_plane_loss(modal)
        if number:
            modal = [_with_fine_tail(part, field, cells, layout, depths) for part in modal]
        loss += beam.cylinder_loss(modal, layout.basis.order, radius, section.length, band_s, depths)
    factor = beam.voltage_factor(layout.basis, cells.aperture)
    voltage, size, loss = (part.reshape(-1, len(variants)) for part in (np.abs(voltage) * factor, size * factor, loss))
    return voltage, size[:, 0], loss


def _with_fine_tail(modal: ModalField, field: SectionField, cells: Cells, layout: Layout, depths: int) -> ModalField:
    """The tube's field with pseudo-modes that resolve the magnetic singularity down to the smallest depth."""
    window = layout.tube_window
    nearest = beam.depth_rule(depths)[0][0] / (2 * cells.slenderness.max())
    reach = 10 ** np.ceil(np.log10(max(20 / nearest, 10 * window.end)))
    modes = tube_modes(layout.basis, cells.aperture, window, reach)[modal.modes.te]
    true = modal.modes.kappa.shape[1] - len(window.pseudo_modes(layout.basis.shells)[0])
    voltage = modal_voltages(modes, field)
    tail = half_admittances(modes.te, modes.kappa[:, None, true:], field.s[..., None], cells.thickness[:, None, None])
    current = np.concatenate([modal.current[..., :true], np.stack(tail, 1) * voltage[..., true:]], -1)
    return ModalField(modes, voltage, current)
