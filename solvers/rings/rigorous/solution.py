"""From a method's wall to numbered modes: search once, then refine each root until it and its number are certain."""

from dataclasses import dataclass

import numpy as np

from modesweep.solvers import Batch, Refinement, Solution, Tolerance
from modesweep.solvers.numerics.complex_roots import NO_ROOT
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.solvers.numerics.records import put, take
from modesweep.solvers.rings.geometry import Rows, WallMethod
from modesweep.solvers.rings.rigorous.galerkin import basis_size
from modesweep.solvers.rings.rigorous.polishing import ROUNDING, polish, product_error, sample_point
from modesweep.solvers.rings.rigorous.search import Attempt, Candidates, search

AXIAL_TOLERANCE = Tolerance(factor=10, floor=1e-8)  # a small loss is the square of a small difference
FEWEST_DIGITS = 5  # fewer could move a root across the search's margin
ROUNDING_DIGITS = 14  # no wall is better than this, whatever its size
MOST_DIGITS = 16  # two more steps there, since a very leaky root also has to reach the point where the wall is taken
DIGITS_A_STEP = 2  # the finer wall is then so much better that the difference is the coarser one's error
SAFETY = 2.0  # on errors that are carried to first order
NOMINAL_SAFETY = 5.0  # a wall's error can come close to its nominal one, and two steps can share a size
LARGEST_MOVE = 0.3  # of the distance to the next root, or of the margin: further, and the search was too coarse
# The second attempt is for the rare design with a root on the first one's contour, or two that it could not separate.
ATTEMPTS = (Attempt(margin=0.1, extra_digits=0, series=True), Attempt(margin=0.137, extra_digits=4, series=False))
INCOMPLETE = "the contour count does not confirm the list of modes"
UNNUMBERED = "the numbering is uncertain: a root lies on the window's edge, or two have the same real part"


@dataclass
class Modes:
    """P and nu with their errors, as error of Re + i error of Im, of shape (point, mode); the rest (point,).

    complete: contour counts confirm that no root was missed.
    numbered: no root is within its error of the window's edge, or of changing places with another.
    """

    transverse: np.ndarray
    transverse_error: np.ndarray
    axial: np.ndarray
    axial_error: np.ndarray
    digits: np.ndarray
    complete: np.ndarray
    numbered: np.ndarray


def solve_with(method: WallMethod, harmonics: int | None, batch: Batch, refinement: Refinement) -> Solution:
    """The methods differ only in their wall. A fixed number of `harmonics` leaves the errors unknown."""
    p, p_error, h, h_error = np.empty((4, len(batch), batch["modes"]), complex)
    complete, numbered = np.empty((2, len(batch)), bool)
    truncation = np.empty(len(batch), int)
    for (count,), index in equal_rows(np.where(np.isnan(batch["outer_radius"]), 1, 2)):
        rows = Rows.of(batch.take(index), count)
        modes = find_modes(method, rows, batch["modes"], refinement.rtol)
        scale = 2 * np.pi / batch["period"][index, None]
        p[index], p_error[index] = scale * modes.transverse, scale * modes.transverse_error
        h[index], h_error[index] = scale * modes.axial, scale * modes.axial_error
        complete[index], numbered[index] = modes.complete, modes.numbered
        truncation[index] = basis_size(rows, modes.digits) if harmonics is None else harmonics
    errors = {"transverse_wavenumber": np.abs(p_error), "phase_constant": h_error.real, "attenuation": h_error.imag}
    return Solution(
        {"transverse_wavenumber": p, "phase_constant": h.real, "attenuation": h.imag},
        truncation,
        errors if harmonics is None else {},
        doubts={INCOMPLETE: ~complete, UNNUMBERED: ~numbered},
    )


def find_modes(method: WallMethod, rows: Rows, count: int, rtol: float) -> Modes:
    modes = _attempted(method, rows, count, rtol, ATTEMPTS[0])
    for attempt in ATTEMPTS[1:]:
        again = np.flatnonzero(~modes.complete)
        if len(again):
            put(modes, again, _attempted(method, take(rows, again), count, rtol, attempt))
    return modes


