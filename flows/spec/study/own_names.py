"""Finding the user's own names, so that their values can be read as those of parameters are."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from modesweep.flows.spec import inputs
from modesweep.flows.spec.expressions.checking import CONSTANTS
from modesweep.flows.spec.expressions.dimensions import si_unit_of
from modesweep.flows.spec.expressions.syntax import names_of, parse
from modesweep.flows.spec.inputs import naming, split_key
from modesweep.flows.spec.mistakes import SpecError, folded, unknown
from modesweep.flows.spec.python_values import is_pint, values_and_unit
from modesweep.flows.spec.quantities import typed_unit
from modesweep.flows.spec.units import ANY_UNIT
from modesweep.solvers import Model, Parameter

NAME = re.compile(r"[^\W\d]\w{0,63}")
_LEAVES_READ = 100  # of a long list; one of them will show the unit


def tune_tables(tune: Any) -> list[dict[str, Any]]:
    """With their keys folded, and whatever is no table passed over: they are checked later."""
    tables = tune if isinstance(tune, list | tuple) else [tune]
    return [{folded(key): value for key, value in table.items()} for table in tables if isinstance(table, Mapping)]


def computed_keys(tables: Mapping[str, Any]) -> list[str]:
    """What the spec tunes or derives, as typed."""
    derived = tables["derived"] if isinstance(tables.get("derived"), Mapping) else {}
    return [*(str(table.get("parameter")) for table in tune_tables(tables.get("tune"))), *map(str, derived)]


def offered_names(tables: list[Any], designs: Any) -> tuple[list[tuple[Any, Any]], bool]:
    """The keys and values in `tables` and in [designs], and whether a table of designs may offer more."""
    parts = {folded(key): value for key, value in designs.items()} if isinstance(designs, Mapping) else {}
    tables = [*tables, parts.get("vary"), parts.get("values")]
    offered = [item for table in tables if isinstance(table, Mapping) for item in table.items()]
    return offered, designs is not None and not any(isinstance(parts.get(k), Mapping) for k in ("vary", "values"))


def with_own_names(model: Model, tables: Mapping[str, Any], offered: list[tuple[Any, Any]], more: bool) -> Model:
    """The model with a parameter for each name that is `offered` with its values, and that an expression uses.

    With `more`, a table of designs may offer others, so the names that are still unknown become parameters too.
    """
    if tables.get("derived") is None and tables.get("tune") is None:
        return model
    tunes = tune_tables(tables.get("tune"))
    offered = [*offered, *((table.get("parameter"), table.get("between")) for table in tunes)]
    parameters = set(map(folded, model.inputs))
    values: dict[str, list[Any]] = {}
    for key, value in offered:
        if NAME.fullmatch(name := "_".join(str(key).split())) and folded(name) not in parameters:
            values.setdefault(name, []).append(value)
    known = [*model.inputs, *values, *computed_keys(tables), *CONSTANTS, "n"]
    used, units = set[str](), {}
    for where, text, also_known in _expressions(model, tables, tunes, values):
        with naming(where):
            for name in (split_key(name)[0] for name in names_of(parse(text, known))):
                used.add(folded(name))
                if also_known is None or folded(name) in map(folded, (*known, *also_known)):
                    continue
                if any(name == output.name for output in model.outputs) and not more:
                    raise SpecError(f"{name} is an output, so no input can follow from it; a query can use it")
                if not (more and NAME.fullmatch(name)):
                    raise unknown("name", name, known)
                units[name] = ANY_UNIT
    for name in values:
        if folded(name) in used:
            with naming(name):
                units[name] = si_unit_of(next(filter(None, _typed_units(values[name])), ""))
    return with_units(model, units)


def with_units(model: Model, units: Mapping[str, str]) -> Model:
    """The model with these own names as parameters, in place of any earlier ones so named."""
    kept = tuple(parameter for parameter in model.parameters if parameter.name not in units)
    own = tuple(Parameter(name, unit, name.replace("_", " ")) for name, unit in sorted(units.items()))
    return replace(model, parameters=kept + own) if units else model


def _expressions(
    model: Model, tables: Mapping[str, Any], tunes: list[dict[str, Any]], own: Collection[str]
) -> Iterator[tuple[str, str, list[str] | None]]:
    """Each text that may be one: where it stands, and the further names that it may use (None: any word)."""
    derived = tables["derived"] if isinstance(tables.get("derived"), Mapping) else {}
    yield from ((f"[derived]: {key}", text, []) for key, text in derived.items() if is_expression(text, own))
    for table in tunes:
        tuner = model
        with suppress(SpecError):
            tuner = inputs.find_model(table.get("model", model.name))
        if is_expression(target := table.get("target"), own):
            yield "[tune]: target", str(target), [output.name for output in tuner.outputs]
        words = [choice for parameter in tuner.inputs.values() for choice in parameter.choices]
        for key, text in table["with"].items() if isinstance(table.get("with"), Mapping) else ():
            if is_expression(text, own) and folded(text) not in map(folded, words):
                yield f"[tune]: with: {key}", text, None if folded(key) in tuner.discrete else []


def is_expression(text: Any, names: Collection[str] = ()) -> bool:
    """Rather than one quantity, which may be spelled in more ways than an expression allows."""
    if not isinstance(text, str):
        return False
    try:
        node = parse(text, names)
    except SpecError:
        words = set(re.findall(r"[^\W\d]\w*", text))
        return bool(
            re.match(r"[\s+-]*[^\d\s.,+π−–-]", text) or re.search(r"\s[-+*/]\s|\*\*|[()]", text) or words & {*names}
        )
    return bool(set(names_of(node)) - {"pi"}) or (isinstance(node, list) and not re.fullmatch(r"[^-+*()]*", text[1:]))


def _typed_units(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield typed_unit(value)
    elif isinstance(value, Mapping | list | tuple):
        for item in list(value.values() if isinstance(value, Mapping) else value)[:_LEAVES_READ]:
            yield from _typed_units(item)
    elif is_pint(value) or hasattr(value, "attrs"):
        values, unit = values_and_unit(value)
        yield from (unit, *_typed_units(values.ravel()[:_LEAVES_READ].tolist()))
