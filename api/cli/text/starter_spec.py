"""A commented spec made from a model's declaration and its example."""

from collections.abc import Mapping
from typing import Any

from modesweep.flows.spec.inputs import is_list, parameter_of, split_key
from modesweep.flows.spec.mistakes import SpecError
from modesweep.solvers import Model, Parameter
from modesweep.solvers.core.parameters import exact_text
from modesweep.toml_text import assignment

COMMENT_COLUMN = 36  # most assignments are shorter, so their comments line up


def starter_spec(model: Model, file_name: str) -> str:
    if not model.example:
        raise SpecError(f"{model.name} declares no example; `modesweep models {model.name}` lists its parameters")
    example = {key: value for key, value in model.example.items() if value is not None}
    swept = {key: value for key, value in example.items() if _is_axis(model, key, value)}
    fixed = {key: value for key, value in example.items() if key not in swept}
    named = {split_key(key)[0] for key in example}
    lines = [
        *_commented(f"{model.summary}\n\n{model.sketch.strip(chr(10))}".rstrip()),
        "#",
        f"# Run it:         modesweep run {file_name}",
        f"# Rules, outputs: modesweep models {model.name}",
        "",
        assignment("model", model.name),
        _line("rtol = 1e-6", "every point is refined until its estimated relative error is below this"),
        "",
        '# Write values with their units, as in "11.63 mm". A bare number is SI. Lines with a # show the defaults.',
        "[fixed]",
        *_entries(model, fixed),
        *(_default_line(parameter) for name, parameter in model.inputs.items() if name not in named),
        "",
        "# Every combination is solved. An axis is a list of values, { start, stop, num } or { start, stop, step }.",
        "[sweep]",
        *_entries(model, swept),
    ]
    return "\n".join(lines) + "\n"


def _is_axis(model: Model, key: str, value: Any) -> bool:
    takes_list = key in model.inputs and model.inputs[key].per is not None
    return isinstance(value, Mapping) or (is_list(value) and not takes_list)


def _entries(model: Model, values: Mapping[str, Any]) -> list[str]:
    return [_line(assignment(key, value), _meaning(parameter_of(model, key))) for key, value in values.items()]


def _default_line(parameter: Parameter) -> str:
    if parameter.default is None:
        return _line(f"# {parameter.name} =", f"{_meaning(parameter)} (optional)")
    has_unit = parameter.unit != "1" and isinstance(parameter.default, int | float)
    value = f"{exact_text(parameter.default)} {parameter.unit}" if has_unit else parameter.default
    return _line(f"# {assignment(parameter.name, value)}", _meaning(parameter))


def _meaning(parameter: Parameter) -> str:
    return parameter.meaning + (f": {', '.join(parameter.choices)}" if parameter.choices else "")


def _line(setting: str, comment: str) -> str:
    return f"{setting:{COMMENT_COLUMN - 2}}  # {comment}"


def _commented(text: str) -> list[str]:
    return [f"# {line}".rstrip() for line in text.split("\n")]
