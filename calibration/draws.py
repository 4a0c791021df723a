"""Random values that also land where faults hide: on the limits of a range, and on round numbers."""

from typing import Any

import numpy as np

ON_A_LIMIT = 0.15  # of the values, half on each
ROUND = 0.2  # of the values: one significant digit, which makes resonances coincide
USUAL = 0.6  # of the values, where a usual range is given: faults also hide in one odd value among ordinary ones


class Draw:
    """The values of one family of designs, which are solved together. Arrays have shape (design, *items)."""

    def __init__(self, rng: np.random.Generator, size: int) -> None:
        self.rng, self.size = rng, size

    def log(self, low: float, high: float, usual: tuple[float, float] | None = None, items: int = 0) -> np.ndarray:
        """Uniform in the logarithm from `low` to `high`, both included."""
        shape = self._shape(items)
        values = self._with_limits(np.exp(self.rng.uniform(np.log(low), np.log(high), shape)), low, high)
        if usual:
            values = self.sometimes(USUAL, np.exp(self.rng.uniform(*np.log(usual), shape)), values)
        decade = 10 ** np.floor(np.log10(values))
        return self.sometimes(ROUND, np.clip(np.round(values / decade) * decade, low, high), values)

    def uniform(self, low: float, high: float, items: int = 0) -> np.ndarray:
        """Uniform from `low` to `high`, both included. Its round numbers are twelfths of the range."""
        share = self.rng.random(self._shape(items))
        share = self.sometimes(ROUND, np.round(12 * share) / 12, share)
        return self._with_limits(low + share * (high - low), low, high)

    def sometimes(self, share: float, values: Any, otherwise: np.ndarray) -> np.ndarray:
        return np.where(self.rng.random(otherwise.shape) < share, values, otherwise)

    def choice(self, *options: Any) -> Any:
        """One value for the whole family. Repeat an option to favour it."""
        return options[self.rng.integers(len(options))]

    def count(self, least: int, usual: int, most: int, rarely: float = 0.1) -> int:
        """One integer for the whole family: up to `usual`, and `rarely` from there to `most`, which is costly."""
        if self.rng.random() >= rarely:
            return int(self.rng.integers(least, usual + 1))
        return self.choice(
            most, *np.rint(np.exp(self.rng.uniform(np.log(usual), np.log(most), 4))).astype(int).tolist()
        )

    def _shape(self, items: int) -> tuple[int, ...]:
        return (self.size, items) if items else (self.size,)

    def _with_limits(self, values: np.ndarray, low: float, high: float) -> np.ndarray:
        return self.sometimes(ON_A_LIMIT, self.rng.choice([low, high], values.shape), values)
