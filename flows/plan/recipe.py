"""All that decides a point's numbers, apart from the values that vary. A store keeps it in its attributes."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from modesweep.flows.plan.design_points import DesignPoints
from modesweep.flows.plan.interpolation import solve_interpolated
from modesweep.flows.spec.inputs import find_model, make_batch, with_gained
from modesweep.flows.spec.loading import Spec
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.study.formulas import Columns, Formulas
from modesweep.flows.spec.study.study import Study
from modesweep.flows.spec.study.tune_table import Goal, Tuning
from modesweep.solvers import Batch, Model
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.corrections import continues, corrected_since
from modesweep.solvers.core.interpolation.scan import INTERPOLATED, for_nodes
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Results, Status, mark, pending_results, put, take
from modesweep.solvers.core.sensitivities.points import add_sensitivities
from modesweep.solvers.core.sensitivities.variation import slope_name
from modesweep.solvers.core.tally import SLOPE_SOLVES, TUNING_SOLVES
from modesweep.solvers.core.tuning.points import solve_tuned
from modesweep.solvers.core.validity import broken_rules

BRACKET_SAMPLES = np.linspace(0, 1, 33)  # at which a tuned point is tried before it is called impossible


@dataclass(frozen=True)
class Recipe:
    model: str
    model_version: int
    rtol: float
    study: Study
    of_nodes: bool = False  # it solves the nodes of an interpolation; such a recipe is never stored

    @classmethod
    def of(cls, spec: Spec) -> "Recipe":
        return cls(spec.model.name, spec.model.version, spec.rtol, spec.study)

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> "Recipe":
        tables = json.loads(attrs.get("tuning", "[]"))
        study = Study(
            json.loads(attrs["fixed"]),
            Formulas(**json.loads(attrs.get("formulas", "{}"))),
            tuple(
                Tuning(**t | {"goal": Goal(**t["goal"])}) for t in (tables if isinstance(tables, list) else [tables])
            ),
            json.loads(attrs.get("sensitivities", "{}")),
            bool(attrs.get("interpolation")),
        )
        stored = cls(attrs["model"], attrs["model_version"], attrs["rtol"], study)
        try:
            return stored._with_fixed(with_gained)
        except SpecError:  # its model is not installed, so nothing will be solved by it or taken from it
            return stored

    def attrs(self) -> dict[str, Any]:
        """What a spec does not use is left out, since the name of its revision is made from these."""
        study = self.study
        tables = [{k: v for k, v in asdict(tuning).items() if k != "derived" or v} for tuning in study.tunings]
        used = {
            "tuning": tables[0] if len(tables) == 1 else tables,
            "formulas": study.formulas and asdict(study.formulas),
            "sensitivities": study.sensitivities,
            "interpolation": study.interpolate,
        }
        attrs = {"model": self.model, "model_version": self.model_version, "rtol": self.rtol}
        return attrs | {"fixed": json.dumps(study.fixed)} | {k: json.dumps(v) for k, v in used.items() if v}

    def without_additions(self) -> "Recipe":
        """As it was before its models gained the parameters that it leaves at their defaults."""
        return self._with_fixed(_without_additions)

    def _with_fixed(self, change: Callable[[Model, Mapping[str, Any]], dict[str, Any]]) -> "Recipe":
        tunings = tuple(replace(t, fixed=change(find_model(t.model), t.fixed)) for t in self.study.tunings)
        fixed = change(find_model(self.model), self.study.fixed)
        return replace(self, study=replace(self.study, fixed=fixed, tunings=tunings))

    def at_versions(self, versions: Sequence[int]) -> "Recipe":
        tunings = tuple(replace(t, model_version=v) for t, v in zip(self.study.tunings, versions[1:], strict=False))
        return replace(self, model_version=versions[0], study=replace(self.study, tunings=tunings))

    @property
    def declared(self) -> Model:
        return for_nodes(load_model(self.model)) if self.of_nodes else load_model(self.model)

    @property
    def models(self) -> list[str]:
        """Its own model, then the tuning models."""
        return [self.model, *(tuning.model for tuning in self.study.tunings)]

    @property
    def versions(self) -> list[int]:
        return [self.model_version, *(tuning.model_version for tuning in self.study.tunings)]

    def check_installed(self) -> None:
        """Raise unless this process has the solvers that the recipe names, or corrections of them."""
        for name, version in zip(self.models, self.versions, strict=True):
            if not continues(model := find_model(name), version):
                raise SpecError(f"model version {model.version} of {name} is installed, not {version}")

    def points(self, columns: Columns, size: int) -> DesignPoints:
        return DesignPoints(self.declared, self.study, columns, size)

    def outdated(self, columns: Columns, size: int) -> np.ndarray:
        """The points that the installed models have corrected. `columns` holds the tuned values too.

        A point without them is judged over its brackets.
        """
        models, outdated = [load_model(name) for name in self.models], np.zeros(size, bool)
        if [model.version for model in models] == self.versions:
            return outdated
        points = self.points(columns, size)
        x = points.tuned_in(dict(columns))
        for share in BRACKET_SAMPLES if np.isnan(x).any() else (0,):
            batches = points.batches(np.where(np.isnan(x), points.across_brackets(share), x))
            for model, version, batch in zip(models, self.versions, batches, strict=True):
                outdated |= corrected_since(model, version, batch)
        return outdated

    def pending(self, size: int) -> Results:
        """Every variable of the dataset, without values."""
        study, results = self.study, pending_results(self.declared, Batch(size, self.study.fixed))
        lengths = {key: (length,) for key, (_, length) in study.formulas.lists.items()}
        shapes = {key: (size, *lengths.get(key, ())) for key in (*study.tuned, *study.formulas.derived)}
        slopes = {slope_name(o, key): results[o].shape for key, outputs in study.sensitivities.items() for o in outputs}
        shapes |= slopes
        shapes |= {f"{name}_error": shapes[name] for name in (*study.tuned, *study.uncertain, *slopes)}
        results |= {INTERPOLATED: np.zeros(size, bool)} if study.interpolate else {}
        return results | {name: np.full(shape, np.nan) for name, shape in shapes.items()}

    def solve(self, columns: Columns, size: int) -> Results:
        """The one way from varied values to results: derive, tune, solve and differentiate.

        It gives all that `pending` does. An output whose tolerance is not relative to itself also has a `_scale`.
        """
        if self.study.interpolate:
            return solve_interpolated(self, columns, size)
        if self.study.is_plain:
            return solve_batch(self.declared, make_batch(self.declared, self.study.fixed, columns, size), self.rtol)
        results, points = self.pending(size), self.points(columns, size)
        reasons = points.without_value()
        if len(index := np.flatnonzero(reasons == "")):
            put(results, index, self._solve(self.points(take(dict(columns), index), len(index))))
        solved = (reasons == "") & (results["status"] < Status.INVALID)
        reasons[solved] = points.without_value(points.tuned_in(results))[solved]
        lacking = np.flatnonzero(reasons != "")
        put(results, lacking, self.pending(len(lacking)))
        mark(results, lacking, Status.INVALID, reasons[lacking])
        return results | points.derived(results)

    def _solve(self, points: DesignPoints) -> Results:
        if self.study.tunings:
            inputs = [points.columns[key] for key in self.study.reaching_tuning(sorted(points.columns))]
            results = solve_tuned(points.task(), inputs, points.size, self.rtol)
        else:
            results = solve_batch(points.model, points.batches(points.across_brackets(0))[0], self.rtol)
        if self.study.sensitivities:
            x, errors = points.tuned_in(results), points.tuned_in(results, "_error")
            blur = (errors / np.fmax(np.abs(x), points.task().smallest_scale)).sum(1)
            batch = points.batch(x, points.everything)
            add_sensitivities(points.model, batch, points.variations(x), results, self.rtol, blur)
        return results

    def broken_rules(self, columns: Columns, size: int) -> np.ndarray:
        """Why each point is impossible, or "". A tuned one is so if no value in the brackets helps."""
        points = self.points(columns, size)
        reasons = points.without_value()
        index = np.flatnonzero(reasons == "")
        for share in BRACKET_SAMPLES if self.study.tunings else (0,):
            if len(index):
                reasons[index] = broken_rules(points.model, points.batch(points.across_brackets(share)[index], index))
                index = index[reasons[index] != ""]
        return reasons

    @property
    def solves_per_point(self) -> int:
        """As the tally counts them."""
        tunings = len(self.study.tunings)
        return 1 + bool(tunings) + TUNING_SOLVES * tunings + SLOPE_SOLVES * len(self.study.sensitivities)

    def seconds_per_point(self, columns: Columns, size: int) -> float:
        """The models' own rough figure for such points, tuning included as if none of it were shared."""
        points = self.points(columns, size)
        guarded = [points.model, *(condition.model for condition in points.task().conditions)]
        own, *tuning = map(_mean_cost, guarded, points.batches(points.across_brackets(0.5)))
        return own * (1 + bool(tuning) + SLOPE_SOLVES * len(self.study.sensitivities)) + TUNING_SOLVES * sum(tuning)


def _without_additions(model: Model, fixed: Mapping[str, Any]) -> dict[str, Any]:
    added = {name for name, parameter in model.inputs.items() if parameter.added}
    defaults = with_gained(model, {name: value for name, value in fixed.items() if name not in added})
    return {name: value for name, value in fixed.items() if name not in added or value != defaults[name]}


def _mean_cost(model: Model, batch: Batch) -> float:
    valid = batch.take(broken_rules(model, batch) == "")
    if not len(valid):
        return next((method.cost for method in model.methods if not callable(method.cost)), 1e-3)
    total = 0.0
    for _, group in valid.split_by(model.discrete):
        cost = model.method(group["method"]).cost
        total += len(group) * float(np.mean(cost(group) if callable(cost) else cost))
    return total / len(valid)
