"""The example of a detuned structure."""

import runpy

import pytest
from stores import ROOT


@pytest.mark.filterwarnings("error")
def test_the_detuned_structure():
    example = runpy.run_path(str(ROOT / "examples" / "detuned_x_band_structure.py"))
    linac, wakes = example["design"](4)
    uncoupled, coupled = wakes.values()
    assert (linac.status == 1).all() and linac.voltage[0] > linac.voltage[1] > 0
    assert coupled[0] == pytest.approx(uncoupled[0].item(), rel=0.25)
    assert len(example["draw"](linac, wakes).axes[1].lines) == 2
