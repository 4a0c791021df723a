"""How well a sweep converged, from every one of its points."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from modesweep.storage.query.scanning import pieces, stream
from modesweep.storage.query.terms import BEST_TO_WORST, GOOD, Indices, Term, selected, solved_names, worst_grade


@dataclass
class Convergence:
    """`extremes` holds the least and the largest finite value at good points: of outputs, errors and `truncation`.

    `central` is the converged point nearest the middle of the sweep: its distance from there, and its positions.
    """

    statuses: Counter[str] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    extremes: dict[Term, tuple[float, float]] = field(default_factory=dict)
    central: tuple[float, tuple[int, ...]] | None = None

    def add(self, other: "Convergence") -> None:
        self.statuses += other.statuses
        self.reasons += other.reasons
        self.central = min(filter(None, (self.central, other.central)), default=None)
        for term, (low, high) in other.extremes.items():
            least, largest = self.extremes.get(term, (low, high))
            self.extremes[term] = min(least, low), max(largest, high)


def summarize(dataset: xr.Dataset) -> Convergence:
    total = Convergence()
    for part in stream(lambda piece: _of_piece(dataset, piece), pieces(dataset, selected(dataset, ()))):
        total.add(part)
    return total


def real_outputs(dataset: xr.Dataset) -> list[Term]:
    return [Term(name, function="abs" if Term(name).is_complex(dataset) else "") for name in solved_names(dataset)]


def _of_piece(dataset: xr.Dataset, piece: Indices) -> Convergence:
    grade = worst_grade(dataset, (), piece)
    counts = np.bincount(grade.values.ravel()).tolist()
    part = Convergence(Counter(dict(zip(BEST_TO_WORST, counts, strict=False))))
    good = grade.values < len(GOOD)
    if not good.all():
        part.reasons.update(reason for reason in Term("reason").read(dataset, piece).values[~good] if reason)
    part.central = _central(dataset, piece, grade)
    outputs = real_outputs(dataset)
    for term in (*outputs, *filter(None, (output.error(dataset) for output in outputs)), Term("truncation")):
        read = term.read(dataset, piece)
        values = read.set_dims(dict(grade.sizes) | dict(read.sizes)).values[good]
        if len(values := values[np.isfinite(values)]):
            part.extremes[term] = float(values.min()), float(values.max())
    return part


def _central(dataset: xr.Dataset, piece: Indices, grade: xr.Variable) -> tuple[float, tuple[int, ...]] | None:
    """The middle of a real parameter is the middle of its values, and that of anything else its first."""
    dims, distance = list(map(str, grade.dims)), np.where(grade.values == 0, 0.0, np.inf)
    for dim, positions in zip(dims, np.ix_(*(piece[dim] for dim in dims)), strict=True):
        size = dataset.sizes[dim]
        distance = distance + np.abs(positions - (size // 2 if dataset[dim].dtype.kind == "f" else 0)) / size
    nearest = np.unravel_index(distance.argmin(), distance.shape)
    place = tuple(int(piece[dim][i]) for dim, i in zip(dims, nearest, strict=True))
    return (float(distance[nearest]), place) if np.isfinite(distance[nearest]) else None
