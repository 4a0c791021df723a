"""`plate_total_loss`: the energy that a line charge or a Gaussian bunch loses per period, and its mean deflection."""

import numpy as np
from scipy.constants import epsilon_0

from modesweep.solvers import Batch, Method, Model, Output, Parameter, Refinement, Rule, Solution
from modesweep.solvers.core.limits import SLACK, limit_rule
from modesweep.solvers.numerics.adaptive_quadrature import NODES, Integrals
from modesweep.solvers.numerics.records import put, take
from modesweep.solvers.plates.geometry import Geometry
from modesweep.solvers.plates.model import declarations
from modesweep.solvers.plates.model.declarations import GAP_LIMITS, WIDEST_GAP, gap_ratio
from modesweep.solvers.plates.rigorous import frequency_integral
from modesweep.solvers.plates.rigorous.frequency_integral import BUDGET, FORCE_SCALE, Envelope, integrate_spectrum
from modesweep.solvers.plates.rigorous.spectrum import QUICK, SHARP, UNBALANCED, UNDERFLOW

LOOSEST, TIGHTEST = 1e-3, 1e-12  # rtol worked to: a looser one saves nothing, and rounding stops a tighter one
TIGHTENING = 0.01  # of rtol, at the second level
TAIL_MARGIN = 4.5  # e-folds of the envelope beyond the tolerance
RAY_MARGIN = 4.0  # more on the ray, where they cost little; a slow charge, with poles close to the barrier, needs them
BAND_EXPONENT = 20.0  # the envelope's fall that defines the band in the rules; it is what the default rtol needs
LEAST_RAY_EXPONENT = 10.0  # a ray that falls so far before the barrier still gives three or four digits
MOST_AXIAL = 1500.0  # Q at the top of a real band, about the number of its cusps
MOST_WORK = 3e6  # for two stacks; up to about half a CPU minute
HEAVY_WORK, HEAVY_EXPONENT = 0.3, 26.0  # past this share of those limits, the real path ends here whatever rtol is
NARROWEST_GAP = 0.005  # half_gap/period: every one of some hundred frequencies then has about 1,000 unknowns
SHORTEST, LONGEST = 1e-12, 1e6  # of period: the distance over which the field or the bunch ends the spectrum


def _problem(batch: Batch) -> tuple[Geometry, Envelope]:
    geometry = Geometry.of(batch)
    return geometry, Envelope.of(geometry, np.pi * batch["bunch_length"] / batch["period"])


def _has_closed_form(batch: Batch) -> np.ndarray:
    return (batch["beta"] == 1) & ((batch["bunch_length"] == 0) | (batch["stacks"] == 1))


def _real_axis_load(geometry: Geometry, envelope: Envelope) -> np.ndarray:
    """The work of integrating along the real axis, as a share of the most that is accepted."""
    top = envelope.reach(BAND_EXPONENT)
    axial = top / geometry.beta
    harmonics = np.hypot(top, 3 * np.pi / geometry.gap) if geometry.stacks == 2 else 0
    work = axial * harmonics * (harmonics + axial / 10)  # frequencies, times the system and the product at each
    return np.maximum(axial / MOST_AXIAL, work / MOST_WORK)


