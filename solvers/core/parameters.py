"""How a model declares its inputs and the rules they obey."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from modesweep.solvers.core.batch import Batch

_REQUIRED: Any = ...


@dataclass(frozen=True)
class Rule:
    """A condition on a point. `text` names the parameters and becomes the reason of a point that breaks it.

    `holds` returns a bool, or bools of shape (point, ...) that must all be true. It sees only points that have passed
    every earlier rule.
    """

    text: str
    holds: Callable[[Batch], Any]


@dataclass(frozen=True)
class Items:
    """What the list parameters of a model run over, such as its cells, and how many there may be."""

    name: str
    least: int
    most: int


@dataclass(frozen=True)
class Parameter:
    """One input, in the SI `unit` ("1" if it has none). A default of None makes it optional.

    A list parameter has one value `per` item, less `fewer`: 1 for the irises between cells, -1 with the end irises.
    `cheap` says that points which differ only in this parameter share most of their work, so blocks keep them together.
    `added` says that the model gained it later, and that its default is the old behaviour: old sweeps stay finished.
    `title` and `symbol` label it in figures, as for an `Output`. A caption names a parameter that has a symbol even
    at its default. `value_names` are words for the values 0, 1, ... of an integer. No store depends on these three.
    """

    name: str
    unit: str
    meaning: str
    default: Any = _REQUIRED
    kind: Literal["real", "integer", "choice"] = "real"
    choices: tuple[str, ...] = ()
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    per: Items | None = None
    fewer: int = 0
    cheap: bool = False
    added: bool = False
    title: str = ""
    symbol: str = ""
    value_names: tuple[str, ...] = ()

    @property
    def required(self) -> bool:
        return self.default is _REQUIRED

    def bounds(self) -> Iterator[tuple[str, Callable[[Any, Any], Any], float]]:
        """Each bound as its symbol, comparison and limit."""
        for symbol, compare, limit in (
            (">", operator.gt, self.above),
            (">=", operator.ge, self.at_least),
            ("<", operator.lt, self.below),
            ("<=", operator.le, self.at_most),
        ):
            if limit is not None:
                yield symbol, compare, limit

    def rules(self) -> Iterator[Rule]:
        for symbol, compare, limit in self.bounds():
            yield self._bound_rule(symbol, compare, limit)

    def _bound_rule(self, symbol: str, compare: Callable[[Any, Any], Any], limit: float) -> Rule:
        def holds(batch: Batch) -> Any:
            value = np.asarray(batch[self.name], dtype=float)
            within = compare(value, limit) | np.isnan(value)
            return within if self.kind == "real" else within.all()

        return Rule(f"{self.name} must be {symbol} {exact_text(limit)}", holds)


def exact_text(number: float) -> str:
    """Short where it can be, and the same number when it is typed back."""
    short = f"{number:g}"
    return short if float(short) == number else repr(number).removesuffix(".0")
