"""Contour counts and complex zeros, on functions whose zeros are known."""

import numpy as np

from modesweep.solvers.numerics.complex_roots import polish_roots, roots_in_rectangles, trace_contours


def log_polynomial(zeros):
    def log_function(z, problem):
        with np.errstate(divide="ignore"):
            return np.log(np.prod(z[:, None] - zeros[problem], 1))

    return log_function


def search(zeros):
    ones = np.ones(len(zeros))
    with np.errstate(invalid="ignore"):
        return roots_in_rectangles(log_polynomial(zeros), (-4 - 2j) * ones, (4 + 2j) * ones, 0.5 * ones)


def test_every_zero_inside_is_found_and_no_other():
    rng = np.random.default_rng(0)
    zeros = rng.uniform(-5, 5, (40, 12)) + 1j * rng.uniform(-2.5, 2.5, (40, 12))
    zeros[:, 1] = zeros[:, 0] + 1e-5
    roots, complete = search(zeros)
    assert complete.all()
    for found, known in zip(roots, zeros, strict=True):
        inside = known[(abs(known.real) < 4) & (abs(known.imag) < 2)]
        np.testing.assert_allclose(found[np.isfinite(found)], np.sort(inside), atol=1e-9)


def test_a_zero_on_the_contour_spoils_only_its_own_problem():
    roots, complete = search(np.array([[0.3 + 2j, 1], [9, 1], [9, 8]]))
    assert complete.tolist() == [False, True, True]
    np.testing.assert_allclose(roots[1:, 0], [1, np.nan])


def test_a_double_zero_just_inside_a_step_counts_twice():
    zeros = np.array([[0.25 + 1e-4j] * 2, [0.25 - 1e-4j] * 2])
    contours = trace_contours(log_polynomial(zeros), np.array([[-2, 2, 3j]] * 2), np.full(2, 0.5))
    assert contours.counts().tolist() == [2, 0]


def test_two_starts_beside_one_zero_end_on_different_zeros():
    roots, settled = polish_roots(log_polynomial(np.array([[1, 2 + 1j]])), np.array([[0.9, 1.1j]]), np.ones(1))
    assert settled.all()
    np.testing.assert_allclose(np.sort(roots[0]), [1, 2 + 1j])
