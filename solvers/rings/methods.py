"""The three methods of `ring_waveguide`. They differ only in their wall."""

from functools import partial

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.numerics.grouping import equal_rows
from modesweep.solvers.rings.current_basis import basis_size
from modesweep.solvers.rings.dual_series import riemann_hilbert_wall, zero_order_wall
from modesweep.solvers.rings.galerkin import galerkin_wall
from modesweep.solvers.rings.modes import find_modes
from modesweep.solvers.rings.rows import Rows, WallMethod

INCOMPLETE = "the contour count does not confirm the list of modes"
UNNUMBERED = "the numbering is uncertain: a root lies on the window's edge, or two have the same real part"


def solve_rigorous(batch: Batch, refinement: Refinement) -> Solution:
    return _solution(galerkin_wall, batch, refinement.rtol, None)


def solve_riemann_hilbert(batch: Batch, refinement: Refinement) -> Solution:
    return _solution(partial(riemann_hilbert_wall, batch["harmonics"]), batch, refinement.rtol, batch["harmonics"])


def solve_zero_order(batch: Batch, refinement: Refinement) -> Solution:
    return _solution(zero_order_wall, batch, refinement.rtol, 0)


def _solution(method: WallMethod, batch: Batch, rtol: float, harmonics: int | None) -> Solution:
    """With a fixed number of `harmonics` the truncation error is unknown, so no errors are given."""
    p, p_error, h, h_error = np.empty((4, len(batch), batch["modes"]), complex)
    complete, numbered = np.empty((2, len(batch)), bool)
    truncation = np.empty(len(batch), int)
    for (count,), index in equal_rows(np.where(np.isnan(batch["outer_radius"]), 1, 2)):
        rows = Rows.of(batch.take(index), count)
        modes = find_modes(method, rows, batch["modes"], rtol)
        scale = 2 * np.pi / batch["period"][index, None]
        p[index], p_error[index] = scale * modes.transverse, scale * modes.transverse_error
        h[index], h_error[index] = scale * modes.axial, scale * modes.axial_error
        complete[index], numbered[index] = modes.complete, modes.numbered
        truncation[index] = basis_size(rows, modes.digits) if harmonics is None else harmonics
    errors = {"transverse_wavenumber": np.abs(p_error), "phase_constant": h_error.real, "attenuation": h_error.imag}
    return Solution(
        {"transverse_wavenumber": p, "phase_constant": h.real, "attenuation": h.imag},
        truncation,
        errors if harmonics is None else {},
        doubts={INCOMPLETE: ~complete, UNNUMBERED: ~numbered},
    )
