"""`plate_radiation`: the spectrum of a line charge passing one or two periodic stacks of half-planes."""

from dataclasses import replace

import numpy as np
from scipy.constants import c, mu_0

from modesweep.solvers.core.batch import Batch
from modesweep.solvers.core.limits import SLACK
from modesweep.solvers.core.model import Method, Model, Output, Plot, Refinement, Solution
from modesweep.solvers.core.parameters import Parameter, Rule
from modesweep.solvers.plates import declaration
from modesweep.solvers.plates.declaration import WIDEST_GAP, gap_in_range
from modesweep.solvers.plates.geometry import Geometry
from modesweep.solvers.plates.spectrum import (
    DEEPEST_CUT,
    DOWN,
    FORCE,
    IMPEDANCE,
    QUICK,
    SHARP,
    UNBALANCED,
    UNDERFLOW,
    UP,
    Spectrum,
    imbalance,
    seconds_each,
    solve_spectrum,
)
from modesweep.solvers.plates.wave import EPS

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
    spectrum = solve_spectrum(geometry, _free_wavenumber(batch), np.full(len(batch), cut), checks, flux=True)
    unit, units = Z0 * batch["period"], {"deflecting_force": Z0}

    def in_si(outputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: value * units.get(name, unit) for name, value in outputs.items()}

    solution = Solution(
        values=in_si(_values(spectrum)),
        errors=in_si(_errors(spectrum)),
        # At first every output must meet rtol by itself, so that a small one is refined before it is excused.
        scales=in_si(_scales(spectrum, 0.0 if first else 1.0, UNDERFLOW / refinement.rtol)),
        truncation=spectrum.harmonics,
        finest=not first and cut == DEEPEST_CUT,
    )
    solution.doubts = {UNBALANCED: imbalance(spectrum)[1]} | _lost_to_rounding(batch, solution, refinement.rtol)
    return solution


def _values(spectrum: Spectrum) -> dict[str, np.ndarray]:
    real = spectrum.values.real
    return {
        "impedance": spectrum.values[IMPEDANCE],
        "spectral_loss": 2 * real[IMPEDANCE],
        "radiated_up": real[UP],
        "radiated_down": real[DOWN],
        "deflecting_force": real[FORCE],
    }


def _errors(spectrum: Spectrum) -> dict[str, np.ndarray]:
    errors = spectrum.errors
    # The true loss equals the true flux, which gives the sharper bound where the impedance is mostly reactive.
    through_flux = errors[UP] + errors[DOWN] + 2 * imbalance(spectrum)[0]
    return {
        "impedance": errors[IMPEDANCE],
        "spectral_loss": np.minimum(2 * errors[IMPEDANCE], through_flux),
        "radiated_up": errors[UP],
        "radiated_down": errors[DOWN],
        "deflecting_force": errors[FORCE],
    }


def _scales(spectrum: Spectrum, share: float, least: float) -> dict[str, np.ndarray]:
    """Loss, flux and force pass through zero; the complex quantities that they are parts of do not."""
    impedance, force = share * np.abs(spectrum.values[[IMPEDANCE, FORCE]]) + 4 * least
    parts = dict.fromkeys(("spectral_loss", "radiated_up", "radiated_down"), 2 * impedance)
    return {"impedance": impedance, "deflecting_force": force} | parts


def _lost_to_rounding(batch: Batch, solution: Solution, rtol: float) -> dict[str, np.ndarray]:
    """Names the cause where a point fails on a cusp, since no truncation would help there."""
    free, beta = _free_wavenumber(batch), batch["beta"]
    missed = np.any(
        [
            solution.errors[name] > rtol * np.maximum(np.abs(value), solution.scales[name])
            for name, value in solution.values.items()
        ],
        0,
    )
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
    return float(seconds_each(Geometry.of(batch), _free_wavenumber(batch), cut, QUICK, flux=True).mean())


MODEL = Model(
    name="plate_radiation",
    version=1,
    summary="Impedance, radiation and deflection of a line charge passing periodic stacks of half-planes",
    parameters=(
        declaration.PERIOD,
        declaration.HALF_GAP,
        replace(declaration.OFFSET, cheap=True),
        declaration.BETA,
        Parameter("frequency", "Hz", "frequency of the spectral component", above=0),
        declaration.STACKS,
    ),
    outputs=(
        Output("impedance", "ohm m", "longitudinal impedance of one period, without space charge", complex=True),
        Output("spectral_loss", "ohm m", "energy lost in one period per hertz, 2 Re impedance"),
        Output("radiated_up", "ohm m", "energy per hertz carried up one guide of the upper stack"),
        Output("radiated_down", "ohm m", "the same downwards; with one stack, into free space"),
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
        *declaration.RULES,
        Rule(
            f"with two stacks, half_gap/period must be from {NARROWEST_GAP:g} to {WIDEST_GAP:g}",
            lambda batch: gap_in_range(batch, NARROWEST_GAP),
        ),
        Rule(
            f"2 frequency period/c must be from {LOWEST:g} to {HIGHEST:g}",
            lambda batch: (_free_wavenumber(batch) * SLACK >= LOWEST) & (_free_wavenumber(batch) <= HIGHEST * SLACK),
        ),
        Rule(
            f"2 frequency period/(beta c) must be at most {HIGHEST_AXIAL:g}",
            lambda batch: _free_wavenumber(batch) / batch["beta"] <= HIGHEST_AXIAL * SLACK,
        ),
    ),
    truncation="space harmonics kept in the channel",
    sketch=declaration.SKETCH,
    example={
        "period": "10 mm",
        "half_gap": "4 mm",
        "offset": "1 mm",
        "beta": 0.8,
        "frequency": {"start": "0.1 GHz", "stop": "45 GHz", "num": 450},
    },
    plot=Plot("spectral_loss"),
)
