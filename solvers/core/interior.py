"""How a model of an axially symmetric structure gives its wall, and the fields inside it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch

COMPONENTS = ("r", "phi", "z")


class FieldMap(NamedTuple):
    """Complex peak amplitudes in SI for exp(-i omega t), shape (mode, component, z, r). Each mode stores 1 J.

    They are NaN in metal and beyond a closed structure's ends. A model without modes has one. The errors, shape
    (mode, z, r), hold for every component. `frequency` is that of each mode as the map's own solver found it.
    """

    frequency: np.ndarray
    frequency_error: np.ndarray
    electric: np.ndarray
    magnetic: np.ndarray
    electric_error: np.ndarray
    magnetic_error: np.ndarray


@dataclass(frozen=True)
class Interior:
    """Both functions take a batch of one valid design. Lengths are in metres.

    outline: z + i r along the wall, from left to right; of one period if the structure is `periodic`.
    fields: the map of the modes with these numbers at the coordinates z and r, for an rtol.
        Raises ValueError where there is none.
    """

    outline: Callable[[Batch], np.ndarray]
    fields: Callable[[Batch, np.ndarray, np.ndarray, np.ndarray, float], FieldMap]
    periodic: bool
