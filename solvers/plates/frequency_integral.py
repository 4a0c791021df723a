"""The integrals of loss and force over frequency, along one kind of path."""

import numpy as np

from modesweep.solvers.numerics.adaptive_quadrature import Integrals, integrate
from modesweep.solvers.numerics.records import take
from modesweep.solvers.plates.geometry import Geometry
from modesweep.solvers.plates.paths import RAY, Envelope, ray_path, real_path
from modesweep.solvers.plates.spectrum import (
    DEEPEST_CUT,
    FORCE,
    IMPEDANCE,
    QUICK,
    Checks,
    imbalance,
    seconds_each,
    solve_spectrum,
)

BUDGET = 30.0  # nominal CPU seconds a point, after which panels are no longer halved
QUADRATURE_SHARE = 0.4  # of the tolerance; the rest is for the end of the path and for the spectrum's own error
FORCE_SCALE = 0.01  # of the integral of its modulus: what a force near its change of sign is measured against
LEAST_CUT = 4.0  # kept even where the envelope has made the spectrum negligible
FASTEST_DECAY = 600.0  # G_n of the last harmonic: bounds the time in the narrowest gap, where it gives nine digits
LAST_STRETCH = 3.0  # e-folds of the envelope from which the part beyond the end of the path is extrapolated
# The extrapolation is multiplied by these, for a fast and a slow charge. Poles just past the end add to the true
# remainder; for the slowest charges it reached 4.7 times the extrapolation, on rays run right up to the barrier.
FAST_TAIL_SAFETY, SLOW_TAIL_SAFETY = 4.0, 16.0
BALANCE_SAMPLES = np.array([0.11, 0.37, 0.93])  # shares of the band, with no simple ratio that would land on cusps
BALANCE_BAND = 10.0  # of x, at most: flux costs more the more guide modes there are


def integrate_spectrum(
    geometry: Geometry, envelope: Envelope, last_exponent: np.ndarray, on_ray: bool, rtol: float, checks: Checks
) -> Integrals:
    """The integrals over x of impedance and complex force, to where the envelope is exp(-last_exponent).

    Only their real parts are the same on every path. The imaginary parts are carried along because they show a narrow
    resonance from afar.
    """
    if on_ray:
        path = ray_path(geometry, envelope.reach(last_exponent, RAY))
    else:
        path = real_path(geometry, envelope.reach(last_exponent))
    full_cut = -np.log(rtol * geometry.beta)
    if geometry.stacks == 2:
        full_cut = np.minimum(full_cut, 2 * geometry.gap * FASTEST_DECAY)
    safety = FAST_TAIL_SAFETY + (SLOW_TAIL_SAFETY - FAST_TAIL_SAFETY) * geometry.inverse_gamma**2

    def cut_at(point: np.ndarray, exponent: np.ndarray) -> np.ndarray:
        return np.clip(full_cut[point] - 0.75 * exponent, LEAST_CUT, DEEPEST_CUT)

    def integrand(piece: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        point, (free, slope) = path.owner[piece], path.at(piece, t)
        exponent = take(envelope, point).exponent(free)
        spectrum = solve_spectrum(take(geometry, point), free, cut_at(point, exponent), checks, flux=False)
        weight = slope * np.exp(-((envelope.spread[point] * free) ** 2))
        values = spectrum.values[[IMPEDANCE, FORCE]] * weight
        tail = (exponent > last_exponent[point] - LAST_STRETCH) * (safety[point] / np.expm1(LAST_STRETCH))
        return values, spectrum.errors[[IMPEDANCE, FORCE]] * np.abs(weight) + tail * np.abs(values)

    def allowed(values: np.ndarray, moduli: np.ndarray) -> np.ndarray:
        return QUADRATURE_SHARE * rtol * np.maximum(np.abs(values.real), moduli * [[0], [FORCE_SCALE]])

    cut = cut_at(path.owner, take(envelope, path.owner).exponent(path.end))
    cost = seconds_each(take(geometry, path.owner), path.end, cut, checks, flux=False)
    return integrate(integrand, path.owner, cost, BUDGET, allowed)


def out_of_balance(geometry: Geometry, envelope: Envelope) -> np.ndarray:
    """Whether loss and flux disagree at any of a few real frequencies within the band. The ray itself has no flux."""
    band = np.minimum(envelope.reach(LAST_STRETCH), BALANCE_BAND)
    point = np.arange(len(band)).repeat(len(BALANCE_SAMPLES))
    free = np.outer(band, BALANCE_SAMPLES).ravel()
    spectrum = solve_spectrum(take(geometry, point), free, np.full(len(free), LEAST_CUT), QUICK, flux=True)
    return np.bincount(point, imbalance(spectrum)[1]) > 0
