"""Parameter sweeps of microwave and accelerator structures, with checked convergence."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from modesweep.machine.fields import fields
    from modesweep.machine.travelling_wave import travelling_wave
    from modesweep.machine.wake import wake
    from modesweep.opening import open
    from modesweep.querying import query
    from modesweep.running import run
    from modesweep.solving import solve

__all__ = ["fields", "open", "query", "run", "solve", "travelling_wave", "wake"]

# Loaded on first use: every worker and every `--help` imports this package, and most need none of these.
_HOMES = {
    "solve": "solving",
    "run": "running",
    "open": "opening",
    "query": "querying",
    "fields": "machine.fields",
    "travelling_wave": "machine.travelling_wave",
    "wake": "machine.wake",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'modesweep' has no attribute '{name}'")
    return getattr(import_module(f"modesweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
