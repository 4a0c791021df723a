"""How large each truncation must be."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.model import Refinement
from modesweep.solvers.iris.geometry import Cells, Chains, slenderness
from modesweep.solvers.iris.rigorous.basis import EdgeBasis
from modesweep.solvers.numerics.bessel import bessel_zeros
from modesweep.solvers.numerics.grouping import within_memory

MOST_SHELLS = 96  # bounds the time of a point that cannot converge; only many short waves may ask for more
LEVEL_GROWTH = 1.4  # shells from one level to the next: a factor 20 in error once the edge is resolved
LEVELS = 8
FOIL_MISS = 2.5e-3  # twice the share of the energy, per smooth shell and times shells^2, measured as t goes to 0
TAIL_SAFETY = 3.0  # on the energy of the last shells
NARROW_GAP = 7.0  # the a/gap past which a dip in the shell energies can span two shells
STALL_FOLDS = 3.0  # e-folds of their envelope that hold enough of one swing, wherever the dip lies
CEILING_GROWTH = 1.6  # of the ceiling, for a cell whose highest wanted mode turns out to lie above it
MOST_CEILINGS = 20  # narrow grooves behind a wide iris put the modes far above the closed cell's resonances
# Bases come in few sizes, so that scattered cells share tables and stacks.
SHELL_COUNTS = np.array([5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 112])


class Accuracy(NamedTuple):
    """Every truncation other than the basis, and `floor`, a bound on the relative error in k^2 that they leave."""

    window: float  # half-length of the erfc window in widths; it leaves exp(-window^2) of the tail
    window_nodes: int
    tail_nodes: int
    terms: int  # of the polynomials in k^2
    floor: float

    def bytes_to_build(self, basis: EdgeBasis, guide_modes: float, halves: int) -> float:
        per_mode = 4 * self.terms + 15 * basis.shells
        return 8 * (2 * halves * self.terms * basis.size**2 + per_mode * (guide_modes + 100))


STANDARD = Accuracy(window=4.0, window_nodes=24, tail_nodes=16, terms=12, floor=5e-9)
FINE = Accuracy(window=5.2, window_nodes=40, tail_nodes=32, terms=18, floor=5e-12)


def accuracy_for(refinement: Refinement, modes: int) -> Accuracy:
    """With many modes the lowest lie far below the ceiling, to which the polynomials' error is relative."""
    return STANDARD if refinement.level == 0 and refinement.rtol > 3e-7 and modes <= 8 else FINE


def lowest_resonances(geometry: Cells | Chains, order: int, modes: int) -> np.ndarray:
    """The first values of k^2 of the closed cavities and bores together, ascending; shape (point, mode)."""
    radial, axial = np.nonzero(np.outer(np.arange(1, modes + 1), np.arange(1, modes + 1)) <= modes)
    radius, length = (size[..., None] for size in geometry.pillboxes)
    lowest = np.empty((len(radius), modes))
    for part in within_memory(np.arange(len(radius)), 300 * modes * radius.shape[1]):
        values = [
            (bessel_zeros(order, modes, te)[radial] / radius[part]) ** 2
            + (np.pi * (axial + te) / np.maximum(length[part], 1e-9)) ** 2
            for te in ((False, True) if order else (False,))
        ]
        lowest[part] = np.sort(np.hstack(values).reshape(len(part), -1))[:, :modes]
    return lowest


def first_ceiling(geometry: Cells | Chains, order: int, modes: int) -> np.ndarray:
    """Above most points' highest wanted mode: a wider iris moves the modes further from the resonances."""
    widest = geometry.aperture.reshape(len(geometry.aperture), -1).max(1)
    return lowest_resonances(geometry, order, modes)[:, -1] * (1.1 + np.minimum(widest**2, 0.3))


def smooth_shells(geometry: Cells | Chains, ceiling: np.ndarray) -> np.ndarray:
    """For each iris, the shells that follow the field to about 1e-3 in k^2."""
    aperture = geometry.aperture
    return 0.6 + (0.5 * np.sqrt(ceiling) * aperture.T).T + 0.7 * np.sqrt(aperture / geometry.clearance)


