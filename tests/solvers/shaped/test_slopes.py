"""The wall integral gives the derivatives of frequency that differences of solves give."""

import numpy as np
import pytest
from curved_cells import SLAC, TESLA

from modesweep.solvers import Batch, Refinement
from modesweep.solvers.core.registry import load_model

STRUCTURE = {
    "cell_radius": [0.011, 0.0108],
    "period": [0.0087, 0.0089],
    "cell_rounding": [0.001, 0.002],
    "iris_radius": [0.0046, 0.0044, 0.0042],
    "iris_thickness": [0.0016] * 3,
    "iris_rounding": [0.0007] * 3,
    "iris_ellipticity": [1.5] * 3,
    "pipe_length": 0.01,
    "azimuthal_order": 0,
}
CASES = [
    ("iris_accelerating", SLAC | {"iris_rounding": 0.002, "cell_rounding": 0.005, "phase_advance": 2.0}, None),
    ("elliptical_waveguide", TESLA | {"phase_advance": 2.0, "modes": 2}, ("period", "iris_radial", "phase_advance")),
    ("iris_structure", STRUCTURE, ("period", "iris_thickness", "iris_ellipticity", "pipe_length")),
]


def batch_of(model, design):
    values = {name: design.get(name, parameter.default) for name, parameter in model.inputs.items()}
    return Batch(1, {name: v if name in model.discrete else np.array([v], float) for name, v in values.items()})


@pytest.mark.parametrize(("name", "design", "varied"), CASES, ids=[case[0] for case in CASES])
def test_slopes_equal_differences_within_their_errors(name, design, varied):
    model = load_model(name)
    batch, method = batch_of(model, design), model.methods[0]
    directions = [{key: batch[key] * (np.arange(batch[key].size) == 0)} for key in varied or design]
    solved = method.solve(batch, Refinement(0, 1e-6)).values
    for direction, slope in zip(directions, method.slopes(batch, Refinement(0, 1e-6, solved), directions), strict=True):
        below, above = (
            method.solve(
                batch.replace(**{key: batch[key] + step * rate for key, rate in direction.items()}),
                Refinement(0, 1e-8, anchor=batch),
            ).values["frequency"]
            for step in (-1e-4, 1e-4)
        )
        error = slope.errors["frequency"] / solved["frequency"]
        assert (error < 1e-4).all(), direction
        assert (abs((above - below) / 2e-4 - slope.values["frequency"]) / solved["frequency"] < error + 2e-8).all()


def test_a_square_edge_is_left_to_differences():
    model = load_model("iris_waveguide")
    one = batch_of(model, SLAC | {"phase_advance": 2.0, "azimuthal_order": 0})
    both = one.take(np.zeros(2, int)).replace(iris_rounding=np.array([0, 0.002]))
    solved = model.methods[0].solve(both, Refinement(0, 1e-6)).values
    (slope,) = model.methods[0].slopes(both, Refinement(0, 1e-6, solved), [{"cell_radius": np.ones(2)}])
    assert np.isnan(slope.values["frequency"][0]).all() and (slope.values["frequency"][1] < 0).all()
