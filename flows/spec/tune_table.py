"""The [tune] table of a spec."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from modesweep.flows.spec import inputs
from modesweep.flows.spec.inputs import naming, split_key
from modesweep.flows.spec.mistakes import SpecError, match_name, read_table
from modesweep.flows.spec.quantities import read_quantity
from modesweep.solvers import MODE, Model, Output
from modesweep.solvers.core.tuning import Goal


@dataclass(frozen=True)
class Tuning:
    """A [tune] table in SI. `fixed` and `follows` (the varied keys that reach it) are the tuning model's inputs."""

    key: str
    goal: Goal
    model: str
    model_version: int
    fixed: dict[str, Any]
    follows: list[str]


def read_tuning(model: Model, given: Any, fixed: Mapping[str, Any], varied: Mapping[str, np.ndarray]) -> Tuning:
    """`fixed` holds what the spec gives in [fixed]. The tuning model inherits what it has a parameter for."""
    table = read_table(given, ("parameter", "between", "output", "target"), ("mode", "model", "with"))
    tuner = inputs.find_model(table["model"]) if "model" in table else model
    with naming("parameter"):
        key = inputs.read_key(tuner, inputs.read_key(model, table["parameter"]))
        if inputs.parameter_of(model, key).kind != "real":
            raise SpecError(f"{key} is not a real number and cannot be tuned")
        if key in fixed or key in varied:
            raise SpecError(f"{key} is tuned, so it cannot be fixed or swept as well")
    goal = _read_goal(tuner, key, table)
    with naming("with"):
        own = {k: inputs.read_value(tuner, k, v) for k, v in inputs.read_keys(tuner, table.get("with", {})).items()}
        if key in own:
            raise SpecError(f"{key} is the tuned parameter")
        follows = sorted(k for k, values in varied.items() if _inherits(tuner, k, values, own))
        inherited = {k: value for k, value in fixed.items() if _inherits(tuner, k, value, own)}
        if goal.mode is not None and isinstance(count := tuner.dimensions[MODE.name].size, str):
            inherited[count] = goal.mode + 1
        tuner_fixed = inputs.complete_fixed(tuner, inherited | own, [*follows, key])
    if goal.mode is not None and goal.mode >= tuner.sizes(tuner_fixed)[MODE.name]:
        raise SpecError(f"mode: {goal.mode} is beyond the modes solved for, which are counted from 0")
    return Tuning(key, goal, tuner.name, tuner.version, tuner_fixed, follows)


def _inherits(tuner: Model, key: str, value: Any, own: Mapping[str, Any]) -> bool:
    name, element = split_key(key)
    if name not in tuner.inputs or name in own or key in own:
        return False
    parameter = tuner.inputs[name]
    if parameter.per is None and (element is not None or isinstance(value, list)):
        raise SpecError(f"{tuner.name} takes one {name}, not a list; give it here")
    return parameter.kind != "choice" or set(np.unique(value)) <= set(parameter.choices)


def _read_goal(tuner: Model, key: str, table: Mapping[str, Any]) -> Goal:
    with naming("between"):
        if not inputs.is_list(table["between"]) or len(table["between"]) != 2:
            raise SpecError("expected a list of two values")
        low, high = sorted(inputs.read_scalar(inputs.parameter_of(tuner, key), end) for end in table["between"])
        if low == high:
            raise SpecError("the bracket is empty")
    output = _read_output(tuner, table["output"])
    with naming("mode"):
        mode = inputs.read_integer(table.get("mode", 0))
        if mode < 0 or (mode and not output.dims):
            raise SpecError(f"{output.name} has no mode {mode}")
    with naming("target"):
        target = read_quantity(table["target"], output.unit)
        inputs.warn_if_unit_forgotten("target", table["target"], target, output.unit)
    return Goal(output.name, mode if output.dims else None, target, low, high)


def _read_output(tuner: Model, name: Any) -> Output:
    outputs = {output.name: output for output in tuner.outputs}
    output = outputs[match_name(f"{tuner.name} output", name, outputs, "output")]
    if output.complex or [dimension.name for dimension in output.dims] not in ([], [MODE.name]):
        raise SpecError(f"output: {output.name} is not one real number per point or mode, so it cannot be tuned on")
    return output
