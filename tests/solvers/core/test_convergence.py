import numpy as np
import pytest

from modesweep.solvers import Batch, Method, Model, Output, Parameter, Solution, Tolerance
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.results import Status
from modesweep.solvers.numerics.bracketing import find_roots
from modesweep.solvers.numerics.grouping import distinct_rows


def solve(function, x, rtol=1e-6, output=None, **method):
    outputs = (output or Output("y", "1", "y"),)
    model = Model("test", 1, "", (Parameter("x", "1", "x"),), outputs, (Method("rigorous", "", function, **method),))
    return solve_batch(model, Batch(len(x), {"x": np.array(x, float), "method": "rigorous"}), rtol)


def test_only_points_that_have_not_passed_are_solved_again():
    sizes = []

    def geometric(batch, refinement):
        sizes.append(len(batch))
        return Solution({"y": 1 + batch["x"] * 0.1**refinement.level}, truncation=refinement.level)

    results = solve(geometric, [1e-9, 1e-2, 1e3], levels=8, contraction=0.1)
    assert sizes == [3, 3, 3, 2, 2, 2, 1, 1]
    assert results["status"].tolist() == [Status.CONVERGED, Status.CONVERGED, Status.UNCONVERGED]
    assert results["truncation"].tolist() == [2, 5, 7]
    assert (abs(results["y"] - 1) <= results["y_error"]).all()
    assert results["reason"].tolist() == ["", "", "y misses its tolerance at the largest truncation"]


def test_a_slow_sequence_is_not_trusted_for_its_small_steps():
    results = solve(lambda b, r: Solution({"y": 1 + b["x"] * 0.9**r.level}), [5e-6], contraction=0.1)
    assert results["status"] == Status.UNCONVERGED
    assert results["y_error"] >= results["y"] - 1


def test_two_levels_that_agree_by_accident_do_not_pass():
    sequence = [1.1, 1.01, 1.01, 1.0001, 1.00001]
    results = solve(lambda b, r: Solution({"y": sequence[r.level]}), [0], levels=5, contraction=0.1)
    assert results["status"] == Status.UNCONVERGED


def test_a_failed_independent_check_or_a_stray_nan_keeps_a_point_from_passing():
    def doubtful(batch, refinement):
        y = np.where(batch["x"] == 2, np.nan, 1)
        return Solution({"y": y}, errors={"y": np.where(batch["x"] == 3, np.nan, 0)}, doubts={"count": batch["x"] == 1})

    results = solve(doubtful, [0, 1, 2, 3])
    assert results["status"].tolist() == [1, 3, 3, 3]
    assert results["reason"][1:3].tolist() == ["count", "y is not finite"]


@pytest.mark.parametrize(
    ("tolerance", "scales", "status"),
    [(Tolerance(), {}, 3), (Tolerance(factor=1e4), {}, 1), (Tolerance(scale=10), {}, 1), (Tolerance(), {"y": 10}, 1)],
)
def test_an_output_may_have_its_own_tolerance(tolerance, scales, status):
    output = Output("y", "1", "y", tolerance=tolerance)
    results = solve(lambda b, r: Solution({"y": 1e-3}, errors={"y": 5e-6}, scales=scales), [0], output=output)
    assert results["status"] == status


@pytest.mark.parametrize(("tolerance", "scales"), [(Tolerance(), {"y": np.inf}), (None, {})])
def test_an_error_that_is_not_finite_never_passes(tolerance, scales):
    output = Output("y", "1", "y", tolerance=tolerance)
    errors = [1e300, np.inf, np.nan]
    results = solve(lambda b, r: Solution({"y": 1}, errors={"y": b["x"]}, scales=scales), errors, output=output)
    assert results["status"].tolist() == [Status.CONVERGED, Status.UNCONVERGED, Status.UNCONVERGED]


def test_a_fixed_truncation_is_approximate_with_an_unknown_error():
    results = solve(lambda b, r: Solution({"y": 1 + r.level}, fixed=True), [0])
    assert (results["status"], results["y"]) == (Status.APPROXIMATE, 1)
    assert np.isnan(results["y_error"])


def test_a_point_that_raises_fails_alone():
    def touchy(batch, refinement):
        if (batch["x"] == 37).any():
            raise np.linalg.LinAlgError("singular")
        return Solution({"y": batch["x"]}, errors={"y": 0})

    results = solve(touchy, range(100), batch_size=32)
    assert np.flatnonzero(results["status"] != Status.CONVERGED).tolist() == [37]
    assert (results["status"][37], results["reason"][37]) == (Status.FAILED, "LinAlgError: singular")
    np.testing.assert_equal(results["y"], np.where(np.arange(100) == 37, np.nan, np.arange(100)))


def test_bracketed_roots_of_many_problems():
    powers, targets = np.linspace(0.2, 9, 50), np.linspace(0.01, 0.9, 50)
    ends = np.zeros(50), np.ones(50), -targets, 1 - targets
    roots = find_roots(lambda x, i: x ** powers[i] - targets[i], *ends, x_tolerance=1e-15)
    np.testing.assert_allclose(roots.x, targets ** (1 / powers), atol=2e-15)


def test_distinct_rows_count_nan_as_one_value():
    a, b = np.array([1, np.nan, 1, np.nan, 1]), np.array([0, 0, 0, 0, 2])
    first, inverse = distinct_rows(a, b)
    assert len(first) == 3
    np.testing.assert_equal([a[first][inverse], b[first][inverse]], [a, b])
