"""How far converged values lie from their references, in units of their errors."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from calibration.study import Family, Study
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Results, Status

SHARP = 1 / 3  # a reference whose error is below this share of the one checked can show a modest miss


@dataclass
class Tally:
    """One output's converged values, how many had a sharp reference, and the worst distance over both errors."""

    values: int = 0
    sharp: int = 0
    worst: float = 0.0

    def add(self, name: str, results: Results, reference: Results, may_vanish: bool = False) -> np.ndarray:
        """Count the output `name`, and give its `distance_over_error`, shape (point, value)."""
        ratio, finite = distance_over_error(name, results, reference, may_vanish), np.isfinite(results[name])
        self.values += int(finite.sum())
        self.sharp += int((reference[f"{name}_error"] <= SHARP * results[f"{name}_error"])[finite].sum())
        self.worst = max(self.worst, float(ratio.max(initial=0)))
        return ratio.reshape(len(ratio), -1)


@dataclass
class Findings:
    """`reasons` counts the designs that did not converge, and `misses` has a call for each value outside its error."""

    designs: int = 0
    reasons: Counter[str] = field(default_factory=Counter)
    outputs: dict[str, Tally] = field(default_factory=dict)
    misses: list[str] = field(default_factory=list)

    @property
    def converged(self) -> int:
        return self.designs - self.reasons.total()

    def check(self, study: Study, family: Family) -> None:
        model = load_model(study.model)
        results = solve_batch(model, family.batch, family.rtol)
        passed = results["status"] == Status.CONVERGED
        self.designs += len(passed)
        self.reasons.update(results["reason"][~passed])
        if not passed.any():
            return
        results, batch = {name: values[passed] for name, values in results.items()}, family.batch.take(passed)
        reference = study.reference(model, batch, family.rtol)
        for name in (output.name for output in model.outputs):
            ratio = self.outputs.setdefault(name, Tally()).add(name, results, reference, name in study.may_vanish)
            for point in np.flatnonzero((ratio > 1).any(1)):
                call = _call(study.model, Family(batch, family.rtol), point)
                self.misses.append(f"{name}[{ratio[point].argmax()}] is off by {ratio[point].max():.3g} errors: {call}")


def distance_over_error(name: str, results: Results, reference: Results, may_vanish: bool = False) -> np.ndarray:
    """|value - reference| over the sum of their errors, or 0 where the reference has nothing to say.

    It is infinite for a value without a finite error, and for one that a converged reference has or lacks alone.
    """
    value, error, truth = results[name], results[f"{name}_error"], reference[name]
    with np.errstate(all="ignore"):
        ratio = np.abs(value - truth) / (error + reference[f"{name}_error"])
    ratio = np.where(np.isfinite(value) & np.isfinite(truth) & ~np.isnan(ratio), ratio, 0)
    trusted = (reference["status"] == Status.CONVERGED).reshape(-1, *[1] * (value.ndim - 1))
    alone = trusted & (np.isfinite(value) != np.isfinite(truth)) & (not may_vanish)
    return np.where(alone | (np.isfinite(value) & ~np.isfinite(error)), np.inf, ratio)


def _call(model: str, family: Family, point: int) -> str:
    given = ", ".join(f"{name}={value!r}" for name, value in family.keywords(point).items())
    return f"solve({model!r}, {given}, rtol={family.rtol:g})"
