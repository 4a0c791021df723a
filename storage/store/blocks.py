"""The division of a grid of points into blocks. A block is one chunk of every result."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class BlockGrid:
    """Blocks, and the points inside one, are numbered in C order. Blocks at the far edges may be smaller."""

    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, block: int) -> tuple[int, ...]:
        return tuple(int(i) for i in np.unravel_index(block, self.counts))

    def slices(self, block: int) -> tuple[slice, ...]:
        along = zip(self.position(block), self.chunks, self.shape, strict=True)
        return tuple(slice(i * chunk, min((i + 1) * chunk, size)) for i, chunk, size in along)

    def block_shape(self, block: int) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.slices(block))

    def block_sizes(self) -> np.ndarray:
        """The number of points in every block."""
        sizes = np.ones(1, np.int64)
        for size, chunk in zip(self.shape, self.chunks, strict=True):
            sizes = np.outer(sizes, np.minimum(chunk, size - np.arange(0, size, chunk))).ravel()
        return sizes

    def locate(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For grid indices of shape (dimension, point): each point's block, and its number within that block."""
        block, within = np.zeros((2, indices.shape[1]), np.int64)
        for index, size, chunk, count in zip(indices, self.shape, self.chunks, self.counts, strict=True):
            position, offset = np.divmod(index, chunk)
            block = block * count + position
            within = within * np.minimum(chunk, size - position * chunk) + offset
        return block, within
