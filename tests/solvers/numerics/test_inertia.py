import numpy as np

from modesweep.solvers.numerics.inertia import negative_pivots


def test_matches_eigenvalues_whatever_the_scaling():
    rng = np.random.default_rng(0)
    matrices = rng.normal(size=(50, 21, 21))
    matrices = matrices + matrices.swapaxes(1, 2)
    matrices[:25, range(21), range(21)] = 0
    expected = (np.linalg.eigvalsh(matrices) < 0).sum(1)
    scale = 10 ** rng.uniform(-6, 6, (50, 21))
    assert (negative_pivots(matrices * scale[:, None] * scale[..., None]) == expected).all()