def _first_digits(rows: Rows, rtol: float) -> np.ndarray:
    """Narrow gaps leave H waves an impedance of only (pi gap / 2)^2, and the loss goes as up to its fourth power."""
    smallness = np.ones(len(rows)) if rows.electric else np.minimum(1, (np.pi * rows.gap / 2) ** 2)
    return np.maximum(np.rint(-np.log10(rtol * smallness) + 0.6), FEWEST_DIGITS).astype(int)


def _attempted(method: WallMethod, rows: Rows, count: int, rtol: float, attempt: Attempt) -> Modes:
    digits = np.minimum(_first_digits(rows, rtol) + attempt.extra_digits, ROUNDING_DIGITS - DIGITS_A_STEP)
    found = search(method, rows, count, digits, attempt)
    roots, impedance, errors = found.roots.copy(), found.impedance, np.full_like(found.roots, NO_ROOT)
    pending = np.isfinite(roots)
    while pending.any():
        point, slot = np.nonzero(pending)
        digits = digits + np.clip(ROUNDING_DIGITS - digits, 1, DIGITS_A_STEP) * pending.any(1)
        own, start = take(rows, point), roots[point, slot]
        wall = method(own, sample_point(own, start), digits[point], False)
        accuracy = np.maximum(NOMINAL_SAFETY * 10.0 ** -digits[point], 10.0**-ROUNDING_DIGITS)
        polished = polish(own, start, wall, impedance[point, slot], accuracy)
        roots[point, slot], impedance[point, slot] = polished.roots, polished.impedance
        errors[point, slot] = SAFETY * polished.errors
        pending = ~_accurate(rows, roots, errors, rtol) | ~_numbering(rows, roots, errors, count)[1][:, None]
        pending &= np.isfinite(roots) & (digits < MOST_DIGITS)[:, None]
    slots, numbered = _numbering(rows, roots, errors, count)
    transverse, error = (np.where(slots < 0, NO_ROOT, np.take_along_axis(x, slots, 1)) for x in (roots, errors))
    complete = found.complete & _stayed_close(found, roots)
    return Modes(transverse, error, *_axial(rows, transverse, error), digits, complete, numbered)


def _axial(rows: Rows, p: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """nu and its error. Near cutoff the rounding of kappa matters as much as that of P."""
    nu = rows.axial(p.T).T
    return nu, product_error(p / nu, error) + product_error(rows.wavenumber[:, None] ** 2 / nu, np.array(ROUNDING))


def _accurate(rows: Rows, p: np.ndarray, error: np.ndarray, rtol: float) -> np.ndarray:
    nu, nu_error = _axial(rows, p, error)
    allowed = AXIAL_TOLERANCE.relative(rtol) * nu
    return (np.abs(error) <= rtol * np.abs(p)) & (nu_error.real <= allowed.real) & (nu_error.imag <= allowed.imag)


def _numbering(rows: Rows, roots: np.ndarray, errors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The slot of each mode, or -1 for none, shape (point, mode), and whether the errors leave no doubt of it."""
    clearance = rows.clearance(roots)
    inside = (clearance > 0) & (roots.imag < errors.imag)
    position = np.where(inside, roots.real, np.inf)
    order = np.argsort(position, 1)
    position, spread = np.take_along_axis(position, order, 1), np.take_along_axis(errors.real, order, 1)
    tied = (np.diff(position, axis=1) <= spread[:, 1:] + spread[:, :-1])[:, :count]
    matters = roots.real - errors.real <= (position[:, count - 1] + np.nan_to_num(spread[:, count - 1]))[:, None]
    on_edge = matters & (np.abs(clearance) <= np.abs(errors))
    return np.where(np.isfinite(position), order, -1)[:, :count], ~tied.any(1) & ~on_edge.any(1)


def _stayed_close(found: Candidates, roots: np.ndarray) -> np.ndarray:
    """Whether each refined root is still the one that the search counted."""
    distances = np.abs(found.roots[:, :, None] - found.roots[:, None]) + np.diag(np.full(roots.shape[1], np.inf))
    room = np.fmin(np.fmin.reduce(distances, 2), found.margin[:, None])
    return ((np.abs(roots - found.roots) <= LARGEST_MOVE * room) | np.isnan(found.roots)).all(1)
