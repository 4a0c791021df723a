"""One root from one evaluation of the wall, with separate errors for its real and imaginary parts.

Im P can be 1e-24 of Re P. Complex arithmetic keeps so small a part accurate as long as every operand is real on the
real axis and has an accurate imaginary part itself. The matrix is therefore split as X + i c v v^T, with X, c and v of
that kind, and the radiation term is applied to a vector that it annihilates exactly, so that nothing has to cancel.
"""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.records import put, take
from modesweep.solvers.rings.geometry import Rows, Wall
from modesweep.solvers.rings.rigorous.kernel import inner_times_outer, outgoing_factor, standing_waves

EPS = np.finfo(float).eps
LEAST_OFFSET = 5e-7  # of the distance to the branch point: balances the wall's curvature against rounding in its slope
CURVATURE = 4 * LEAST_OFFSET**2  # the relative error that this offset leaves in the impedance
ROUNDING = 8 * EPS  # of a Bessel function, or of an input after scaling
ROOT_FLOOR = 32 * EPS  # relative error of P from the scaling of inputs and outputs and the Bessel functions
LOSS_FLOOR = 5e-10  # relative error of a tiny Im P that the Bessel functions and the slope's offset can leave
NEAR_POLE = 1e-3  # |a/m| below which dividing the pole out would only turn the rounding of a into false loss
MOST_STEPS = 8
SETTLED_REAL, SETTLED_IMAGINARY = 1e-13, 1e-10  # relative Newton steps that are well below those floors


class Polished(NamedTuple):
    """Roots, their errors as error of Re + i error of Im, and the impedance at their new `sample_point`."""

    roots: np.ndarray
    errors: np.ndarray
    impedance: np.ndarray


class _Step(NamedTuple):
    """Newton's step, and the root's derivatives by each entry of the impedance and by the log of the inner radius."""

    change: np.ndarray
    by_impedance: np.ndarray
    by_radius: np.ndarray
    standing_size: np.ndarray


def sample_point(rows: Rows, p: np.ndarray) -> np.ndarray:
    """`p`, or a point just below it if it is so near the real axis that the wall's imaginary part would be noise."""
    return p.real - 1j * np.maximum(-p.imag, LEAST_OFFSET * np.sqrt(p.real**2 - rows.branch_point))


def polish(rows: Rows, start: np.ndarray, wall: Wall, coarser: np.ndarray, accuracy: np.ndarray) -> Polished:
    """Solve with the line through `wall`, taken at the `sample_point` of `start`, and through its mirror image.

    The errors take the whole difference from the `coarser` impedance, entry by entry, and add the wall's nominal
    relative `accuracy` in case the two agree by accident.
    """
    sample = sample_point(rows, start)
    slope = wall.impedance.imag / sample.imag[:, None, None]

    def line(p: np.ndarray, index: np.ndarray) -> np.ndarray:
        return wall.impedance.real[index] + slope[index] * (p - sample.real[index])[:, None, None]

    roots, index = start.copy(), np.arange(len(start))
    last = _Step(np.empty_like(start), np.empty_like(wall.impedance), np.empty_like(start), np.empty_like(wall.size))
    for _ in range(MOST_STEPS):
        step = _newton_step(take(rows, index), roots[index], line(roots[index], index), slope[index])
        put(last, index, step)
        roots[index] += step.change
        relative = np.abs(step.change.real / roots[index].real), np.abs(step.change.imag / roots[index].imag)
        index = index[(relative[0] > SETTLED_REAL) | (relative[1] > SETTLED_IMAGINARY)]
        if not len(index):
            break
    errors = _errors(roots, last, _wall_error(rows, roots, sample, wall, coarser, accuracy))
    return Polished(roots, errors, line(sample_point(rows, roots), np.arange(len(roots))))


def product_error(factor: np.ndarray, error: np.ndarray) -> np.ndarray:
    """The error of `factor` times a number with this `error`; both errors are error of Re + i error of Im."""
    real, imaginary = np.abs(factor.real), np.abs(factor.imag)
    return real * error.real + imaginary * error.imag + 1j * (imaginary * error.real + real * error.imag)


