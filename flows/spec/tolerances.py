"""The [designs.vary] table: "name[*]" spelled out, and a `std` without a mean centred on the fixed value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from modesweep.flows.spec import inputs
from modesweep.flows.spec.inputs import naming, split_key
from modesweep.flows.spec.mistakes import SpecError, folded, shown, tell
from modesweep.solvers import Model


@dataclass
class Nominal:
    """The values in [fixed]. Sampling takes out those that it scatters, and notes the `lengths` of such lists."""

    given: dict[str, Any] = field(default_factory=dict)
    lengths: dict[str, int] = field(default_factory=dict)


def read_vary(model: Model, given: Any, nominal: Nominal) -> dict[str, tuple[Any, Any]]:
    """Per key, its distribution as typed and the value in SI that it scatters about, if it names none itself.

    Sorted, so that the order in which a spec lists them does not change the designs.
    """
    if not isinstance(given, Mapping):
        raise SpecError(f"expected a table of parameters, not {shown(given)}")
    nominal.lengths.update({key: len(value) for key, value in nominal.given.items() if isinstance(value, list)})
    vary = inputs.read_keys(model, {key: v for key, v in given.items() if not inputs.every_element(str(key))})
    for key in vary:
        _warn_if_common(model, key, vary[key], nominal)
    for typed, distribution in given.items():
        if first := inputs.every_element(str(typed)):
            with naming(typed):
                parameter = inputs.parameter_of(model, inputs.read_key(model, first))
                count = inputs.list_length(model, parameter, nominal.lengths)
            vary = {f"{parameter.name}[{i}]": distribution for i in range(count)} | vary
    if not vary:
        raise SpecError("names no parameter")
    centres = {}
    for key, distribution in vary.items():
        if _keys(distribution) == {"std"}:
            with naming(key):
                centres[key] = _centre(model, key, nominal)
    for key in centres:
        nominal.given.pop(key, None)
    return {key: (vary[key], centres.get(key)) for key in sorted(vary)}


def _keys(distribution: Any) -> set[str]:
    return set(map(folded, distribution)) if isinstance(distribution, Mapping) else set()


def _centre(model: Model, key: str, nominal: Nominal) -> Any:
    """A list only for a whole list whose elements differ."""
    (name, element), parameter = split_key(key), inputs.parameter_of(model, key)
    value = nominal.given.get(name, parameter.default)
    if parameter.per:
        count = inputs.list_length(model, parameter, nominal.lengths)
        if element is not None and element >= count:
            raise SpecError(f"{name} has {count} elements, counted from 0")
        listed = value if isinstance(value, list | tuple) else [value] * count
        listed = [nominal.given.get(f"{name}[{i}]", item) for i, item in enumerate(listed)]
        value = listed[element] if element is not None else listed[0] if len(set(listed)) == 1 else listed
    if any(item in (None, ...) for item in (value if isinstance(value, list) else [value])):
        raise SpecError(f"a std without a mean scatters about the value in [fixed], but {name} has none there")
    if parameter.per and element is None:
        for i in range(count):
            nominal.given.pop(f"{name}[{i}]", None)
    return value


def _warn_if_common(model: Model, key: str, distribution: Any, nominal: Nominal) -> None:
    parameter = inputs.parameter_of(model, key)
    whole_list = parameter.per and key == parameter.name and "std" in _keys(distribution)
    if whole_list and parameter.per and (count := inputs.list_length(model, parameter, nominal.lengths)) > 1:
        message = f'{key} is scattered as a whole, so its {count} elements all move together; write "{key}[*]"'
        tell(f"{message} for an independent error in each")
