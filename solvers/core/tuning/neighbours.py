"""Starting values from the points already tuned. They decide only how soon a root is found."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, islice

import numpy as np

from modesweep.solvers.numerics.grouping import within_memory

GROWTH = 3  # each wave multiplies the number of known points by this
SPREAD_OUT = 81  # the first points are each as far as can be from those before; later ones may fall anywhere
MOST_TERMS, HIGHEST_DEGREE, MOST_FITTED = 250, 12, 729
DECAY = 0.15  # of a smooth function's coefficients from one degree to the next


def in_unit_box(features: np.ndarray) -> np.ndarray:
    """The columns that vary, each from -1 to 1. One that is positive and spans decades goes by its logarithm."""
    features = features[:, np.ptp(features, axis=0) > 0]
    wide = (features.min(0) > 0) & (features.max(0) > 10 * features.min(0))
    features[:, wide] = np.log(features[:, wide])
    return 2 * (features - features.min(0)) / np.ptp(features, axis=0) - 1


def waves(places: np.ndarray) -> Iterator[np.ndarray]:
    """All the points, in growing groups that each fill the gaps of the earlier ones. The first is the middle."""
    order, gap = [], np.full(len(places), np.inf)
    newest = int((places**2).sum(1).argmin())
    for _ in range(min(SPREAD_OUT, len(places))):
        order.append(newest)
        gap = np.minimum(gap, ((places - places[newest]) ** 2).sum(1))
        gap[newest] = -1
        newest = int(gap.argmax())
    everything = np.concatenate([order, np.random.default_rng(0).permutation(np.flatnonzero(gap >= 0))]).astype(int)
    done = 0
    while done < len(everything):
        yield np.sort(everything[done : (done := max(GROWTH * done, 1))])


def predict(known: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The smoothest polynomial that fits `values` at the places `known`, at the places `wanted`."""
    known, values = known[:MOST_FITTED], values[:MOST_FITTED]
    terms = _terms(known.shape[1], min(MOST_TERMS, 4 * len(known) + known.shape[1]))
    table = values.reshape(len(values), -1)
    middle = table.mean(0)
    coefficients = np.linalg.lstsq(_basis(known, terms), table - middle, rcond=1e-11)[0]
    parts = within_memory(np.arange(len(wanted)), 8 * len(terms))
    predicted = np.concatenate([_basis(wanted[part], terms) @ coefficients for part in parts])
    return (middle + predicted).reshape(len(wanted), *values.shape[1:])


def _terms(dimensions: int, most: int) -> list[tuple[int, ...]]:
    """Each as the dimensions that it multiplies, the lowest degrees first."""
    by_degree = (combinations_with_replacement(range(dimensions), degree) for degree in range(HIGHEST_DEGREE + 1))
    return list(islice((term for terms in by_degree for term in terms), most))


def _basis(places: np.ndarray, terms: list[tuple[int, ...]]) -> np.ndarray:
    """Scaled so that the least-norm solution prefers low degrees."""
    columns: dict[tuple[int, ...], np.ndarray] = {(): np.ones(len(places))}
    scaled = DECAY * places.T
    for term in terms[1:]:
        columns[term] = columns[term[:-1]] * scaled[term[-1]]
    return np.array(list(columns.values())).T