def _choose_path(geometry: Geometry, envelope: Envelope, rtol: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which points take the ray, the envelope's exponent at the end of each path, and which paths end too early."""
    # The loss is this share of the impedance's modulus, by which the part beyond the end is judged.
    resistive = geometry.beta * (np.sqrt(geometry.inverse_gamma) if geometry.stacks == 1 else 1)
    wanted = TAIL_MARGIN - np.log(rtol * resistive)
    available, load = envelope.exponent_at_barrier(), _real_axis_load(geometry, envelope)
    on_ray = (available >= wanted + RAY_MARGIN * geometry.inverse_gamma**2) | (load > SLACK)
    on_real_axis = np.where(load > HEAVY_WORK, np.minimum(wanted, HEAVY_EXPONENT), wanted)
    last = np.where(on_ray, np.minimum(wanted + RAY_MARGIN, available), on_real_axis)
    return on_ray, last, last < wanted


def _integrate(batch: Batch, refinement: Refinement) -> tuple[Integrals, np.ndarray, np.ndarray]:
    """The dimensionless integrals, zero where there is a closed form; which paths end early; which are unbalanced."""
    rtol = max(min(refinement.rtol, LOOSEST) * TIGHTENING**refinement.level, TIGHTEST)
    checks = SHARP if refinement.level else QUICK
    geometry, envelope = _problem(batch)
    on_ray, last, short = _choose_path(geometry, envelope, rtol)
    pairs = np.zeros((2, len(batch)))
    integrals = Integrals(pairs + 0j, pairs.copy(), pairs.copy(), np.zeros(len(batch)), np.zeros(len(batch)))
    unbalanced = np.zeros(len(batch), bool)
    for ray in (True, False):
        index = np.flatnonzero((on_ray == ray) & ~_has_closed_form(batch))
        if len(index):
            problem = take(geometry, index), take(envelope, index)
            put(integrals, (..., index), integrate_spectrum(*problem, last[index], ray, rtol, checks))
            unbalanced[index] = frequency_integral.out_of_balance(*problem)
    return integrals, short, unbalanced


def _solve(batch: Batch, refinement: Refinement) -> Solution:
    integrals, short, unbalanced = _integrate(batch, refinement)
    values = integrals.values.real
    if batch["stacks"] == 2:  # Gauss's law gives the field behind a thin line at the speed of light
        values[0] += _has_closed_form(batch) * batch["period"] / (4 * batch["half_gap"])
    scales = integrals.moduli * [[0], [FORCE_SCALE]] + np.sqrt(UNDERFLOW)
    missed = (integrals.errors > refinement.rtol * np.maximum(np.abs(values), scales)).any(0)
    # A second level would cost several times as much, and be cut off by the budget at a worse value.
    exhausted = integrals.spent > BUDGET / 8

    def in_si(pair: np.ndarray) -> dict[str, np.ndarray]:
        loss, force = pair / epsilon_0
        return {"energy_loss": loss, "mean_deflecting_force": force / (2 * batch["period"])}

    return Solution(
        values=in_si(values),
        errors=in_si(integrals.errors),
        scales=in_si(scales),
        truncation=NODES * integrals.panels,
        doubts={
            UNBALANCED: unbalanced,
            "the charge is too slow and close to the plates to reach rtol within the limit on work": (
                missed & (short | exhausted) & (batch["beta"] < 1)
            ),
        },
        finest=exhausted | short,
    )


def _is_affordable(batch: Batch) -> np.ndarray:
    geometry, envelope = _problem(batch)
    ray_suffices = envelope.exponent_at_barrier() * SLACK >= LEAST_RAY_EXPONENT
    return ray_suffices | (_real_axis_load(geometry, envelope) <= SLACK)


def _integrated_gap(batch: Batch) -> np.ndarray:
    return np.where(_has_closed_form(batch), np.nan, gap_ratio(batch))


def _band_length(batch: Batch) -> np.ndarray:
    geometry = Geometry.of(batch)
    length = np.maximum(geometry.clearance / np.pi * geometry.inverse_gamma, batch["bunch_length"] / batch["period"])
    return np.where(_has_closed_form(batch), np.nan, length)


def _cost(batch: Batch) -> float:
    """Mean CPU seconds a point at the default rtol, fitted to timings."""
    with np.errstate(all="ignore"):
        geometry, envelope = _problem(batch)
        on_ray = _choose_path(geometry, envelope, 1e-6)[0]
        narrow = 0.002 / geometry.gap**2 if geometry.stacks == 2 else 0
        real_axis = BUDGET * _real_axis_load(geometry, envelope) ** (3 - geometry.stacks)
        seconds = 0.01 + narrow + np.where(on_ray, 0, real_axis)
    return float(np.where(_has_closed_form(batch), 1e-5, np.minimum(seconds, BUDGET)).mean())


MODEL = Model(
    name="plate_total_loss",
    version=1,
    summary="Energy loss per period and mean deflection of a line charge or bunch passing stacks of half-planes",
    parameters=(
        declarations.PERIOD,
        declarations.HALF_GAP,
        declarations.OFFSET,
        declarations.BETA,
        declarations.STACKS,
        Parameter("bunch_length", "m", "rms length of a Gaussian bunch; 0 is a thin line", default=0.0, at_least=0),
    ),
    outputs=(
        Output("energy_loss", "m/F", "energy lost in one period, per metre of line and per (C/m)^2"),
        Output("mean_deflecting_force", "1/F", "upward force averaged over a period, per metre and per (C/m)^2"),
    ),
    methods=(
        Method(
            "rigorous",
            "the spectrum of plate_radiation, integrated along the real axis or a ray above it",
            _solve,
            levels=2,
            cost=_cost,
            batch_size=256,
        ),
    ),
    rules=(
        *declarations.RULES,
        limit_rule(f"{GAP_LIMITS}, unless beta = 1 and bunch_length = 0", _integrated_gap, NARROWEST_GAP, WIDEST_GAP),
        limit_rule(
            "the larger of bunch_length and D/gamma, with D the distance from offset to the nearest edges at half_gap, "
            "must be from {least} to {most} times period",
            _band_length,
            SHORTEST,
            LONGEST,
        ),
        Rule(
            "the charge is too slow and close to the plates: raise beta, bunch_length or half_gap - |offset| against "
            f"period, until the spectrum falls by exp(-{LEAST_RAY_EXPONENT:g}) along the ray, or by "
            f"exp(-{BAND_EXPONENT:g}) at an x = 2 f period/c with Q = x/beta <= {MOST_AXIAL:g} and, for two stacks, "
            f"Q M (M + Q/10) <= {MOST_WORK:g}, where M = hypot(x, 3 period/half_gap)",
            _is_affordable,
        ),
    ),
    truncation="frequencies in the final quadrature; 0 where there is a closed form",
    sketch=declarations.SKETCH,
    example={
        "period": "10 mm",
        "half_gap": "6 mm",
        "offset": "1 mm",
        "bunch_length": "0.5 mm",
        "beta": {"start": 0.05, "stop": 1.0, "num": 20},
    },
    smooth=True,
)
