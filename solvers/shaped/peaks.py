"""The largest fields on the wall, for m = 0, and their errors."""

import numpy as np

from modesweep.solvers.shaped.blocks.half_fields import HalfFields
from modesweep.solvers.shaped.figures import IMPEDANCE

SAMPLES = np.linspace(0, 1, 49)
UNRESOLVED = "the iris is too sharp for its peak fields to be resolved"

# E on the wall has two errors: the ripple of the last polynomials, and the slow convergence next to a jump in
# curvature, which shows as a step between two columns. H is the unknown itself, and a degree smoother.
PER_ROUGHNESS, PER_STEP, STEP_DECAY = 1.7, 0.45, 0.75
TINY = np.finfo(float).tiny  # keeps 0/0 out of a half cell with no field
FROM_ROUGHER, ROUGHER = 2.0, 3.0  # a block that is this many times rougher passes its error on to the others
AT_PLANE = 6.0  # on the two planes no step shows, since the neighbour is a mirror image; the nearest one stands in
BETWEEN_SAMPLES = 5e-5  # of a peak, which a parabola through three samples may miss


def on_walls(fields: HalfFields, k: np.ndarray) -> dict[str, np.ndarray]:
    """|E|, |H| and the modified Poynting vector at their peaks, each with its error, shape (wall, mode)."""
    wall, degree, k = fields.on_wall(SAMPLES), fields.halves.degree, k[..., None, None]
    electric, magnetic = 1j * wall.normal / k, wall.around / IMPEDANCE
    roughness = PER_ROUGHNESS * fields.roughness()[..., None]
    from_others = FROM_ROUGHER * np.maximum(roughness.max(-2, keepdims=True) - ROUGHER * roughness, 0)
    of_electric = (roughness * _legendre_envelope(degree) + from_others) / k + _from_steps(electric, degree)
    of_magnetic = roughness * wall.area / (wall.point.imag * degree * IMPEDANCE)
    flow, electric, magnetic = electric * magnetic.conj() / 2, np.abs(electric), np.abs(magnetic)
    poynting = np.abs(flow.real) + np.abs(flow.imag) / 6
    shares = of_electric + electric * of_magnetic / (magnetic + of_magnetic + TINY)
    of_poynting = poynting * shares / (electric + of_electric + TINY)
    found = {}
    for name, samples, errors in (
        ("electric", electric, of_electric),
        ("magnetic", magnetic, of_magnetic),
        ("poynting", poynting, of_poynting),
    ):
        found[name] = peak = summit(samples)
        above, below = (samples + errors).max((-2, -1)), (samples - errors).max((-2, -1))
        highest = samples.max((-2, -1))
        found[f"{name}_error"] = np.maximum(above - highest, highest - below) + BETWEEN_SAMPLES * peak
    return found


def summit(samples: np.ndarray) -> np.ndarray:
    """The largest value in rows of evenly spaced samples, shape (..., row, sample), by a parabola through each top."""
    before, here, after = samples[..., :-2], samples[..., 1:-1], samples[..., 2:]
    bend = 2 * here - before - after
    inside = np.abs(after - before) < 2 * bend  # the parabola's top lies between the outer two samples
    tops = np.where(inside, here + (after - before) ** 2 / (8 * np.where(inside, bend, 1)), 0)
    return np.maximum(samples.max((-2, -1)), tops.max((-2, -1)))


def _legendre_envelope(degree: int) -> np.ndarray:
    return np.minimum(np.sqrt(2 * degree), np.sqrt(2 / np.pi) / (SAMPLES * (1 - SAMPLES) + 1e-12) ** 0.25)


def _from_steps(electric: np.ndarray, degree: int) -> np.ndarray:
    steps = PER_STEP * np.abs(electric[..., 1:, :1] - electric[..., :-1, -1:])
    decay, errors = (1 + degree**2 * SAMPLES) ** -STEP_DECAY, np.zeros(electric.shape)
    errors[..., 1:, :] += steps * decay
    errors[..., :-1, :] += steps * decay[::-1]
    errors[..., :1, :] += AT_PLANE * steps[..., :1, :] * decay
    errors[..., -1:, :] += AT_PLANE * steps[..., -1:, :] * decay[::-1]
    return errors
