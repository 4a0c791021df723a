"""The resonances of one parity.

The condensed matrix increases with k^2 and has no poles, so it has as many positive eigenvalues as there are modes
below k^2. Mode j is where its j-th largest eigenvalue passes zero, whether it is degenerate or sits on a closed mode.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.slots.rigorous.condensation import ROUNDING, Condensed

MOST_STEPS = 60  # Newton takes three or four; bisection alone would need about this many
CURVATURE = 10.0  # bounds an eigenvalue's second derivative, times k^2, over its first, away from its neighbours
SETTLED = 2e-15  # a root is not moved by less than this, relatively


class Roots(NamedTuple):
    """k^2, shape (point, mode), and its errors.

    components: the field's energy components, scaled so that their weighted squares add up to the basis's error.
    noise: the error from an unresolved wall, the series, the iteration and rounding.
    """

    k_squared: np.ndarray
    components: np.ndarray
    noise: np.ndarray


def lowest_roots(problem: Condensed, count: int, tolerance: np.ndarray) -> Roots:
    """Newton's method inside brackets that the count of modes keeps, to a relative `tolerance` of each k^2.

    Of the lowest `count` modes, those above the problem's `top` are infinite.
    """
    top, broken = problem.top[:, None], np.isnan(problem.series).any((1, 2, 3))[:, None]
    problem = problem._replace(series=np.nan_to_num(problem.series))
    scale, k_squared = _scale_and_starts(problem, count)
    at_top = _symmetric(problem, top, np.ones(top.shape, bool))[0] * scale[:, :, None] * scale[:, None, :]
    present = np.arange(count) < (np.linalg.eigvalsh(at_top) > 0).sum(1, keepdims=True)
    low, high = np.zeros_like(k_squared), top + np.zeros_like(k_squared)
    error, vectors = np.zeros(k_squared.shape), np.zeros((*k_squared.shape, scale.shape[1]))
    active = present & ~broken
    for _ in range(MOST_STEPS):
        if not active.any():
            break
        point, mode = np.nonzero(active)
        both = scale[point, :, None] * scale[point, None, :]
        matrix, slope = _symmetric(problem, k_squared, active)
        value, gap, vector, rate = _crossing(matrix * both, slope * both, mode)
        now = k_squared[active]
        low[active], high[active] = np.where(value < 0, now, low[active]), np.where(value > 0, now, high[active])
        step = -value / rate
        inside = (rate > 0) & (now + step >= low[active]) & (now + step <= high[active]) & (now + step > 0)
        shrink = np.fmin(1, 4 * np.abs(value) / gap + CURVATURE * np.abs(step) / now)
        error[active] = np.where(inside, np.abs(step) * shrink, high[active] - low[active])
        k_squared[active] = np.where(inside, now + step, (low[active] + high[active]) / 2)
        vectors[active] = vector * scale[point] / np.sqrt(np.abs(rate))[:, None]
        active &= error > np.maximum(tolerance, SETTLED) * k_squared
    components, noise = _errors(problem, k_squared, vectors)
    return Roots(np.where(broken, np.nan, np.where(present, k_squared, np.inf)), components, noise + error)


def _crossing(matrix: np.ndarray, slope: np.ndarray, mode: np.ndarray) -> tuple[np.ndarray, ...]:
    """The eigenvalue of each mode, its distance from the others, its vector and its derivative."""
    values, vectors = np.linalg.eigh(matrix)
    case, which = np.arange(len(mode)), matrix.shape[-1] - 1 - mode
    vector = vectors[case, :, which]
    # A Rayleigh quotient is not blurred by the rounding of the largest eigenvalues.
    value, rate = (((vector[:, None, :] @ form)[:, 0] * vector).sum(-1) for form in (matrix, slope))
    distance = np.abs(values - values[case, which, None])
    distance[case, which] = np.inf
    return value, distance.min(-1), vector, rate


def _symmetric(problem: Condensed, k_squared: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """T with set A's rows and columns times k, and its derivative in k^2, at the active cases."""
    powers = problem.powers(k_squared)
    slopes = np.roll(powers, 1, -1) * np.arange(powers.shape[-1]) * 2 / problem.top[:, None, None]
    matrix, slope = problem.matrices(powers)[active], problem.matrices(slopes)[active]
    point, now, first = np.nonzero(active)[0], k_squared[active][:, None, None], problem.smooth
    electric = problem.poles.transverse_electric[point][:, :, None]
    for columns, exponent, rows in (
        (slice(first, None), electric, slice(first, None)),
        (slice(first, None), 0.5, slice(first)),
    ):
        factor = now**exponent
        slope[:, rows, columns] = factor * (slope[:, rows, columns] + exponent / now * matrix[:, rows, columns])
        matrix[:, rows, columns] *= factor
    diagonal = np.arange(first, matrix.shape[-1])
    matrix[:, diagonal, diagonal] += now[:, 0] - problem.poles.k_squared[point]
    slope[:, diagonal, diagonal] += 1
    upper = np.triu(np.ones(matrix.shape[1:], bool))
    return np.where(upper, matrix, matrix.swapaxes(1, 2)), np.where(upper, slope, slope.swapaxes(1, 2))


def _scale_and_starts(problem: Condensed, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A scaling that gives every row the size 1, and the roots with the series frozen at their centre."""
    centre, first = problem.top[:, None] / 2, problem.smooth
    matrix, slope = _symmetric(problem, centre, np.ones(centre.shape, bool))
    size = np.abs(np.diagonal(matrix, 0, 1, 2)) + centre * np.abs(np.diagonal(slope, 0, 1, 2))
    scale = np.where(size > 0, size, 1) ** -0.5

    stiffness = centre[..., None] * slope[:, :first, :first] - matrix[:, :first, :first]
    to_unit = _inverse_root(stiffness)
    softness = _inverse_root(to_unit.swapaxes(1, 2) @ slope[:, :first, :first] @ to_unit)
    coupling = to_unit.swapaxes(1, 2) @ matrix[:, :first, first:] / np.sqrt(centre[..., None])
    links = softness.swapaxes(1, 2) @ np.concatenate([np.broadcast_to(np.eye(first), stiffness.shape), coupling], 2)
    linear = links.swapaxes(1, 2) @ links
    linear[:, first:, first:] += centre[..., None] * np.eye(coupling.shape[2]) - matrix[:, first:, first:]
    starts = np.linalg.eigvalsh(np.nan_to_num(linear)).take(np.arange(count), 1, mode="clip")
    return scale, np.clip(starts, 1e-6 * centre, 2 * centre)


def _inverse_root(matrices: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return vectors / np.sqrt(np.maximum(values, 1e-12 * np.abs(values[:, -1:]) + 1e-100))[:, None, :]


def _errors(problem: Condensed, k_squared: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The energy components of each mode, and the error from the series and rounding."""
    first, root = problem.smooth, np.sqrt(k_squared)[..., None]
    columns = np.concatenate([vectors[..., :first] / root, vectors[..., first:]], -1)
    row_scale = np.where(problem.poles.transverse_electric[:, None, :], k_squared[..., None], 1)
    rows = np.concatenate([vectors[..., :first] * root, vectors[..., first:] * row_scale], -1)
    components = problem.energy_components(k_squared, problem.mouth_field(k_squared, columns))
    noise = problem.series_error(k_squared, rows, columns) + ROUNDING * k_squared
    return components, noise + problem.unseen * (components**2).sum(-1)
