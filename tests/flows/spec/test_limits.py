"""Input past a limit gets a short message at once."""

import pytest

from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError

pytestmark = pytest.mark.timeout(20)

VALUES = {
    "tower": ('"1 mm**99**99**99"', "too high a power"),
    "tower of digits": ('"1 mm^9^9^9^9"', "too high a power"),
    "tower in brackets": ('"1 mm**(9)**(9)**(9)"', "too high a power"),
    "raised superscripts": ('"1 mm⁹⁹⁹⁹⁹⁹⁹⁹⁹"', "unit"),
    "large power": ('"1 mm**999999999/m**999999998"', "too high a power"),
    "power in an exponent": ('"1 mm**9e9"', "unit"),
    "bracketed unit": ('"1 ' + "(" * 5000 + "mm" + ")" * 5000 + '"', "too long"),
    "digits in a text": ('"' + "1" * 5000 + ' mm"', "too long"),
    "digits": ("1" * 5000, "too many digits"),
    "hexadecimal digits": ("0x" + "f" * 5000, "308 digits"),
    "digits of a float": ("1" * 5000 + ".5", "not a finite number"),
    "lists": ("[" * 5000 + "]" * 5000, "nested"),
    "fewer lists": ("[" * 100 + "]" * 100, "nested"),
    "tables": ("{a=" * 5000 + "1" + "}" * 5000, "nested"),
    "dotted keys": ("{" + "a." * 1500 + "a = 1}", "nested"),
    "unclosed": ('"' + "x" * 5000, "not valid TOML"),
}


@pytest.mark.parametrize("kind", VALUES)
def test_a_value_past_a_limit(tmp_path, kind):
    value, message = VALUES[kind]
    (tmp_path / "scan.toml").write_text(f'model = "toy_chain"\n[fixed]\ngap = {value}\n')
    with pytest.raises(SpecError, match=message) as raised:
        load_spec(tmp_path / "scan.toml")
    assert len(str(raised.value)) < 400
