"""The matrix of the slot's mouth, condensed onto the few unknowns that can resonate.

The mouth's unknowns are set A (E across the slot alone) and then set B (gradients). With the amplitudes u of the
explicit poles, T = [[G - N/k^2, C^T], [C, k^2 - poles]] is symmetric and increases with k^2. Taking k^2 out of set A's
unknowns, and out of the rows of whatever couples to set A alone, leaves a matrix that is analytic at k = 0. All but
the smoothest functions of set A are eliminated from it term by term, with one factorisation for every frequency.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.factors import cholesky_or_nan
from modesweep.solvers.slots.geometry import ANTI_PHASE, IN_PHASE, Boxes
from modesweep.solvers.slots.rigorous.elimination import Mouth, eliminate
from modesweep.solvers.slots.rigorous.line_basis import LineBasis
from modesweep.solvers.slots.rigorous.line_sums import Grid, guide_lines
from modesweep.solvers.slots.rigorous.regions import Guide, Poles, Region, region
from modesweep.solvers.slots.rigorous.truncation import NO_WALL, THICK_WALL, Truncation

BASIS_SAFETY = 2.0  # on the energy in the check functions, which is the error of the basis without them
SERIES_SAFETY = 0.5  # the rest of a series against its last term, which is 1/6 where the terms fall by 7
ROUNDING = 4e-15  # of a matrix entry, after its sums and the elimination
TRAPEZOID_FACTOR = 8.0  # the rule in ln t errs by less than this times exp(-pi^2 / (2 step))
SHORTEST = 0.01  # the smallest t over the slot's shorter side and the allowed error; edges add a logarithm

# From the bases across and along the slot to series of right sides in set A, (point, term, source, function).
Sources = Callable[[LineBasis, LineBasis], np.ndarray]


class Condensed(NamedTuple):
    """Unknowns: `smooth` functions of set A, the poles, then any sources. Series are in z = 2 k^2/top - 1.

    series: the Schur complement without the poles' diagonal, (point, term, unknown, unknown).
    fields: the mouth's field that goes with each unknown, (point, term, unknown, function).
    energy: for sets A and B, factors L such that |field @ L|^2 is the static energy, check functions last.
    error_weights: the share of each of those components' energy that counts as error, (function,).
    unseen: the share of the whole energy that counts as well, (point, 1).
    """

    top: np.ndarray
    smooth: int
    poles: Poles
    series: np.ndarray
    fields: np.ndarray
    energy: tuple[np.ndarray, np.ndarray]
    error_weights: np.ndarray
    unseen: np.ndarray

    def powers(self, k_squared: np.ndarray) -> np.ndarray:
        """z^term for k^2 of shape (point, case)."""
        return (2 * k_squared / self.top[:, None] - 1)[..., None] ** np.arange(self.series.shape[1])

    def matrices(self, powers: np.ndarray) -> np.ndarray:
        points, terms, size, _ = self.series.shape
        return mixed_product(powers, self.series.reshape(points, terms, -1)).reshape(points, -1, size, size)

    def mouth_field(self, k_squared: np.ndarray, solution: np.ndarray) -> np.ndarray:
        """Shape (point, case, function), from solutions of shape (point, case, unknown)."""
        weights = (self.powers(k_squared)[..., None] * solution[..., None, :]).reshape(*k_squared.shape, -1)
        return mixed_product(weights, self.fields.reshape(len(k_squared), weights.shape[-1], -1))

    def energy_components(self, k_squared: np.ndarray, field: np.ndarray) -> np.ndarray:
        """Their squares add up to the size of the terms of field^T T field."""
        curl, gradient = self.energy
        a, b = np.split(field, [curl.shape[1]], -1)
        return np.concatenate([np.sqrt(k_squared)[..., None] * mixed_product(a, curl), mixed_product(b, gradient)], -1)

    def series_error(self, k_squared: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A bound on what the series' end and rounding do to rows^T matrix columns."""
        sizes = np.abs(self.series)
        bounds = sizes[:, -1], sizes[:, -2], sizes.sum(1)
        last, before, whole = (np.vecdot(np.abs(rows) @ bound, np.abs(columns)) for bound in bounds)
        fall = np.minimum(2 * last / np.maximum(before, 1e-300), 1 / SERIES_SAFETY)
        following = np.maximum(last, before / 14) * np.fmax(SERIES_SAFETY, fall)
        return following * np.abs(2 * k_squared / self.top[:, None] - 1) ** sizes.shape[1] + ROUNDING * whole


def mixed_product(values: np.ndarray, real: np.ndarray) -> np.ndarray:
    """values @ real, without making the large real factor complex."""
    if np.iscomplexobj(values):
        return values.real.copy() @ real + 1j * (values.imag.copy() @ real)
    return values @ real


