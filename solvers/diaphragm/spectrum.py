"""The lowest modes of a batch of cavities, with their errors, in units of the aperture radius."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.diaphragm.completeness import confirmed_by_contour, confirmed_by_inertia
from modesweep.solvers.diaphragm.eigenpairs import Eigenpairs, linear_eigenpairs, refine_eigenpairs
from modesweep.solvers.diaphragm.errors import Errors, eigenvalue_errors
from modesweep.solvers.diaphragm.geometry import Cavity
from modesweep.solvers.diaphragm.pencil import Pencil, build_pencil
from modesweep.solvers.diaphragm.regions import Region, cosine_regions, edge_regions
from modesweep.solvers.diaphragm.truncation import Request, Truncation, exponents_for, kernel_tolerance, stacks
from modesweep.solvers.diaphragm.wall_loss import Modes, field_integrals, metal_share, metal_share_error
from modesweep.solvers.numerics.records import gathered, take
from modesweep.solvers.numerics.widening import Widening

MOST_WIDENINGS = 30  # of the range, each by up to LARGEST_WIDENING
LARGEST_WIDENING = 4.0  # the linear estimate of a mode far outside the range is much too high
MULTIPLE = 1e-9  # modes closer than this, relatively, are one multiple mode whose members have no order
LOSS_SAFETY = 4.0  # an edge's error changes with eps faster than in proportion, through its exponent


class Spectrum(NamedTuple):
    """Arrays of shape (point, mode), but for the last three, which are (point,).

    `wavenumber` is sqrt(lam), with the errors of its two parts. `metal_share` has a relative error.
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
    """`top` is a guess at the last mode's |lam|; the range is widened for the points where it is too low."""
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
    """A rough |lam| of the last mode, and results that hold where it is within `top`."""
    lossy, static = cavity.lossy[0], int(cavity.static_modes[0])
    wanted = static + request.modes
    if request.terms:
        regions = cosine_regions(cavity, sizes)
    else:
        regions = edge_regions(cavity, sizes, exponents_for(cavity, request), kernel_tolerance(cavity, top, request))
    angles = np.angle(cavity.eps)
    direction = np.exp(-0.5j * (angles.max(1) + angles.min(1))) if lossy else 1.0
    pencil = build_pencil(regions, top * direction, request.ceiling * top, sizes.nodes, wanted + 1)
    start = linear_eigenpairs(pencil)
    last = np.abs(pencil.eigenvalue(start[0][:, :wanted])).max(1)
    if not (last <= top).any():
        return last, None

    # Quality factors depend on the fields, whose error is the square root of the eigenvalue's.
    tolerance = min(1e-4 * request.accuracy, 1e-11) if lossy or request.walls else 0.01 * request.accuracy
    pairs = refine_eigenpairs(pencil, start, wanted, tolerance, last <= top)
    if lossy:
        complete = confirmed_by_contour(cavity, pencil, pairs, wanted)
    else:
        complete = confirmed_by_inertia(pencil, pairs, wanted)
    complete &= pairs.error[:, static:wanted].max(1) < np.sqrt(request.accuracy)
    *per_mode, at_rounding = _describe_modes(cavity, regions, pencil, pairs, request)
    columns = [column[:, static:wanted] for column in per_mode]
    size = np.full(len(cavity), request.terms[0] if request.terms else sizes.functions[0])
    return last, Spectrum._make([*columns, complete, at_rounding[:, static:wanted].all(1), size])


def _describe_modes(
    cavity: Cavity, regions: list[Region], pencil: Pencil, pairs: Eigenpairs, request: Request
) -> tuple[np.ndarray, ...]:
    """The per-mode columns of `Spectrum` for every mode tracked, then whether rounding is its main error."""
    # Only the static solution, which is dropped later, can come out at or below zero.
    lam = pencil.eigenvalue(pairs.x)
    lam = np.where(lam.real > 0, lam, np.finfo(float).eps * pencil.top[:, None])
    wavenumber, field = np.sqrt(lam + 0j), pencil.aperture_field(pairs.x, pairs.amplitudes)
    if request.adaptive:
        errors = eigenvalue_errors(cavity, regions, pencil, pairs, field, request)
    else:
        errors = Errors._make(np.full((len(Errors._fields), *lam.shape), np.nan))
    apart = np.abs(wavenumber.real[..., None] - wavenumber.real[:, None]) + np.diag(np.full(lam.shape[1], np.inf))
    own_error = errors.total / np.maximum(2 * np.abs(wavenumber), np.sqrt(errors.total))
    # A neighbour within its own error may be the mode that belongs in this place.
    real_error = np.maximum(own_error, (own_error[:, None] - apart).max(2))
    swappable = apart < own_error[..., None] + own_error[:, None]
    mixing = _mixing(lam, errors)

    imaginary_error = np.minimum(_damping_error(cavity, lam, errors, mixing) / (2 * np.abs(wavenumber)), own_error)
    imaginary_error += _spread(wavenumber.imag, swappable)
    share, share_error = np.zeros(lam.shape), np.zeros(lam.shape)
    if request.walls:
        integrals = field_integrals(regions, pencil.poles, Modes(lam, field, pairs.amplitudes))
        share, relative = metal_share(integrals), errors.total / np.abs(lam)
        share_error = metal_share_error(integrals, mixing) + _spread(share, swappable) / share
        share_error += 10 * relative + 0.01 * np.sqrt(relative)
    multiple = apart.min(2) < MULTIPLE * wavenumber.real
    return wavenumber, real_error, imaginary_error, share, share_error, multiple, errors.total < 1.2 * errors.floor


def _mixing(lam: np.ndarray, errors: Errors) -> np.ndarray:
    """The largest fraction of mode j that the errors can have mixed into mode i, shape (point, i, j)."""
    coupling = np.sqrt(errors.aperture[..., None] * errors.aperture[:, None])
    coupling += (errors.search + errors.rounding)[..., None]
    return coupling / np.maximum(np.abs(lam[..., None] - lam[:, None]), coupling) * (1 - np.eye(lam.shape[1]))


def _damping_error(cavity: Cavity, lam: np.ndarray, errors: Errors, mixing: np.ndarray) -> np.ndarray:
    """The error of Im lam. It shrinks with the loss: that at the apertures, and that of the modes mixed in."""
    damping, largest = np.abs(lam.imag), cavity.loss_tangent.max(1, keepdims=True)
    mixed = mixing * (2 * np.sqrt(damping[..., None] * damping[:, None]) + mixing * damping[:, None])
    nearby = errors.loss + np.sqrt(largest * damping / np.abs(lam))
    return LOSS_SAFETY * (errors.aperture * nearby + errors.search * largest) + mixed.sum(2) + errors.rounding


def _spread(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """How far each mode's value is from that of the modes marked in its row of `among`."""
    return np.where(among, np.abs(values[..., None] - values[:, None]), 0).max(2)
