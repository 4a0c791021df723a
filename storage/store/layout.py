"""What a dataset holds, apart from its results: the same description serves memory and Zarr."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

FORMAT_VERSION = 1


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any]


class Variable(NamedTuple):
    """A result. Its `dims` follow the dimensions of the points."""

    dims: tuple[str, ...]
    dtype: type
    attrs: Mapping[str, Any]


@dataclass(frozen=True)
class Layout:
    """`points` gives the length of each dimension that design points run over."""

    points: Mapping[str, int]
    coordinates: Mapping[str, Coordinate]
    variables: Mapping[str, Variable]
    attrs: Mapping[str, Any]

    def trailing_shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.coordinates[dim].values) for dim in self.variables[name].dims)

    @property
    def bytes_per_point(self) -> int:
        """Before compression, and without the text of reasons."""
        numeric = {name: v for name, v in self.variables.items() if v.dtype is not str}
        return sum(np.dtype(v.dtype).itemsize * int(np.prod(self.trailing_shape(name))) for name, v in numeric.items())
