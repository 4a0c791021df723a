"""The integrals of loss and force over x = 2 frequency period/c: along the real axis, or a ray above it."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.adaptive_quadrature import Integrals, integrate
from modesweep.solvers.numerics.grouping import count_up
from modesweep.solvers.numerics.records import take
from modesweep.solvers.plates.geometry import Geometry
from modesweep.solvers.plates.rigorous import spectrum
from modesweep.solvers.plates.rigorous.spectrum import DEEPEST_CUT, FORCE, IMPEDANCE, QUICK, Checks, solve_spectrum

# Well clear of the cusps and resonances on the real axis, and below the 45 degrees at which a Gaussian stops decaying.
RAY = complex(np.exp(1j * np.pi / 6))
RAY_GROWTH = 3.0  # between the ends of a piece of the ray; one panel then gives about seven digits
FIRST_PIECE = 0.4  # of the smallest wavenumber on which the spectrum varies
SAME_BREAK = 1e-13  # relative distance within which two cusps are one, apart from rounding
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


class Envelope(NamedTuple):
    """The integrand falls as exp(-rate x - (spread x)^2): the charge's field at the edges, and the bunch's spectrum.

    Right of Re x = `barrier`, harmonics that outrun the charge put singularities above the real axis. All are (point,).
    """

    rate: np.ndarray
    spread: np.ndarray
    barrier: np.ndarray

    @classmethod
    def of(cls, geometry: Geometry, bunch_length: np.ndarray) -> "Envelope":
        """`bunch_length` is in units of period/pi."""
        beta, inverse_gamma = geometry.beta, geometry.inverse_gamma
        with np.errstate(divide="ignore"):
            return cls(2 * geometry.clearance * inverse_gamma / beta, bunch_length / beta, 2 * beta / inverse_gamma**2)

    def exponent(self, free: np.ndarray) -> np.ndarray:
        return self.rate * free.real + ((self.spread * free) ** 2).real

    def reach(self, exponent: np.ndarray | float, direction: complex = 1) -> np.ndarray:
        """The |x| along `direction` at which the envelope has fallen to exp(-exponent)."""
        linear, quadratic = self.rate * direction.real, self.spread * np.sqrt(exponent * (direction**2).real)
        return 2 * exponent / (linear + np.hypot(linear, 2 * quadratic))

    def exponent_at_barrier(self) -> np.ndarray:
        """How far the envelope falls along the part of the ray that may be used."""
        unbounded = np.isinf(self.barrier)
        return np.where(unbounded, np.inf, self.exponent(np.where(unbounded, 0, self.barrier) / RAY.real * RAY))


class Path(NamedTuple):
    """Straight pieces, each with the point that it belongs to. The ends are real, or complex on the ray."""

    owner: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def at(self, piece: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and dx/dt for t in (0, 1). A real piece is mapped by sin^2, which smooths the cusps at both its ends."""
        start, length = self.start[piece], self.end[piece] - self.start[piece]
        if np.iscomplexobj(length):
            return start + length * t, length
        return start + length * np.sin(np.pi / 2 * t) ** 2, length * (np.pi / 2) * np.sin(np.pi * t)


def ray_path(geometry: Geometry, top: np.ndarray) -> Path:
    """Pieces that grow geometrically up to |x| = `top`."""
    first = FIRST_PIECE * np.minimum(np.minimum(geometry.beta, top / 2), 2 / (1 + geometry.gap))
    steps = np.ceil(np.log(top / first) / np.log(RAY_GROWTH)).astype(int)
    owner, step = count_up(steps + 1)
    growth = ((top / first) ** (1 / steps))[owner]
    end = RAY * first[owner] * growth**step
    return Path(owner, np.where(step > 0, end / growth, 0), end)


def real_path(geometry: Geometry, top: np.ndarray) -> Path:
    """Pieces between the guide cutoffs and the frequencies at which a harmonic grazes, up to x = `top`."""
    beta = geometry.beta
    owners, breaks = [np.arange(len(top))], [top]
    for spacing in (np.ones(len(top)), 2 * beta / (1 + beta), 2 * beta / (1 - beta)):
        owner, multiple = count_up(np.ceil(top / spacing).astype(int))
        owners.append(owner)
        breaks.append(multiple * spacing[owner])
    owner, place = np.concatenate(owners), np.concatenate(breaks)
    order = np.lexsort((place, owner))
    owner, place = owner[order], place[order]
    piece = (owner[1:] == owner[:-1]) & (np.diff(place) > SAME_BREAK * place[1:])
    return Path(owner[1:][piece], place[:-1][piece], place[1:][piece])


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
        found = solve_spectrum(take(geometry, point), free, cut_at(point, exponent), checks, flux=False)
        weight = slope * np.exp(-((envelope.spread[point] * free) ** 2))
        values = found.values[[IMPEDANCE, FORCE]] * weight
        tail = (exponent > last_exponent[point] - LAST_STRETCH) * (safety[point] / np.expm1(LAST_STRETCH))
        return values, found.errors[[IMPEDANCE, FORCE]] * np.abs(weight) + tail * np.abs(values)

    def allowed(values: np.ndarray, moduli: np.ndarray) -> np.ndarray:
        return QUADRATURE_SHARE * rtol * np.maximum(np.abs(values.real), moduli * [[0], [FORCE_SCALE]])

    cut = cut_at(path.owner, take(envelope, path.owner).exponent(path.end))
    cost = spectrum.seconds_each(take(geometry, path.owner), path.end, cut, checks, flux=False)
    return integrate(integrand, path.owner, cost, BUDGET, allowed)


def out_of_balance(geometry: Geometry, envelope: Envelope) -> np.ndarray:
    """Whether loss and flux disagree at any of a few real frequencies within the band. The ray itself has no flux."""
    band = np.minimum(envelope.reach(LAST_STRETCH), BALANCE_BAND)
    point = np.arange(len(band)).repeat(len(BALANCE_SAMPLES))
    free = np.outer(band, BALANCE_SAMPLES).ravel()
    found = solve_spectrum(take(geometry, point), free, np.full(len(free), LEAST_CUT), QUICK, flux=True)
    return np.bincount(point, spectrum.imbalance(found)[1]) > 0