def _wall_error(
    rows: Rows, roots: np.ndarray, sample: np.ndarray, wall: Wall, coarser: np.ndarray, accuracy: np.ndarray
) -> np.ndarray:
    """Of the impedance at the root. Its imaginary part is that of the slope, times Im P."""
    difference = wall.impedance - coarser
    nominal = accuracy[:, None, None] * wall.size + CURVATURE * np.abs(wall.impedance)
    share = np.abs(roots.imag / sample.imag)[:, None, None]
    steepness = np.minimum(1, 4 * np.abs(roots.imag) / np.sqrt(roots.real**2 - rows.branch_point))[:, None, None]
    imaginary = share * (np.abs(difference.imag) + ROUNDING * wall.size) + steepness * nominal
    return np.abs(difference.real) + nominal + 1j * imaginary


def _errors(roots: np.ndarray, last: _Step, wall_error: np.ndarray) -> np.ndarray:
    errors = product_error(last.by_impedance, wall_error + ROUNDING * last.standing_size).sum((1, 2))
    errors += product_error(last.by_radius, np.array(ROUNDING)) + product_error(last.change, np.array(1.0))
    floor = ROOT_FLOOR * np.abs(roots)
    return errors + floor + 1j * np.minimum(floor, LOSS_FLOOR * np.abs(roots.imag))


def _newton_step(rows: Rows, p: np.ndarray, impedance: np.ndarray, slope: np.ndarray) -> _Step:
    """For the determinant of M = X + i c v v^T, where X = impedance - c v_< y_>, v ~ J_n and y ~ Y_n."""
    (v, y), (v_slope, y_slope) = standing_waves(rows, p)
    c = outgoing_factor(rows, p)[:, None, None]
    standing, radiating = -c * inner_times_outer(v, y), 1j * c * inner_times_outer(v, v)
    real_part = impedance + standing

    def change_with(v_change: np.ndarray, y_change: np.ndarray) -> np.ndarray:
        return c * (inner_times_outer(v_change, 1j * v - y) + inner_times_outer(v, 1j * v_change - y_change))

    derivative = slope + change_with(v_slope, y_slope) + 2 * rows.electric * (standing + radiating) / p[:, None, None]
    if rows.count == 1:
        vector, residual, deflation = np.ones_like(v), (real_part + radiating)[:, 0, 0], np.zeros_like(p)
    else:
        vector, residual, deflation = _schur_complement(real_part, radiating, derivative, v)
    rate = _form(vector, derivative, vector)
    inner = (np.arange(rows.count) == 0) * p[:, None]
    return _Step(
        -residual / (rate + residual * deflation),
        -vector[:, :, None] * vector[:, None] / rate[:, None, None],
        -_form(vector, change_with(inner * v_slope, inner * y_slope), vector) / rate,
        np.abs(standing),
    )


def _schur_complement(
    real_part: np.ndarray, radiating: np.ndarray, derivative: np.ndarray, v: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The null vector, a - b^2/m, and m'/m wherever the pole at m = 0 is near enough to mislead Newton's method.

    In a basis of currents that do not radiate and of the row that radiates more, M = [[a, b], [b, m]], and only m has
    a radiation term.
    """
    outer = np.abs(v[:, 1]) >= np.abs(v[:, 0])
    loud = np.stack([~outer, outer], 1).astype(complex)
    ratio = np.where(outer, v[:, 0] / v[:, 1], v[:, 1] / v[:, 0])
    silent = 1 - loud - ratio[:, None] * loud
    a, b = _form(silent, real_part, silent), _form(silent, real_part, loud)
    m = _form(loud, real_part + radiating, loud)
    m[m == 0] = EPS**2
    deflation = np.where(np.abs(a) > NEAR_POLE * np.abs(m), _form(loud, derivative, loud) / m, 0)
    return silent - (b / m)[:, None] * loud, a - b * b / m, deflation


def _form(left: np.ndarray, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("pi,pij,pj->p", left, matrix, right)
