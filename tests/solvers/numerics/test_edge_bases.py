import numpy as np
import pytest
from scipy.special import gamma, jv

from modesweep.solvers.numerics.edge_bases import KNIFE_EDGE, RIGHT_ANGLE, edge_transforms


@pytest.mark.parametrize("nu", [KNIFE_EDGE, RIGHT_ANGLE, 1 + RIGHT_ANGLE])
@pytest.mark.parametrize("count", [1, 2, 3, 12, 150])
def test_transforms_are_scaled_bessel_functions(nu, count):
    x = np.r_[np.geomspace(1e-12, 3e3, 200), np.arange(1.0, count + 2), 2.404825557695773]
    expected = gamma(1 + nu) * (2 / x[:, None]) ** nu * jv(np.arange(count) + nu, x[:, None])
    np.testing.assert_allclose(edge_transforms(nu, count, x), expected, rtol=1e-11, atol=1e-13)


def test_transforms_at_zero_and_negative_arguments():
    left, middle, right = edge_transforms(RIGHT_ANGLE, 4, np.array([[-2.5, 0.0, 2.5]]))[0]
    np.testing.assert_array_equal(middle, [1, 0, 0, 0])
    np.testing.assert_array_equal(left, right * [1, -1, 1, -1])
