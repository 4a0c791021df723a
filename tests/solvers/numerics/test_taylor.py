import numpy as np

from modesweep.solvers.numerics.taylor import circle_points, taylor_coefficients


def test_geometric_series():
    radii = np.array([[4.0], [-5.0]])
    coefficients = taylor_coefficients(1 / (1 - circle_points(24) / radii))
    np.testing.assert_allclose(coefficients, radii ** -np.arange(24.0), atol=1e-14)
