"""Belyantsev's system (6)-(10) for N narrow slots along a thin metal cylinder: its description, in SI units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

HIGHEST_HARMONIC = 2000  # a driven system is solved as a dense one

Profile = Callable[[np.ndarray], ArrayLike]


@dataclass(frozen=True)
class Resonator:
    """A cavity behind a slot.

    self_term: ln(l0/a), for a slot of width a and the smallest outer scale l0. It stands for all modes not listed.
    frequencies: of the listed modes of the closed cavity.
    profiles: for each of them H_z(z) on the slot, real, with a volume integral of |H|^2 equal to 1.
    """

    self_term: float
    frequencies: Sequence[float] = ()
    profiles: Sequence[Profile] = ()

    def __post_init__(self) -> None:
        if len(self.frequencies) != len(self.profiles):
            raise ValueError("a Resonator needs one of its profiles for each of its frequencies")
        if not np.isfinite(self.self_term):
            raise ValueError("self_term must be finite")
        require_positive(frequencies=self.frequencies)


@dataclass(frozen=True)
class Groove:
    """A shorted groove behind a slot, as wide as the slot."""

    width: float
    depth: float

    def __post_init__(self) -> None:
        require_positive(width=self.width, depth=self.depth)


@dataclass(frozen=True)
class SlotSystem:
    """N slots of one `length` in a cylinder of cross-section `area`. Voltages count anticlockwise about +z.

    static_matrix: X, (N, N): pi times the static Neumann Green function of zero mean, averaged over two slots.
    outside: what each slot opens into. None adds nothing: use it for a slot that `pattern` ties to another.
    harmonics: the n of the sin(n pi z/length) in which each voltage is expanded.
    pattern: (N, M), to allow only voltages pattern @ w: a symmetry, or the phase advance of a periodic chain.
    """

    length: float
    area: float
    static_matrix: ArrayLike
    outside: Sequence[Resonator | Groove | None]
    harmonics: Sequence[int] = range(1, 201)
    pattern: ArrayLike | None = None

    def __post_init__(self) -> None:
        require_positive(length=self.length, area=self.area)
        count, static, n = len(self.outside), np.asarray(self.static_matrix, float), np.asarray(self.harmonics)
        if not count or not all(isinstance(load, Resonator | Groove | None) for load in self.outside):
            raise ValueError("outside must hold a Resonator, a Groove or None for each slot")
        if static.shape != (count, count) or not np.isfinite(static).all() or not np.allclose(static, static.T):
            raise ValueError(
                f"static_matrix must be finite, symmetric and {count} by {count}, as outside has {count} slots"
            )
        distinct = n.ndim == 1 and n.dtype.kind in "iu" and 0 < len(n) == len(set(n))
        if not distinct or n.min() < 1 or n.max() > HIGHEST_HARMONIC:
            raise ValueError(f"harmonics must be distinct integers from 1 to {HIGHEST_HARMONIC}")
        self._check_pattern()

    def _check_pattern(self) -> None:
        count, pattern = len(self.outside), pattern_of(self)
        fits = pattern.ndim == 2 and len(pattern) == count and np.isfinite(pattern).all()
        if not fits or not 0 < pattern.shape[1] == np.linalg.matrix_rank(pattern):
            raise ValueError(f"pattern must have {count} rows and finite, independent columns")
        grooved = pattern[[isinstance(load, Groove) for load in self.outside]]
        if len(grooved) and np.linalg.matrix_rank(grooved) < len(grooved):
            raise ValueError("pattern must leave the voltage of each Groove independent of the other grooves'")
        if np.linalg.eigvalsh(pattern.conj().T @ inductance_of(self) @ pattern).min() <= 0:
            raise ValueError("static_matrix plus the self terms must be positive definite: the slots are not narrow")


def require_positive(**values: ArrayLike) -> None:
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (np.asarray(value) > 0)):
            raise ValueError(f"{name} must be finite and > 0")


def pattern_of(system: SlotSystem) -> np.ndarray:
    return np.eye(len(system.outside)) if system.pattern is None else np.asarray(system.pattern)


def inductance_of(system: SlotSystem) -> np.ndarray:
    own = [load.self_term if isinstance(load, Resonator) else 0 for load in system.outside]
    return np.asarray(system.static_matrix, float) + np.diag(own)
