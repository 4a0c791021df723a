"""What interpolating a scan should gain, judged by its inputs alone."""

from collections.abc import Sequence

import numpy as np

from modesweep.solvers.core.interpolation.nodes import highest_degrees
from modesweep.solvers.core.interpolation.points import CHEAPEST_SECONDS, MOST_DIMENSIONS
from modesweep.solvers.core.interpolation.polynomials import lowest_terms
from modesweep.solvers.core.interpolation.regions import CHECKS_PER_NODE, MOST_TERMS, first_terms, nodes_for
from modesweep.solvers.numerics.grouping import distinct_rows

SECONDS_A_POINT = 5e-6  # to interpolate one


def expected_gain(columns: Sequence[np.ndarray], rtol: float, seconds: float, node_cost: float) -> float:
    """The direct cost over that with interpolation, for outputs that are smooth until an input reaches 0."""
    if not 0 < len(columns) <= MOST_DIMENSIONS or seconds < CHEAPEST_SECONDS:
        return 1.0
    values = np.column_stack(columns)[distinct_rows(*columns)[0]]
    decay = np.maximum(np.log(2 * np.abs(values).max(0) / np.ptp(values, axis=0)), 1.7)
    terms = lowest_terms(decay, highest_degrees(values), most := 10 * MOST_TERMS)
    needed = max(first_terms(len(columns)), int(np.count_nonzero(terms @ decay <= 1 - np.log(rtol))))
    share = nodes_for(needed) * (1 + CHECKS_PER_NODE) / len(values)
    return 1 / (node_cost * share + SECONDS_A_POINT / seconds) if needed < most else 1.0
