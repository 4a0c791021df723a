"""Models by name: the built-in ones, and those that other packages offer through an entry point."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from modesweep.solvers.core.model import Model

ENTRY_POINT_GROUP = "modesweep.models"

# Loaded on first use, so that a run imports only the solver it needs.
_BUILT_IN = {
    "iris_waveguide": "iris.model.waveguide",
    "iris_synchronous": "iris.model.synchronous",
    "iris_accelerating": "iris.model.accelerating",
    "iris_cavities": "iris.model.cavities",
    "iris_aperture_field": "iris.model.aperture_field",
    "iris_structure": "iris.model.structure",
    "elliptical_waveguide": "elliptical.model.waveguide",
    "elliptical_synchronous": "elliptical.model.synchronous",
    "elliptical_accelerating": "elliptical.model.accelerating",
    "elliptical_cavity": "elliptical.model.cavity",
    "diaphragm_resonator": "diaphragm.model",
    "ring_waveguide": "rings.model",
    "waveguide_pulse": "pulse.model",
    "ribbed_waveguide": "ribbed.model",
    "slot_cavities": "slots.model.cavities",
    "slot_response": "slots.model.response",
    "plate_radiation": "plates.model.radiation",
    "plate_total_loss": "plates.model.total_loss",
}


class ModelLoadError(Exception):
    """Another package's entry point does not give the model it promises."""


@cache  # a scan of the installed packages takes longer than most points do
def model_names() -> tuple[str, ...]:
    return (*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names - set(_BUILT_IN)))


@cache
def load_model(name: str) -> Model:
    """The model of one of `model_names()`. A built-in name cannot be taken over by another package."""
    if name in _BUILT_IN:
        return EntryPoint(name, f"modesweep.solvers.{_BUILT_IN[name]}:MODEL", ENTRY_POINT_GROUP).load()
    entry = entry_points(group=ENTRY_POINT_GROUP)[name]
    try:
        model = entry.load()
    except Exception as error:
        raise ModelLoadError(f"model '{name}' cannot be loaded from {entry.value}: {error}") from error
    if not isinstance(model, Model) or model.name != name:
        raise ModelLoadError(f"entry point {entry.value} is not a Model named '{name}'")
    return model
