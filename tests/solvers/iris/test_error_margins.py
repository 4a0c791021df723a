"""Designs on which a search found the error estimates at their weakest."""

import pytest
from honesty import assert_honest
from iris_cells import cell

import modesweep
from modesweep.solvers.core.results import Status


@pytest.mark.parametrize(
    ("point", "rtol"),
    [
        (cell(0.871741, 0.0079647, 0) | {"phase_advance": 0.102465, "modes": 4}, 1e-3),
        (cell(0.824924, 0.098955, 0.0077928) | {"phase_advance": 0.040481, "modes": 2}, 1e-4),
    ],
)
def test_the_error_keeps_a_margin_of_two_where_the_last_shells_say_least(point, rtol):
    """With a `TAIL_SAFETY` of 1 the first is outside its error, and the second nearly so."""
    result, fine = (modesweep.solve("iris_waveguide", **point, azimuthal_order=0, rtol=r) for r in (rtol, 1e-8))
    assert result.status == fine.status == Status.CONVERGED
    assert (abs(result.frequency - fine.frequency) <= result.frequency_error / 2).all()


@pytest.mark.parametrize(
    "point",
    [
        cell(0.030878, 1.02391, 0.00009939),
        cell(0.176716, 2.69776, 0.176716 / 170.912) | {"azimuthal_order": 2},
    ],
)
def test_the_voltage_behind_a_foil_stalls_for_several_shells(point):
    assert_honest("iris_synchronous", point, rtols=(1e-2,), fine_rtol=1e-6)


def test_the_loss_factor_of_a_shallow_groove_keeps_a_margin_over_the_cut_of_the_sums():
    point = cell(0.98, 0.037757, 0.03457)
    result, fine = (modesweep.solve("iris_synchronous", **point, rtol=rtol) for rtol in (1e-3, 1e-7))
    assert result.status == fine.status == Status.CONVERGED
    assert (abs(result.loss_factor - fine.loss_factor) <= result.loss_factor_error / 2).all()
