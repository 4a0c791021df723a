"""Columns of varied values, turned by a recipe into what the drivers take: batches, a tuning task and variations."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from modesweep.flows.spec.expressions.evaluation import carried_error, evaluate, names_in
from modesweep.flows.spec.inputs import make_batch, split_key
from modesweep.flows.spec.study.formulas import NO_VALUE, Columns, Values
from modesweep.flows.spec.study.study import Study
from modesweep.flows.spec.study.tune_table import Tuning
from modesweep.solvers import MODE, Batch, Model, Rule
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Results, any_of_point
from modesweep.solvers.core.sensitivities.variation import Variation
from modesweep.solvers.core.tuning.task import Condition, Points, Task

Shift = tuple[str, np.ndarray]


class DesignPoints:
    """`x` holds the tuned values, of shape (point, tuned parameter), for the points `index`."""

    def __init__(self, model: Model, study: Study, columns: Columns, size: int) -> None:
        self.study, self.columns, self.size = study, columns, size
        self.model = _guarded(model, list(study.formulas.derived))
        self.everything = np.arange(size)

    def values(self, x: np.ndarray, index: np.ndarray, shift: Shift | None = None) -> Values:
        columns = {key: column[index] for key, column in self.columns.items()}
        columns |= zip(self.study.tuned, x.T, strict=True)
        return Values(self.study.formulas, self.study.fixed, columns, len(index), shift)

    def batch(self, x: np.ndarray, index: np.ndarray, shift: Shift | None = None) -> Batch:
        return make_batch(self.model, self.study.fixed, self.values(x, index, shift).columns, len(index))

    def tuner_batch(self, tuning: Tuning, x: np.ndarray, index: np.ndarray) -> Batch:
        values, model = self.values(x, index), load_model(tuning.model)
        columns = {key: values.columns[key] for key in tuning.inherited(model)}
        for key, tree in tuning.derived.items():
            listed = tuning.fixed.get(key)
            columns[key] = values.evaluate(tree, len(listed) if isinstance(listed, list) else None)
        return make_batch(model, tuning.fixed, columns, len(index))

    def batches(self, x: np.ndarray) -> list[Batch]:
        """What the model is given, and then each tuning model."""
        return [self.batch(x, self.everything), *(self.tuner_batch(t, x, self.everything) for t in self.study.tunings)]

    def across_brackets(self, share: float) -> np.ndarray:
        """Tuned values for every point, at a `share` of the first bracket and at unrelated places in the others."""
        low, high = self._brackets
        shares = (0.5 + (share - 0.5) * np.pi ** np.arange(len(low))) % 1
        shares[:1] = share
        return np.tile(low + shares * (high - low), (self.size, 1))

    def without_value(self, x: np.ndarray | None = None) -> np.ndarray:
        """Per point, which expression has no value, or "". Without `x`, those that follow the tuning are left out."""
        reasons, derived = np.full(self.size, "", object), self.study.formulas.derived
        passed_over = self.study.formulas.following(self.study.tuned) if x is None else ()
        columns = self.values(self.across_brackets(0.5) if x is None else x, self.everything).columns if derived else {}
        for key in reversed(derived):
            if key not in passed_over:
                reasons[any_of_point(np.isnan(columns[key]))] = f"{key}: {NO_VALUE}"
        return reasons

    def derived(self, results: Results) -> Results:
        """The derived variables, and the errors of those that follow the tuned values in `results`."""
        x, found = self.tuned_in(results), {}
        middle = self.values(x, self.everything).columns
        for key in self.study.formulas.derived:
            found[key] = np.array(middle[key])
        for key in self.study.uncertain:
            found[f"{key}_error"] = 0 * found[key]
        for tuned in self.study.tuned if self.study.uncertain else ():
            error = results[f"{tuned}_error"]
            below, above = (self.values(x, self.everything, (tuned, way * error)).columns for way in (-1, 1))
            for key in self.study.uncertain:
                found[f"{key}_error"] += np.fmax(np.abs(below[key] - found[key]), np.abs(above[key] - found[key]))
        return found

    def tuned_in(self, results: Results, suffix: str = "") -> np.ndarray:
        return np.array([results[key + suffix] for key in self.study.tuned]).reshape(-1, self.size).T

    def task(self) -> Task:
        conditions: list[Condition] = []
        shared: dict[str, Points] = {}  # conditions on the same problem are judged by one solve
        for tuning in self.study.tunings:
            model, goal = load_model(tuning.model), tuning.goal
            inputs = sorted({*tuning.inherited(model)})
            problem = repr((tuning.model, tuning.fixed, inputs, tuning.derived))
            points = shared.setdefault(problem, partial(self.tuner_batch, tuning))
            model = _guarded(model, [*tuning.derived, *(key for key in inputs if key in self.study.formulas.derived)])
            target = partial(self.target, tuning)
            conditions.append(Condition(model, points, goal.output, goal.mode, target, self.outputs_read(tuning)))
        direct = all(map(self._is_own_problem, self.study.tunings))
        return Task(self.model, self.batch, tuple(self.study.tuned), *self._brackets, tuple(conditions), direct)

    def outputs_read(self, tuning: Tuning) -> tuple[str, ...]:
        """By its target."""
        known = {*self.study.fixed, *self.study.formulas.units}
        return tuple(name for name in names_in(tuning.goal.target) if split_key(name)[0] not in known)

    def target(self, tuning: Tuning, x: np.ndarray, index: np.ndarray, outputs: Results) -> tuple[Any, Any]:
        """Its value and error."""
        tree, reads = tuning.goal.target, self.outputs_read(tuning)
        if not (names := names_in(tree)):
            return tree, 0.0
        values = self.values(x, index)
        named = {name: outputs[name] if name in reads else values.table(name)[:, 0] for name in names}
        target = evaluate(tree, named.__getitem__)
        errors = {name: outputs[f"{name}_error"] for name in reads}
        return np.where(np.isfinite(target), target, np.nan), carried_error(tree, named, errors)

    def variations(self, x: np.ndarray) -> list[Variation]:
        def moved(key: str, shift: np.ndarray, index: np.ndarray) -> Batch:
            return self.batch(x[index], index, (key, shift))

        values = self.values(x, self.everything)
        return [
            Variation(key, tuple(outputs), np.nan_to_num(np.abs(values.table(key))).max(1), partial(moved, key))
            for key, outputs in self.study.sensitivities.items()
        ]

    @cached_property
    def _brackets(self) -> tuple[np.ndarray, np.ndarray]:
        goals = [tuning.goal for tuning in self.study.tunings]
        return np.array([goal.low for goal in goals]), np.array([goal.high for goal in goals])

    def _is_own_problem(self, tuning: Tuning) -> bool:
        """Whether the tuning model solves the very point, though perhaps for fewer modes."""
        model, fixed = self.model, self.study.fixed
        if tuning.model != model.name or tuning.derived:
            return False
        moving = [*self.columns, *self.study.tuned, *self.study.formulas.derived]
        count = model.dimensions[MODE.name].size if MODE.name in model.dimensions else None
        return (
            {key for key in moving if split_key(key)[0] in fixed} == set(tuning.inherited(model))
            and all(value == tuning.fixed[name] for name, value in fixed.items() if name != count)
            and (tuning.goal.mode is None or tuning.goal.mode < model.sizes(fixed)[MODE.name])
        )


def _guarded(model: Model, derived: list[str]) -> Model:
    """With a rule that each derived parameter has a value, since a solver takes NaN for an absent one."""

    def rule(key: str) -> Rule:
        name, element = split_key(key)
        return Rule(f"{key}: {NO_VALUE}", lambda b: np.isfinite(b[name] if element is None else b[name][:, element]))

    rules = [rule(key) for key in derived if split_key(key)[0] in model.inputs and key not in model.discrete]
    return replace(model, rules=(*rules, *model.rules)) if rules else model
