import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.quantities import read_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("11.63 mm", "m", 0.01163),
        ("11,63 mm", "m", 0.01163),
        ("11.63mm", "m", 0.01163),
        (" 11.63\u00a0MM ", "m", 0.01163),
        ("11,63 мм", "m", 0.01163),
        ("1 000 mm", "m", 1),
        ("1,000.5 mm", "m", 1.0005),
        ("1.000,5 mm", "m", 1.0005),
        ("0,458 in", "m", 0.0116332),
        ("5 µm", "m", 5e-6),
        ("5 μm", "m", 5e-6),
        ("5 microns", "m", 5e-6),
        ("1 mil", "m", 2.54e-5),
        ("−2e-1 cm", "m", -0.002),
        ("120°", "rad", np.deg2rad(120)),
        ("120 Degrees", "rad", np.deg2rad(120)),
        ("2pi/3", "rad", 2 * math.pi / 3),
        ("2*π/3 rad", "rad", 2 * math.pi / 3),
        ("-pi", "rad", -math.pi),
        ("2856 mhz", "Hz", 2.856e9),
        ("2856 МГц", "Hz", 2.856e9),
        ("2.856 GHz", "Hz", 2.856e9),
        ("2,856,000 kHz", "Hz", 2.856e9),
        ("58 MS/m", "S/m", 5.8e7),
        ("58 mS/m", "S/m", 0.058),
        ("1.5%", "c", 0.015),
        ("1.2 V/pC/mm/m", "V/(C m^2)", 1.2e15),
        ("6 h", "s", 21600),
        ("3 picoseconds", "s", 3e-12),
    ],
)
def test_forms_that_people_type(text, unit, value):
    assert read_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("2,856 MHz", "Hz", "ambiguous.*2.856 or 2856"),
        ("1 rad/s", "Hz", "wrong dimension"),
        ("3 GHz", "m", "wrong dimension"),
        ("120 mm", "rad", "wrong dimension"),
        ("3 deg", "1", "wrong dimension"),
        ("3 mn", "m", "unknown unit 'mn'"),
        ("1 00 mm", "m", "unknown unit"),
        ("2 mm + 3 mm", "m", "unknown unit"),
        ("9-13 mm", "m", "unknown unit"),
        ("1.2.3 mm", "m", "cannot read"),
        ("mm", "m", "cannot read"),
        ("pi/0", "rad", "divides by zero"),
        ("1e999", "1", "finite"),
        (math.nan, "m", "finite"),
        (True, "1", "cannot read"),
    ],
)
def test_refusals_name_their_cause(text, unit, cause):
    with pytest.raises(SpecError, match=cause):
        read_quantity(text, unit)


@given(st.text("0123456789.,eE +-*/()^pimµHzG°%'", max_size=12), st.sampled_from(["m", "rad", "1"]))
def test_any_text_is_a_finite_number_or_a_clear_error(text, unit):
    try:
        assert math.isfinite(read_quantity(text, unit))
    except SpecError as error:
        assert str(error)


@given(st.integers(1, 10**7))
def test_millimetres_give_the_decimal_that_a_person_would_type(hundredths):
    assert read_quantity(f"{hundredths // 100},{hundredths % 100:02} mm", "m") == float(f"{hundredths}e-5")
