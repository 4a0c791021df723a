"""The parser gives what Python's arithmetic does, and refuses all else plainly."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modesweep
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError

PIECES = [
    *"()[]+-*/^,.'\" _:=%°π²\n\0",
    *("**", "k", "w", "n", "c", "pi", "size", "gap", "angle", "total", "[0]", "[9]", "[-1]", "[*]", "sqrt(", "min("),
    *("0", "2", "64", "1e308", "1e-400", "1e999", "1,5", " mm", " GHz", " deg", "inf", "nan", "lambda", "__import__"),
]


def value_of(text):
    return modesweep.solve("toy", x=1, k=0.7, w="2 mm", derived={"result": text, "used": "k * w"}).result


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("w - 0.5 mm", 1.5e-3, "m"),
        ("w − 0,5мм", 1.5e-3, "m"),
        ("-2**2 + 2**-1 + 2^3^2", 508.5, "1"),
        ("1 mm/w", 0.5, "1"),
        ("c / (2 pi * w)", 299792458 / (4e-3 * math.pi), "Hz"),
        ("sqrt(w**2 + 5 mm^2)", 3e-3, "m"),
        ("max(w, 1 mm, 0) * cos(60 deg)", 1e-3, "m"),
        ("100 MV/m * w", 2e5, "V"),
        ("atan(k / k)", math.pi / 4, "rad"),
    ],
)
def test_quantities_and_precedence(text, value, unit):
    result = value_of(text)
    assert (result.item(), result.units) == (pytest.approx(value, rel=1e-14), unit)


def combined(inner):
    return st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({})".format, st.sampled_from(["", "-", "abs", "sin", "atan"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("{} / (1 + ({})**2)".format, inner, inner),
    )


@given(st.recursive(st.sampled_from(["k", "pi", "3", "0.25", "1e-2"]), combined, max_leaves=8))
def test_arithmetic_agrees_with_python(text):
    assert value_of(text).item() == pytest.approx(eval(text, vars(math) | {"k": 0.7}), rel=1e-9, abs=1e-9)


@pytest.mark.filterwarnings("ignore::modesweep.flows.spec.mistakes.SpecWarning")
@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=12))
def test_any_text_is_read_or_refused_plainly(text):
    tune = {"parameter": "size[0]", "between": ["1 mm", "2 mm"], "output": "total", "target": "1 cm"}
    spec = {"model": "toy_chain", "fixed": {"size": "1 mm", "k": 2, "w": "2 mm"}, "derived": {"used": "k * w"}}
    for tables in (
        {"derived": {"used": "k * w", "gap": text}},
        {"derived": {"used": "k * w", "own": text}},
        {"tune": tune | {"target": text}},
        {"tune": tune | {"with": {"angle": text}}},
        {"sensitivities": {"total": [text]}},
    ):
        with contextlib.suppress(SpecError):
            assert load_spec(spec | tables).points == 1


@pytest.mark.parametrize(
    "text",
    ["9**9**9**9", "1 GHz**99**99", "(" * 999 + "k", "-" * 999 + "k", "k+" * 999 + "k", "9" * 5000, "k.real", "k; k"],
    ids=lambda text: text[:12],
)
def test_what_is_too_large_or_is_code_is_refused(text):
    with pytest.raises(SpecError, match="result: "):
        value_of(text)
