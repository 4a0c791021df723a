"""The parameters, outputs and methods that the models of cells and chains share, whatever the shape of their wall."""

from collections.abc import Callable
from functools import partial

import numpy as np

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.limits import SLACK
from modesweep.solvers.core.mixed import Solver
from modesweep.solvers.core.model import MODE, Method, Output, Plot, Tolerance
from modesweep.solvers.core.parameters import Parameter, Rule
from modesweep.solvers.shaped import ladder
from modesweep.solvers.shaped.blocks.layout import FOR_FREQUENCIES, FOR_LOSSES, FOR_PEAKS, Grading
from modesweep.solvers.shaped.chain import resonances
from modesweep.solvers.shaped.chain.layout import ChainShape
from modesweep.solvers.shaped.chain.slopes import chain_slopes
from modesweep.solvers.shaped.periodic import accelerating, bands, synchronous
from modesweep.solvers.shaped.periodic.periods import Shape, seconds_a_cell
from modesweep.solvers.shaped.periodic.slopes import band_slopes

# The work grows as b/a and b/(b - a), with the lengths, and with the slenderness of an ellipse.
APERTURE_LIMITS = (0.005, 0.98)  # iris radius over cell radius
LENGTH_LIMITS = (0.005, 10.0)  # wall face to wall face, over cell radius
ELLIPTICITY_LIMITS = (0.05, 20.0)  # radial over axial semi-axis

PHASE_ADVANCE = Parameter("phase_advance", "rad", "phase advance per period", cheap=True, symbol="ψ")
AZIMUTHAL_ORDER = Parameter(
    "azimuthal_order",
    "1",
    "m: 0 monopole (TM only), 1 dipole, ...",
    1,
    kind="integer",
    at_least=0,
    at_most=10,
    symbol="m",
    value_names=("monopole", "dipole", "quadrupole", "sextupole"),
)
BANDS = Parameter("modes", "1", "number of lowest bands", 4, kind="integer", at_least=1, at_most=48)
CONDUCTIVITY = Parameter("conductivity", "S/m", "conductivity of the walls", 5.8e7, above=0, cheap=True, symbol="σ")

VELOCITY_TOLERANCE = Tolerance(factor=100, scale=1e-2)  # flat bands and band edges have no relative accuracy
WALL_TOLERANCE = Tolerance(factor=100)  # of integrals over the wall, which feel the field's error and not its square
PEAK_TOLERANCE = Tolerance(factor=100, floor=1e-3)  # next to a jump in curvature the field converges slowly

RITZ = "Ritz's method on high-order blocks that follow the wall exactly"
DEGREE = "degree of the polynomials on each block"

BAND_OUTPUTS = (
    Output("frequency", "Hz", "frequency of the band", (MODE,), optional=True, symbol="f"),
    Output(
        "group_velocity",
        "c",
        "group velocity, negative on a backward wave",
        (MODE,),
        tolerance=VELOCITY_TOLERANCE,
        optional=True,
        symbol="v_g",
    ),
)

SYNCHRONOUS_PLOT = Plot(lambda fixed: "kick_factor" if fixed.get("azimuthal_order") == 1 else "group_velocity")

PEAK_FIELD_OUTPUTS = (
    Output(
        "peak_electric_ratio",
        "1",
        "peak surface electric field over gradient",
        tolerance=PEAK_TOLERANCE,
        optional=True,
        title="peak electric field",
        symbol="E_pk/E_acc",
    ),
    Output(
        "peak_magnetic_ratio",
        "A/V",
        "peak surface magnetic field over gradient",
        tolerance=PEAK_TOLERANCE,
        optional=True,
        title="peak magnetic field",
        symbol="B_pk/E_acc",
    ),
)

ACCELERATING_OUTPUTS = (
    Output("frequency", "Hz", "frequency of the accelerating mode", symbol="f"),
    Output("phase_velocity", "c", "phase velocity", symbol="v_ph"),
    Output("group_velocity", "c", "group velocity", tolerance=VELOCITY_TOLERANCE, symbol="v_g"),
    Output("r_over_q", "ohm/m", "R/Q per length (linac)", tolerance=WALL_TOLERANCE, title="R/Q per length"),
    Output("quality_factor", "1", "unloaded Q", tolerance=WALL_TOLERANCE, symbol="Q"),
    Output("geometry_factor", "ohm", "geometry factor", tolerance=WALL_TOLERANCE, symbol="G"),
    Output("shunt_impedance", "ohm/m", "shunt impedance per length", tolerance=WALL_TOLERANCE, symbol="R_sh"),
    *PEAK_FIELD_OUTPUTS,
    Output(
        "peak_poynting_ratio",
        "A/V",
        "peak modified Poynting vector over gradient squared",
        tolerance=PEAK_TOLERANCE,
        optional=True,
        title="peak modified Poynting vector",
        symbol="S_c/E_acc²",
    ),
    Output(
        "cell_coupling",
        "1",
        "cell-to-cell coupling",
        tolerance=Tolerance(factor=100, scale=1e-2),
        title="cell-to-cell coupling",
        symbol="k_cc",
    ),
)

