"""The right sides of the driven problem: the post, and the slot's first mode."""

import numpy as np

from modesweep.solvers.numerics.taylor import taylor_coefficients
from modesweep.solvers.slots.geometry import Boxes
from modesweep.solvers.slots.line_basis import LineBasis
from modesweep.solvers.slots.regions import POLE_REACH, Poles, circle

POST, SLOT_MODE = -2, -1  # their places among the condensed unknowns
DECAY = 36.0  # the post's sum stops where its terms have fallen by exp(-DECAY)
SAMPLES = 48  # on the circle; twice what the poles ask for, since exp(-gamma probe) can vary faster
NODE = 8e-16  # a sine below this times its argument is a node that rounding has missed


def source_series(
    boxes: Boxes, probe: np.ndarray, top: np.ndarray, terms: int, across: LineBasis, along: LineBasis
) -> np.ndarray:
    """Shape (point, term, 2, function of set A). The post's series is without the explicit poles."""
    series = np.zeros((len(top), terms, 2, across.size * along.size))
    for point, (depth, length) in enumerate(zip(boxes.depth, boxes.slot_length, strict=True)):
        # The number of modes goes as 1/probe, too unevenly to stack.
        highest = np.sqrt(POLE_REACH * top[point] + (np.pi + DECAY / probe[point]) ** 2)
        kz = np.pi * np.arange(1, highest / np.pi + 2, 2)
        transmission = _regular_transmission(kz, depth, probe[point], top[point], terms)
        series[point, :, POST, : along.size] = (2 * transmission.T / kz) @ along.transforms(kz * length / 2)
    series[:, 0, SLOT_MODE, : along.size] = along.transforms(np.array(np.pi / 2))
    return series


def pole_excitation(poles: Poles, boxes: Boxes, probe: np.ndarray) -> np.ndarray:
    """e such that a pole adds c e/(square - k^2) to the post's right side; shape (point, pole)."""
    size = np.sqrt(4 * poles.square * (boxes.height / boxes.depth)[:, None])
    return size * _sine(poles.uniform_kx * probe[:, None])


def _regular_transmission(kz: np.ndarray, depth: float, probe: float, top: float, terms: int) -> np.ndarray:
    """Taylor coefficients of sinh(gamma (depth - probe))/sinh(gamma depth) less its poles; shape (mode, term)."""
    nodes = circle(np.array([top]), SAMPLES)
    gamma = np.sqrt(kz[:, None] ** 2 - nodes)
    values = np.exp(-gamma * probe) * np.expm1(-2 * gamma * (depth - probe)) / np.expm1(-2 * gamma * depth)
    limit = POLE_REACH * top
    kx = np.pi * np.arange(1, np.sqrt(limit) * depth / np.pi + 1) / depth
    squares = kz[kz**2 < limit, None] ** 2 + kx**2
    residues = np.where(squares < limit, 2 / depth * kx * _sine(kx * probe), 0)
    values[: len(squares)] -= (residues[..., None] / (squares[..., None] - nodes)).sum(1)
    return taylor_coefficients(values)[:, :terms]


def _sine(angle: np.ndarray) -> np.ndarray:
    sine = np.sin(angle)
    return np.where(np.abs(sine) > NODE * angle, sine, 0)
