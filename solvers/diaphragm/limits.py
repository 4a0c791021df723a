"""The rules that a design must obey: first what is possible, then what the solver covers."""

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.limits import SLACK
from modesweep.solvers.core.parameters import Rule
from modesweep.solvers.diaphragm.geometry import SNAP, metal_lengths
from modesweep.solvers.diaphragm.truncation import MOST_UNKNOWNS


def groove_terms(batch: Batch) -> np.ndarray:
    """K of each groove for mode matching, shape (point, groove); the default keeps K/I = width/length."""
    if batch["groove_terms"] is not None:
        return np.broadcast_to(batch["groove_terms"], batch["groove_width"].shape)
    share = batch["groove_width"] / batch["length"][:, None]
    return np.maximum(1, np.floor(batch["main_terms"] * share + 0.5)).astype(int)


def _column(batch: Batch, name: str) -> np.ndarray:
    return batch[name][:, None]


def _main_depth(batch: Batch) -> np.ndarray:
    return np.abs(batch["wall_radius"] - batch["aperture_radius"])


def _stays_off_the_axis(batch: Batch) -> np.ndarray:
    radius = _column(batch, "aperture_radius")
    return (_column(batch, "wall_radius") < radius) | (batch["groove_depth"] <= radius * (1 + SNAP))


def _sheets_are_covered(batch: Batch) -> np.ndarray:
    lighter = np.minimum(batch["groove_permittivity"][:, :-1], batch["groove_permittivity"][:, 1:])
    return (metal_lengths(batch)[:, 1:-1] > 0) | (_column(batch, "permittivity") <= 100 * SLACK * lighter)


RULES = (
    Rule("wall_radius must differ from aperture_radius", lambda b: _main_depth(b) > 0),
    Rule("groove_start must be >= 0", lambda b: metal_lengths(b)[:, 0] >= 0),
    Rule("groove_start must be ascending", lambda b: np.diff(b["groove_start"]) > 0),
    Rule(
        "grooves must not overlap: groove_start + groove_width must be <= the next groove_start",
        lambda b: metal_lengths(b)[:, 1:-1] >= 0,
    ),
    Rule("groove_start + groove_width must be <= length", lambda b: metal_lengths(b)[:, -1] >= 0),
    Rule("groove_depth must be <= aperture_radius where wall_radius > aperture_radius", _stays_off_the_axis),
    Rule(
        "wall_radius must be 0 or from 1e-9 to 1000 times aperture_radius",
        lambda b: (
            (b["wall_radius"] == 0) | (np.abs(np.log10(b["wall_radius"] / b["aperture_radius"]) + 3) <= 6 * SLACK)
        ),
    ),
    Rule(
        "groove_depth must be <= 1000 times aperture_radius",
        lambda b: b["groove_depth"] <= 1000 * SLACK * _column(b, "aperture_radius"),
    ),
    Rule(
        "length must be <= 500 times aperture_radius and <= 1000 times |wall_radius - aperture_radius|",
        lambda b: b["length"] <= SLACK * np.minimum(500 * b["aperture_radius"], 1000 * _main_depth(b)),
    ),
    Rule(
        "length must be >= 1e-4 times aperture_radius and wall_radius",
        lambda b: b["length"] * SLACK >= 1e-4 * np.maximum(b["aperture_radius"], b["wall_radius"]),
    ),
    Rule(
        "groove_width must be <= 50 times aperture_radius",
        lambda b: b["groove_width"] <= 50 * SLACK * _column(b, "aperture_radius"),
    ),
    Rule(
        "groove_width must be >= 1e-6 times length",
        lambda b: b["groove_width"] * SLACK >= 1e-6 * _column(b, "length"),
    ),
    Rule(
        "groove_depth must be from 1e-3 to 1e5 times groove_width",
        lambda b: np.abs(np.log10(b["groove_depth"] / b["groove_width"]) - 1) <= 4 * SLACK,
    ),
)

RIGOROUS_RULES = (
    Rule("where two grooves touch, permittivity must be <= 100 times their groove_permittivity", _sheets_are_covered),
    Rule(
        f"basis_size times the number of grooves must be <= {MOST_UNKNOWNS}",
        lambda b: (b["basis_size"] or 0) * b["groove_start"].shape[1] <= MOST_UNKNOWNS,
    ),
)

MODE_MATCHING_RULES = (
    Rule(
        f"groove_terms must add up to <= {MOST_UNKNOWNS}; by default they follow main_terms",
        lambda b: groove_terms(b).sum(1) <= MOST_UNKNOWNS,
    ),
)
