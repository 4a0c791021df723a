"""Putting together what `solve` and a spec say of a model's inputs."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from modesweep.flows.spec import inputs
from modesweep.flows.spec.inputs import naming, split_key
from modesweep.flows.spec.mistakes import SpecError, match_name, shown, tell
from modesweep.flows.spec.study import tune_table
from modesweep.flows.spec.study.formulas import overlaps
from modesweep.flows.spec.study.namespace import Namespace, read_derived_keys, refuse_near
from modesweep.flows.spec.study.study import Study
from modesweep.flows.spec.study.tune_table import Tuning
from modesweep.solvers import Model

STUDY_KEYS = ("derived", "tune", "sensitivities", "interpolate")
_BOOKKEEPING = ("design", "status", "reason", "truncation", "interpolated")


def read_study(
    model: Model, named: Model, tables: Mapping[str, Any], given: Mapping[str, Any], varied: Mapping[str, Any],
    lengths: Mapping[str, int] | None = None,
) -> Study:  # fmt: skip
    """From the `tables` under STUDY_KEYS. `named` is the model `with_own_names`, which read `given` and `varied`."""
    tables = {key: tables[key] for key in STUDY_KEYS if tables.get(key) is not None}
    interpolate = _read_interpolate(model, tables.pop("interpolate", False))
    if not tables:
        return Study(inputs.complete_fixed(model, given, varied, lengths), interpolate=interpolate)
    with naming("[tune]"):
        tunes = tune_table.read_tuned_keys(named, tables.get("tune", []), [*given, *varied])
    with naming("[derived]"):
        texts = read_derived_keys(named, tables.get("derived", {}), [*given, *varied, *tunes])
    set_keys = [*(key for key, value in given.items() if value is not None), *varied, *tunes, *texts]
    own = [name for name in named.inputs if name not in model.inputs]
    for name in own:
        if name not in set_keys:
            raise SpecError(
                f"an expression uses the unknown name '{name}', and the table of designs has no such column"
            )
    for key in (key for key in texts if split_key(key)[0] not in named.inputs):
        refuse_near(key, [n for n, p in model.inputs.items() if p.required and not overlaps(n, set_keys)], model)
    computed = [*tunes, *(key for key in texts if split_key(key)[0] in named.inputs)]
    fixed = inputs.complete_fixed(named, given, [*varied, *computed], lengths)

    with naming("sensitivities"):
        sensitivities = _read_sensitivities(named, tables.get("sensitivities", {}), fixed, set_keys)
    by_element = {name for name, element in map(split_key, (*set_keys, *sensitivities)) if element is not None}
    listed = {*(lengths or {}), *(name for name, value in given.items() if isinstance(value, list))}
    uneven = [n for n, v in fixed.items() if isinstance(v, list) and (n in by_element or n in listed)]
    names = Namespace(named, own, fixed, set_keys, uneven)
    with naming("[derived]"):
        names.derive(texts)
    lists = {key: [None] * length for key, (_, length) in names.formulas.lists.items()}
    moving = {**varied, **dict.fromkeys([*tunes, *texts]), **lists}
    tunings = []
    for key, table in tunes.items():
        with naming("[tune]" if len(tunes) == 1 else f"[[tune]] of {key}"):
            tuner = tune_table.tuning_model(model, table)
            tune_table.check_reach(model, tuner, key, names)
            tunings.append(tune_table.read_tuning(tuner, key, table, names, given, moving))
    _refuse_repeated_goals(tunings)
    names.refuse_misspelt()
    _refuse_taken_names(model, [name for name in names.formulas.units if name in moving])
    of_model = {name: fixed[name] for name in model.inputs}
    return Study(of_model, names.formulas, tuple(tunings), sensitivities, interpolate)


def _read_interpolate(model: Model, given: Any) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise SpecError(f"interpolate: expected true or false, without quotes, not {shown(given)}")
    if given and "interpolated" in (*model.inputs, *(output.name for output in model.outputs)):
        raise SpecError(f"interpolate: {model.name} has its own use for the name 'interpolated'")
    if given and not model.smooth:
        tell(f"interpolate: {model.name} may have features too sharp for it, so every point is solved directly")
    return bool(given)


def _read_sensitivities(
    model: Model, given: Any, fixed: Mapping[str, Any], set_keys: Collection[str]
) -> dict[str, list[str]]:
    if not isinstance(given, Mapping):
        raise SpecError(f'expected a table such as {{ {model.outputs[0].name} = ["NAME"] }}, not {shown(given)}')
    outputs, wanted = {output.name: output for output in model.outputs}, dict[str, set[str]]()
    for typed, keys in given.items():
        output = outputs[match_name(f"{model.name} output", typed, outputs)]
        if output.complex:
            raise SpecError(f"{output.name} is complex; only a real output has sensitivities")
        with naming(output.name):
            for listed in keys if inputs.is_list(keys) else [keys]:
                for key in _varied_keys(model, str(listed), fixed, set_keys):
                    wanted.setdefault(key, set()).add(output.name)
    return {key: sorted(names) for key, names in sorted(wanted.items())}


def _varied_keys(model: Model, typed: str, fixed: Mapping[str, Any], set_keys: Collection[str]) -> list[str]:
    if typed in set_keys and split_key(typed)[0] not in model.inputs:  # a derived name of the user's own
        return [typed]
    key = inputs.read_key(model, inputs.every_element(typed) or typed)
    name, element = split_key(key)
    if model.inputs[name].kind != "real":
        raise SpecError(f"{key} is not a real number, so nothing can be differentiated by it")
    values = fixed[name] if isinstance(fixed[name], list) else [fixed[name]]
    if set(values) <= {None} and not overlaps(name, set_keys):
        raise SpecError(f"{key} has no value here; give it one")
    if element is not None and element >= len(values):
        raise SpecError(f"{key}: {name} has {len(values)} elements, counted from 0")
    return [f"{name}[{i}]" for i in range(len(values))] if inputs.every_element(typed) else [key]


def _refuse_repeated_goals(tunings: Collection[Tuning]) -> None:
    seen: list[tuple[Any, ...]] = []
    for tuning in tunings:
        if (goal := (tuning.model, tuning.goal.output, tuning.goal.mode, tuning.fixed, tuning.derived)) in seen:
            raise SpecError(f"[[tune]]: two tables set the same {tuning.goal.output}, which leaves a parameter free")
        seen.append(goal)


def _refuse_taken_names(model: Model, stored: Collection[str]) -> None:
    results = [*(output.name for output in model.outputs), *model.dimensions, *_BOOKKEEPING]
    for name in stored:
        if name in results or (name.endswith("_error") and name[:-6] in (*results, *model.inputs, *stored)):
            raise SpecError(f"the results of {model.name} use the name {name}, so your own needs another")
