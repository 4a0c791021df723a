"""Free and forced oscillations of a `SlotSystem`, with each slot's voltage expanded in sines."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import mu_0, speed_of_light
from scipy.linalg import block_diag

from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.slots.paper.system import (
    Groove,
    Profile,
    Resonator,
    SlotSystem,
    inductance_of,
    pattern_of,
    require_positive,
)

SPARE_NODES = 64  # Gauss nodes for the variation of a profile itself, beyond one for each half wave of a harmonic
MOST_MODES = 1000  # each takes some sixty counts
BISECTIONS = 54  # from a bracket of one octave to rounding


class ForcedOscillation(NamedTuple):
    """voltages: the coefficient of each harmonic's sine on each slot, (slot, harmonic), in volts.

    amplitudes: for each slot, the coefficients of its resonator's modes in H; empty where it has none.
    """

    voltages: np.ndarray
    amplitudes: tuple[np.ndarray, ...]


def free_oscillations(system: SlotSystem, modes: int) -> np.ndarray:
    """The lowest `modes` resonant frequencies, ascending and with multiplicity."""
    if not isinstance(modes, int | np.integer) or not 1 <= modes <= MOST_MODES:
        raise ValueError(f"modes must be an integer from 1 to {MOST_MODES}")
    poles, overlaps = _resonator_modes(system)
    available = len(system.harmonics) * pattern_of(system).shape[1] + len(poles)
    if modes > available and not _groove_poles(system, np.inf):
        raise ValueError(f"modes must be at most {available} with these harmonics")
    found = []
    for number in range(1, modes + 1):
        high = 1 / system.length**2
        while _modes_below(system, poles, overlaps, high) < number:
            high *= 2
        while _modes_below(system, poles, overlaps, high / 2) >= number:
            high /= 2
        low = high / 2
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if _modes_below(system, poles, overlaps, middle) < number else (low, middle)
        found.append(high)
    return np.sqrt(found) * speed_of_light / (2 * np.pi)


def forced_oscillation(
    system: SlotSystem,
    frequency: float,
    *,
    currents: Mapping[int, ArrayLike] | None = None,
    impressed: Mapping[int, Profile] | None = None,
    loss_tangent: float = 0.0,
) -> ForcedOscillation:
    """The response at one frequency, with the time factor exp(-i w t). Both drives are keyed by slot, from 0.

    currents: for each mode of that slot's resonator, the volume integral of j . E, where curl E = k H for the mode.
    impressed: any other H_z(z) with all slots shorted, on the slot's inner face less that on its outer face.
    """
    require_positive(frequency=frequency)
    if not 0 <= loss_tangent < np.inf:
        raise ValueError("loss_tangent must be finite and >= 0")
    k_squared = (2 * np.pi * frequency / speed_of_light) ** 2 * (1 + 1j * loss_tangent)
    factor, pattern = 2j * np.pi * frequency * mu_0, pattern_of(system)
    poles, overlaps = _resonator_modes(system)
    fields, drives = _drives(system, currents or {}, impressed or {})
    # With the modes' amplitudes as unknowns the system is regular at a closed resonator's frequency too.
    border = overlaps.reshape(overlaps.shape[0] * overlaps.shape[1], len(poles))
    slots = block_diag(*_blocks(system, k_squared)) / np.pi
    matrix = np.block([[slots, border], [border.conj().T, np.diag(1 - poles / k_squared)]])
    right = factor * np.r_[(fields @ pattern.conj()).ravel(), -np.sqrt(poles) * drives / k_squared]
    solution = np.linalg.solve(matrix, right)
    voltages = pattern @ solution[: len(border)].reshape(len(system.harmonics), -1).T * np.sqrt(2 / system.length)
    amplitudes = np.split(solution[len(border) :] / factor, np.cumsum(_mode_counts(system))[:-1])
    return ForcedOscillation(voltages, tuple(amplitudes))


def _mode_counts(system: SlotSystem) -> list[int]:
    return [len(load.frequencies) if isinstance(load, Resonator) else 0 for load in system.outside]


def _transverse(system: SlotSystem, k_squared: complex) -> np.ndarray:
    return k_squared - (np.asarray(system.harmonics) * np.pi / system.length) ** 2


def _blocks(system: SlotSystem, k_squared: complex) -> np.ndarray:
    """The system without the resonators' modes, which is diagonal in the harmonic; shape (harmonic, M, M)."""
    transverse = _transverse(system, k_squared)
    blocks = transverse[:, None, None] * inductance_of(system) - np.pi / system.area
    for slot, load in enumerate(system.outside):
        if isinstance(load, Groove):
            angle = np.sqrt(transverse + 0j) * load.depth
            ratio = np.divide(angle, np.tan(angle), out=np.ones_like(angle), where=angle != 0)
            ratio = ratio if np.iscomplexobj(blocks) else ratio.real
            blocks[:, slot, slot] -= np.pi * ratio / (load.width * load.depth)
    return pattern_of(system).conj().T @ blocks @ pattern_of(system)


