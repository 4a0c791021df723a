"""Cavities coupled through slots. The public names are the paper's general system of N narrow slots, in SI units.

A. M. Belyantsev, "On the theory of coupled resonators" (in Russian, received 5 July 1960), sections 1 to 3. In the
models, lengths are in units of the cavity's length c.

    b   depth    L   slot_length    a   slot_width    d   wall    k_0^2   fundamental    chi_pq   1 / X_pq

    (6) to (10), N slots          paper.oscillations.free_oscillations, paper.oscillations.forced_oscillation
    (11), (12), two cavities      paper.narrow_slot.solve_narrow_resonances, paper.narrow_slot.solve_narrow_response
    (17), (18), the mode shifts   limits of (11) and (12), which are solved in full instead
"""

from modesweep.solvers.slots.paper.oscillations import ForcedOscillation, forced_oscillation, free_oscillations
from modesweep.solvers.slots.paper.system import Groove, Resonator, SlotSystem

__all__ = ["ForcedOscillation", "Groove", "Resonator", "SlotSystem", "forced_oscillation", "free_oscillations"]
