"""What is fitted in place of an output's numbers. Values have shape (point, number), channels (point, channel, number).

A number is one element of an output in one layer, and is named by its place in the flattened rest of the array.
"""

from dataclasses import dataclass

import numpy as np

from modesweep.solvers.core.results import Results, Status

Pair = tuple[np.ndarray, np.ndarray]  # values or channels, and their errors


def numbers_of(solved: Results, name: str, numbers: np.ndarray) -> Pair:
    """An exact output, such as a parity, has no error estimate. At an unconverged point, that means no bound."""
    values, errors = (solved[key].reshape(len(solved[key]), -1)[:, numbers] for key in (name, f"{name}_error"))
    unknown = np.where((solved["status"] == Status.CONVERGED)[:, numbers // solved[name][0, 0].size], 0, np.inf)
    return values, np.where(np.isnan(errors), unknown, errors)


@dataclass(frozen=True)
class Plain:
    """`encode` gives NaN where the form does not suit. Nodes' errors are `relative` or the same throughout."""

    name: str
    relative = False
    share_passing = 1.0  # of the nodes, for a fit to be tried

    def encode(self, solved: Results, numbers: np.ndarray) -> Pair:
        values, errors = numbers_of(solved, self.name, numbers)
        return values[:, None], errors[:, None]

    def decode(self, channels: np.ndarray, errors: np.ndarray) -> Pair:
        return channels[:, 0], errors[:, 0]


class Logarithm(Plain):
    """It makes a power law a line, and suits an output that spans decades."""

    relative = True

    def encode(self, solved: Results, numbers: np.ndarray) -> Pair:
        values, errors = super().encode(solved, numbers)
        return np.log(values), errors / values

    def decode(self, channels: np.ndarray, errors: np.ndarray) -> Pair:
        values = np.exp(channels[:, 0])
        return values, values * np.expm1(errors[:, 0])


class Cosine(Plain):
    """For an angle that is folded into 0 to pi, and so has a kink at either end."""

    share_passing = 0.95

    def encode(self, solved: Results, numbers: np.ndarray) -> Pair:
        angles, errors = super().encode(solved, numbers)
        return np.where((angles >= 0) & (angles <= np.pi), np.cos(angles), np.nan), errors * (np.sin(angles) + errors)

    def decode(self, channels: np.ndarray, errors: np.ndarray) -> Pair:
        cosine, error = channels[:, 0], errors[:, 0]
        return np.arccos(cosine), error / np.sqrt(1 - (np.abs(cosine) + error) ** 2)


@dataclass(frozen=True)
class WithNeighbour(Plain):
    """A mode together with the next one above or below (`step` 1 or -1), in the order of the output `by`.

    Where two modes cross or avoid each other, each one's y has a kink or a sharp bend. With the gap g between them,
    y + y', (y - y') g and g^2 stay smooth. The error of y grows as the gap closes.
    """

    by: str = ""
    step: int = 1
    share_passing = 0.95

    def encode(self, solved: Results, numbers: np.ndarray) -> Pair:
        modes = solved[self.by].shape[-1]
        others = numbers + self.step * np.isin(numbers % modes + self.step, range(modes))
        (y, of_y), (z, of_z), (f, of_f), (g, of_g) = (
            numbers_of(solved, name, index) for name in (self.name, self.by) for index in (numbers, others)
        )
        gap, of_gap = self.step * (g - f), of_f + of_g
        gap[(gap < 0) | (others == numbers)] = np.nan
        errors = of_y + of_z, (of_y + of_z) * gap + np.abs(y - z) * of_gap, 2 * gap * of_gap
        return np.stack([y + z, (y - z) * gap, gap**2], 1), np.stack(errors, 1)

    def decode(self, channels: np.ndarray, errors: np.ndarray) -> Pair:
        (total, product, square), (of_total, of_product, of_square) = channels.swapaxes(0, 1), errors.swapaxes(0, 1)
        gap, least_gap = np.sqrt(square), np.sqrt(np.maximum(square - of_square, 0))
        if self.name == self.by:
            return (total - self.step * gap) / 2, (of_total + of_square / (2 * least_gap)) / 2
        difference = product / gap
        of_difference = (of_product + np.abs(difference) * (gap - least_gap)) / least_gap
        return (total + difference) / 2, (of_total + of_difference) / 2
