import json
import re

import pytest
from matplotlib.image import imread

from modesweep.flows.plan.revision import digest
from modesweep.flows.spec.loading import load_spec
from modesweep.opening import open_source
from modesweep.plots.views import Request, choose_view
from modesweep.solvers.core.registry import load_model, model_names
from modesweep.storage.query.terms import selected

BUILT_IN = [name for name in model_names() if not name.startswith("toy")]
DEFAULT_AXES = {
    "iris_waveguide": ("phase_advance", "frequency"),
    "iris_synchronous": ("iris_radius", "kick_factor"),
    "iris_aperture_field": ("radius", "radial_field"),
    "ribbed_waveguide": ("phase_advance", "frequency"),
    "ring_waveguide": ("frequency", "attenuation"),
    "plate_radiation": ("frequency", "spectral_loss"),
    "slot_response": ("drive_frequency", "abs(transfer_impedance)"),
    "waveguide_pulse": ("retarded_time", "abs(envelope)"),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", BUILT_IN)
def test_every_models_spec_runs_as_it_is_and_can_be_plotted(command, name):
    command("init", name)
    summary = json.loads(command("run", f"{name}.toml", "--direct", "--json"))
    assert summary["status"]["converged"] + summary["status"]["approximate"] == summary["points"] > 1
    command("plot", name)
    assert imread(f"{name}.png").std() > 0.03
    if name in DEFAULT_AXES:
        dataset = open_source(name)
        view = choose_view(dataset, selected(dataset, ()), Request())
        assert (view.kind, view.x.label, view.y.label) == ("line", *DEFAULT_AXES[name])


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_parameter_is_there_and_the_commented_defaults_are_true(command, tmp_path, name):
    text = command("init", name, "--output", "-")
    assert all(re.search(rf'^(# |")?{key}\b.* =', text, re.MULTILINE) for key in load_model(name).inputs)
    head, tables = text.split("\n[fixed]\n")
    (tmp_path / "plain.toml").write_text(text)
    (tmp_path / "full.toml").write_text(f"{head}\n[fixed]\n" + re.sub(r"(?m)^# (?=\w+ = [^ ])", "", tables))
    assert digest(load_spec("full.toml")) == digest(load_spec("plain.toml"))


def test_a_spec_is_never_replaced(command, tmp_path):
    (tmp_path / "ribbed_waveguide.toml").write_text("mine")
    assert "exists already" in command("init", "Ribbed waveguide", status=2)
    assert (tmp_path / "ribbed_waveguide.toml").read_text() == "mine"


def test_mistakes_get_one_message(command):
    assert "did you mean 'ribbed_waveguide'" in command("init", "ribed_waveguide", status=2)
    assert "declares no example" in command("init", "toy", status=2)
