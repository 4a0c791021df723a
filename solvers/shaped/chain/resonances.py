"""Frequency, R/Q and Q of a chain's lowest modes, and the figures of the last mode of its first passband."""

from collections import defaultdict

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.model import Refinement, Solution
from modesweep.solvers.shaped import ladder, peaks
from modesweep.solvers.shaped.blocks.layout import FOR_LOSSES, FOR_PEAKS
from modesweep.solvers.shaped.chain import passband
from modesweep.solvers.shaped.chain.layout import ChainShape, lay_out
from modesweep.solvers.shaped.chain.modes import ChainModes, solved_stacks
from modesweep.solvers.shaped.chain.voltage import wall_integrals
from modesweep.solvers.shaped.figures import IMPEDANCE, around_axis, hertz, surface_resistance

Figures = dict[str, tuple[np.ndarray, np.ndarray]]  # values and their errors

USUAL_DEGREE = (9, 10)  # for m = 0, and for other orders
IN_STEP = 0.5  # roughly, the voltage of a mode in step with the beam over what it would be if nothing cancelled
MIXING, LEAST_COUPLING = 2.0, 1e-13  # two modes mix by this multiple of what couples them, over their distance
SHARP_WALL = 1e5  # for m > 0, H is nearly singular at a sharp nose, and the loss there converges far more slowly
# The field's error on an end plane over that on the wall, for m = 0 and for other orders. It is not smaller where the
# field is weak, and it rules the voltage of a slow particle, which feels little else.
AT_ENDS = {"electric": (0.15, 0.1), "magnetic": (5.0, 0.6)}
OF_PASSBAND = ("peak_electric_ratio", "peak_magnetic_ratio", "field_flatness")


def solve_chains(shape: ChainShape, with_passband: bool, batch: Batch, refinement: Refinement) -> Solution:
    chains, order = shape(batch), batch["azimuthal_order"]
    anchors = chains if refinement.anchor is None else shape(refinement.anchor)
    degree = ladder.degree_of(refinement, USUAL_DEGREE[order > 0], ladder.LOWEST_FOR_FIGURES)
    sizes = _sizes(batch, chains.cells, with_passband, degree)
    found: dict[str, np.ndarray] = defaultdict(lambda: np.full((2, len(batch), batch["modes"]), np.nan))
    found |= {name: np.full((2, len(batch)), np.nan) for name in OF_PASSBAND}
    (unsolved, finest), (miscounted, sharp) = np.ones((2, len(batch)), bool), np.zeros((2, len(batch)), bool)
    for index, modes, last in solved_stacks(chains, anchors, sizes, refinement.level):
        figures, confirmed = _figures(modes, batch.take(index), sizes.grading == FOR_PEAKS)
        for name, pair in figures.items():
            found[name][:, index] = np.array(pair)[..., : batch["modes"]] if name not in OF_PASSBAND else pair
        unsolved[index], finest[index], miscounted[index], sharp[index] = False, last, ~confirmed, modes.sharp
    names = ("frequency", "r_over_q", "geometry_factor", "quality_factor", *OF_PASSBAND)
    values, errors = ({name: found[name][part] for name in names} for part in (0, 1))
    unresolved = sharp & (sizes.grading == FOR_PEAKS)
    doubts = {ladder.BEYOND_BLOCKS: unsolved, peaks.UNRESOLVED: unresolved, ladder.MISCOUNTED: miscounted}
    scales = {"r_over_q": found["strongest"][0]}  # a mode that hardly couples to the beam has no relative accuracy
    return Solution(values, sizes.degree, errors, scales, doubts, finest | unresolved)


def seconds_a_chain(shape: ChainShape, with_passband: bool, batch: Batch) -> float:
    """Rough CPU seconds, from the first few chains."""
    chains = shape(batch.take(np.arange(min(len(batch), 8))))
    sizes = _sizes(batch, chains.cells, with_passband, 0)
    layout = lay_out(chains, chains, sizes)
    each = ladder.seconds_a_half(layout.cuts.columns.sum(1) * layout.cuts.layers, sizes._replace(modes=1))
    halves = np.mean([each[np.unique(own)].sum() for own in layout.half_of])
    return float(0.02 + 4 * halves + 1e-4 * chains.cells * sizes.modes * (1 + sizes.modes / 30))


