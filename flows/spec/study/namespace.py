"""What the names in a spec's expressions stand for, and the [derived] table."""

import difflib
import graphlib
from collections.abc import Collection, Mapping
from typing import Any

from modesweep.flows.spec import inputs
from modesweep.flows.spec.expressions.checking import CONSTANTS, Checked, check, in_unit
from modesweep.flows.spec.expressions.dimensions import powers_of, usual_unit
from modesweep.flows.spec.expressions.evaluation import Tree, names_in
from modesweep.flows.spec.expressions.syntax import Node, Quantity, names_of, parse
from modesweep.flows.spec.inputs import naming, split_key
from modesweep.flows.spec.mistakes import SpecError, folded, match_name, shown
from modesweep.flows.spec.study.formulas import INDEX, Formulas, overlaps
from modesweep.flows.spec.study.own_names import NAME, is_expression
from modesweep.solvers import Model, Output, Parameter

MOST_DERIVED = 1000
_NEARLY_A_PARAMETER = 0.8  # difflib's similarity


def read_derived_keys(model: Model, given: Any, set_elsewhere: Collection[str]) -> dict[str, Any]:
    """The table with its keys spelled properly. A key that is no parameter is a name of the user's own."""
    if not isinstance(given, Mapping) or len(given) > MOST_DERIVED:
        raise SpecError(f"expected a table of up to {MOST_DERIVED} expressions, not {shown(given)}")
    table = {}
    for typed, text in given.items():
        key = "_".join(str(typed).split())
        if key in model.inputs or not NAME.fullmatch(key) or folded(key) in model.inputs:
            key = inputs.read_key(model, typed)
            if inputs.parameter_of(model, key).kind != "real":
                raise SpecError(f"{key} is not a real number and cannot be derived")
        if key in table or key in set_elsewhere:
            raise SpecError(f"{key} is given twice: it is derived, so it cannot be fixed, swept or tuned as well")
        table[key] = text
    return table


