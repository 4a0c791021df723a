"""`plate_radiation`: the spectrum of a line charge passing one or two periodic stacks of half-planes."""

from dataclasses import replace

import numpy as np
from scipy.constants import c, mu_0

from modesweep.solvers import Batch, Method, Model, Output, Parameter, Plot, Refinement, Solution
from modesweep.solvers.core.limits import limit_rule
from modesweep.solvers.plates.geometry import EPS, Geometry
from modesweep.solvers.plates.model import declarations
from modesweep.solvers.plates.model.declarations import GAP_LIMITS, WIDEST_GAP, gap_ratio
from modesweep.solvers.plates.rigorous import spectrum
from modesweep.solvers.plates.rigorous.spectrum import DEEPEST_CUT, QUICK, SHARP, UNBALANCED, UNDERFLOW

Z0 = mu_0 * c
FIRST_MARGIN = 2.0  # e-folds beyond rtol, with which about 99 points in 100 pass at once
CUT_PER_LEVEL = 9.0  # e-folds: the second level is then near rounding at the default rtol
ON_CUSP = 1e-6  # relative distance within which a cusp is named as the reason for a miss
# Q - x below which the mode that is uniform in y resonates at a cutoff over a width, (Q - x)^4, that rounding hides.
UNRESOLVED_EXCESS = 3e-4
NARROWEST_GAP = 0.002  # half_gap/period; the system then has up to 3,000 unknowns
LOWEST, HIGHEST = 1e-20, 1000.0  # of x = 2 frequency period/c, which is also the number of guide modes
HIGHEST_AXIAL = 1e4  # of x/beta, to which the length of the product is proportional


def _free_wavenumber(batch: Batch) -> np.ndarray:
    return 2 * batch["frequency"] * batch["period"] / c


def _solve(batch: Batch, refinement: Refinement) -> Solution:
    geometry, first = Geometry.of(batch), refinement.level == 0
    cut = min(FIRST_MARGIN - np.log(min(refinement.rtol, 1e-2)) + CUT_PER_LEVEL * refinement.level, DEEPEST_CUT)
    checks = QUICK if first else SHARP
    found = spectrum.solve_spectrum(geometry, _free_wavenumber(batch), np.full(len(batch), cut), checks, flux=True)
    (impedance, force, up, down), (impedance_error, force_error, up_error, down_error) = found.values, found.errors
    difference, unbalanced = spectrum.imbalance(found)
    # The true loss equals the true flux, which gives the sharper bound where the impedance is mostly reactive.
    loss_error = np.minimum(2 * impedance_error, up_error + down_error + 2 * difference)
    # Loss, flux and force pass through zero; the complex quantities that they are parts of do not. But at first every
    # output must meet rtol by itself, so that a small one is refined before it is excused.
    size, force_size = (not first) * np.abs([impedance, force]) + 4 * UNDERFLOW / refinement.rtol

    def in_si(*outputs: np.ndarray) -> dict[str, np.ndarray]:
        units = [Z0 * batch["period"]] * 4 + [Z0]
        return {output.name: value * unit for output, value, unit in zip(MODEL.outputs, outputs, units, strict=True)}

    solution = Solution(
        values=in_si(impedance, 2 * impedance.real, up.real, down.real, force.real),
        errors=in_si(impedance_error, loss_error, up_error, down_error, force_error),
        scales=in_si(size, 2 * size, 2 * size, 2 * size, force_size),
        truncation=found.harmonics,
        finest=not first and cut == DEEPEST_CUT,
    )
    solution.doubts = {UNBALANCED: unbalanced} | _lost_to_rounding(batch, solution, refinement.rtol)
    return solution


def _lost_to_rounding(batch: Batch, solution: Solution, rtol: float) -> dict[str, np.ndarray]:
    """Names the cause where a point fails on a cusp, since no truncation would help there."""
    free, beta = _free_wavenumber(batch), batch["beta"]
    sizes = {name: np.maximum(np.abs(value), solution.scales[name]) for name, value in solution.values.items()}
    missed = np.any([solution.errors[name] > rtol * size for name, size in sizes.items()], 0)
    excess = free * (1 - beta) / beta
    cutoff = _is_whole(free, ON_CUSP * free)
    grazing = _is_whole(excess / 2, ON_CUSP * excess) | _is_whole(free + excess / 2, ON_CUSP * (free + excess))
    even_mode_driven = (batch["stacks"] == 2) & (batch["offset"] != 0) & (beta < 1)
    return {
        "frequency is on a guide cutoff, where a fast charge off axis has a resonance narrower than rounding": (
            even_mode_driven & (excess < UNRESOLVED_EXCESS) & _is_whole(free, 4 * EPS * free)
        ),
        "frequency is on a guide cutoff, where rounding alone moves the result by more than rtol": missed & cutoff,
        "frequency is on a grazing harmonic, where rounding alone moves the result by more than rtol": (
            missed & grazing & (beta < 1) & (batch["stacks"] == 1)
        ),
    }


def _is_whole(value: np.ndarray, within: np.ndarray) -> np.ndarray:
    return np.abs(value - np.rint(value)) <= within


def _cost(batch: Batch) -> float:
    cut = np.full(len(batch), FIRST_MARGIN - np.log(1e-6))
    return float(spectrum.seconds_each(Geometry.of(batch), _free_wavenumber(batch), cut, QUICK, flux=True).mean())


MODEL = Model(
    name="plate_radiation",
    version=1,
    summary="Impedance, radiation and deflection of a line charge passing periodic stacks of half-planes",
    parameters=(
        declarations.PERIOD,
        declarations.HALF_GAP,
        replace(declarations.OFFSET, cheap=True),
        declarations.BETA,
        Parameter("frequency", "Hz", "frequency of the spectral component", above=0, symbol="f"),
        declarations.STACKS,
    ),
    outputs=(
        Output(
            "impedance", "ohm m", "longitudinal impedance of one period, without space charge", complex=True, symbol="Z"
        ),
        Output("spectral_loss", "ohm m", "energy lost in one period per hertz, 2 Re impedance"),
        Output(
            "radiated_up",
            "ohm m",
            "energy per hertz carried up one guide of the upper stack",
            title="energy radiated up",
        ),
        Output(
            "radiated_down",
            "ohm m",
            "the same downwards; with one stack, into free space",
            title="energy radiated down",
        ),
        Output("deflecting_force", "ohm", "upward force per hertz, averaged over a period"),
    ),
    methods=(
        Method(
            "rigorous",
            "Wiener-Hopf solution of each stack, coupled by the channel's harmonics",
            _solve,
            levels=3,
            cost=_cost,
        ),
    ),
    rules=(
        *declarations.RULES,
        limit_rule(GAP_LIMITS, gap_ratio, NARROWEST_GAP, WIDEST_GAP),
        limit_rule("2 frequency period/c must be from {least} to {most}", _free_wavenumber, LOWEST, HIGHEST),
        limit_rule(
            "2 frequency period/(beta c) must be at most {most}",
            lambda b: _free_wavenumber(b) / b["beta"],
            0,
            HIGHEST_AXIAL,
        ),
    ),
    truncation="space harmonics kept in the channel",
    sketch=declarations.SKETCH,
    example={
        "period": "10 mm",
        "half_gap": "4 mm",
        "offset": "1 mm",
        "beta": 0.8,
        "frequency": {"start": "0.1 GHz", "stop": "45 GHz", "num": 450},
    },
    plot=Plot("spectral_loss"),
)
