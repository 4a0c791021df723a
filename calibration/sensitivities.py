"""Derivatives of every real output by a random input, against those of a finer solution with a shorter step."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

import modesweep
from calibration.comparison import Tally
from calibration.study import Family, Study, families
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Status

RTOLS, FINER = (1e-3, 1e-4, 1e-6), 1e-2
MOST_SECONDS = 0.005  # of one solve, by the model's declared cost; a design takes some twenty of them
DRAWN_FOR_EACH = 20  # designs, of which the costly ones are passed over


@dataclass
class Findings:
    designs: int = 0
    converged: int = 0
    tally: Tally = field(default_factory=Tally)
    misses: list[str] = field(default_factory=list)

    def check(self, model: str, design: dict, rng: np.random.Generator) -> None:
        declared = load_model(model)
        varied = str(rng.choice([name for name in design if name not in declared.discrete]))
        outputs = [output.name for output in declared.outputs if not output.complex]
        call = design | {"sensitivities": {name: [varied] for name in outputs}, "rtol": float(rng.choice(RTOLS))}
        results = _arrays(model, call)
        self.designs += 1
        if results["status"] != Status.CONVERGED:
            return
        self.converged += 1
        reference = _arrays(model, call | {"rtol": FINER * call["rtol"]})
        for name in (f"d_{output}_d_{varied}" for output in outputs):
            if (worst := self.tally.add(name, results, reference, may_vanish=True).max()) > 1:
                self.misses.append(f"{name} is off by {worst:.3g} errors: solve({model!r}, **{call})")


def cheap_designs(study: Study, seed: int, count: int) -> Iterator[dict]:
    """As keywords of `solve`. There may be fewer than `count`."""
    cost = load_model(study.model).methods[0].cost
    for family in families(study, seed, DRAWN_FOR_EACH * count * study.family):
        first = family.batch.take(np.arange(1))
        if (cost(first) if callable(cost) else cost) <= MOST_SECONDS * (10 if study.weight < 0.05 else 1):
            count -= 1
            yield Family(first, family.rtol).keywords(0)
        if not count:
            return


def _arrays(model: str, call: dict) -> dict[str, np.ndarray]:
    return {str(name): values.values[None] for name, values in modesweep.solve(model, **call).data_vars.items()}
