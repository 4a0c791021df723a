"""All that decides a point's numbers, apart from the values that vary. A store keeps it in its attributes."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from modesweep.flows.spec.inputs import find_model, make_batch, with_gained
from modesweep.flows.spec.loading import Spec
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.tune_table import Tuning
from modesweep.solvers import Batch, Model
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.corrections import continues, corrected_since
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Results, pending_results
from modesweep.solvers.core.tuned_points import solve_tuned
from modesweep.solvers.core.tuning import Goal, Points, tune
from modesweep.solvers.core.validity import broken_rules
from modesweep.solvers.numerics.grouping import distinct_rows

Columns = Mapping[str, np.ndarray]

TUNING_SOLVES = 10  # about what a root and its slope take
BRACKET_SAMPLES = 33  # at which a tuned point is tried before it is called impossible


@dataclass(frozen=True)
class Recipe:
    model: str
    model_version: int
    rtol: float
    fixed: dict[str, Any]
    tuning: Tuning | None = None

    @classmethod
    def of(cls, spec: Spec) -> "Recipe":
        return cls(spec.model.name, spec.model.version, spec.rtol, spec.fixed, spec.tuning)

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> "Recipe":
        tuning = json.loads(attrs.get("tuning", "null"))
        tuning = tuning and Tuning(**tuning | {"goal": Goal(**tuning["goal"])})
        stored = cls(attrs["model"], attrs["model_version"], attrs["rtol"], json.loads(attrs["fixed"]), tuning)
        try:
            return stored._with_fixed(with_gained)
        except SpecError:  # its model is not installed, so nothing will be solved by it or taken from it
            return stored

    def without_additions(self) -> "Recipe":
        """As it was before its models gained the parameters that it leaves at their defaults."""
        return self._with_fixed(_without_additions)

    def _with_fixed(self, change: Callable[[Model, Mapping[str, Any]], dict[str, Any]]) -> "Recipe":
        tuning = self.tuning and replace(self.tuning, fixed=change(find_model(self.tuning.model), self.tuning.fixed))
        return replace(self, fixed=change(find_model(self.model), self.fixed), tuning=tuning)

    def at_versions(self, versions: Sequence[int]) -> "Recipe":
        tuning = self.tuning and replace(self.tuning, model_version=versions[1])
        return replace(self, model_version=versions[0], tuning=tuning)

    def attrs(self) -> dict[str, Any]:
        attrs = {"model": self.model, "model_version": self.model_version, "rtol": self.rtol}
        tuning = {"tuning": json.dumps(asdict(self.tuning))} if self.tuning else {}
        return attrs | {"fixed": json.dumps(self.fixed)} | tuning

    @property
    def declared(self) -> Model:
        return load_model(self.model)

    @property
    def models(self) -> list[str]:
        """Its own model, then the tuning model."""
        return [self.model, self.tuning.model] if self.tuning else [self.model]

    @property
    def versions(self) -> list[int]:
        return [self.model_version, self.tuning.model_version] if self.tuning else [self.model_version]

    @property
    def tuned(self) -> list[str]:
        return [self.tuning.key] if self.tuning else []

    def check_installed(self) -> None:
        """Raise unless this process has the solvers that the recipe names, or corrections of them."""
        for name, version in zip(self.models, self.versions, strict=True):
            if not continues(model := find_model(name), version):
                raise SpecError(f"model version {model.version} of {name} is installed, not {version}")

    def batches(self, columns: Columns, size: int) -> list[Batch]:
        """What each of `models` is given. `columns` holds the tuned values too."""
        batches = [make_batch(self.declared, self.fixed, columns, size)]
        if tuning := self.tuning:
            followed = {key: columns[key] for key in (*tuning.follows, tuning.key)}
            batches.append(make_batch(load_model(tuning.model), tuning.fixed, followed, size))
        return batches

    def outdated(self, columns: Columns, size: int) -> np.ndarray:
        """The points that the installed models have corrected. One with no tuned value is judged over its bracket."""
        models, outdated = [load_model(name) for name in self.models], np.zeros(size, bool)
        if [model.version for model in models] == self.versions:
            return outdated
        trials = [columns]
        if (tuning := self.tuning) and (rootless := np.isnan(columns[tuning.key])).any():
            bracket = np.linspace(tuning.goal.low, tuning.goal.high, BRACKET_SAMPLES)
            trials = [{**columns, tuning.key: np.where(rootless, x, columns[tuning.key])} for x in bracket]
        for trial in trials:
            for model, version, batch in zip(models, self.versions, self.batches(trial, size), strict=True):
                outdated |= corrected_since(model, version, batch)
        return outdated

    def pending(self, size: int) -> Results:
        results = pending_results(self.declared, Batch(size, self.fixed))
        tuned = (self.tuning.key, f"{self.tuning.key}_error") if self.tuning else ()
        return results | {name: np.full(size, np.nan) for name in tuned}

    def solve(self, columns: Columns, size: int) -> Results:
        if self.tuning is None:
            return solve_batch(self.declared, make_batch(self.declared, self.fixed, columns, size), self.rtol)
        tuning = self.tuning

        def tune_distinct(index: np.ndarray, rtol: float) -> Results:
            codes = [np.unique(columns[key][index], return_inverse=True)[1] for key in tuning.follows]
            first, inverse = distinct_rows(np.zeros(len(index)), *codes)
            model, problems = load_model(tuning.model), {key: columns[key][index[first]] for key in tuning.follows}
            found = tune(model, _points(model, tuning.fixed, problems, tuning.key), len(first), tuning.goal, rtol)
            return {name: values[inverse] for name, values in found.items()}

        points = _points(self.declared, self.fixed, columns, tuning.key)
        return solve_tuned(self.declared, points, size, tuning.key, tuning.goal, tune_distinct, self.rtol)

    def broken_rules(self, columns: Columns, size: int) -> np.ndarray:
        """Why each point is impossible, or "". A tuned one is so if no value in the bracket helps."""
        if self.tuning is None:
            return broken_rules(self.declared, make_batch(self.declared, self.fixed, columns, size))
        points, index = _points(self.declared, self.fixed, columns, self.tuning.key), np.arange(size)
        reasons = np.full(size, "", object)
        for x in np.linspace(self.tuning.goal.low, self.tuning.goal.high, BRACKET_SAMPLES):
            reasons[index] = broken_rules(self.declared, points(np.full(len(index), x), index))
            index = index[reasons[index] != ""]
        return reasons

    def seconds_per_point(self, columns: Columns, size: int) -> float:
        """The models' own rough figure for such points, tuning included as if none of it were shared."""
        if self.tuning is None:
            return _mean_cost(self.declared, make_batch(self.declared, self.fixed, columns, size))
        tuning, model = self.tuning, load_model(self.tuning.model)
        middle, everything = np.full(size, (tuning.goal.low + tuning.goal.high) / 2), np.arange(size)
        own = _points(self.declared, self.fixed, columns, tuning.key)(middle, everything)
        problems = _points(model, tuning.fixed, {k: columns[k] for k in tuning.follows}, tuning.key)(middle, everything)
        return 2 * _mean_cost(self.declared, own) + TUNING_SOLVES * _mean_cost(model, problems)


def _without_additions(model: Model, fixed: Mapping[str, Any]) -> dict[str, Any]:
    added = {name for name, parameter in model.inputs.items() if parameter.added}
    defaults = with_gained(model, {name: value for name, value in fixed.items() if name not in added})
    return {name: value for name, value in fixed.items() if name not in added or value != defaults[name]}


def _points(model: Model, fixed: Mapping[str, Any], columns: Columns, key: str) -> Points:
    def at(x: np.ndarray, index: np.ndarray) -> Batch:
        return make_batch(model, fixed, {name: column[index] for name, column in columns.items()} | {key: x}, len(x))

    return at


def _mean_cost(model: Model, batch: Batch) -> float:
    valid = batch.take(broken_rules(model, batch) == "")
    if not len(valid):
        return next((method.cost for method in model.methods if not callable(method.cost)), 1e-3)
    total = 0.0
    for _, group in valid.split_by(model.discrete):
        cost = model.method(group["method"]).cost
        total += len(group) * float(np.mean(cost(group) if callable(cost) else cost))
    return total / len(valid)
