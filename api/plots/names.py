"""What a figure calls things: words and symbols from the declarations, as marked text.

In marked text a symbol stands between two private characters, so that Matplotlib and HTML can each set it their way.
"""

import html
import json
import re
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

import xarray as xr

from modesweep.display_units import quantity_text
from modesweep.flows.spec.inputs import split_key
from modesweep.opening import installed_model
from modesweep.solvers import Output, Parameter
from modesweep.storage.query.terms import Pin, Term

NO_BREAK = "\u00a0"
_OPEN, _CLOSE = "\ue000", "\ue001"
_AS_TYPED = _OPEN + _CLOSE  # before a name of the user's own, which must not gain a capital
_SYMBOL = re.compile(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}")
_SUBSCRIPT = re.compile(r"_((?:[^\W_²]|,)+)")
_PLAIN_SYMBOL = re.compile(r"[^\W_]+(?:[_/,][^\W_]+)*")  # any other is left out, since it might not be typeset
_FUNCTIONS = {"abs": "magnitude of", "real": "real part of", "imag": "imaginary part of", "phase": "phase of"}


class Name(NamedTuple):
    words: str
    symbol: str = ""

    @property
    def text(self) -> str:
        return NO_BREAK.join(filter(None, (self.words, self.symbol and f"{_OPEN}{self.symbol}{_CLOSE}")))


# Of the datasets of `travelling_wave` and `wake`, which no model declares.
_UNDECLARED = {
    "position": Name("position", "z"),
    "gradient": Name("accelerating gradient", "E_acc"),
    "power": Name("power", "P"),
    "peak_electric_field": Name("peak electric field", "E_pk"),
    "peak_magnetic_field": Name("peak magnetic field", "H_pk"),
    "peak_poynting_vector": Name("peak modified Poynting vector", "S_c"),
    "distance": Name("distance", "s"),
    "bunch_length": Name("bunch length", "σ_z"),
}


def declaration(dataset: xr.Dataset, name: str) -> Parameter | Output | None:
    model = installed_model(dataset)
    if model is None:
        return None
    return model.inputs.get(name) or next((output for output in model.outputs if output.name == name), None)


def own_names(dataset: xr.Dataset) -> dict[str, str]:
    """The user's own names in the spec, with their units."""
    return dict(json.loads(dataset.attrs.get("formulas", "{}")).get("units", {}))


def name_of(dataset: xr.Dataset, key: str) -> Name:
    """Of a variable or a fixed input."""
    base, element = split_key(key)
    if declared := declaration(dataset, base):
        words = declared.title or base.replace("_", " ")
        symbol = declared.symbol if _PLAIN_SYMBOL.fullmatch(declared.symbol) else ""
        if element is None:
            return Name(words, symbol)
        return Name(words, f"{symbol}_{element}") if symbol.isalpha() else Name(f"{words} {element}", symbol)
    if base in own_names(dataset):
        return _own_name(key)
    if key.endswith("_error") and key[:-6] in dataset.variables:
        return Name(f"error of {name_of(dataset, key[:-6]).text}")
    if (slope := re.fullmatch(r"d_(\w+?)_d_(.+)", key)) and slope[1] in dataset.variables:
        output, parameter = (name_of(dataset, part) for part in slope.groups())
        if output.symbol and parameter.symbol and "/" not in output.symbol:
            return Name(
                f"sensitivity of {output.words}" if output.words else "sensitivity",
                f"∂{output.symbol}/∂{parameter.symbol}",
            )
        return Name(f"derivative of {output.words} by {parameter.text}")
    if key in ("wake", "wake_envelope") and "long_name" in dataset[key].attrs:
        return Name(dataset[key].attrs["long_name"].partition(",")[0], "W")
    return _UNDECLARED.get(key) or Name(key.replace("_", " ") if key.isidentifier() else _AS_TYPED + key)


def term_text(dataset: xr.Dataset, term: Term) -> str:
    """Such as "kick factor K (dipole, mode 0)". Arithmetic stays as it was typed."""
    if term.parts != (term,):
        return _AS_TYPED + term.label
    text = name_of(dataset, term.name).text
    text = f"{_FUNCTIONS[term.function]} {text}" if term.function else text
    return f"{text} ({', '.join(_pin_text(dataset, pin) for pin in term.pins)})" if term.pins else text


def value_text(dataset: xr.Dataset, key: str, value: Any, unit: str, digits: int = 7) -> str:
    """Such as "11.63 mm" or "1 (dipole)"."""
    text, word = unit_text(quantity_text(value, unit, digits, key)), _value_name(dataset, key, str(value))
    return f"{text}{NO_BREAK}({word})" if word else text if isinstance(value, str) else text.replace(" ", NO_BREAK)


def equation(name: str, value: str) -> str:
    return f"{name}{NO_BREAK}={NO_BREAK}{value}"


def unit_text(text: str) -> str:
    return re.sub(r"(?<![a-z]{2})Ohm\b|\bohm\b", "Ω", text).replace("^2", "²").replace("^3", "³")


def capitalized(text: str) -> str:
    """A name of one letter is a symbol, and keeps its case."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]{2}", text) else text


def as_matplotlib(text: str, width: int = 0) -> str:
    """Wrapped to `width` characters. Matplotlib would read what stands between two $ of the user's as a formula."""

    def formula(symbol: str) -> str:
        return "$" + _SUBSCRIPT.sub(r"_{\\mathrm{\1}}", symbol).replace("²", "^2") + "$"

    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False) if width else [text]
    return "\n".join(_typeset(line, lambda words: words.replace("$", r"\$"), formula) for line in lines)


def as_html(text: str) -> str:
    """Safe for a page, and for Plotly, which reads the same tags."""

    def formula(symbol: str) -> str:
        parts = [html.escape(part) for part in _SUBSCRIPT.split(symbol)]
        return "".join(f"<sub>{part}</sub>" if i % 2 else f"<i>{part}</i>" for i, part in enumerate(parts) if part)

    return _typeset(text, lambda words: html.escape(words, quote=False), formula)


def as_plain(text: str) -> str:
    return _typeset(text, str, str)


def _own_name(key: str) -> Name:
    """One that spells a symbol, such as f0 or a_over_lambda, is set as one."""
    letters = [re.fullmatch(r"([A-Za-z]|lambda)(\d*)", part) for part in key.split("_over_")]
    if not all(letters):
        return Name(_AS_TYPED + key.replace("_", " "))
    return Name("", "/".join(f"{one[1]}_{one[2]}".rstrip("_") for one in letters if one).replace("lambda", "λ"))


def _typeset(text: str, words: Callable[[str], str], symbol: Callable[[str], str]) -> str:
    parts = _SYMBOL.split(text.replace(NO_BREAK, " "))
    return "".join((symbol if i % 2 else words)(part) for i, part in enumerate(parts) if part)


def _value_name(dataset: xr.Dataset, key: str, value: str) -> str:
    words = getattr(declaration(dataset, key), "value_names", ())
    return words[int(value)] if value.isdecimal() and int(value) < len(words) else ""


def _pin_text(dataset: xr.Dataset, pin: Pin) -> str:
    key, _, value = pin.text.partition("=")
    name = name_of(dataset, key)
    if word := _value_name(dataset, key, value):
        return word
    if name.symbol:
        return equation(f"{_OPEN}{name.symbol}{_CLOSE}", unit_text(value))
    return f"{name.words}{NO_BREAK}{unit_text(value)}"
