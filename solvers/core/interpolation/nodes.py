"""Which of a region's sites to solve. Places have shape (site, dimension), from -1 to 1."""

from itertools import product

import numpy as np

MOST_CANDIDATES = 3000
MOST_HULL_DIMENSIONS = 4  # beyond this, most points of a sample lie on its hull
MILD_RATIO = 4.0
HIGHEST_DEGREE = 40


def in_unit_box(values: np.ndarray) -> np.ndarray:
    """Each column from -1 to 1. A positive one goes by its logarithm, unless it is evenly spread down to near 0."""
    low, high, columns = values.min(0), values.max(0), values.T.copy()
    for column, least, most in zip(columns, low, high, strict=True):
        mild, crowded = most < MILD_RATIO * least, 4 * np.median(column) < (np.sqrt(least) + np.sqrt(most)) ** 2
        if 0 < 1.01 * least < most and (mild or crowded):
            np.log(column, out=column)
    return _stretched(columns.T)


def candidates(places: np.ndarray) -> np.ndarray:
    """Enough sites to choose nodes from, denser towards the faces, in an order that is random but repeatable."""
    density = -0.5 * np.log(1.02 - places**2).sum(1)
    return np.argsort(-density - np.random.default_rng(0).gumbel(size=len(places)))[:MOST_CANDIDATES]


def corners(places: np.ndarray) -> np.ndarray:
    if places.shape[1] > MOST_HULL_DIMENSIONS:
        return np.arange(0)
    diagonals = np.array(list(product((-1, 1), repeat=places.shape[1]))) * (1 + np.arange(places.shape[1]) / np.pi**4)
    return np.unique((diagonals @ places.T).argmax(1))


def rim(values: np.ndarray) -> np.ndarray:
    """The vertices of the convex hull. A flat crease that cuts off any site cuts off one of these."""
    from scipy.spatial import ConvexHull, QhullError

    places = _stretched(values)
    at_corner = corners(places)
    if not len(at_corner) or (np.abs(places[at_corner]) == 1).all(1).sum() == 2 ** places.shape[1]:
        return at_corner
    spanned, sizes, _ = np.linalg.svd(places - places.mean(0), full_matrices=False)
    try:
        return np.sort(ConvexHull(spanned[:, sizes > 1e-8 * sizes[0]]).vertices)
    except (QhullError, ValueError):  # the sites lie on a line
        return at_corner


def spread(places: np.ndarray, degrees: np.ndarray, among: np.ndarray, taken: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` sites, each as far as can be from those before and those `taken`.

    Distance is the phase of the highest Chebyshev polynomials, so the sites crowd to the faces as their zeros do.
    """
    from scipy.spatial.distance import cdist

    free, fixed = (np.arccos(places[index]) * degrees for index in (among, taken))
    gap = cdist(free, fixed, "sqeuclidean").min(1, initial=1e9)
    ties = 1 + 1e-6 * np.linspace(1, 0, len(among))  # on a grid, rounding must not decide
    chosen: list[int] = []
    while len(chosen) < count and gap.any():
        chosen.append(best := int((gap * ties).argmax()))
        np.minimum(gap, cdist(free[best, None], free, "sqeuclidean")[0], out=gap)
    return among[chosen]


def highest_degrees(places: np.ndarray) -> np.ndarray:
    """A polynomial of one degree less than an axis has values is exact along it."""
    return np.array([min(len(np.unique(column)) - 1, HIGHEST_DEGREE) for column in places.T])


def _stretched(values: np.ndarray) -> np.ndarray:
    return 2 * (values - values.min(0)) / np.ptp(values, axis=0) - 1
