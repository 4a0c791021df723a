"""What decides a point's inputs and results, apart from its model and the values that vary."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from modesweep.flows.spec.expressions.evaluation import names_in
from modesweep.flows.spec.study.formulas import Formulas, overlaps
from modesweep.flows.spec.study.tune_table import Tuning


@dataclass(frozen=True)
class Study:
    """`fixed` is what `complete_fixed` gives for the model. `sensitivities` has the outputs wanted for each key."""

    fixed: dict[str, Any]
    formulas: Formulas = field(default_factory=Formulas)
    tunings: tuple[Tuning, ...] = ()
    sensitivities: dict[str, list[str]] = field(default_factory=dict)
    interpolate: bool = False

    @property
    def is_plain(self) -> bool:
        return not (self.formulas or self.tunings or self.sensitivities)

    @property
    def tuned(self) -> list[str]:
        return [tuning.key for tuning in self.tunings]

    @property
    def uncertain(self) -> list[str]:
        """The derived keys that follow a tuned one, and so have an error."""
        return self.formulas.following(self.tuned)[len(self.tunings) :]

    def reaching_tuning(self, keys: Iterable[str], inherited: bool = True) -> list[str]:
        """Those of the varied `keys` that the tuned values depend on, by expressions or as `inherited` inputs."""
        trees = [tree for tuning in self.tunings for tree in (tuning.goal.target, *tuning.derived.values())]
        used = [
            *(key for tuning in self.tunings for key in tuning.follows if inherited),
            *(n for t in trees for n in names_in(t)),
        ]
        needed = self.formulas.behind(used)
        return [key for key in keys if overlaps(key, needed)]
