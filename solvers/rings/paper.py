"""The walls of `zero_order` and `riemann_hilbert`, which invert the static part of the dual series exactly.

The series hold on an arc of half-angle t: the gap for E waves, the metal for H waves.
"""

import numpy as np
from scipy.special import eval_legendre

from modesweep.solvers.numerics.grouping import equal_rows, within_memory
from modesweep.solvers.numerics.records import put, take
from modesweep.solvers.rings.geometry import Rows, Wall, log_determinant
from modesweep.solvers.rings.rigorous.kernel import decaying_kernel


def zero_order_wall(rows: Rows, p: np.ndarray, digits: np.ndarray, with_denominator: bool) -> Wall:
    """Tretyakova's (22) and (23). With R = (P_nu + P_{nu-1}) / (P_nu - P_{nu-1}) at -cos t, for one row they are

        (22), E waves:   J_0(p a) H_0(p a) = 2i nu a R / (l (p a)^2)
        (23), H waves:   J_1(p a) H_1(p a) = -i l / (2 pi^2 nu a R)

    Both read g_0 + Z = 0, where Z is -S/D = -nu R for E waves and -D/S for H waves. Two rows each have that Z, and
    couple through g_0 alone. Nothing is truncated, so `digits` has no effect.
    """
    mean, difference = _legendre_pair(rows.axial(p), _half_angle(rows))
    above, below = (mean, difference) if rows.electric else (difference, mean)
    impedance = -(above / below)[:, None, None] * np.eye(rows.count)
    return Wall(impedance, np.abs(impedance), rows.count * np.log(below) * with_denominator)


def riemann_hilbert_wall(harmonics: int, rows: Rows, p: np.ndarray, digits: np.ndarray, with_denominator: bool) -> Wall:
    """Harmonics up to `harmonics` each way keep their true kernel. That fixes the truncation, whatever `digits` is."""
    wall = Wall.empty(rows)
    for part in within_memory(np.arange(len(rows)), 80 * (rows.count * (2 * harmonics + 1)) ** 2):
        put(wall, part, _coupled_wall(take(rows, part), p[part], harmonics, with_denominator))
    return wall


def _coupled_wall(rows: Rows, p: np.ndarray, harmonics: int, with_denominator: bool) -> Wall:
    """det(1 - X) with X_mn = R_mn (s_n / (n + nu) - y_n) is det(T) det(1 + y_0 W), where T is 1 - X without y_0.

    y_n is g_n for H waves, whose impedance is then 1/W, and 1/g_n for E waves, whose impedance is W.
    """
    nu, identity = rows.axial(p), np.eye(rows.count)
    m = np.r_[0, 1 : harmonics + 1, -harmonics:0]
    response, legendre = _static_response(nu, _half_angle(rows), m)
    excess = (np.where(m < 0, -1, 1) / (m + nu[:, None]))[..., None, None] * identity
    if harmonics:
        kernel = decaying_kernel(rows, p, m[1:])
        excess[:, 1:] -= np.linalg.inv(kernel) if rows.electric else kernel
    size = len(m) * rows.count
    scattering = response[:, :, None, :, None] * excess.transpose(0, 2, 1, 3)[:, None]
    system = np.eye(size) - scattering.reshape(-1, size, size)
    drive = (response[:, :, 0, None, None] * identity).reshape(-1, size, rows.count)
    reply = np.linalg.solve(system, drive)[:, : rows.count]
    impedance = reply if rows.electric else np.linalg.inv(reply)
    denominator = np.zeros(len(p), complex)
    if with_denominator:
        denominator = log_determinant(system) + rows.count * np.log(legendre / nu)
        denominator += 0 if rows.electric else log_determinant(reply)
    return Wall(impedance, np.abs(impedance), denominator)


def _half_angle(rows: Rows) -> np.ndarray:
    return np.pi * (rows.gap if rows.electric else 1 - rows.gap)


def _static_response(nu: np.ndarray, half_angle: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R_mn = (n + nu) V_mn + p_m C_n, shape (point, m, n), and P_{nu-1}(-cos t), by which C_n divides."""
    mean, difference = _legendre_pair(nu, half_angle)
    legendre = mean - nu * difference
    cosines, number = np.unique(np.cos(half_angle), return_inverse=True)
    here, following, coupling = (table[number] for table in _polynomial_tables(cosines[:, None], m))
    level = nu * mean / legendre - (2 * nu - 1) * np.sin(half_angle / 2) ** 2
    constant = (nu[:, None] - 1) * (here - following) / 2 + level[:, None] * here
    return coupling * (m + nu[:, None])[:, None] + here[:, :, None] * constant[:, None], legendre


def _polynomial_tables(cosine: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Legendre polynomials p_m and p_{m+1}, shape (arc, m), and V_mn, shape (arc, m, n)."""

    def polynomial(degree: np.ndarray) -> np.ndarray:
        return eval_legendre(np.maximum(degree, -degree - 1), cosine)

    here, following = polynomial(m), polynomial(m + 1)
    crossed = here[:, :, None] * following[:, None]
    coupling = (crossed - crossed.transpose(0, 2, 1)) * ((m[:, None] + 1) / (2 * (m[:, None] - m) + np.eye(len(m))))
    k = np.arange(m.max() + 1)
    partial = np.cumsum(polynomial(k) * (polynomial(k - 1) - cosine * polynomial(k)) / (2 * k + 2), 1)
    diagonal = np.arange(len(m))
    coupling[:, diagonal, diagonal] = np.sign(m + 1) * partial[:, np.abs(m + 1) - 1]
    return here, following, coupling


def _legendre_pair(nu: np.ndarray, half_angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """S = (P_nu + P_{nu-1}) / 2 and D = (P_nu - P_{nu-1}) / (2 nu) at -cos t, by Mehler's integral.

    scipy has no Legendre function of complex degree. The midpoint rule's error falls as exp(-2 nodes t).
    """
    mean, difference = np.empty((2, len(nu)), complex)
    for (count,), index in equal_rows(8 * np.ceil(1 + 2.5 / half_angle).astype(int)):
        sines = np.sin((np.arange(count) + 0.5) * np.pi / (2 * count))
        for part in within_memory(index, 80 * count):
            angle = 2 * np.arcsin(np.cos(half_angle[part, None] / 2) * sines)
            phase = nu[part, None] * angle
            mean[part] = np.cos(phase).mean(1)
            difference[part] = -(np.sinc(phase / np.pi) * (angle * np.tan(angle / 2))).mean(1)
    return mean, difference
