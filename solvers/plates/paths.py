"""Paths for the integral over x = 2 frequency period/c: the real axis, or a ray above it where that is allowed."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.plates.geometry import Geometry

# Well clear of the cusps and resonances on the real axis, and below the 45 degrees at which a Gaussian stops decaying.
RAY = complex(np.exp(1j * np.pi / 6))
RAY_GROWTH = 3.0  # between the ends of a piece of the ray; one panel then gives about seven digits
FIRST_PIECE = 0.4  # of the smallest wavenumber on which the spectrum varies
SAME_BREAK = 1e-13  # relative distance within which two cusps are one, apart from rounding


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
    owner, step = _count_up(steps + 1)
    growth = ((top / first) ** (1 / steps))[owner]
    end = RAY * first[owner] * growth**step
    return Path(owner, np.where(step > 0, end / growth, 0), end)


def real_path(geometry: Geometry, top: np.ndarray) -> Path:
    """Pieces between the guide cutoffs and the frequencies at which a harmonic grazes, up to x = `top`."""
    beta = geometry.beta
    owners, breaks = [np.arange(len(top))], [top]
    for spacing in (np.ones(len(top)), 2 * beta / (1 + beta), 2 * beta / (1 - beta)):
        owner, multiple = _count_up(np.ceil(top / spacing).astype(int))
        owners.append(owner)
        breaks.append(multiple * spacing[owner])
    owner, place = np.concatenate(owners), np.concatenate(breaks)
    order = np.lexsort((place, owner))
    owner, place = owner[order], place[order]
    piece = (owner[1:] == owner[:-1]) & (np.diff(place) > SAME_BREAK * place[1:])
    return Path(owner[1:][piece], place[:-1][piece], place[1:][piece])


def _count_up(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """0, 1, ... count - 1 for each point in turn, with the point's index."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
