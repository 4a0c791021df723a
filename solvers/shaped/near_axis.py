"""Fields near the axis. Ritz's method weighs a point by its radius, so there they are best found from further out."""

import numpy as np

from modesweep.solvers.core.interior import FieldMap

REACH = 0.5  # of the narrowest aperture, within which a field is a power series in r
LARGEST_PHASE = 3.0  # k r at the reach, so that a high mode needs no more terms
NODES, TERMS = 16, 5
REPLACED = 0.6  # the share of the reach that takes its values from the series


def with_nodes(r: np.ndarray, aperture: float, k: float) -> np.ndarray:
    """`r`, and then the radii to which the series is fitted."""
    reach = min(REACH * aperture, LARGEST_PHASE / k)
    return np.concatenate([r, reach * np.sqrt((1 - np.cos(np.pi * (np.arange(NODES) + 1) / NODES)) / 2)])


def from_series(found: FieldMap, order: int, radii: np.ndarray) -> FieldMap:
    """The map on the radii of `with_nodes`, without the nodes.

    A component along z is r^m times a series in r^2, and one across it r^|m - 1| times such a series.
    """
    r, nodes = radii[:-NODES] / radii[-1], radii[-NODES:] / radii[-1]
    near, outer = np.flatnonzero(r < REPLACED), np.flatnonzero(nodes >= REPLACED)
    powers = (abs(order - 1), abs(order - 1), order)
    to_near, to_outer = (np.array([_weights(at, nodes, power) for power in powers]) for at in (r[near], nodes[outer]))
    parts: dict[str, np.ndarray] = {}
    for name in ("electric", "magnetic"):
        values, errors = getattr(found, name), getattr(found, f"{name}_error")
        at_nodes = values[..., -NODES:]
        misfit = np.abs(at_nodes @ to_outer - at_nodes[..., outer]).max(1)
        values[..., near] = at_nodes @ to_near
        errors[..., near] = (errors[..., outer - NODES] + misfit).max(-1, keepdims=True)
        parts |= {name: values[..., :-NODES], f"{name}_error": errors[..., :-NODES]}
    return found._replace(**parts)


def _weights(r: np.ndarray, nodes: np.ndarray, lowest: int) -> np.ndarray:
    """From values at the nodes to their least-squares series at r, shape (node, r)."""
    powers = lowest + 2 * np.arange(TERMS)[:, None]
    return nodes[:, None] * np.linalg.pinv(nodes ** (powers + 1)) @ r**powers
