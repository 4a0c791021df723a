"""Half of an elliptical cell, which is two ellipses and their common tangent, and cavities of such halves."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.numerics.bracketing import find_roots
from modesweep.solvers.numerics.records import take
from modesweep.solvers.shaped.chain.layout import Chains
from modesweep.solvers.shaped.wall import Walls, arc, line, walls_of

BISECTIONS = 30  # to place the widest gap within 1e-10 rad, where the ellipses nearly touch
SLOPES_TRIED = 90  # among which the widest gap between the ellipses is first looked for
TOUCHING = 1e-12  # ellipses that overlap by less than this share of the cell radius touch, however they were typed


class HalfCells(NamedTuple):
    """Arrays of one shape, in metres. `length` runs from the iris plane to the equator."""

    cell_radius: np.ndarray
    length: np.ndarray
    iris_radius: np.ndarray
    iris_axial: np.ndarray
    iris_radial: np.ndarray
    equator_axial: np.ndarray
    equator_radial: np.ndarray

    @classmethod
    def of(cls, batch: Batch, end: str = "") -> "HalfCells":
        """The inner half cells, or with an `end` of "left_" or "right_" the outer half of that end cell."""
        inner = cls(*(batch["period"] / 2 if name == "length" else batch[name] for name in cls._fields))
        if not end:
            return inner
        own = {name: batch[end + name] for name in cls._fields[1:]}
        return inner._replace(**{name: np.where(np.isnan(v), getattr(inner, name), v) for name, v in own.items()})

    def gap(self, slope: np.ndarray) -> np.ndarray:
        """Between the two ellipses' tangents that make the angle `slope` with the axis. It is 0 for a common one."""
        sine, cosine = np.sin(slope), np.cos(slope)
        rise = self.cell_radius - self.equator_radial - self.iris_radius - self.iris_radial
        iris = np.hypot(self.iris_axial * sine, self.iris_radial * cosine)
        return (
            self.length * sine
            - rise * cosine
            - iris
            - np.hypot(self.equator_axial * sine, self.equator_radial * cosine)
        )

    def wall_slope(self) -> np.ndarray:
        """The lowest root of the gap, or NaN where the ellipses overlap. Beyond pi/2 the wall is re-entrant."""
        flat = HalfCells(*(field.ravel() for field in self))
        slopes, step = np.linspace(0, np.pi, SLOPES_TRIED + 1, retstep=True)
        widest = slopes[flat.gap(slopes[:, None]).argmax(0)]
        if (close := flat.gap(widest) <= 0).any():
            widest[close] = take(flat, close)._widest_between(widest[close] - step, widest[close] + step)
        gap, zero = flat.gap(widest), np.zeros(len(widest))
        apart = np.flatnonzero(gap > 0)
        widest[apart] = find_roots(
            lambda x, i: take(flat, apart[i]).gap(x),
            zero[apart],
            widest[apart],
            flat.gap(zero)[apart],
            gap[apart],
            1e-15,
        ).x
        return np.where(gap > -TOUCHING * flat.cell_radius, widest, np.nan).reshape(self.length.shape)

    def _widest_between(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            rising = self.gap(middle + 1e-6) > self.gap(middle - 1e-6)
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return low

    def walls(self, pipe_length: np.ndarray | float = 0.0) -> Walls:
        slope = self.wall_slope()
        sine, cosine = np.sin(slope), np.cos(slope)
        heel = np.arctan2(self.iris_axial * sine, self.iris_radial * cosine) - np.pi / 2
        knee = np.arctan2(self.equator_axial * sine, self.equator_radial * cosine) + np.pi / 2
        tip, top = 1j * self.iris_radius, self.length + 1j * self.cell_radius
        nose = arc(tip + 1j * self.iris_radial, self.iris_axial, self.iris_radial, -np.pi / 2, heel)
        shoulder = arc(top - 1j * self.equator_radial, self.equator_axial, self.equator_radial, knee, np.pi / 2)
        return walls_of(line(tip - pipe_length, tip), nose, line(nose.at(1), shoulder.at(0)), shoulder, line(top, top))


def elliptical_walls(batch: Batch) -> Walls:
    return HalfCells.of(batch).walls()


def cavity_chains(batch: Batch) -> Chains:
    left, right = (HalfCells.of(batch, end).walls(batch["pipe_length"]) for end in ("left_", "right_"))
    kinds = np.array([0, *[1] * (2 * batch["cells"] - 2), 2])
    walls = (np.stack(fields, 1)[:, kinds] for fields in zip(left, elliptical_walls(batch), right, strict=True))
    return Chains.of(Walls(*walls), batch["ends"])
