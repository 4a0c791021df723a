"""Impedance, force and flux at given frequencies, with errors from solving again more coarsely and slightly aside."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows, within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.plates import paper
from modesweep.solvers.plates.geometry import EPS, Geometry, harmonic_window, make_wave, orders_around
from modesweep.solvers.plates.paper import Response
from modesweep.solvers.plates.rigorous.factor_integral import LEAST_IMAGINARY_PART, IntegralFactor
from modesweep.solvers.plates.rigorous.factor_product import ProductFactor, group_count

IMPEDANCE, FORCE, UP, DOWN = range(4)

UNBALANCED = "the energy lost and the energy radiated do not balance"

DEEPEST_CUT = 30.0  # e-folds; what lies beyond is below rounding
UNDERFLOW = 1e-290  # least error: a slow charge's field at the edges can fall below the range of floats
EXTRA_CUT = 5.0  # e-folds between a check and the solution kept: the margin against their agreeing by accident
EXTRA_HARMONICS = 2  # at least, so that a check misses one harmonic on either side however wide the gap
EXTRA_TERMS = 2  # the same margin for the factor's series
CUT_PER_TERM = 2.7  # e-folds that one term of that series gains
SIZE_STEP = 1.3  # sizes within this ratio are solved together; padding costs less than more groups would
CACHE_BYTES = 2**21  # stacks of this size run fastest

_Shift = tuple[float, float, complex]


class Checks(NamedTuple):
    """How a solution is checked.

    shifts: for each check, the relative shifts of x, of Q - x and, per root of its length, of the product.
    safety: the error is this many times the largest change.
    rounding: relative error per factor of the product, for rounding that all the solutions share.
    """

    shifts: tuple[_Shift, ...]
    safety: float
    rounding: float


# One check far outside the rounding of the inputs. It overstates the error at a cusp, where SHARP then takes over.
QUICK = Checks(((1e-13, 1.5e-13, 1e-14 + 1e-14j),), 2.0, 64 * EPS)
# The corners of what rounding can do to x (two inputs, two operations) and to Q - x (beta and three more).
SHARP = Checks(
    tuple((2 * EPS * i, 6 * EPS * j, complex(j, i * j) * EPS / 2) for i in (1, -1) for j in (1, -1)), 1.5, 8 * EPS
)


class Spectrum(NamedTuple):
    """Rows IMPEDANCE (in Z0 period), FORCE (complex, in Z0), UP and DOWN (in Z0 period): shape (4, point)."""

    values: np.ndarray
    errors: np.ndarray
    harmonics: np.ndarray


class _Sizes(NamedTuple):
    harmonics: int
    groups: int  # of the product; 0 asks for the integral
    terms: int
    modes: int


class _Field(NamedTuple):
    """The two parities' shares of impedance and force, (2, parity, point), and the outgoing waves, (wave, point)."""

    shares: np.ndarray
    up: np.ndarray
    down: np.ndarray


def solve_spectrum(geometry: Geometry, free: np.ndarray, cut: np.ndarray, checks: Checks, flux: bool) -> Spectrum:
    """Solve at x = `free`, shape (point,). Checks keep the harmonics whose round trip decays by less than exp(-cut).

    A complex x has no flux. Without `flux` the rows UP and DOWN are zero.
    """
    result = Spectrum(np.zeros((4, len(free)), complex), np.zeros((4, len(free))), np.zeros(len(free), int))
    centre, coarse, fine = _harmonic_counts(geometry, free, cut, flux)
    groups = _product_groups(geometry, free, centre, fine)
    for members, distinct, inverse in _stacks_of_points(geometry, free, fine, groups):
        terms = int(cut[members].max() / CUT_PER_TERM) + 2
        modes = int(free[members].real.max() * (1 + 1e-12)) + 1 if flux else 0
        checking = _Sizes(int(coarse[members].max()), int(groups[members].max()), terms, modes)
        kept = checking._replace(harmonics=int(fine[members].max()), terms=terms + EXTRA_TERMS)
        shared, even = take(geometry, distinct), bool(geometry.offset[members].any())
        responses = [
            _respond(shared, free[distinct], centre[distinct], sizes, shift, even)
            for sizes, shift in ((kept, (0.0, 0.0, 0j)), *((checking, shift) for shift in checks.shifts))
        ]
        for part in within_memory(np.arange(len(members)), 64 * (modes + 1) * len(responses)):
            points = members[part]
            own = take(geometry, points)
            fields = [_drive(take(response, (..., inverse[part])), own) for response in responses]
            factors = np.maximum(2 * groups[points], 32)
            result.values[:, points], result.errors[:, points] = _compare(fields, checks, factors)
        result.harmonics[members] = kept.harmonics
    if geometry.stacks == 1:  # at the speed of light nothing is scattered
        result.values[:, geometry.beta == 1], result.errors[:, geometry.beta == 1] = 0, 0
    return result


