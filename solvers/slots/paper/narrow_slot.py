"""Belyantsev's equations (11) and (12) with the fundamental mode of each cavity alone.

For each parity, k0^2/k^2 - 1 = W(k^2), where W is a sum of strength/(pole - k^2) over the slot's odd harmonics.
"""

import numpy as np

from modesweep.solvers import Batch, Refinement, Rule, Solution
from modesweep.solvers.numerics.bracketing import find_roots
from modesweep.solvers.numerics.quadrature import tail_rule
from modesweep.solvers.numerics.records import take
from modesweep.solvers.slots import geometry
from modesweep.solvers.slots.geometry import ANTI_PHASE, IN_PHASE, ON_RESONANCE, UNBOUNDED, Boxes, drive_of

HARMONICS, TAIL_NODES = 96, 12  # one by one, up to twice the highest resonance that the rules allow; then a Gauss rule
ROOT_TOLERANCE = 2e-15  # relative; a trial point then never rounds onto a pole
MOST_STEPS = 200  # a thin wall puts the first in-phase pole so high that most of them are bisections


def _outer_scale(boxes: Boxes) -> np.ndarray:
    return np.minimum(np.minimum(boxes.slot_length, boxes.depth), 2 * np.pi / np.sqrt(boxes.fundamental))


NARROW = Rule(
    "for narrow_slot, slot_width must be below slot_length, cavity_depth and the fundamental's wavelength",
    lambda batch: Boxes.of(batch).slot_width < _outer_scale(Boxes.of(batch)),
)


def solve_narrow_resonances(batch: Batch, refinement: Refinement) -> Solution:
    boxes, modes = Boxes.of(batch), batch["modes"]
    anti_phase = _roots(boxes, ANTI_PHASE, modes)
    in_phase = np.full((len(batch), modes), np.nan)
    walled = boxes.wall > 0
    in_phase[walled] = _roots(take(boxes, walled), IN_PHASE, modes)
    in_phase[~walled, 0] = boxes.fundamental[~walled]
    second = boxes.closed_modes(2)[:, 1:] * (1 - ON_RESONANCE)
    known = (np.where(k_squared < second, k_squared, np.nan) for k_squared in (anti_phase, in_phase))
    return Solution(geometry.spectrum_outputs(batch, *known))


def solve_narrow_response(batch: Batch, refinement: Refinement) -> Solution:
    """Z21 with the two parities over one denominator, which leaves no pole at the closed cavity's resonance."""
    boxes = Boxes.of(batch)
    k_squared, omega_mu, probe = drive_of(batch)
    anti_phase, in_phase = _load(boxes, ANTI_PHASE, k_squared), np.zeros_like(k_squared)
    walled = boxes.wall > 0
    in_phase[walled] = _load(take(boxes, walled), IN_PHASE, k_squared[walled])
    detuning = boxes.fundamental - k_squared
    voltage = 4 * boxes.height / boxes.depth * np.sin(np.pi * probe / boxes.depth) ** 2
    impedance = -0.5j * omega_mu * boxes.fundamental * voltage * (anti_phase - in_phase)
    impedance /= (detuning - k_squared * anti_phase) * (detuning - k_squared * in_phase)
    unbounded = ~walled & (np.abs(detuning) < ON_RESONANCE * boxes.fundamental)
    return Solution(
        {"transfer_impedance": np.where(unbounded, np.nan, impedance)},
        doubts={UNBOUNDED: unbounded, "the drive is exactly on a resonance without loss": ~np.isfinite(impedance)},
    )


def _harmonics(boxes: Boxes, parity: int) -> tuple[np.ndarray, np.ndarray]:
    """The poles and strengths of W, each of shape (point, harmonic)."""
    height, depth, length, width, wall = (side[:, None] for side in boxes)
    nodes, weights = tail_rule(HARMONICS, TAIL_NODES)
    h = (2 * np.r_[np.arange(HARMONICS), nodes] + 1) * np.pi / length
    through_wall = np.pi * wall / (width * (2 if parity == ANTI_PHASE else 6))
    chi = 1 / (np.log(_outer_scale(boxes)[:, None] / width) + through_wall)
    field = 2 * np.pi / (depth * np.sqrt(boxes.fundamental)[:, None])
    overlap = field * 2 * h * np.cos(np.pi * length / 2) / (h**2 - np.pi**2)
    strength = 2 * np.pi * chi / (length * depth * height) * overlap**2 * np.r_[np.ones(HARMONICS), weights]
    return h**2 + (2 * np.pi * chi / (width * wall) if parity == IN_PHASE else 0), strength


def _load(boxes: Boxes, parity: int, k_squared: np.ndarray) -> np.ndarray:
    """W. Z21 is finite on its poles, so a drive exactly on one is moved by a rounding error."""
    poles, strength = _harmonics(boxes, parity)
    distance = poles - k_squared[:, None]
    return (strength / np.where(distance == 0, np.spacing(poles), distance)).sum(1)


def _roots(boxes: Boxes, parity: int, count: int) -> np.ndarray:
    """One root lies between each two poles, k0^2/k^2 counting as a pole at 0. Shape (point, count)."""
    poles, strength = _harmonics(boxes, parity)
    poles, strength = np.c_[np.zeros(len(poles)), poles], np.c_[boxes.fundamental, strength]
    low, high = poles[:, :count].ravel(), poles[:, 1 : count + 1].ravel()

    def without_end_poles(k_squared: np.ndarray, case: np.ndarray) -> np.ndarray:
        point = case // count
        balance = -1 - (strength[point] / (poles[point] - k_squared[:, None])).sum(1)
        return balance * (k_squared - low[case]) * (high[case] - k_squared) / (high - low)[case]

    size = np.where(low > 0, high, np.minimum(high, boxes.fundamental.repeat(count)))
    ends = strength[:, :count].ravel(), -strength[:, 1 : count + 1].ravel()
    roots = find_roots(without_end_poles, low, high, *ends, ROOT_TOLERANCE * size, most_steps=MOST_STEPS)
    return roots.x.reshape(-1, count)
