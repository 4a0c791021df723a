import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import psi

from modesweep.solvers.numerics.quadrature import tail_rule, tail_rule_size


@pytest.mark.parametrize(("first", "knee"), [(3, 10), (4, 300), (20, 1000)])
def test_tail_rule_sums_to_its_tolerance(first, knee):
    nodes, weights = tail_rule(first, tail_rule_size(first, knee, 1e-11))
    shift = np.geomspace(0.1, knee, 20)
    summed = (weights / (nodes**2 + shift[:, None] ** 2)).sum(1)
    assert_allclose(summed, psi(first + 1j * shift).imag / shift, rtol=1e-10)
