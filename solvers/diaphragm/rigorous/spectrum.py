"""The lowest modes of a batch of cavities, with their errors, in units of the aperture radius."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.rigorous import eigenpairs, wall_loss
from modesweep.solvers.diaphragm.rigorous.errors import Errors, k_squared_errors
from modesweep.solvers.diaphragm.rigorous.pencil import Pencil, build_pencil
from modesweep.solvers.diaphragm.rigorous.regions import Region, edge_regions
from modesweep.solvers.diaphragm.rigorous.truncation import Request, Truncation, exponents_for, kernel_tolerance, stacks
from modesweep.solvers.numerics.records import gathered, take
from modesweep.solvers.numerics.widening import Widening

MOST_WIDENINGS = 30  # of the range, each by up to LARGEST_WIDENING
LARGEST_WIDENING = 4.0  # the linear estimate of a mode far outside the range is much too high
MULTIPLE = 1e-9  # modes closer than this, relatively, are one multiple mode whose members have no order
LOSS_SAFETY = 4.0  # an edge's error changes with eps faster than in proportion, through its exponent


class Spectrum(NamedTuple):
    """Arrays of shape (point, mode), but for the last three, which are (point,).

    `wavenumber` is sqrt(k^2), with the errors of its two parts. `metal_share` has a relative error.
    """

    wavenumber: np.ndarray
    real_error: np.ndarray
    imaginary_error: np.ndarray
    metal_share: np.ndarray
    metal_share_error: np.ndarray
    multiple: np.ndarray
    complete: np.ndarray
    at_rounding: np.ndarray
    size: np.ndarray


def solve_spectrum(cavity: Cavity, request: Request, top: np.ndarray) -> Spectrum:
    """`top` is a guess at the last mode's |k^2|; the range is widened for the points where it is too low."""
    search, indices, parts = Widening(top, MOST_WIDENINGS), [], []
    for waiting in search:
        for part, sizes in stacks(take(cavity, waiting), search.ceiling[waiting], request):
            index, top = waiting[part], search.ceiling[waiting[part]]
            last, spectrum = _solve_stack(take(cavity, index), top, sizes, request)
            beyond = last > top
            search.retry(index[beyond], np.minimum(1.1 * last / top, LARGEST_WIDENING)[beyond])
            if spectrum:
                indices.append(index[~beyond])
                parts.append(take(spectrum, ~beyond))
    if search.waiting.any():
        raise ArithmeticError("no range of frequencies holds the modes asked for")
    return gathered(indices, parts)


def _solve_stack(
    cavity: Cavity, top: np.ndarray, sizes: Truncation, request: Request
) -> tuple[np.ndarray, Spectrum | None]:
    """A rough |k^2| of the last mode, and results that hold where it is within `top`."""
    lossy, static = cavity.lossy[0], int(cavity.static_modes[0])
    wanted = static + request.modes
    if request.regions:
        regions = request.regions(cavity, sizes)
    else:
        regions = edge_regions(cavity, sizes, exponents_for(cavity, request), kernel_tolerance(cavity, top, request))
    angles = np.angle(cavity.eps)
    direction = np.exp(-0.5j * (angles.max(1) + angles.min(1))) if lossy else 1.0
    pencil = build_pencil(regions, top * direction, request.ceiling * top, sizes.nodes, wanted + 1)
    start = eigenpairs.linear_eigenpairs(pencil)
    last = np.abs(pencil.k_squared(start[0][:, :wanted])).max(1)
    if not (last <= top).any():
        return last, None

    # Quality factors depend on the fields, whose error is the square root of the eigenvalue's.
    tolerance = min(1e-4 * request.accuracy, 1e-11) if lossy or request.walls else 0.01 * request.accuracy
    pairs = eigenpairs.refine_eigenpairs(pencil, start, wanted, tolerance, last <= top)
    if lossy:
        complete = eigenpairs.confirmed_by_contour(cavity, pencil, pairs, wanted)
    else:
        complete = eigenpairs.confirmed_by_inertia(pencil, pairs, wanted)
    complete &= pairs.error[:, static:wanted].max(1) < np.sqrt(request.accuracy)
    *per_mode, at_rounding = _describe_modes(cavity, regions, pencil, pairs, request)
    columns = [column[:, static:wanted] for column in per_mode]
    size = np.full(len(cavity), request.terms[0] if request.terms else sizes.functions[0])
    return last, Spectrum._make([*columns, complete, at_rounding[:, static:wanted].all(1), size])


