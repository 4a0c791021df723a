"""The wall of a period, and the fields of its waves at any z."""

from collections.abc import Callable
from functools import partial

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.interior import FieldMap, Interior
from modesweep.solvers.core.model import Refinement
from modesweep.solvers.shaped import ladder, maps, near_axis
from modesweep.solvers.shaped.blocks.half_fields import Half
from modesweep.solvers.shaped.periodic.bloch import Waves
from modesweep.solvers.shaped.periodic.periods import Cells, Period, Shape, periods_of
from modesweep.solvers.shaped.periodic.synchronous import light_line
from modesweep.solvers.shaped.wall import half_length, outline

# A period's waves, and the phase advance of each.
WavesOf = Callable[[Period, Batch], tuple[Waves, np.ndarray]]


def at_phase_advance(period: Period, batch: Batch) -> tuple[Waves, np.ndarray]:
    problems, pairs = period.solve(batch["phase_advance"][:, None])
    return problems.waves(pairs, np.arange(period.modes)), np.repeat(batch["phase_advance"], period.modes)


def on_light_line(period: Period, batch: Batch) -> tuple[Waves, np.ndarray]:
    waves = light_line(period, None)[0]
    return waves, np.sqrt(waves.k_squared).ravel() * period.length


def periodic_interior(shape: Shape, waves_of: WavesOf = at_phase_advance) -> Interior:
    return Interior(partial(_outline, shape), partial(_fields, shape, waves_of), periodic=True)


def _outline(shape: Shape, batch: Batch) -> np.ndarray:
    walls = shape(batch)
    half = outline(walls)[0]
    return np.concatenate([half, 2 * half_length(walls) - half[::-1].conj()])


def _fields(
    shape: Shape, waves_of: WavesOf, batch: Batch, wanted: np.ndarray, z: np.ndarray, r: np.ndarray, rtol: float
) -> FieldMap:
    refinement = Refinement(0, rtol)
    cells, (order, modes) = Cells.of(shape, batch, refinement), ladder.order_and_modes(batch)

    def period_at(degree: int) -> Period | None:
        return next(periods_of(cells, ladder.Sizes(order, modes, degree, maps.GRADING)), [None])[0]

    fine, coarse = maps.two_degrees(period_at, refinement, shape(batch), order)
    waves, phases = waves_of(fine, batch)
    both = fine.fields(waves), coarse.fields(waves_of(coarse, batch)[0])
    new, old = (Half(fields.halves, 0, fields.local[0, wanted]) for fields in both)

    radius, length = cells.radius.item(), cells.period.item()
    k, k_error = np.sqrt(waves.k_squared).ravel(), fine.missing(waves.field, waves.k_squared).total.ravel()
    r = near_axis.with_nodes(r, outline(shape(batch)).imag.min(), k.max() / radius)
    turns, within = np.divmod(np.repeat(z, len(r)) / radius, length)
    second = within > length / 2
    points = np.where(second, length - within, within) + 1j * np.tile(r, len(z)) / radius
    builder = maps.MapBuilder(len(wanted), len(points))
    builder.add(new, old, np.arange(len(points)), points)
    builder.values[..., second] = maps.MIRRORED * builder.values[..., second].conj()
    builder.values *= np.exp(1j * phases[wanted, None, None] * turns)
    found = builder.in_si(order, radius, k[wanted], k_error[wanted], (len(z), len(r)), norm=2)
    return near_axis.from_series(found, order, r)
