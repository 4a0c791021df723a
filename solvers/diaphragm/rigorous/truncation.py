"""How large each truncation is, point by point, for a given accuracy and range of eigenvalues."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modesweep.solvers.diaphragm.geometry import Cavity, edge_exponents
from modesweep.solvers.numerics.grouping import equal_rows, within_memory
from modesweep.solvers.numerics.quadrature import tail_rule_size

MOST_FUNCTIONS = 320  # on one groove: enough for a hundred half waves
MOST_FOR_EDGES = 176  # of them, beyond those that the waves take; more gain too little at a slowly converging edge
GROWTH = 1.33  # of the basis per level, besides that for more digits: a slow edge converges as a power of the size
PER_RADIAN = 0.75  # functions that a wave takes for each radian across the aperture
MOST_UNKNOWNS = 1280  # on all grooves together; a design then takes seconds
MOST_HARMONICS = 4096  # unless more than that are near their cutoff
MOST_SUMMED = 128  # radial nodes; enough for the deepest groove allowed
MOST_DIGITS = 13.0  # rounding leaves no more
CACHE_BYTES = 2**21  # large temporary arrays are formed in pieces that stay in the processor's cache
ALTERNATING_TERMS = 14  # further true radial modes, over which the series for H at the far wall is averaged


@dataclass(frozen=True)
class Request:
    """What is asked of a batch. For another basis, `regions` builds the regions with `terms` harmonics in each."""

    modes: int
    digits: float
    level: int = 0
    walls: bool = False
    basis_size: int | None = None
    terms: tuple[int, ...] = ()
    regions: Callable[[Cavity, "Truncation"], list] | None = None

    @property
    def accuracy(self) -> float:
        return 10.0**-self.digits

    @property
    def kernel_accuracy(self) -> float:
        """A kernel's nodes are cheap, so it is kept well below the other errors."""
        return 0.01 * self.accuracy

    @property
    def adaptive(self) -> bool:
        return self.basis_size is None and not self.terms

    @property
    def ceiling(self) -> float:
        """Closed modes up to this multiple of the range become unknowns; more of them need fewer nodes."""
        return 3.0 + 0.5 * self.level

    @property
    def convergence(self) -> float:
        """The factor by which the Chebyshev coefficients of the pencil fall, at least."""
        return float(np.exp(np.arccosh(2 * self.ceiling - 1)))


class Truncation(NamedTuple):
    """Sizes shared by a stack of points: `functions` per groove, `nodes` in k^2, and the others per region."""

    functions: tuple[int, ...]
    harmonics: tuple[int, ...]
    exact_radial: tuple[int, ...]
    summed_radial: tuple[int, ...]
    nodes: int


def first_range(cavity: Cavity, modes: int) -> np.ndarray:
    """A guess at the k^2 of the last mode: opening the apertures removes about one closed mode per groove."""
    count = modes + cavity.grooves + 2
    harmonic, radial = np.nonzero(np.outer(np.arange(1, count + 1), np.arange(1, count + 1)) <= count)
    order = radial + 0.75 * (cavity.far == 0)[..., None]
    closed = (harmonic / cavity.span[..., None]) ** 2 + (order / cavity.depth[..., None]) ** 2
    closed = (np.pi**2 * closed / np.abs(cavity.eps)[..., None]).reshape(len(cavity), -1)
    return 1.15 * np.partition(closed, count - 1, 1)[:, count - 1]


def stacks(cavity: Cavity, top: np.ndarray, request: Request) -> Iterator[tuple[np.ndarray, Truncation]]:
    """Groups of points of similar size that fit in memory, each with the sizes that its largest point needs."""
    wavenumber = np.sqrt(np.abs(cavity.eps) * top[:, None])
    reach = np.sqrt(request.ceiling) * wavenumber / np.pi
    if request.terms:
        harmonics = np.broadcast_to(request.terms, cavity.span.shape)
        functions = harmonics[:, 1:]
    else:
        harmonics = np.maximum(_harmonics(cavity, wavenumber, request), 1.5 * reach * cavity.span).astype(int)
        functions = np.broadcast_to(_functions(cavity, wavenumber, request)[:, None], (len(top), cavity.grooves))
    exact = (reach * cavity.depth).astype(int) + 3 + ALTERNATING_TERMS * request.walls
    knee = harmonics * cavity.depth / cavity.span
    slots = ((reach * cavity.span + 1) * (0.6 * reach * cavity.depth + 0.7)).sum(1)
    nodes = _nodes(cavity, request)
    classes = np.round(np.log2([harmonics[:, 0], harmonics[:, 1:].max(1), slots]))
    complex_basis = np.count_nonzero(exponents_for(cavity, request).imag, (1, 2)) > 0
    kinds = (cavity.static_modes, cavity.lossy, complex_basis, functions[:, 0], *classes)
    for _, group in equal_rows(*kinds):
        unknowns = functions[group[0]].sum()
        matrices = (nodes[group].max() + 4) * (unknowns + slots[group].max()) ** 2
        sums = harmonics[group].max(0).sum() * (unknowns + 100)
        for index in within_memory(group, (matrices + sums) * (16 if cavity.lossy[group[0]] else 8)):
            first = exact[index].max(0).tolist()
            summed = tuple(_summed(*pair, request) for pair in zip(first, knee[index].max(0), strict=True))
            own, most = tuple(functions[index[0]].tolist()), tuple(harmonics[index].max(0).tolist())
            yield index, Truncation(own, most, tuple(first), summed, int(nodes[index].max()))