def difference_error(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A bound on the difference of two errors of the form sum(+-weights * components^2), whatever their signs."""
    apart, together = (np.sqrt(np.abs(first + sign * second) ** 2 @ weights) for sign in (-1, 1))
    return apart * together


def condense(
    regions: list[Region], top: np.ndarray, truncation: Truncation, sources: np.ndarray, unseen: np.ndarray
) -> Condensed:
    """`sources` are series of right sides in set A, (point, term, source, function); there may be none."""
    curl, along, across = (_kronecker([part.sums[i] for part in regions], first=i // 2) for i in range(3))
    mouth = Mouth(curl, along, across, top[:, None, None] / 2)
    poles = Poles(*(np.concatenate(parts, 1) for parts in zip(*(part.poles for part in regions), strict=True)))
    smooth, size = truncation.smooth_functions(), curl.shape[-1]
    explicit = slice(len(smooth), len(smooth) + poles.k_squared.shape[1])
    border = np.zeros((*curl.shape[:2], explicit.stop + sources.shape[2], truncation.size))
    border[:, 0, explicit] = poles.vectors
    border[:, :, explicit.stop :, :size] = sources

    fields, residuals = eliminate(mouth, border, smooth)
    series = np.zeros((*border.shape[:3], border.shape[2]))
    series[:, :, : len(smooth)] = residuals.swapaxes(2, 3)
    electric, magnetic = (poles.vectors[:, None] @ part.mT for part in (fields, mouth.with_k_squared(fields)))
    series[:, :, explicit] = np.where(poles.transverse_electric[:, None, :, None], electric, magnetic)
    for term in range(series.shape[1] if sources.size else 0):
        series[:, term, explicit.stop :] = (sources[:, term::-1] @ fields[:, : term + 1, :, :size].mT).sum(1)

    checks = np.split(truncation.check_functions(), [size])
    energy = _energy_factor(curl[:, 0], checks[0]), _energy_factor(mouth.gradient_block(), checks[1])
    weights = truncation.least_error + BASIS_SAFETY * np.concatenate([np.sort(mask) for mask in checks])
    return Condensed(top, len(smooth), poles, series, fields, energy, weights, ROUNDING + unseen[:, None])


def _kronecker(sums: list[np.ndarray], first: int) -> np.ndarray:
    """Add the regions' sums and order them as matrices, from function `first` across the slot on."""
    total = sum(sums[1:], sums[0])[:, :, first:, first:].swapaxes(3, 4)
    size = total.shape[2] * total.shape[3]
    return total.reshape(*total.shape[:2], size, size)


def _energy_factor(matrices: np.ndarray, checks: np.ndarray) -> np.ndarray:
    order = np.argsort(checks, kind="stable")
    return cholesky_or_nan(matrices.take(order, 1).take(order, 2)).take(np.argsort(order), 1)


def condensed_problems(
    boxes: Boxes, top: np.ndarray, truncation: Truncation, sources: Sources | None = None
) -> dict[int, Condensed]:
    """By parity, for k^2 up to `top`. Without a wall there is no in-phase problem."""
    grid = _grid(boxes, top, truncation.sum_error)
    reach = np.sqrt((1 - np.log(grid.error)) * top)
    terms = truncation.terms
    problems = {}
    for parity in (ANTI_PHASE,) if truncation.wall == NO_WALL else (ANTI_PHASE, IN_PHASE):
        if parity == ANTI_PHASE or truncation.wall != THICK_WALL:
            across, along = truncation.bases(parity)
            cavity_y, slot_y = guide_lines(across, boxes.slot_width, boxes.height, grid, reach)
            cavity_z, slot_z = guide_lines(along, boxes.slot_length, np.ones_like(top), grid, reach)
            cavity = region(Guide(cavity_y, cavity_z, boxes.depth, 1), grid, top, terms)
            right_sides = sources(across, along) if sources else np.empty((len(top), terms, 0, 1))
        regions = [cavity]
        if truncation.wall != NO_WALL:
            slot = region(Guide(slot_y, slot_z, boxes.wall / 2, parity), grid, top, terms)
            regions.append(slot._replace(poles=slot.poles._replace(uniform_kx=0 * slot.poles.uniform_kx)))
        problems[parity] = condense(regions, top, truncation, right_sides, truncation.unseen_error(boxes, parity))
    return problems


def _grid(boxes: Boxes, top: np.ndarray, error: float) -> Grid:
    step = float(np.pi**2 / (2 * np.log(TRAPEZOID_FACTOR / error)))
    unit = boxes.slot_length / 2
    shortest = SHORTEST * error * np.minimum(boxes.slot_width, boxes.slot_length)
    first, last = np.log(top**-0.5 / unit).max() / step, np.log(shortest / unit).min() / step
    index = np.arange(int(np.floor(first)), int(np.floor(last)), -1)
    return Grid(step, index, unit[:, None] * np.exp(step * index), error)
