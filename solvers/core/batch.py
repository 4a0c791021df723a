"""A batch of design points, held as one array per parameter."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from modesweep.solvers.numerics.grouping import equal_rows


@dataclass(frozen=True)
class Batch:
    """Design points in SI units.

    A solver sees a real parameter as a float array of shape (point,), or (point, item) for a list, with NaN where an
    optional one is absent. Integers and choices are the same for the whole batch: an int, a str, a tuple or None.
    The arrays may be read-only.
    """

    size: int
    values: Mapping[str, Any]

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def take(self, index: np.ndarray) -> "Batch":
        """The points picked by an array of indices or a mask."""
        size = int(index.sum()) if index.dtype == bool else len(index)
        return Batch(size, {name: v[index] if isinstance(v, np.ndarray) else v for name, v in self.values.items()})

    def replace(self, **values: Any) -> "Batch":
        return Batch(self.size, {**self.values, **values})

    def split_by(self, names: Collection[str]) -> Iterator[tuple[np.ndarray, "Batch"]]:
        """Indices and batches within which each of `names` has one plain value."""
        varying = [name for name in names if isinstance(self[name], np.ndarray)]
        if not varying:
            yield np.arange(self.size), self
            return
        codes = [np.unique(self[name], axis=0, return_inverse=True)[1].ravel() for name in varying]
        for _, index in equal_rows(*codes):
            plain = {name: self[name][index[0]].tolist() for name in varying}
            yield (
                index,
                self.take(index).replace(**{k: tuple(v) if isinstance(v, list) else v for k, v in plain.items()}),
            )
