"""Parameter sweeps of microwave and accelerator structures, with checked convergence."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from modesweep.checking import check
    from modesweep.exporting import export
    from modesweep.machine.fields import fields
    from modesweep.machine.travelling_wave import travelling_wave
    from modesweep.machine.wake import wake
    from modesweep.model_help import models
    from modesweep.opening import open
    from modesweep.plots.plotting import plot
    from modesweep.querying import query
    from modesweep.reports.reporting import report
    from modesweep.running import run
    from modesweep.solvers.core.results import Status
    from modesweep.solving import solve

    __version__: str

__all__ = [
    "Status",
    "check",
    "export",
    "fields",
    "models",
    "open",
    "plot",
    "query",
    "report",
    "run",
    "solve",
    "travelling_wave",
    "wake",
]

# Loaded on first use: every worker and every `--help` imports this package, and most need none of these.
# No module of this package may have one of these names, since importing it would hide the function.
_HOMES = {
    "models": "model_help",
    "check": "checking",
    "solve": "solving",
    "run": "running",
    "open": "opening",
    "query": "querying",
    "export": "exporting",
    "plot": "plots.plotting",
    "report": "reports.reporting",
    "fields": "machine.fields",
    "travelling_wave": "machine.travelling_wave",
    "wake": "machine.wake",
    "Status": "solvers.core.results",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("modesweep")
    if name not in _HOMES:
        raise AttributeError(f"module 'modesweep' has no attribute '{name}'")
    return getattr(import_module(f"modesweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
