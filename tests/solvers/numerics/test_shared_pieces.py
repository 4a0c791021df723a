from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from modesweep.solvers.numerics.chebyshev import chebyshev_nodes, interpolation_weights
from modesweep.solvers.numerics.clausen import POWERS, clausen
from modesweep.solvers.numerics.factors import cholesky, cholesky_or_nan
from modesweep.solvers.numerics.records import gathered, put, take
from modesweep.solvers.numerics.widening import Widening


class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray


@dataclass(frozen=True)
class Nest:
    pair: Pair
    arrays: list
    sizes: tuple


def test_take_reaches_into_records_and_lists_and_shares_the_rest():
    x = np.arange(4)
    part = take(Nest(Pair(x, 10 * x), [-x], (7, 8)), np.array([3, 1]))
    np.testing.assert_equal([*part.pair, *part.arrays, part.sizes], [[3, 1], [30, 10], [-3, -1], (7, 8)])


def test_put_and_gathered_undo_take():
    whole, blank = Pair(np.arange(5.0), np.eye(5)), Pair(np.zeros(5), np.zeros((5, 5)))
    indices = [np.array([4, 0]), np.array([1, 3, 2])]
    for index in indices:
        put(blank, index, take(whole, index))
    np.testing.assert_equal(blank, whole)
    np.testing.assert_equal(gathered(indices, [take(whole, index) for index in indices]), whole)


@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_chebyshev_weights_interpolate_and_differentiate(derivative):
    x = np.linspace(-1, 1, 9)
    values = interpolation_weights(x, 20, derivative) @ np.exp(2 * chebyshev_nodes(20))
    np.testing.assert_allclose(values, 2**derivative * np.exp(2 * x), atol=1e-9)


def test_clausen_functions_equal_their_sums():
    angle, n = np.array([0.1, 1, np.pi]), np.arange(1.0, 20_000)
    sums = np.cos(angle[:, None] * n) @ n[:, None] ** -POWERS
    sums[:, 0] = -np.log(2 * np.sin(angle / 2))
    np.testing.assert_allclose(clausen(angle, np.log(angle)), sums, atol=1e-11)


def test_widening_retries_only_what_was_too_low_and_then_gives_up():
    needed, search, rounds = np.array([1, 3, 100]), Widening(np.ones(3), 4), []
    for index in search:
        rounds.append(index.tolist())
        search.retry(index[search.ceiling[index] < needed[index]], 2)
    assert rounds == [[0, 1, 2], [1, 2], [1, 2], [2]]
    assert search.waiting.tolist() == [False, False, True]


def test_a_matrix_without_a_cholesky_factor_raises_or_spoils_only_its_own():
    matrices = np.array([[[4.0, 2], [2, 10]], [[1, 2], [2, 1]]])
    definite, indefinite = cholesky_or_nan(matrices)
    assert definite.tolist() == [[2, 0], [1, 3]] and np.isnan(indefinite).all()
    with pytest.raises(np.linalg.LinAlgError):
        cholesky(matrices)
