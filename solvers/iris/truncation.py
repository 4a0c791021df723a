"""How large each truncation must be. Lengths are in units of a cell radius, and s is k^2."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.model import Refinement
from modesweep.solvers.numerics.bessel import bessel_zeros

MOST_SHELLS = 64  # beyond this the function with the second edge exponent is lost in the others' rounding
LEVEL_GROWTH = 1.4  # shells from one level to the next: a factor 20 in error once the edge is resolved
LEVELS = 7
CEILING_GROWTH = 1.5  # of the ceiling, for a cell whose highest wanted mode turns out to lie above it
EXACT_SHELLS = 12  # larger bases are rounded up to a multiple of 4, so that scattered cells share tables and stacks


class Accuracy(NamedTuple):
    """Every truncation other than the basis, and `floor`, a bound on the relative error in s that they leave."""

    window: float  # half-length of the erfc window in widths; it leaves exp(-window^2) of the tail
    window_nodes: int
    tail_nodes: int
    terms: int  # of the polynomials in s
    floor: float


STANDARD = Accuracy(window=4.0, window_nodes=24, tail_nodes=16, terms=12, floor=5e-9)
FINE = Accuracy(window=5.2, window_nodes=40, tail_nodes=32, terms=18, floor=5e-12)


def accuracy_for(refinement: Refinement, modes: int) -> Accuracy:
    """With many modes the lowest lie far below the ceiling, to which the polynomials' error is relative."""
    return STANDARD if refinement.level == 0 and refinement.rtol > 3e-7 and modes <= 8 else FINE


def lowest_resonances(order: int, modes: int, radius: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The first `modes` values of s of closed pillboxes, ascending; shape (*radius.shape, modes)."""
    radial, axial = np.nonzero(np.outer(np.arange(1, modes + 1), np.arange(1, modes + 1)) <= modes)
    values = [
        (bessel_zeros(order, modes, te)[radial] / radius[..., None]) ** 2
        + (np.pi * (axial + te) / length[..., None]) ** 2
        for te in ((False, True) if order else (False,))
    ]
    return np.sort(np.concatenate(values, -1))[..., :modes]


def smooth_shells(aperture: np.ndarray, clearance: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
    """Shells that follow the field to about 1e-3 in s. `clearance` is the distance from the edge to the next wall."""
    return 0.6 + 0.5 * np.sqrt(ceiling) * aperture + 0.7 * np.sqrt(aperture / clearance)


def basis_shells(smooth: np.ndarray, slenderness: np.ndarray, refinement: Refinement) -> np.ndarray:
    """A fit to the shells that pass `rtol`, grown for the level. `slenderness` is a/t, and 0 for a thin iris."""
    digits = np.clip(-np.log10(refinement.rtol), 3, 11)
    thin = smooth + 0.4 * digits
    edge = (3.0 + 0.9 * np.sqrt(slenderness)) * 1.2 ** (digits - 6)
    thick = np.maximum(smooth + 3.5 * 1.25 ** (digits - 6), np.minimum(edge, 4 * digits))
    shells = np.ceil(np.maximum(np.where(slenderness > 0, thick, thin), 5) * LEVEL_GROWTH**refinement.level)
    shells = np.where(shells > EXACT_SHELLS, 4 * np.ceil(shells / 4), shells)
    return np.minimum(shells, np.maximum(MOST_SHELLS, 4 * np.ceil(smooth / 3))).astype(int)


def tail_weights(shells: int) -> np.ndarray:
    """Weights, shape (shell,), that turn the energy which each shell adds into a bound on that of all later ones.

    The slowest fall, as shell^-3, is that of a nearly thin iris: the rest is then 1.3 times the last quarter. At least
    two shells count, since one can vanish by accident.
    """
    weights = np.zeros(shells)
    weights[-max(2, shells // 4) :] = 3.0
    return weights