class Namespace:
    """`model` has the user's names among its parameters, and `fixed` is what `complete_fixed` gives for it.

    `set_keys` are those that the spec gives a value in any way. A list that is not among `uneven` has one value for
    all its elements, and can stand where a single value is wanted.
    """

    def __init__(
        self, model: Model, own: Collection[str], fixed: Mapping[str, Any], set_keys: Collection[str],
        uneven: Collection[str],
    ) -> None:  # fmt: skip
        self.model, self.fixed, self.set_keys, self.used = model, fixed, set_keys, set[str]()
        self.formulas = Formulas({name: fixed[name] for name in own}, units={n: model.inputs[n].unit for n in own})
        self.lists = {name: self._dimension(model.inputs[name], len(fixed[name])) for name in uneven}
        self.names = [*model.inputs, *(key for key in set_keys if split_key(key)[0] not in model.inputs)]

    def derive(self, table: Mapping[str, Any]) -> None:
        nodes = {}
        for key, text in sorted(table.items()):
            with naming(key):
                nodes[key] = self._parse(text, self._unit(key))
        needs = {key: [self._spelled(name) for name in names_of(node)] for key, node in nodes.items()}
        try:
            graph = {key: [other for other in nodes if overlaps(other, used)] for key, used in needs.items()}
            order = list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as cycle:
            raise SpecError(f"the expressions form a cycle: {' uses '.join(reversed(cycle.args[1]))}") from None
        for key in order:
            with naming(key):
                self._derive(key, nodes[key])

    def refuse_misspelt(self) -> None:
        """A derived name that nothing uses is only stored, unless it looks meant for a parameter that is not set."""
        unset = [name for name in self.model.inputs if not overlaps(name, self.set_keys)]
        for name in self.formulas.units.keys() - self.used:
            if name in self.formulas.own:
                raise SpecError(f"{name} is no parameter of {self.model.name}, and no expression uses it")
            refuse_near(name, unset, self.model)

    def read(self, text: str, unit: str, length: int | None = None, outputs: Collection[Output] = ()) -> Tree:
        """An expression for a value in `unit`: one number, or a list of `length`."""
        node = self._parse(text, unit)
        if isinstance(node, str) and node in self.formulas.own and self.formulas.units[node] == "1":
            self.formulas.units[node] = unit  # a bare number is SI, also by way of a name
        tree = self._in_unit(self._check(node, length, outputs), unit)
        self._list_among(tree, length)
        return tree

    def has_elements(self, tree: Tree) -> bool:
        return any(name == INDEX or name in self.lists for name in names_in(tree))

    def _derive(self, key: str, node: Node) -> None:
        parameter = self.model.inputs.get(key)
        length = len(self.fixed[key]) if parameter and parameter.per else None
        checked = self._check(node, length, ())
        if unit := self._unit(key):
            tree = self._in_unit(checked, unit)
            self._list_among(tree, length)
        else:
            tree, self.formulas.units[key] = checked.tree, usual_unit(checked.unit)
        self.formulas.derived[key] = tree
        if self.has_elements(tree):
            first = next((self.lists[name] for name in names_in(tree) if name in self.lists), None)
            dimension = self._dimension(parameter, length) if parameter and length else first
            assert dimension
            self._list_among(tree, dimension[1])
            self.lists[key] = self.formulas.lists[key] = dimension

    def _unit(self, key: str) -> str:
        return inputs.parameter_of(self.model, key).unit if split_key(key)[0] in self.model.inputs else ""

    def _parse(self, text: Any, unit: str) -> Node:
        if unit and not is_expression(text, self.names):
            return Quantity(inputs.read_scalar(Parameter("the value", unit, ""), text), {})
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise SpecError(f'expected an expression in quotes, such as "2 * x", not {shown(text)}')
        return parse(str(text), self.names)

    def _check(self, node: Node, length: int | None, outputs: Collection[Output]) -> Checked:
        units = {output.name: output.unit for output in outputs if output.name not in self.names}

        def meaning(typed: str) -> Checked:
            if typed in units:
                return Checked(typed, powers_of(units[typed]))
            if typed == "n" and length is not None and "n" in self.names:
                raise SpecError("n is the element's index here, so your own n needs another name")
            if typed == "n" and "n" not in self.names:
                if not length:
                    raise SpecError("n is the element's index, which only the expression of a list parameter has")
                return Checked(INDEX, {})
            return CONSTANTS[typed] if typed in CONSTANTS and typed not in self.names else self._meaning(typed)

        return check(node, meaning)

    def _meaning(self, typed: str) -> Checked:
        name, element = split_key(typed)
        if "[" in name:
            raise SpecError(
                f"cannot read '{typed}'; an element is picked by a whole number, as in {name.split('[')[0]}[0]"
            )
        name = match_name("name", name, self.names)
        value, parameter = self.fixed.get(name), self.model.inputs.get(name)
        self.used.add(name)
        length = self.lists[name][1] if name in self.lists else len(value) if isinstance(value, list) else None
        if element is not None and not 0 <= element < (length or 0):
            raise SpecError(
                f"{typed}: {name} " + (f"has {length} elements, counted from 0" if length else "is no list")
            )
        if parameter and parameter.kind == "choice":
            raise SpecError(f"{name} is a word, not a number")
        if value in (None, [], [None] * (length or 0)) and not overlaps(name, self.set_keys):
            raise SpecError(f"{name} has no value here")
        element = 0 if element is None and length and name not in self.lists else element
        key = name if element is None else f"{name}[{element}]"
        unit = self.formulas.units.get(name) or self._unit(name)
        if unit == "c" and name in self.formulas.own:
            return Checked(["*", key, CONSTANTS["c"].tree], CONSTANTS["c"].unit)
        return Checked(key, powers_of(unit))

    def _in_unit(self, checked: Checked, unit: str) -> Tree:
        try:
            return in_unit(checked, unit)
        except SpecError as error:
            bare = [n for n in self.formulas.behind(names_in(checked.tree)) if n in self.formulas.own]
            bare = [name for name in dict.fromkeys(bare) if self.formulas.units[name] == "1"]
            raise SpecError(str(error) + f" (given without a unit: {', '.join(bare)})" * bool(bare)) from None

    def _list_among(self, tree: Tree, length: int | None) -> None:
        for name in names_in(tree):
            if name in self.lists and self.lists[name][1] != length:
                wanted = f"{length} are" if length else "one value is"
                raise SpecError(f"{name} has {self.lists[name][1]} elements, but {wanted} needed; {name}[0] picks one")

    def _spelled(self, typed: str) -> str:
        name, element = split_key(typed)
        name = name if name in self.names else next((n for n in self.names if folded(n) == folded(name)), name)
        return name if element is None else f"{name}[{element}]"

    def _dimension(self, parameter: Parameter, length: int) -> list[Any]:
        assert parameter.per
        name = parameter.per.name
        taken = parameter.fewer or name in self.model.dimensions or name in self.model.inputs or name in self.set_keys
        return [f"{parameter.name}_element" if taken else name, length]


def refuse_near(name: str, parameters: Collection[str], model: Model) -> None:
    for nearest in difflib.get_close_matches(name.lower(), parameters, 1, _NEARLY_A_PARAMETER):
        raise SpecError(
            f"[derived]: unknown {model.name} parameter '{name}', which nothing uses; did you mean '{nearest}'?"
        )
