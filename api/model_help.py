"""A model's declaration as tables, for `modesweep models` and the docs."""

from modesweep.solvers import Model, Output, Parameter
from modesweep.solvers.core.parameters import exact_text

Table = list[tuple[str, ...]]


def parameter_table(model: Model) -> Table:
    rows = [(p.name, p.unit, p.meaning, _allowed(p), _default(p)) for p in model.inputs.values()]
    return [("parameter", "unit", "meaning", "allowed", "default"), *rows]


def output_table(model: Model) -> Table:
    rows = [
        (o.name, o.unit + ", complex" * o.complex, ", ".join(d.name for d in o.dims), o.meaning, _tolerance(o))
        for o in model.outputs
    ]
    return [("output", "unit", "dimensions", "meaning", "tolerance"), *rows]


def method_table(model: Model) -> Table:
    rows = [(m.name, m.summary, "approximate" if m.approximate else "converged") for m in model.methods]
    return [("method", "what it is", "best status"), *rows]


def rule_texts(model: Model) -> dict[str, list[str]]:
    """The rules that bind every method, under "", and then each method's further rules under its name."""
    of_method = {method.name: [rule.text for rule in (*model.rules, *method.rules)] for method in model.methods}
    first = next(iter(of_method.values()))
    common = [text for text in first if all(text in texts for texts in of_method.values())]
    further = {name: [text for text in texts if text not in common] for name, texts in of_method.items()}
    return {name: texts for name, texts in ({"": common} | further).items() if texts}


def _allowed(parameter: Parameter) -> str:
    words = [f"{symbol} {exact_text(limit)}" for symbol, _, limit in parameter.bounds()]
    if parameter.kind == "integer":
        words.insert(0, "integer")
    if parameter.per:
        surplus = f" {'less' if parameter.fewer > 0 else 'plus'} {abs(parameter.fewer)}"
        words.append(f"one per {parameter.per.name}" + (surplus if parameter.fewer else ""))
    return ", ".join([*parameter.choices, *words])


def _default(parameter: Parameter) -> str:
    if parameter.required or parameter.default is None:
        return "required" if parameter.required else "none"
    return exact_text(parameter.default) if isinstance(parameter.default, float) else str(parameter.default)


def _tolerance(output: Output) -> str:
    tolerance = output.tolerance
    if tolerance is None:
        return "none"
    text = "rtol" if tolerance.factor == 1 else f"{tolerance.factor:g} rtol"
    text = f"max({text}, {tolerance.floor:g})" if tolerance.floor else text
    return f"{text} of max(size, {tolerance.scale:g})" if tolerance.scale else text