def imbalance(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """|loss - flux| at each point, and whether that is more than the errors allow."""
    values, errors = spectrum.values.real, spectrum.errors
    difference = np.abs(2 * values[IMPEDANCE] - values[UP] - values[DOWN])
    return difference, ~(difference <= 2 * errors[IMPEDANCE] + errors[UP] + errors[DOWN])


def seconds_each(geometry: Geometry, free: np.ndarray, cut: np.ndarray, checks: Checks, flux: bool) -> np.ndarray:
    """Nominal CPU seconds of each point of `solve_spectrum`, fitted to timings of large batches."""
    centre, _, harmonics = _harmonic_counts(geometry, free, cut, flux)
    groups = _product_groups(geometry, free, centre, harmonics)
    factor = 1e-8 * np.where(groups, groups, 100) * (harmonics + flux * free.real + 8)
    system = (geometry.stacks - 1) * (4e-8 + 8e-11 * harmonics) * harmonics**2
    return (1 + len(checks.shifts)) * (3e-6 + factor + system)


def _product_groups(geometry: Geometry, free: np.ndarray, centre: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    axial = free / geometry.beta
    groups = group_count(free, axial, np.abs(axial + 2 * centre) + harmonics)
    return np.where(free.imag < LEAST_IMAGINARY_PART, groups, 0)


def _harmonic_counts(
    geometry: Geometry, free: np.ndarray, cut: np.ndarray, flux: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The order that the harmonics are centred on, and how many of them the checks and the solution keep."""
    if geometry.stacks == 1:
        count = np.floor(free.real).astype(int) + 3 if flux else np.ones(len(free), int)
        return -free.real / geometry.beta / 2, count, count
    centre, coarse = harmonic_window(free, geometry.beta, cut / (2 * geometry.gap))
    _, fine = harmonic_window(free, geometry.beta, (cut + EXTRA_CUT) / (2 * geometry.gap))
    # The charge's own harmonic takes one more place if it lies outside the window.
    outside = 2 * np.abs(centre) >= coarse
    return centre, coarse + outside, np.maximum(fine, coarse + EXTRA_HARMONICS) + outside


def _stacks_of_points(
    geometry: Geometry, free: np.ndarray, harmonics: np.ndarray, groups: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Points of like size that fit in memory: all of them, those that differ in more than offset, and the map back."""
    first, row = distinct_rows(free.real, free.imag, geometry.beta, geometry.gap)
    size_class = np.ceil(np.log(np.maximum(harmonics[first], 8)) / np.log(SIZE_STEP))
    length_class = np.where(groups[first] > 0, np.ceil(np.log2(np.maximum(groups[first], 32))), 0)
    place = np.empty(len(first), int)
    for _, alike in equal_rows(size_class, length_class):
        size, length = harmonics[first[alike]].max(), groups[first[alike]].max()
        values_each = size**2 + (6 * length if length else 200 * (size + 4))
        for rows in within_memory(alike, 16 * values_each, CACHE_BYTES):
            place[:] = -1
            place[rows] = np.arange(len(rows))
            members = np.flatnonzero(place[row] >= 0)
            yield members, first[rows], place[row[members]]


def _respond(
    geometry: Geometry, free: np.ndarray, centre: np.ndarray, sizes: _Sizes, shift: _Shift, even: bool
) -> Response:
    wave, bias = make_wave(free, geometry.beta, shift[0], shift[1]), shift[2] * (4 * sizes.groups) ** 0.5
    factor = ProductFactor(wave, sizes.groups, sizes.terms, bias) if sizes.groups else IntegralFactor(wave, sizes.terms)
    orders = orders_around(centre, sizes.harmonics)
    if geometry.stacks == 1:
        return paper.one_stack(wave, factor, orders, sizes.modes)
    return paper.two_stacks(wave, factor, orders, sizes.modes, geometry.gap, even)


def _drive(response: Response, geometry: Geometry) -> _Field:
    """Weigh the unit response with the charge's field at the edges, exp(-kappa (L - B)) +- exp(-kappa (L + B))."""
    near = np.exp(-response.kappa * geometry.clearance)
    if geometry.stacks == 1:
        weights = np.stack([near, near])
    else:
        far_less_one = np.expm1(-2 * response.kappa * np.abs(geometry.offset))
        weights = near * np.stack([2 + far_less_one, -np.sign(geometry.offset) * far_less_one])
    impedance = (-0.25j * response.kappa / response.free) * response.reflected * weights**2
    force = (0.5 * geometry.inverse_gamma**2 / geometry.beta) * response.reflected * (weights[0] * weights[1])
    odd, even = response.guided * (weights[:, None] / 4)
    down = response.escaping * (near / 2) if geometry.stacks == 1 else odd - even
    return _Field(np.stack([impedance, force]), odd + even, down)


def _compare(fields: list[_Field], checks: Checks, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values of the first field and their errors, shape (4, point).

    Changes are taken between complex amplitudes and added as moduli, so they cannot cancel in a real output.
    """
    kept, *rest = fields
    flux = np.stack([(np.abs(waves) ** 2).sum(0) for waves in (kept.up, kept.down)])
    changes = [[*np.abs(kept.shares - other.shares).sum(1), *map(_flux_change, kept[1:], other[1:])] for other in rest]
    rounding = checks.rounding * factors
    # The weaker flux is a difference of amplitudes as large as the stronger one's.
    noise = rounding * np.sqrt(flux.sum(0))
    floor = np.concatenate([rounding * np.abs(kept.shares).sum(1), noise * (2 * np.sqrt(flux) + noise)])
    return np.concatenate([kept.shares.sum(1), flux]), checks.safety * np.max(changes, 0) + floor + UNDERFLOW


def _flux_change(waves: np.ndarray, others: np.ndarray) -> np.ndarray:
    return ((np.abs(waves) + np.abs(others)) * np.abs(waves - others)).sum(0)
