"""The [tune] table of a spec, or each of its [[tune]] tables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from modesweep.flows.spec import inputs
from modesweep.flows.spec.bare_numbers import warn_if_unit_forgotten
from modesweep.flows.spec.expressions.evaluation import Tree
from modesweep.flows.spec.inputs import naming, split_key
from modesweep.flows.spec.mistakes import SpecError, match_name, read_table
from modesweep.flows.spec.quantities import read_quantity
from modesweep.flows.spec.study.formulas import overlaps
from modesweep.flows.spec.study.namespace import Namespace
from modesweep.flows.spec.study.own_names import is_expression
from modesweep.solvers import MODE, Model, Output

MOST_TUNED = 64


@dataclass(frozen=True)
class Goal:
    """`output` (of `mode`, if it has modes) shall equal `target` for a parameter between `low` and `high`."""

    output: str
    mode: int | None
    target: Tree
    low: float
    high: float


@dataclass(frozen=True)
class Tuning:
    """One table in SI. The tuning model's inputs are `fixed`, the spec's keys that it `follows`, and `key` if it has
    that parameter. `derived` holds the expressions in `with`."""

    key: str
    goal: Goal
    model: str
    model_version: int
    fixed: dict[str, Any]
    follows: list[str]
    derived: dict[str, Tree] = field(default_factory=dict)

    def inherited(self, tuner: Model) -> list[str]:
        """The keys whose values the tuning model takes from each point."""
        return [*self.follows, self.key] if _has(tuner, self.key) else self.follows


def read_tuned_keys(model: Model, given: Any, set_elsewhere: Collection[str]) -> dict[str, dict[str, Any]]:
    """The tables by the key that each tunes."""
    tables: dict[str, dict[str, Any]] = {}
    listed = given if isinstance(given, list | tuple) else [given]
    if len(listed) > MOST_TUNED:
        raise SpecError(f"up to {MOST_TUNED} parameters can be tuned together, not {len(listed):,}")
    for one in listed:
        table = read_table(one, ("parameter", "between", "output", "target"), ("mode", "model", "with"))
        with naming("parameter"):
            key = inputs.read_key(model, table["parameter"])
            if inputs.parameter_of(model, key).kind != "real":
                raise SpecError(f"{key} is not a real number and cannot be tuned")
            if key in set_elsewhere:
                raise SpecError(f"{key} is tuned, so it cannot be fixed or swept as well")
            if key in tables:
                raise SpecError(f"{key} is tuned twice; each target needs a parameter of its own")
        tables[key] = table
    return dict(sorted(tables.items()))


def tuning_model(model: Model, table: Mapping[str, Any]) -> Model:
    return inputs.find_model(table["model"]) if "model" in table else model


def read_tuning(
    tuner: Model, key: str, table: Mapping[str, Any], names: Namespace, given: Mapping[str, Any],
    varied: Mapping[str, Any],
) -> Tuning:  # fmt: skip
    """The tuning model inherits what it has a parameter for, from the fixed values `given` and the `varied` keys.

    `varied` has the values of each swept key, a list for a derived list, and None for any other key that is computed.
    """
    goal = _read_goal(tuner, key, table, names)
    with naming("with"):
        typed = inputs.read_keys(tuner, table.get("with", {}))
        if key in typed:
            raise SpecError(f"{key} is the tuned parameter")
        texts = {k: v for k, v in typed.items() if inputs.parameter_of(tuner, k).kind == "real"}
        texts = {k: v for k, v in sorted(texts.items()) if is_expression(v, names.names)}
        own = {k: inputs.read_value(tuner, k, v) for k, v in typed.items() if k not in texts}
        # A name of the user's own stands for a parameter of the tuning model only if it is of the same kind.
        real = {name: parameter.unit for name, parameter in tuner.inputs.items() if parameter.kind == "real"}
        kept_out = [*typed, *(name for name, unit in names.formulas.units.items() if real.get(name) != unit)]
        follows = sorted(k for k, values in varied.items() if _inherits(tuner, k, values, kept_out) and k != key)
        inherited = {k: value for k, value in given.items() if _inherits(tuner, k, value, kept_out)}
        if goal.mode is not None and isinstance(count := tuner.dimensions[MODE.name].size, str):
            inherited[count] = goal.mode + 1
        listed = {split_key(k)[0] for k in (*follows, key)} - typed.keys()
        lengths = {
            n: len(names.fixed[n]) for n in listed if n in names.lists and n in tuner.inputs and tuner.inputs[n].per
        }
        fixed = inputs.complete_fixed(tuner, inherited | own, [*follows, *texts, *[key] * _has(tuner, key)], lengths)
        derived = {}
        for k, text in texts.items():
            with naming(k):
                length = len(fixed[k]) if isinstance(fixed.get(k), list) else None
                derived[k] = names.read(text, inputs.parameter_of(tuner, k).unit, length)
    if goal.mode is not None and goal.mode >= tuner.sizes(fixed)[MODE.name]:
        raise SpecError(f"mode: {goal.mode} is beyond the modes solved for, which are counted from 0")
    return Tuning(key, goal, tuner.name, tuner.version, fixed, follows, derived)


def _has(tuner: Model, key: str) -> bool:
    name, element = split_key(key)
    parameter = tuner.inputs.get(name)
    return parameter is not None and parameter.kind == "real" and (element is None or parameter.per is not None)


def _inherits(tuner: Model, key: str, value: Any, own: Collection[str]) -> bool:
    name, element = split_key(key)
    if name not in tuner.inputs or name in own or key in own:
        return False
    parameter = tuner.inputs[name]
    if parameter.per is None and (element is not None or isinstance(value, list)):
        raise SpecError(f"{tuner.name} takes one {name}, not a list; give it here")
    return parameter.kind != "choice" or set(np.unique(value)) <= set(parameter.choices)


def _read_goal(tuner: Model, key: str, table: Mapping[str, Any], names: Namespace) -> Goal:
    with naming("between"):
        if not inputs.is_list(table["between"]) or len(table["between"]) != 2:
            raise SpecError("expected a list of two values")
        low, high = sorted(inputs.read_scalar(inputs.parameter_of(names.model, key), end) for end in table["between"])
        if low == high:
            raise SpecError("the bracket is empty")
    output = _read_output(tuner, table["output"])
    with naming("mode"):
        mode = inputs.read_integer(table.get("mode", 0))
        if mode < 0 or (mode and not output.dims):
            raise SpecError(f"{output.name} has no mode {mode}")
    with naming("target"):
        if is_expression(table["target"], names.names):
            readable = [o for o in tuner.outputs if not o.complex and o.dims in ((), output.dims) and o is not output]
            target = names.read(table["target"], output.unit, outputs=readable)
        else:
            target = read_quantity(table["target"], output.unit)
            warn_if_unit_forgotten("target", table["target"], target, output.unit)
    return Goal(output.name, mode if output.dims else None, target, low, high)


def _read_output(tuner: Model, name: Any) -> Output:
    outputs = {output.name: output for output in tuner.outputs}
    output = outputs[match_name(f"{tuner.name} output", name, outputs, "output")]
    if output.complex or [dimension.name for dimension in output.dims] not in ([], [MODE.name]):
        raise SpecError(f"output: {output.name} is not one real number per point or mode, so it cannot be tuned on")
    return output


def check_reach(model: Model, tuner: Model, key: str, names: Namespace) -> None:
    """A parameter of the model that nothing follows can be tuned only on a model that has it."""
    if overlaps(key, model.inputs) and split_key(key)[0] not in names.used:
        with naming("parameter"):
            inputs.read_key(tuner, key)
