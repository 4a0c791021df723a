"""The matrices g_m that map harmonic m of the currents on the rows to the tangential electric field there.

g_m[i, j] = 2 sqrt(rho_i rho_j) I_n(Q rho_<) K_n(Q rho_>), with n = 1 for H waves, and n = 0 and a factor Q^2 for E
waves. Q^2 = (nu + m)^2 - kappa^2, with Re Q > 0, except that Q = -iP for the outgoing harmonic 0.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import hankel1, ive, j0, j1, jv, kve, y0, y1

from modesweep.solvers.numerics.bessel import hankel_series
from modesweep.solvers.rings.geometry import Rows

ASYMPTOTIC_FROM = 19.0  # beyond this real part, exp(-2z) and the remainder of Hankel's series are below rounding
ASYMPTOTIC_TERMS = 24
NEARLY_REAL = 1e-4  # within this of the real axis, a cubic Taylor step from it is exact to rounding


def decaying_kernel(rows: Rows, p: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    """g_m for real m, none of them 0; shape (point, harmonic, row, row)."""
    q = np.sqrt(harmonics * (harmonics + 2 * rows.axial(p)[:, None]) - (p * p)[:, None])
    growing, falling = _modified_pair(rows.order, q[..., None] * rows.radii[:, None])
    falling *= (q if rows.electric else 1 / q)[..., None]
    kernel = inner_times_outer(growing, falling)
    if rows.count == 2:
        kernel[..., 0, 1] *= np.exp(-q * np.diff(rows.radii))
        kernel[..., 1, 0] = kernel[..., 0, 1]
    return kernel


def outgoing_kernel(rows: Rows, p: np.ndarray) -> np.ndarray:
    """g_0, shape (point, row, row)."""
    z = p[:, None] * rows.radii
    root = np.sqrt(np.pi * rows.radii)
    factor = 1j * outgoing_factor(rows, p)[:, None]
    return inner_times_outer(factor * root * jv(rows.order, z), root * hankel1(rows.order, z))


def outgoing_factor(rows: Rows, p: np.ndarray) -> np.ndarray:
    return -p * p if rows.electric else np.ones_like(p)


def standing_waves(rows: Rows, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """sqrt(pi rho) times J_n(P rho) and Y_n(P rho), and their derivatives by P; each of shape (2, point, row).

    However small their imaginary parts, these are accurate relative to themselves, which a library's are not.
    """
    z = p[:, None] * rows.radii
    near = np.abs(z.imag) < NEARLY_REAL * np.minimum(z.real, 1)
    values, slopes = np.empty((2, 2, *z.shape), complex)
    values[:, near], slopes[:, near] = _beside_real_axis(rows.order, z[near])
    orders, far = np.arange(2)[:, None], z[~near]
    first_kind = jv(orders, far)
    zeroth, first = np.stack([first_kind, -1j * (hankel1(orders, far) - first_kind)], 1)
    values[:, ~near], slopes[:, ~near] = _value_and_slope(rows.order, zeroth, first, far)
    root = np.sqrt(np.pi * rows.radii)
    return root * values, root * rows.radii * slopes


def _value_and_slope(order: int, zeroth: np.ndarray, first: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (first, zeroth - first / z) if order else (zeroth, -first)


def _beside_real_axis(order: int, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """J and Y, and their derivatives, by a Taylor step whose higher terms follow from Bessel's equation."""
    x, step = z.real, 1j * z.imag
    value, slope = _value_and_slope(order, np.stack([j0(x), y0(x)]), np.stack([j1(x), y1(x)]), x)
    well = 1 - order / x**2
    second = -slope / x - well * value
    third = -second / x + (1 / x**2 - well) * slope - 2 * order / x**3 * value
    return value + step * (slope + step / 2 * (second + step / 3 * third)), slope + step * (second + step / 2 * third)


def inner_times_outer(inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    """The matrix inner[min(i, j)] * outer[max(i, j)] from arrays whose last axis is the row."""
    matrix = inner[..., :, None] * outer[..., None, :]
    matrix[..., -1, 0] = matrix[..., 0, -1]
    return matrix


def _modified_pair(order: int, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """I_n(z) exp(-z) sqrt(2 pi z) and K_n(z) exp(z) sqrt(2z / pi), which both tend to 1."""
    inverse = 1 / z
    series = hankel_series(order, ASYMPTOTIC_TERMS)
    # Far out, the later terms are below rounding.
    needed = np.abs(series) > 1e-17 * max(z.real.min(), ASYMPTOTIC_FROM) ** np.arange(ASYMPTOTIC_TERMS)
    even, odd = polyval(inverse * inverse, series.reshape(-1, 2)[: np.count_nonzero(needed[::2])])
    odd *= inverse
    growing, falling = even - odd, even + odd
    small = z.real < ASYMPTOTIC_FROM
    near = z[small]
    growing[small] = ive(order, near) * np.exp(-1j * near.imag) * np.sqrt(2 * np.pi * near)
    falling[small] = kve(order, near) * np.sqrt(2 / np.pi * near)
    return growing, falling
