"""`modesweep.models`: the declarations as tables, for a terminal, a notebook and the docs."""

from html import escape
from typing import TYPE_CHECKING, overload

from modesweep.cli.text.terminal import table_text
from modesweep.flows.spec.inputs import find_model
from modesweep.solvers import Model, Output, Parameter
from modesweep.solvers.core.parameters import exact_text
from modesweep.solvers.core.registry import ModelLoadError, load_model, model_names

if TYPE_CHECKING:
    import pandas as pd

Table = list[tuple[str, ...]]


class ModelList(dict[str, str]):
    """What each model solves, by its name."""

    def __repr__(self) -> str:
        return table_text(self._table())

    def _repr_html_(self) -> str:
        return _table_html(self._table())

    def _table(self) -> Table:
        return [("model", "what it solves"), *self.items()]


class ModelHelp:
    """One model's sketch, parameters, outputs, methods and rules."""

    def __init__(self, model: Model) -> None:
        self._model, self.name, self.summary = model, model.name, model.summary

    @property
    def parameters(self) -> "pd.DataFrame":
        return _frame(parameter_table(self._model))

    @property
    def outputs(self) -> "pd.DataFrame":
        return _frame(output_table(self._model))

    def __repr__(self) -> str:
        heading = f"{self.name} (version {self._model.version}): {self.summary}"
        rules = ["\n  ".join([f"{title}:", *texts]) for title, texts in self._rules().items()]
        parts = [heading, self._model.sketch.strip("\n"), *map(table_text, self._tables()), *rules]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        heading = f"<p><b>{escape(self.name)}</b> (version {self._model.version}): {escape(self.summary)}</p>"
        sketch = escape(self._model.sketch.strip("\n"))
        rules = [_table_html([(title,), *zip(texts)]) for title, texts in self._rules().items()]
        return "".join([heading, f"<pre>{sketch}</pre>", *map(_table_html, self._tables()), *rules])

    def _tables(self) -> list[Table]:
        return [table(self._model) for table in (parameter_table, output_table, method_table)]

    def _rules(self) -> dict[str, list[str]]:
        return {f"rules for method {name}" if name else "rules": r for name, r in rule_texts(self._model).items()}


@overload
def models(name: None = None) -> ModelList: ...
@overload
def models(name: str) -> ModelHelp: ...
def models(name: str | None = None) -> ModelList | ModelHelp:
    """List the models, or describe the one with this `name`. Either prints as text, and shows in a notebook as tables.

    The list is a dict from each model's name to what it solves. A description has the model's sketch, parameters,
    outputs, methods and rules; its `parameters` and `outputs` are DataFrames. An unknown name raises `ValueError`.
    """
    if name is None:
        return ModelList({known: _summary(known) for known in model_names()})
    return ModelHelp(find_model(name))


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


def _summary(name: str) -> str:
    """Another package's broken model must not hide the rest."""
    try:
        return load_model(name).summary
    except ModelLoadError as error:
        return str(error)


def _table_html(table: Table) -> str:
    def row(cells: tuple[str, ...], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    return (
        f"<table><thead>{row(table[0], 'th')}</thead><tbody>{''.join(row(r, 'td') for r in table[1:])}</tbody></table>"
    )


def _frame(table: Table) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(table[1:], columns=list(table[0])).set_index(table[0][0])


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
