"""Cavities and structures of curved cells."""

import numpy as np
import pytest
from curved_cells import SLAC, TESLA
from honesty import assert_honest, assert_independent_of_batch, assert_independent_of_mode_count, designs

from modesweep import solve
from modesweep.solvers.core.results import Status
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.chain import spectrum

TAPER = {
    "cell_radius": [0.011, 0.0109, designs([0.0108, 0.0105])],
    "iris_radius": [0.0046, 0.0044, 0.0042, 0.004],
    "period": 0.00875,
    "iris_thickness": 0.0016,
    "iris_rounding": 0.0008,
    "pipe_length": 0.01,
    "azimuthal_order": 0,
}


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("kind", ["iris", "elliptical"])
def test_the_modes_of_a_uniform_chain_lie_on_the_bands_of_its_cell(kind, order):
    cell, count = {"iris": SLAC, "elliptical": TESLA}[kind], 3
    size = {"cell_radius": [cell["cell_radius"]] * count} if kind == "iris" else {"cells": count}
    model = "iris_structure" if kind == "iris" else "elliptical_cavity"
    chain = solve(model, pipe_length=1e-12, azimuthal_order=order, modes=5, **cell | size)
    phases = designs(np.arange(count + 1) * np.pi / count)
    bands = solve(f"{kind}_waveguide", phase_advance=phases, azimuthal_order=order, **cell)
    assert chain.status == Status.CONVERGED
    distance = abs(chain.frequency.rename(mode="own") - bands.frequency) - bands.frequency_error
    assert (distance.min(["design", "mode"]).values <= chain.frequency_error.values).all()
    inner = bands.frequency.values[1:-1].ravel()  # at 0 and pi, a wave fits between electric walls or magnetic ones
    for frequency in inner[inner < chain.frequency.values[-1]]:
        assert abs(chain.frequency.values / frequency - 1).min() < 2e-6


def test_a_structure_turned_round_has_the_same_figures():
    forward = solve("iris_structure", **TAPER)
    backward = solve("iris_structure", **TAPER | {name: TAPER[name][::-1] for name in ("cell_radius", "iris_radius")})
    for name in ("frequency", "r_over_q", "quality_factor"):
        assert (abs(forward[name] - backward[name]) <= forward[f"{name}_error"] + backward[f"{name}_error"]).all()


def test_a_structure_is_honest_and_depends_on_neither_batch_nor_mode_count():
    assert_honest("iris_structure", TAPER, rtols=(1e-3, 1e-5), fine_rtol=1e-7, least_converged=1)
    assert_independent_of_batch("iris_structure", TAPER, alone=2)
    assert_independent_of_mode_count("iris_structure", TAPER)


def test_the_figures_of_the_pi_mode_do_not_depend_on_the_modes_asked_for():
    cavity = TESLA | {"cells": 3, "pipe_length": 0.12}
    one, five = (solve("elliptical_cavity", azimuthal_order=0, modes=modes, **cavity) for modes in (1, 5))
    for name in ("peak_electric_ratio", "peak_magnetic_ratio", "field_flatness"):
        assert abs(one[name] - five[name]) <= one[f"{name}_error"] + five[f"{name}_error"]
    dipole = solve("elliptical_cavity", azimuthal_order=1, modes=1, **cavity)
    assert dipole.status == Status.CONVERGED and dipole.field_flatness.isnull()


def test_one_cell_is_a_structure_and_the_lists_must_fit():
    assert solve("iris_structure", pipe_length=0.03, **SLAC).status == Status.CONVERGED
    with pytest.raises(ValueError, match="iris_radius 1 more"):
        solve("iris_structure", **TAPER | {"iris_radius": [0.004] * 3})


def test_the_count_notices_a_missed_mode(monkeypatch):
    lowest = spectrum.ChainProblems.lowest

    def without_the_first(self, modes, width):
        found = lowest(self, modes + 1, width)
        return found._replace(k_squared=found.k_squared[:, 1:], cells=found.cells[:, :, 1:])

    monkeypatch.setattr(spectrum.ChainProblems, "lowest", without_the_first)
    monkeypatch.setattr(ladder, "HIGHEST_DEGREE", 11)
    result = solve("iris_structure", pipe_length=0.03, azimuthal_order=0, modes=2, **SLAC)
    assert result.status == Status.UNCONVERGED and result.reason.item() == ladder.MISCOUNTED


def test_a_slow_particle_s_voltage_is_within_its_error():
    """The end planes hold most of its voltage, although the field there is weak."""
    cavity = TESLA | {"cells": 1, "pipe_length": 0.15, "ends": "magnetic", "azimuthal_order": 0, "modes": 2}
    coarse, fine = (solve("elliptical_cavity", beta=0.12, rtol=rtol, **cavity) for rtol in (1e-4, 1e-8))
    assert (coarse.r_over_q_error < coarse.r_over_q.max() / 10).all()
    assert (abs(coarse.r_over_q - fine.r_over_q) <= coarse.r_over_q_error + fine.r_over_q_error).all()


def test_the_flatness_of_a_coarse_solution_is_within_its_error():
    cavity = TESLA | {"iris_radius": 0.02, "left_equator_axial": 0.0419, "cells": 2, "pipe_length": 0.06}
    coarse, fine = (solve("elliptical_cavity", azimuthal_order=0, rtol=rtol, **cavity) for rtol in (1e-2, 1e-7))
    assert abs(coarse.field_flatness - fine.field_flatness) <= coarse.field_flatness_error