def start_shells(smooth: np.ndarray, shells: np.ndarray) -> np.ndarray:
    """Of the small basis in which the roots are first located."""
    return np.minimum(np.maximum(np.round(smooth), np.maximum(shells // 3, 2)), shells)


def has_narrow_gap(geometry: Cells | Chains) -> np.ndarray:
    """For each iris, whether the next iris or wall is so near that the error stalls from shell to shell."""
    return geometry.aperture > NARROW_GAP * geometry.gap


def stall_length(geometry: Cells | Chains) -> np.ndarray:
    """For each iris, the shells over which the energies fall by e beside a narrow gap, and 0 beside a wider one.

    The edge across the gap is a singularity of the face's field at r = a + i gap. It gives shell p the energy
    exp(-p/n) cos^2(p/2n + phase), with n = sqrt(a/gap)/4.
    """
    return np.sqrt(geometry.aperture / geometry.gap) / 4 * has_narrow_gap(geometry)


def is_foil(geometry: Cells, shells: np.ndarray) -> np.ndarray:
    """Whether the iris is too slender for the basis to have passed the wide dip near 0.3 sqrt(a/t) shells."""
    return slenderness(geometry) > 2 * shells**2


def basis_shells(geometry: Cells | Chains, smooth: np.ndarray, refinement: Refinement) -> np.ndarray:
    """For each iris, a fit to the shells that pass `rtol`, grown for the level."""
    digits, slender = min(max(-np.log10(refinement.rtol), 3), 11), slenderness(geometry)
    for_edge = np.minimum((1.6 + 1.2 * np.sqrt(slender)) * 1.3 ** (digits - 6), 2 ** (digits - 1))
    extra = np.where(slender > 0, np.maximum(3.6 * 1.3 ** (digits - 6), for_edge), 0.5 * digits)
    extra = np.maximum(extra, (2.3 * digits - 4) * stall_length(geometry) - smooth)
    shells = smooth + (extra + 2 + smooth / 8) * LEVEL_GROWTH**refinement.level - 2.5
    shells = np.minimum(shells, np.maximum(MOST_SHELLS, smooth + 20))
    return SHELL_COUNTS[np.searchsorted(SHELL_COUNTS[:-1], shells)]


def tail_weights(basis: EdgeBasis, smooth: np.ndarray, slender: np.ndarray, stall: np.ndarray) -> np.ndarray:
    """Shape (face, function): they turn the energy that each function adds into a bound on that of all later ones.

    At a knife edge the energies fall faster than geometrically. Two shells count, since one can vanish by accident.
    """
    if basis.thick:
        weights = _square_edge_weights(basis.shells, smooth[:, None], slender[:, None])
    else:
        weights = np.tile(TAIL_SAFETY * (np.arange(basis.shells) >= basis.shells - 2), (len(smooth), 1))
    weights = np.maximum(weights, TAIL_SAFETY * stall_envelope(basis.shells, stall))
    return np.tile(weights, len(basis.families))


def stall_envelope(shells: int, stall: np.ndarray) -> np.ndarray:
    """Shape (face, shell): how far the envelope falls from each late shell to the last. It is 0 if `stall` is."""
    back, length = np.arange(shells)[::-1], stall[:, None]
    return np.where(back < STALL_FOLDS * length, np.exp(-back / np.maximum(length, 0.1)), 0)


def _square_edge_weights(shells: int, smooth: np.ndarray, slender: np.ndarray) -> np.ndarray:
    """Until about 2 sqrt(a/t) shells resolve the thickness, the energies fall as shell^-3, and after that as shell^-10.

    In the slow case the rest is 1.3 times the last quarter. But the energies can also dip for several shells in a row,
    so the whole later half counts, scaled by the fast fall. Shells that the `smooth` part of the field fills say
    nothing about the edge. The widest dip lies near 0.3 sqrt(a/t) shells and can span the later half, so until the
    thickness is resolved the whole field is also charged with what the basis would miss of a knife edge.
    """
    skipped = np.clip(np.round(smooth) - 2, 0, shells - 5)
    number, count = np.arange(1, shells + 1) - skipped, shells - skipped
    first_of_last = count + 1 - np.maximum(2, count // 4)
    later_half = np.where(2 * number > count, np.minimum(number / first_of_last, 1) ** 9, 0)
    unresolved = np.clip(6 * slender / count**2, 0.25, 1)
    knife_edge = FOIL_MISS * smooth * (1 + smooth / 10) / shells**2 * np.exp(-2.5 * shells**2 / slender)
    return TAIL_SAFETY * unresolved * shells / count * later_half + knife_edge
