"""Cavities coupled through slots, after Belyantsev (1960). The names here are his general system of N narrow slots."""

from modesweep.solvers.slots.oscillations import ForcedOscillation, forced_oscillation, free_oscillations
from modesweep.solvers.slots.system import Groove, Resonator, SlotSystem

__all__ = ["ForcedOscillation", "Groove", "Resonator", "SlotSystem", "forced_oscillation", "free_oscillations"]