MOST_CELLS, MODES_OF_ANY_CHAIN, MODES_PER_CELL = 250, 48, 6  # more would put too many wavelengths across a cell

CHAIN_PARAMETERS = (
    Parameter("pipe_length", "m", "length of each beam pipe, from the middle of the end iris", above=0),
    Parameter(
        "ends", "1", "the walls that close the pipes", "electric", kind="choice", choices=("electric", "magnetic")
    ),
    AZIMUTHAL_ORDER,
    Parameter("modes", "1", "number of lowest modes", 4, kind="integer", at_least=1, at_most=500),
    CONDUCTIVITY,
    Parameter(
        "beta",
        "1",
        "speed of the particle over that of light",
        1.0,
        above=0,
        at_most=1,
        cheap=True,
        title="particle speed",
        symbol="β",
    ),
)

CHAIN_OUTPUTS = (
    Output("frequency", "Hz", "resonant frequency", (MODE,), symbol="f"),
    Output("r_over_q", "ohm", "R/Q (linac)", (MODE,), tolerance=WALL_TOLERANCE, title="R/Q"),
    Output("geometry_factor", "ohm", "geometry factor", (MODE,), tolerance=WALL_TOLERANCE, symbol="G"),
    Output("quality_factor", "1", "unloaded Q", (MODE,), tolerance=WALL_TOLERANCE, symbol="Q"),
)

FORWARD_PHASE = Rule(
    "phase_advance must be above 0 and at most 180 degrees",
    lambda batch: (batch["phase_advance"] > 0) & (batch["phase_advance"] <= np.pi * SLACK),
)


def synchronous_outputs(quality_tolerance: Tolerance) -> tuple[Output, ...]:
    return (
        Output("frequency", "Hz", "synchronous frequency", (MODE,), symbol="f"),
        Output("phase_advance", "rad", "synchronous phase advance, folded into 0 to pi", (MODE,), symbol="ψ"),
        Output(
            "group_velocity",
            "c",
            "group velocity, positive with the beam",
            (MODE,),
            tolerance=VELOCITY_TOLERANCE,
            symbol="v_g",
        ),
        Output(
            "loss_factor",
            "V/(C m)",
            "loss factor per length at the iris radius",
            (MODE,),
            tolerance=WALL_TOLERANCE,
            symbol="k",
        ),
        Output(
            "r_over_q",
            "ohm/m",
            "R/Q per length at the iris radius (linac)",
            (MODE,),
            tolerance=WALL_TOLERANCE,
            title="R/Q per length",
        ),
        Output(
            "kick_factor",
            "V/(C m^2)",
            "dipole kick factor",
            (MODE,),
            tolerance=WALL_TOLERANCE,
            optional=True,
            symbol="K",
        ),
        Output("quality_factor", "1", "unloaded Q", (MODE,), tolerance=quality_tolerance, optional=True, symbol="Q"),
    )


def bands_method(shape: Shape, limits: tuple[Rule, ...]) -> Method:
    cost = partial(_cost, shape, FOR_FREQUENCIES, 1)
    return _method(partial(bands.solve_bands, shape), limits, cost, partial(band_slopes, shape))


def synchronous_method(shape: Shape, limits: tuple[Rule, ...]) -> Method:
    return _method(partial(synchronous.solve_synchronous, shape), limits, partial(_cost, shape, FOR_LOSSES, 5))


def accelerating_method(shape: Shape, limits: tuple[Rule, ...]) -> Method:
    cost = partial(_cost, shape, FOR_PEAKS, 1.5)
    return _method(partial(accelerating.solve_accelerating, shape), limits, cost, partial(band_slopes, shape))


def chain_method(shape: ChainShape, limits: tuple[Rule, ...], with_passband: bool = False) -> Method:
    """`with_passband` adds the peak fields and the flatness of the monopole mode that ends the first passband."""
    solve = partial(resonances.solve_chains, shape, with_passband)
    cost = partial(resonances.seconds_a_chain, shape, with_passband)
    return _method(solve, limits, cost, partial(chain_slopes, shape))


def modes_rule(cells: Callable[[Batch], int]) -> Rule:
    return Rule(
        f"modes must be at most {MODES_OF_ANY_CHAIN}, or {MODES_PER_CELL} for each cell",
        lambda batch: batch["modes"] <= max(MODES_OF_ANY_CHAIN, MODES_PER_CELL * cells(batch)),
    )


def _method(solve: Solver, limits: tuple[Rule, ...], cost: Callable, slopes: Callable | None = None) -> Method:
    return Method("rigorous", RITZ, solve, rules=limits, levels=ladder.LEVELS, cost=cost, slopes=slopes)


def _cost(shape: Shape, grading: Grading, solves: float, batch: Batch) -> float:
    sizes = ladder.Sizes(*ladder.order_and_modes(batch), 0, grading)
    return solves * float(seconds_a_cell(shape, batch, sizes).mean())
