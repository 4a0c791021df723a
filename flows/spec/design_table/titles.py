"""The title of a column: which parameter it names, and in which unit."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from modesweep.flows.spec.expressions.dimensions import si_unit_of
from modesweep.flows.spec.inputs import naming, read_key, split_key
from modesweep.flows.spec.mistakes import SpecError, folded, shown, unknown
from modesweep.flows.spec.units import ANY_UNIT, is_usual_unit, si_factor
from modesweep.solvers import Model, Parameter

_LONGEST_TITLE = 200
# "iris_radius [mm]", "Iris radius (mm)", "iris_radius, mm", "iris_radius / mm", "cell_radius[1] [mm]"
_TITLE = re.compile(r"(?P<key>[^\[(,/]*(?:\[ ?\d+ ?\])?) ?(?:\[(?P<a>.*)\]|\((?P<b>.*)\)|[,/](?P<c>.*))?")
# "iris_radius_mm", "Iris radius in mm", "conductivity_S_per_m"
_SUFFIXED = re.compile(r"(?P<key>.+?)[_ -](?:in[_ ])?(?P<unit>M?S(?:/|_per_|_)m|[^\W\d_]+|°)", re.IGNORECASE)


class Heading(NamedTuple):
    """`unit` is as typed, and may be empty."""

    key: str
    unit: str
    parameter: Parameter


def split_title(title: str, suffixes: bool = True) -> tuple[str, str]:
    """The name, and what stands where a unit would."""
    title = " ".join(title[:_LONGEST_TITLE].split())
    if suffixes and (parts := _SUFFIXED.fullmatch(title)) and not re.search(r"[,(/]|\[\D", parts["key"]):
        unit = re.sub("_per_|_", "/", parts["unit"])
        if is_usual_unit(unit):
            return parts["key"].strip(), unit
    if parts := _TITLE.fullmatch(title):
        return parts["key"].strip(), (parts["a"] or parts["b"] or parts["c"] or "").strip()
    return title, ""


def in_unit(parameter: Parameter, typed: str) -> Parameter:
    """A name of the user's own takes its dimension from the unit that is typed for it."""
    return replace(parameter, unit=si_unit_of(typed)) if parameter.unit == ANY_UNIT else parameter


def squeezed(name: str) -> str:
    """The same for "iris_radius", "Iris radius" and "IrisRadius"."""
    return folded(name).replace("_", "")


class Titles:
    """Reads titles against the parameters of one model."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._names = {squeezed(name): name for name in model.inputs}

    def occur_in(self, line: str) -> bool:
        """A quick test that every header passes."""
        letters = squeezed(line)
        return any(name in letters for name in self._names)

    def read(self, title: str) -> Heading | None:
        """None if the title names no parameter. Raises if it names one wrongly, as with a unit that does not fit."""
        title = title.lstrip("#% ")
        # A name may itself end like a unit, so the title is first tried with its suffix on.
        for key, unit in (split_title(title, suffixes=False), split_title(title)):
            typed, element = split_key(key)
            if name := typed if typed in self.model.inputs else self._names.get(squeezed(typed)):
                parameter = self.model.inputs[name]
                if element == 1 and parameter.per is None and parameter.unit in ("1", ANY_UNIT) and not unit:
                    element = None  # "beta [1]" states that there is no unit
                with naming(f"column {shown(title)}"):
                    key = read_key(self.model, name if element is None else f"{name}[{element}]")
                    self.check_unit(unit, parameter)
                return Heading(key, unit, parameter)
        return None

    def lenient(self, title: str) -> Heading | None:
        with suppress(SpecError):
            return self.read(title)
        return None

    def check_unit(self, unit: str, parameter: Parameter) -> None:
        if unit:
            si_factor(unit, in_unit(parameter, unit).unit)

    def agree(self, one: str, other: str, parameter: Parameter) -> bool:
        """Whether two units that fit are the same."""
        first, second = in_unit(parameter, one).unit, in_unit(parameter, other).unit
        return first == second and si_factor(one, first) == si_factor(other, second)

    def fits(self, unit: str, parameter: Parameter) -> bool:
        try:
            self.check_unit(unit, parameter)
        except SpecError:
            return False
        return True

    def unknown(self, title: str) -> SpecError:
        """For a column of numbers whose title names nothing."""
        name, unit = split_title(title)
        error = str(unknown(f"{self.model.name} parameter", split_key(name)[0], self.model.inputs))
        if re.fullmatch(r"[-+.\d]+", name):
            advice = "A table has a column for each parameter, and a row for each design"
        elif unit and "did you mean" in error:
            advice = f"Keep the unit, {unit}, in the title"
        else:
            advice = "To keep the column as a label, end its title with the word 'label'"
        return SpecError(f"column {shown(title)}: {error}{'' if error.endswith('?') else '.'} {advice}")
