"""How well a sweep converged, from every one of its points."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from modesweep.storage.query.scanning import pieces, stream
from modesweep.storage.query.terms import BEST_TO_WORST, GOOD, Indices, Term, output_names, selected, worst_grade


@dataclass
class Convergence:
    """`extremes` holds the least and the largest finite value at good points: of outputs, errors and `truncation`."""

    statuses: Counter[str] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    extremes: dict[Term, tuple[float, float]] = field(default_factory=dict)

    def add(self, other: "Convergence") -> None:
        self.statuses += other.statuses
        self.reasons += other.reasons
        for term, (low, high) in other.extremes.items():
            least, largest = self.extremes.get(term, (low, high))
            self.extremes[term] = min(least, low), max(largest, high)


def summarize(dataset: xr.Dataset) -> Convergence:
    total = Convergence()
    for part in stream(lambda piece: _of_piece(dataset, piece), pieces(dataset, selected(dataset, ()))):
        total.add(part)
    return total


def real_outputs(dataset: xr.Dataset) -> list[Term]:
    return [Term(name, function="abs" if Term(name).is_complex(dataset) else "") for name in output_names(dataset)]


def _of_piece(dataset: xr.Dataset, piece: Indices) -> Convergence:
    grade = worst_grade(dataset, (), piece)
    counts = np.bincount(grade.values.ravel()).tolist()
    part = Convergence(Counter(dict(zip(BEST_TO_WORST, counts, strict=False))))
    good = grade.values < len(GOOD)
    if not good.all():
        part.reasons.update(reason for reason in Term("reason").read(dataset, piece).values[~good] if reason)
    outputs = real_outputs(dataset)
    for term in (*outputs, *(Term(f"{output.name}_error") for output in outputs), Term("truncation")):
        values = term.read(dataset, piece).values[good]
        if len(values := values[np.isfinite(values)]):
            part.extremes[term] = float(values.min()), float(values.max())
    return part