def _describe_modes(
    cavity: Cavity, regions: list[Region], pencil: Pencil, pairs: eigenpairs.Eigenpairs, request: Request
) -> tuple[np.ndarray, ...]:
    """The per-mode columns of `Spectrum` for every mode tracked, then whether rounding is its main error."""
    # Only the static solution, which is dropped later, can come out at or below zero.
    k_squared = pencil.k_squared(pairs.x)
    k_squared = np.where(k_squared.real > 0, k_squared, np.finfo(float).eps * pencil.top[:, None])
    wavenumber, field = np.sqrt(k_squared + 0j), pencil.aperture_field(pairs.x, pairs.amplitudes)
    if request.adaptive:
        errors = k_squared_errors(cavity, regions, pencil, pairs, field, request)
    else:
        errors = Errors._make(np.full((len(Errors._fields), *k_squared.shape), np.nan))
    apart = np.abs(wavenumber.real[..., None] - wavenumber.real[:, None]) + np.diag(np.full(k_squared.shape[1], np.inf))
    own_error = errors.total / np.maximum(2 * np.abs(wavenumber), np.sqrt(errors.total))
    # A neighbour within its own error may be the mode that belongs in this place.
    real_error = np.maximum(own_error, (own_error[:, None] - apart).max(2))
    swappable = apart < own_error[..., None] + own_error[:, None]
    together = (apart < MULTIPLE * wavenumber.real[..., None]) | np.isinf(apart)
    mixing = _mixing(k_squared, errors)

    from_damping = _damping_error(cavity, k_squared, errors, mixing) / (2 * np.abs(wavenumber))
    imaginary_error = np.minimum(from_damping, own_error) + _spread(wavenumber.imag, swappable)
    share, share_error = np.zeros(k_squared.shape), np.zeros(k_squared.shape)
    if request.walls:
        modes = wall_loss.Modes(k_squared, field, pairs.amplitudes)
        integrals = wall_loss.field_integrals(regions, pencil.poles, modes)
        share, relative = wall_loss.metal_share(integrals), errors.total / np.abs(k_squared)
        share_error = wall_loss.metal_share_error(integrals, mixing * ~together)
        share_error += _spread(share, swappable & ~together) / share + 10 * relative + 0.01 * np.sqrt(relative)
        share_error = wall_loss.error_over_sets(integrals, together, share_error)
    multiple = together.sum(2) > 1
    return wavenumber, real_error, imaginary_error, share, share_error, multiple, errors.total < 1.2 * errors.floor


def _mixing(k_squared: np.ndarray, errors: Errors) -> np.ndarray:
    """The largest fraction of mode j that the errors can have mixed into mode i, shape (point, i, j)."""
    coupling = np.sqrt(errors.aperture[..., None] * errors.aperture[:, None])
    coupling += (errors.search + errors.rounding)[..., None]
    apart = np.abs(k_squared[..., None] - k_squared[:, None])
    return coupling / np.maximum(apart, coupling) * (1 - np.eye(k_squared.shape[1]))


def _damping_error(cavity: Cavity, k_squared: np.ndarray, errors: Errors, mixing: np.ndarray) -> np.ndarray:
    """The error of Im k^2. It shrinks with the loss: that at the apertures, and that of the modes mixed in."""
    damping, largest = np.abs(k_squared.imag), cavity.loss_tangent.max(1, keepdims=True)
    mixed = mixing * (2 * np.sqrt(damping[..., None] * damping[:, None]) + mixing * damping[:, None])
    nearby = errors.loss + np.sqrt(largest * damping / np.abs(k_squared))
    return LOSS_SAFETY * (errors.aperture * nearby + errors.search * largest) + mixed.sum(2) + errors.rounding


def _spread(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """How far each mode's value is from that of the modes marked in its row of `among`."""
    return np.where(among, np.abs(values[..., None] - values[:, None]), 0).max(2)
