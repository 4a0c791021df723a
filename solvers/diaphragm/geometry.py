"""The cavity in units of its aperture radius. Region 0 is the main one, and region g > 0 is groove g - 1."""

from dataclasses import dataclass

import numpy as np

from modesweep.solvers import Batch

SNAP = 1e-9  # relative size under which a gap, an overlap or a rest of the inner conductor is a rounded sum


@dataclass(frozen=True)
class Cavity:
    """`span`, `far` (radius of the far wall), `depth` (its distance) and complex `eps` have shape (point, region).

    `metal`, shape (point, groove + 1), holds the lengths of metal before, between and after the grooves.
    """

    span: np.ndarray
    far: np.ndarray
    depth: np.ndarray
    eps: np.ndarray
    metal: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "Cavity":
        radius, wall = batch["aperture_radius"][:, None], batch["wall_radius"][:, None]
        depth = batch["groove_depth"] / radius
        depth = np.where((wall > radius) & (depth > 1 - SNAP), 1.0, depth)
        metal = np.maximum(metal_lengths(batch), 0) / radius
        width = batch["groove_width"] / radius
        return cls(
            span=np.column_stack([metal.sum(1) + width.sum(1), width]),
            far=np.column_stack([wall / radius, np.where(wall > radius, 1 - depth, 1 + depth)]),
            depth=np.column_stack([np.abs(wall - radius) / radius, depth]),
            eps=np.column_stack([batch["permittivity"], batch["groove_permittivity"]])
            * (1 + 1j * np.column_stack([batch["loss_tangent"], batch["groove_loss_tangent"]])),
            metal=metal,
        )

    def __len__(self) -> int:
        return len(self.span)

    @property
    def grooves(self) -> int:
        return self.span.shape[1] - 1

    @property
    def loss_tangent(self) -> np.ndarray:
        return self.eps.imag / self.eps.real

    @property
    def lossy(self) -> np.ndarray:
        return self.eps.imag.max(1) > 0

    @property
    def static_modes(self) -> np.ndarray:
        """1 where H = 1/r solves the problem at zero frequency, else 0."""
        return (self.far > 0).all(1).astype(int)

    @property
    def start(self) -> np.ndarray:
        """The left side of each groove, shape (point, groove)."""
        return np.cumsum(self.metal[:, :-1] + self.span[:, 1:], 1) - self.span[:, 1:]

    @property
    def detail(self) -> np.ndarray:
        """Over each groove's width: the least of its depth, the main region's, and the way across either neighbour."""
        width, between = self.span[:, 1:], self.metal[:, 1:-1]
        nearest = np.minimum(self.depth[:, 1:], self.depth[:, :1])
        nearest[:, 1:] = np.minimum(nearest[:, 1:], between + width[:, :-1])
        nearest[:, :-1] = np.minimum(nearest[:, :-1], between + width[:, 1:])
        return nearest / width


def metal_lengths(batch: Batch) -> np.ndarray:
    """The metal at the aperture radius in metres, shape (point, groove + 1); negative where grooves overlap."""
    start, length = batch["groove_start"], batch["length"]
    metal = np.column_stack([start, length]) - np.column_stack([np.zeros(len(batch)), start + batch["groove_width"]])
    return np.where(np.abs(metal) < SNAP * length[:, None], 0.0, metal)


def edge_exponents(eps: np.ndarray, metal: np.ndarray, thin: np.ndarray) -> np.ndarray:
    """nu in E ~ distance^(nu - 1) at the left and right of each groove, shape (point, groove, 2).

    `thin` marks the pieces of `metal` to be taken as sheets. A complex `eps` gives the complex exponent.
    """
    main, own = 1 / eps[:, :1, None], 1 / eps[:, 1:, None]
    padded = np.pad(own[..., 0], ((0, 0), (1, 1)))
    beyond = np.stack([padded[:, :-2] * thin[:, :-1], padded[:, 2:] * thin[:, 1:]], -1)
    tangent = np.sqrt(main * (own + beyond + 2 * main) / (main * (own + beyond) + 2 * own * beyond))
    exponents = 2 / np.pi * np.arctan(tangent)
    exponents[metal[:, 0] == 0, 0, 0] = 1
    exponents[metal[:, -1] == 0, -1, 1] = 1
    return exponents