def mixing_of(modes: ChainModes, between: ladder.Missing) -> np.ndarray:
    """How much of every other mode each one may wrongly hold, shape (chain, mode, mode)."""
    logs = np.log(modes.k_squared)
    coupling, distance = MIXING * between.total + LEAST_COUPLING, np.abs(logs[..., None] - logs[:, None])
    return coupling / np.maximum(distance, coupling) * (1 - np.eye(logs.shape[1]))


def _sizes(batch: Batch, cells: int, with_passband: bool, degree: int) -> ladder.Sizes:
    if with_passband and batch["azimuthal_order"] == 0:
        return ladder.Sizes(0, max(batch["modes"], cells), degree, FOR_PEAKS)
    return ladder.Sizes(batch["azimuthal_order"], batch["modes"], degree, FOR_LOSSES)


def _figures(modes: ChainModes, batch: Batch, with_passband: bool) -> tuple[Figures, np.ndarray]:
    """With the spare mode last, and whether the count confirms the modes."""
    k, order, between = np.sqrt(modes.k_squared), modes.sizes.order, modes.missing()
    missing, mixing = between.diagonal(), mixing_of(modes, between)
    of_k = ladder.with_neighbours(np.log(modes.k_squared), missing.total) / 2
    on_wall = missing.on_wall * np.where(modes.sharp & (order > 0), SHARP_WALL, 1)[:, None]

    wall = wall_integrals(modes, k / batch["beta"][:, None])
    voltage, loss = np.abs(wall.voltage), wall.loss.diagonal(axis1=1, axis2=2)
    voltage_error = on_wall * (wall.gross + AT_ENDS[modes.chains.ends][order > 0] * wall.at_ends) + wall.error
    voltage_error += (mixing @ voltage[..., None])[..., 0]
    mixed_loss = 2 * mixing * np.abs(wall.loss) + mixing**2 * np.abs(loss[..., None] - loss[:, None])
    of_loss = on_wall + mixed_loss.sum(-1) / loss + of_k
    frequency, geometry_factor = hertz(k, modes.chains.radius[:, None]), IMPEDANCE * k / loss
    quality = geometry_factor / surface_resistance(frequency, batch["conductivity"][:, None])
    per_voltage = 2 * IMPEDANCE / (around_axis(order) * k ** (2 * order + 1))
    r_over_q = per_voltage * voltage**2
    r_over_q_error = per_voltage * voltage_error * (2 * voltage + voltage_error) + (2 * order + 1) * of_k * r_over_q
    strongest = np.maximum(r_over_q.max(1, keepdims=True), per_voltage * (IN_STEP * wall.gross) ** 2)
    figures = {
        "frequency": (frequency, frequency * of_k),
        "r_over_q": (r_over_q, r_over_q_error),
        "geometry_factor": (geometry_factor, geometry_factor * of_loss),
        "quality_factor": (quality, quality * of_loss),
        "strongest": (strongest, strongest),
    }
    if with_passband:
        mode = modes.chains.cells - 1
        gradient = voltage[:, mode] * modes.chains.radius / (modes.chains.cells * batch["period"])
        # Another mode's field in one cell is at most sqrt(cells) times what this one has in its strongest cell.
        of_cells = np.sqrt(modes.chains.cells) * (mixing[:, mode].sum(-1) + on_wall[:, mode])
        for name, (peak, error) in passband.peak_fields(modes, mode).items():
            relative = error / peak + voltage_error[:, mode] / voltage[:, mode] + of_cells
            figures[f"peak_{name}_ratio"] = peak / gradient, relative * peak / gradient
        tops = passband.cell_tops(modes, mode)
        of_tops = passband.TOP_MISSED + passband.TOP_PER_ENERGY * missing.total[:, mode]
        figures["field_flatness"] = tops.min(1) / tops.max(1), (of_cells + of_tops) * (mode > 0)
    return figures, modes.confirmed(missing.total)