def _sine_overlaps(system: SlotSystem, profile: Profile) -> np.ndarray:
    """With the orthonormal sines; shape (harmonic,)."""
    nodes, weights = gauss_legendre(int(max(system.harmonics)) + SPARE_NODES)
    values = np.broadcast_to(profile(nodes * system.length), nodes.shape)
    if not np.isfinite(values).all():
        raise ValueError("a profile must be finite along the slot")
    return np.sqrt(2 * system.length) * np.sin(np.pi * np.outer(system.harmonics, nodes)) @ (weights * values)


def _resonator_modes(system: SlotSystem) -> tuple[np.ndarray, np.ndarray]:
    """k^2 of the resonators' modes, (mode,), and their overlaps with the unknowns, (harmonic, M, mode)."""
    listed = [
        (slot, frequency, profile)
        for slot, load in enumerate(system.outside)
        if isinstance(load, Resonator)
        for frequency, profile in zip(load.frequencies, load.profiles, strict=True)
    ]
    overlaps = np.zeros((len(system.harmonics), len(system.outside), len(listed)))
    for mode, (slot, _, profile) in enumerate(listed):
        column = _sine_overlaps(system, profile)
        if np.iscomplexobj(column):
            raise ValueError("the profiles of a Resonator must be real")
        overlaps[:, slot, mode] = column
    frequencies = np.array([frequency for _, frequency, _ in listed])
    return (2 * np.pi * frequencies / speed_of_light) ** 2, pattern_of(system).conj().T @ overlaps


def _groove_poles(system: SlotSystem, k_squared: float) -> float:
    """How many resonances of the closed grooves lie below k^2."""
    half_waves = np.sqrt(np.maximum(_transverse(system, k_squared), 0)) / np.pi
    return sum(np.floor(half_waves * load.depth).sum() for load in system.outside if isinstance(load, Groove))


def _modes_below(system: SlotSystem, poles: np.ndarray, overlaps: np.ndarray, k_squared: float) -> float:
    """The system increases with k^2 between the grooves' poles, so each positive eigenvalue is a mode passed."""
    values, vectors = np.linalg.eigh(_blocks(system, k_squared) / np.pi)
    values[values == 0] = -np.finfo(float).eps * k_squared
    turned = (vectors.conj().swapaxes(1, 2) @ overlaps).reshape(values.size, len(poles))
    rest = np.diag(1 - poles / k_squared) - turned.conj().T @ (turned / values.reshape(-1, 1))
    return (values > 0).sum() + (np.linalg.eigvalsh(rest) > 0).sum() + _groove_poles(system, k_squared)


def _drives(
    system: SlotSystem, currents: Mapping[int, ArrayLike], impressed: Mapping[int, Profile]
) -> tuple[np.ndarray, np.ndarray]:
    """The impressed field by (harmonic, slot), and the current's overlap with each resonator mode."""
    counts = _mode_counts(system)
    if not {*currents, *impressed} <= set(range(len(counts))):
        raise ValueError(f"currents and impressed are keyed by slots from 0 to {len(counts) - 1}")
    fields = np.zeros((len(system.harmonics), len(counts)), complex)
    for slot, profile in impressed.items():
        fields[:, slot] = _sine_overlaps(system, profile)
    drives = [np.atleast_1d(currents.get(slot, np.zeros(count))) for slot, count in enumerate(counts)]
    if [drive.shape for drive in drives] != [(count,) for count in counts] or not np.isfinite(np.hstack(drives)).all():
        raise ValueError("currents must give one finite number for each mode of the slot's Resonator")
    return fields, np.concatenate(drives)