def exponents_for(cavity: Cavity, request: Request) -> np.ndarray:
    """The basis's edge exponents, rounded as far as the accuracy allows, so that designs share their tables."""
    if not request.adaptive:
        return edge_exponents(cavity.eps.real, cavity.metal, cavity.metal == 0)
    exponents = edge_exponents(cavity.eps, cavity.metal, cavity.metal == 0)
    # An exponent that is off by d leaves an error of about 10 d^2 M^(-8 nu). The grids hold 1/2, 2/3 and 1.
    allowed = np.sqrt(0.004 * request.accuracy * 12 ** (8 * np.minimum(exponents.real, 2 / 3)))
    divisions = 6 * 2 ** np.ceil(np.log2(np.maximum(1 / (6 * allowed), 8)))
    return np.round(exponents * divisions) / divisions


def kernel_tolerance(cavity: Cavity, top: np.ndarray, request: Request) -> float:
    """The accuracy asked of the kernels of the static sums, whose errors grow with the square of a groove's width."""
    growth = 1 + (1 + np.abs(cavity.eps[:, 0]) * top) * cavity.span[:, 1:].max(1) ** 2
    return max(request.kernel_accuracy / growth.max(), np.finfo(float).eps)


def functions_for_waves(cavity: Cavity, wavenumber: np.ndarray) -> np.ndarray:
    """With fewer functions an aperture does not tie every wave on its two sides, and false modes appear."""
    return PER_RADIAN * (np.maximum(wavenumber[:, :1], wavenumber[:, 1:]) * cavity.span[:, 1:]).max(1)


def _functions(cavity: Cavity, wavenumber: np.ndarray, request: Request) -> np.ndarray:
    if request.basis_size:
        return np.full(len(cavity), request.basis_size)
    width = cavity.span[:, 1:]
    features = np.column_stack([width, cavity.depth, np.where(cavity.metal > 0, np.minimum(cavity.metal, 1), 1)])
    decades = np.minimum(np.log10(width.max(1) / features.min(1).clip(max=1)), 4)
    waves = 1.2 * functions_for_waves(cavity, wavenumber)
    wanted = (1 + request.digits * (1 + 0.4 * decades) + waves) * GROWTH**request.level
    size = np.minimum(wanted, waves + MOST_FOR_EDGES)
    return np.clip(2 * np.ceil(size / 2), 8, min(MOST_FUNCTIONS, MOST_UNKNOWNS // cavity.grooves)).astype(int)


def _harmonics(cavity: Cavity, wavenumber: np.ndarray, request: Request) -> np.ndarray:
    """The series in 1/kappa leaves an error near kappa^-5, and ignores the far wall's exp(-2 kappa depth)."""
    factor = max(6.0 if request.walls else 4.0, 6 * 10 ** ((request.digits - 6) / 5.3))
    cut = np.maximum(factor * np.maximum(wavenumber, 1), max(request.digits, 4 + 2 * request.walls) / cavity.depth)
    return np.minimum(4 * np.ceil(cut * cavity.span / np.pi / 4 + 1), MOST_HARMONICS)


def _summed(first: int, knee: float, request: Request) -> int:
    """The edge basis puts little weight on the highest harmonics; the cosines need not."""
    tolerance = request.accuracy * (1e-2 if request.terms else 1.0)
    return int(np.clip(tail_rule_size(first, knee, tolerance), 20 if request.walls else 6, MOST_SUMMED))


def _nodes(cavity: Cavity, request: Request) -> np.ndarray:
    """Unequal losses put modes beside the line of the nodes, where the interpolation converges more slowly."""
    spread = np.ptp(np.angle(cavity.eps), axis=1) / 2
    growth = np.exp(np.arccosh(2 * np.exp(1j * spread) - 1).real)
    digits = request.digits + cavity.lossy
    return np.maximum(np.ceil(digits / np.log10(request.convergence / growth)), 5).astype(int)
