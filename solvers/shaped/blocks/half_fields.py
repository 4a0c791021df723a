"""Modes on a stack of half cells: their values on the wall and at any point inside."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.shaped.blocks.basis import factors
from modesweep.solvers.shaped.blocks.fan import Fan
from modesweep.solvers.shaped.blocks.forms import Field, fields_at, unknowns_of
from modesweep.solvers.shaped.blocks.halves import Halves
from modesweep.solvers.shaped.blocks.wall_fields import WallFields, wall_fields, wall_functions

OFF_CORNER = 1e-6  # a block's map is singular at the apex and at a square edge, so points stay this far inside


class Place(NamedTuple):
    """Points of one fan. y runs from the wall through all layers."""

    column: np.ndarray
    x: np.ndarray
    y: np.ndarray


class HalfFields(NamedTuple):
    """`local` holds the local values, shape (wall, mode, block, value)."""

    halves: Halves
    local: np.ndarray

    def coefficients(self, functions: list[np.ndarray]) -> np.ndarray:
        """Of these functions of u, then of those of e, shape (wall, mode, block, function)."""
        maps = [self.halves.coefficient_map(unknown, own) for unknown, own in enumerate(functions)]
        return (self.local.swapaxes(1, 2) @ np.concatenate(maps, -1)).swapaxes(1, 2)

    def on_wall(self, x: np.ndarray) -> WallFields:
        halves = self.halves
        traces = self.coefficients(wall_functions(halves))[:, :, :: halves.topology.layers]
        return wall_fields(halves.fan, halves.topology, halves.order, traces, x)

    def roughness(self) -> np.ndarray:
        """The root mean square of the last shell's curl H, in each block on the wall: (wall, mode, column)."""
        halves = self.halves
        last = self.coefficients([np.flatnonzero(halves.u.functions.last)]).swapaxes(1, 2)
        energy = np.abs(((last @ halves.last_stiffness) * last.conj()).sum(-1)) / halves.volumes[..., None]
        return np.sqrt(energy.mT[..., :: halves.topology.layers][..., ~np.array(halves.topology.no_wall)])


class Half(NamedTuple):
    """Modes on one `wall` of the stack, with local values of shape (mode, block, value)."""

    halves: Halves
    wall: int
    local: np.ndarray

    @property
    def fan(self) -> Fan:
        return self.halves.fan.pick(self.wall)

    def at(self, place: Place) -> np.ndarray:
        """H and curl H, shape (2, mode, component, point), with the components z, r and phi."""
        halves, wall, layers = self.halves, self.wall, self.halves.topology.layers
        y = layers * np.clip(place.y, OFF_CORNER, 1 - OFF_CORNER)
        block = place.column * layers + y.astype(int)
        coefficients = [
            self.local.swapaxes(0, 1) @ halves.coefficient_map(unknown, np.arange(len(space.functions.i)), wall)
            for unknown, space in enumerate(halves.spaces)
        ]
        values = np.zeros((2, len(self.local), 3, len(y)), self.local.dtype)
        for number in np.unique(block):
            here = np.flatnonzero(block == number)
            point, by_x, by_y = halves.fan.pick(wall, number // layers).map(place.x[here], y[here] / layers)
            tables = factors(halves.degree, place.x[here]), factors(halves.degree, y[here] % 1)
            magnetic, curl = fields_at(halves.order, point.imag, by_x, by_y / layers)
            for kind, unknown, field in ((1, 0, curl), *((0, *share) for share in enumerate(magnetic))):
                values[kind][..., here] += self._sum(unknown, field, tables, coefficients[unknown][number])
        return values

    def _sum(self, unknown: int, field: Field, tables: tuple[dict, dict], coefficients: np.ndarray) -> np.ndarray:
        functions, components = self.halves.spaces[unknown].functions, unknowns_of(self.halves.order)[unknown]
        parts = np.zeros((len(coefficients), 3, len(tables[0]["N"])), coefficients.dtype)
        for axis, terms in enumerate(field):
            for name, factor in terms.items():
                own = functions.component == components.index(name.replace("D", "N"))
                products = tables[0][name[0]][:, functions.i[own]] * tables[1][name[1]][:, functions.j[own]]
                parts[:, axis] += factor * (coefficients[:, own] @ products.T)
        return parts
