import numpy as np
import pytest
from scipy.special import hankel1e, jv, jvp

from modesweep.solvers.numerics.bessel import bessel_ladder, bessel_zeros, bessel_zeros_below, hankel_ladder


@pytest.mark.parametrize("order", [0, 1, 10])
@pytest.mark.parametrize("derivative", [False, True])
def test_zeros_are_all_the_sign_changes(order, derivative):
    zeros = bessel_zeros_below(order, 500.0, derivative)
    signs = np.sign(jvp(order, np.linspace(0.1, 500, 2000), int(derivative)))
    assert len(zeros) == np.count_nonzero(np.diff(signs))
    assert abs(jvp(order, zeros, int(derivative))).max() < 1e-13
    assert (bessel_zeros(order, 3, derivative) == zeros[:3]).all()


def test_ladder_survives_an_underflowing_start():
    x = np.array([[1e-3, 0.7], [30.0, 400.0]])
    expected = jv(5 / 3 + np.arange(100)[:, None, None], x)
    np.testing.assert_allclose(bessel_ladder(5 / 3, 100, x), expected, rtol=1e-9, atol=1e-300)


def test_hankel_ladder_at_small_and_huge_arguments():
    x = np.array([3.0, 24.9, 25.1, 1e4])
    np.testing.assert_allclose(hankel_ladder(8 / 3, 12, x), hankel1e(8 / 3 + np.arange(12)[:, None], x), rtol=1e-13)
    np.testing.assert_allclose(abs(hankel_ladder(0, 3, np.array([1e20]))), np.sqrt(2e-20 / np.pi), rtol=1e-14)
