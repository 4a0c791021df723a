"""What a figure does not show but rests on: the inputs that were fixed, and what was tuned. All in marked text."""

import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from modesweep.display_units import display_unit
from modesweep.opening import installed_model
from modesweep.plots.names import equation, name_of, own_names, value_text
from modesweep.solvers import Model, Parameter

DIGITS = 6
MOST_SELECTED = 8  # one design of a long chain has hundreds of values


class Setting(NamedTuple):
    """`decisive` inputs say which case this is, such as the azimuthal order. `others` are its dimensions."""

    decisive: list[str]
    others: list[str]
    tuning: str


def setting_of(dataset: xr.Dataset) -> Setting:
    """A value that the user selected, as with `sel`, is decisive too."""
    decisive = selected_values(dataset)
    own = json.loads(dataset.attrs.get("formulas", "{}")).get("own", {})
    others = [_phrase(dataset, key, value, own_names(dataset)[key]) for key, value in own.items() if value is not None]
    if model := installed_model(dataset):
        fixed = json.loads(dataset.attrs.get("fixed", "{}"))
        for key, parameter in model.inputs.items():
            if key not in dataset.variables and _matters(model, parameter, fixed.get(key)):
                phrase = _phrase(dataset, key, fixed[key], parameter.unit)
                (others if parameter.kind == "real" else decisive).append(phrase)
    return Setting(decisive, others, _tuning(dataset))


def selected_values(dataset: xr.Dataset) -> list[str]:
    """The coordinates that have one value left."""
    keys = [str(key) for key, coordinate in dataset.coords.items() if not coordinate.ndim][:MOST_SELECTED]
    return [_phrase(dataset, key, dataset[key].item(), dataset[key].attrs.get("units", "1")) for key in keys]


def _matters(model: Model, parameter: Parameter, value: Any) -> bool:
    """A default is passed over unless it has a symbol, or is a choice between structures."""
    values = value if isinstance(value, list) else [value]
    if not values or None in values or parameter.name in model.shape_parameters:
        return False
    if any(one != parameter.default for one in values):
        return True
    if parameter.kind == "choice":
        return parameter.name != "method"
    return bool(parameter.symbol) and (parameter.kind == "integer" or parameter.default != 0)


def _phrase(dataset: xr.Dataset, key: str, value: Any, unit: str) -> str:
    """A list is given by its range."""
    low, high = (min(value), max(value)) if isinstance(value, list) else (value, value)
    text = value_text(dataset, key, high, unit, DIGITS)
    if isinstance(value, list) and low != high:
        text = f"{display_unit(unit, np.array(high), key).text(low, DIGITS)} to {text}"
    return equation(name_of(dataset, key).text, text)


def _tuning(dataset: xr.Dataset) -> str:
    """Such as "cell radius b is tuned to hold frequency f at 2.856 GHz"."""
    tables = json.loads(dataset.attrs.get("tuning", "[]"))
    tables = tables if isinstance(tables, list) else [tables]
    if not tables:
        return ""
    if len(tables) > 3:
        outputs = dict.fromkeys(name_of(dataset, table["goal"]["output"]).text for table in tables)
        return f"{len(tables)} parameters are tuned on {' and '.join(outputs)}"
    tuned = " and ".join(name_of(dataset, table["key"]).text for table in tables)
    return (
        f"{tuned} {'are' if len(tables) > 1 else 'is'} tuned to hold {' and '.join(_goal(dataset, t) for t in tables)}"
    )


def _goal(dataset: xr.Dataset, table: dict[str, Any]) -> str:
    tuning = xr.Dataset(attrs={"model": table["model"]})
    tuner, goal = installed_model(tuning), table["goal"]
    key, target = goal["output"], goal["target"]
    if isinstance(target, str):
        target = json.loads(dataset.attrs.get("formulas", "{}")).get("own", {}).get(target)
    unit = next((output.unit for output in tuner.outputs if output.name == key), None) if tuner else None
    text = f"{name_of(tuning, key).text} at "
    text += value_text(tuning, key, target, unit) if unit and isinstance(target, float) else "its target"
    fixed = json.loads(dataset.attrs.get("fixed", "{}"))
    case = [f"mode {goal['mode']}"] if goal["mode"] is not None else []
    for name, parameter in tuner.inputs.items() if tuner else ():
        value = table["fixed"].get(name)
        if tuner and value != fixed.get(name) and _matters(tuner, parameter, value):
            case.append(_phrase(tuning, name, value, parameter.unit))
    return f"{text}, for {', '.join(case)}" if case else text
