"""Parameter sweeps of microwave and accelerator structures, with checked convergence."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from modesweep.in_process import solve
    from modesweep.questions import query
    from modesweep.sweeps import open, run

__all__ = ["open", "query", "run", "solve"]

# Loaded on first use: every worker and every `--help` imports this package, and most need none of these.
_HOMES = {"solve": "in_process", "run": "sweeps", "open": "sweeps", "query": "questions"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'modesweep' has no attribute '{name}'")
    return getattr(import_module(f"modesweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
