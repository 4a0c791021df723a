"""How much of a chain's field lies beyond the bases of its faces."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc

from modesweep.solvers.iris.geometry import Chains, slenderness
from modesweep.solvers.iris.rigorous.chain.stack import ChainLayout
from modesweep.solvers.iris.rigorous.truncation import smooth_shells, stall_length, tail_weights

IMPRINT_SAFETY = 4.0  # the energies of an imprint oscillate about their envelope


class TailEnergy(NamedTuple):
    """What the bases miss of a field, judged by their last functions.

    Shapes are (chain, section, part, function). A cavity's two parts are its faces, and a tube's are its halves.
    """

    magnetic: np.ndarray
    electric: np.ndarray
    weights: np.ndarray
    tubes: np.ndarray  # their section numbers

    def energies(self, k_squared: np.ndarray, on_faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For fields (chain, root, face, function): a bound on the missing energy, and that of all the functions.

        Magnetic and electric parts move a root opposite ways. They are added, so that they cannot cancel.
        """
        closed = np.pad(on_faces, ((0, 0), (0, 0), (1, 1), (0, 0)))
        parts = np.stack([closed[:, :, :-1], closed[:, :, 1:]], 3)
        parts[:, :, self.tubes] = np.sqrt(0.5) * np.array([[1, 1], [1, -1]]) @ parts[:, :, self.tubes]
        factors = np.stack([kind * share for kind in (self.magnetic, self.electric) for share in (self.weights, 1)], -1)
        sums = (parts**2).reshape(*k_squared.shape, -1) @ factors.reshape(len(k_squared), -1, 4)
        return sums[..., 0] + k_squared * sums[..., 2], sums[..., 1] + k_squared * sums[..., 3]


def iris_tail_weights(chains: Chains, ceiling: np.ndarray, layout: ChainLayout) -> np.ndarray:
    """Shape (chain, iris, function)."""
    smooth, stall = smooth_shells(chains, ceiling), stall_length(chains)
    weights = np.empty((*smooth.shape, layout.basis().size))
    for thick in set(layout.thick.tolist()):
        own = np.broadcast_to(layout.thick == thick, smooth.shape)
        weights[own] = tail_weights(layout.basis(thick), smooth[own], slenderness(chains)[own], stall[own])
    return weights + _imprint_weights(chains, layout) if len(layout.thick) > 1 else weights


def _imprint_weights(chains: Chains, layout: ChainLayout) -> np.ndarray:
    """A narrow iris close to a wide one leaves a fine imprint on the wide one's face, far from its edge.

    An edge of radius a' at a distance L makes the energies fall as exp(-4 p Im arcsin((a' + iL) / a)) with the shell p.
    A small hole's multipole multiplies that by p^(2m + 2). The last third of the shells is extrapolated by this law.
    """
    ends = np.cumsum(chains.length[:, :-1] + chains.thickness, 1)
    distance = (ends - chains.thickness)[:, :, None] - ends[:, None]
    distance = np.maximum(distance, distance.swapaxes(1, 2))
    rates = 4 * np.arcsin((chains.aperture[:, None] + 1j * distance) / chains.aperture[:, :, None]).imag
    rate = np.where(np.eye(len(layout.thick), dtype=bool), np.inf, rates).min(2)

    shells, power = layout.shells, 2 * layout.order + 3
    first = shells - max(shells // 3, 2)
    start, end = (rate * (shell + layout.order / 2) for shell in (first, shells))
    beyond = gammaincc(power, end)
    within = np.where(end < power, gammainc(power, end) - gammainc(power, start), gammaincc(power, start) - beyond)
    counted = np.arange(layout.basis().size) % shells >= first
    return (IMPRINT_SAFETY * beyond / np.maximum(within, np.finfo(float).tiny))[..., None] * counted
