"""Energy and first moment in time of the output, as integrals over its spectrum.

    2 pi E = int G^2 |H|^2 dw,        2 pi M / t0 = int G^2 |w| / kappa dw over the pass band

Each sign of w is taken as positive, with the carrier mirrored. Arrays of both integrals have shape (2, point).
"""

from collections.abc import Callable

import numpy as np

from modesweep.solvers.numerics.quadrature import gauss_legendre
from modesweep.solvers.pulse.geometry import EPS, Estimated, Transmission
from modesweep.solvers.pulse.paper import SPREAD, gaussian_log_spectrum, sharp_spectrum
from modesweep.solvers.pulse.rigorous.gaussian import UNDERFLOW, strongest_component

NEGLECTED = 40.0  # an integrand is dropped where it has fallen by exp(-NEGLECTED), which is below rounding
GAUSS_NODES = (36, 48)  # at level 0; the difference between the two rules stands for the error of the finer
DETOURS = (2.0, 3.5)  # distances from cutoff; poles are at least pi apart, so one of these is well clear of all
VERTICAL_STEP = 0.25  # in ln y at level 0; the integrand is analytic within pi/2, so twice this step leaves 3e-9

# G^2 from the distance to the carrier, shape (some point, node), and the indices of those points.
Spectrum = Callable[[np.ndarray, np.ndarray], np.ndarray]


def gaussian_moments(guide: Transmission, level: int) -> tuple[Estimated, np.ndarray]:
    """Both integrals in units of exp(scale), and that `scale`, which saves a weak output from underflow."""
    peak = strongest_component(guide)
    reach = np.sqrt(SPREAD / 2 * (NEGLECTED - 2 * peak))

    def logarithm(offset: np.ndarray, index: np.ndarray) -> np.ndarray:
        return 2 * (gaussian_log_spectrum(offset) - peak[index, None])

    parts = []
    for excess in _excesses(guide):
        beyond = np.sqrt(np.minimum(excess, 0) ** 2 + SPREAD / 2 * NEGLECTED)
        far = np.where(excess > -np.sqrt(-UNDERFLOW * SPREAD), excess + beyond, 0)
        parts.append(_pass_band(guide, excess, logarithm, excess - reach, far, level))
        parts += _stop_band(guide, excess, logarithm, -excess - reach, -excess + reach, level)
    return _total(guide, parts), 2 * peak


def sharp_moments(guide: Transmission, level: int) -> Estimated:
    """For a rectangle or raised cosine, at a cost that does not grow with the number of carrier cycles.

    G^2 is the real part of a function that decays upwards and has simple poles on the real axis. Away from cutoff each
    path is turned to run straight up, where nothing oscillates, and the poles give the rest.
    """

    def logarithm(offset: np.ndarray, index: np.ndarray) -> np.ndarray:
        return np.log(sharp_spectrum(offset, guide.rolloff[index, None]) ** 2)

    beta, zero = guide.rolloff, np.zeros_like(guide.rolloff)
    side = np.pi / np.where(beta > 0, beta, np.inf)
    poles, strengths = np.array([zero, side, -side]), np.pi * np.array([2 - beta, beta / 4, beta / 4])
    # A stop band too narrow for two detours is integrated whole.
    wide = guide.cutoff > 2 * max(DETOURS)
    parts, edges = [], []
    for excess in _excesses(guide):
        above, below = _detour(excess + poles), np.where(wide, _detour(-excess - poles), guide.cutoff)
        parts.append(_pass_band(guide, excess, logarithm, zero, above, level))
        parts += _stop_band(guide, excess, logarithm, zero, below, level)
        parts.append(_upwards(guide, excess, above, level))
        parts.append(Estimated(*np.where(wide, _upwards(guide, excess, -below, level), 0)))
        edges.append((above, below))
    parts.append(_pole_terms(guide, poles, strengths, edges))
    return _total(guide, parts)


def _excesses(guide: Transmission) -> tuple[np.ndarray, np.ndarray]:
    """How far the carrier, and then its mirror image, lies above cutoff."""
    return guide.excess, -guide.carrier - guide.cutoff


def _total(guide: Transmission, parts: list[Estimated]) -> Estimated:
    values, errors = np.array(parts).swapaxes(0, 1)
    # An exponent of some hundreds, and an offset from the carrier, carry their rounding into the integrand.
    rounding = EPS * (-4 * UNDERFLOW + 8 * np.abs(guide.excess))
    return Estimated(values.sum(0), errors.sum(0) + rounding * np.abs(values).sum(0))


def _gauss_pair(
    integrands: Callable[[np.ndarray, np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, level: int
) -> Estimated:
    """`integrands` takes nodes of shape (some point, node) and the indices of the points whose range is not empty."""
    (coarse, coarse_weights), (fine, fine_weights) = (gauss_legendre(count << level) for count in GAUSS_NODES)
    value, error = np.zeros((2, 2, len(low)))
    if len(index := np.flatnonzero(high > low)):
        width = (high - low)[index]
        samples = integrands(low[index, None] + width[:, None] * np.r_[coarse, fine], index)
        value[:, index] = width * (samples[..., len(coarse) :] @ fine_weights)
        error[:, index] = np.abs(value[:, index] - width * (samples[..., : len(coarse)] @ coarse_weights))
    return Estimated(value, error)


def _pass_band(
    guide: Transmission, excess: np.ndarray, logarithm: Spectrum, near: np.ndarray, far: np.ndarray, level: int
) -> Estimated:
    """Between two distances above cutoff. With w = wc cosh(2 angle) the delay's root singularity is gone."""

    def integrands(angle: np.ndarray, index: np.ndarray) -> np.ndarray:
        cutoff = guide.cutoff[index, None]
        above = 2 * cutoff * np.sinh(angle) ** 2
        power = 2 * np.exp(logarithm(above - excess[index, None], index))
        return np.array([power * np.sqrt(above * (above + 2 * cutoff)), power * (cutoff + above)])

    low, high = (np.arcsinh(np.sqrt(np.maximum(end, 0) / (2 * guide.cutoff))) for end in (near, far))
    return _gauss_pair(integrands, low, high, level)


def _stop_band(
    guide: Transmission, excess: np.ndarray, logarithm: Spectrum, near: np.ndarray, far: np.ndarray, level: int
) -> list[Estimated]:
    """Between two distances under cutoff, with w = wc cos(2 angle). The thin layer that leaks has a rule to itself."""

    def integrands(angle: np.ndarray, index: np.ndarray) -> np.ndarray:
        cutoff = guide.cutoff[index, None]
        below = 2 * cutoff * np.sin(angle) ** 2
        decay = np.sqrt(below * (2 * cutoff - below))
        exponent = logarithm(-below - excess[index, None], index) - 2 * guide.transit[index, None] * decay
        return np.array([2 * decay * np.exp(exponent), np.zeros_like(angle)])

    low, high = (np.arcsin(np.sqrt(np.clip(end / guide.cutoff, 0, 1) / 2)) for end in (near, far))
    layer = np.clip(NEGLECTED / (4 * guide.transit * guide.cutoff), low, high)
    return [_gauss_pair(integrands, low, layer, level), _gauss_pair(integrands, layer, high, level)]


def _detour(poles: np.ndarray) -> np.ndarray:
    """The one of `DETOURS` that is farther from the poles, whose distances from cutoff have shape (pole, point)."""
    clearance = np.abs(poles - np.array(DETOURS)[:, None, None]).min(1)
    return np.array(DETOURS)[clearance.argmax(0)]


def _upwards(guide: Transmission, excess: np.ndarray, foot: np.ndarray, level: int) -> Estimated:
    """The path straight up from `foot` above cutoff, or down to it if that is negative. The trapezoid rule is used.

    On the real axis G^2 = (1 - cos W) (1 + cos(beta W)) / (W (1 - (beta W / pi)^2))^2; each cosine becomes exp(i .).
    """
    step = VERTICAL_STEP / 2 ** min(level, 1)
    s = step * np.arange(round(-3.5 / step), round(26 / step))
    column, foot = guide.columns(), foot[:, None]
    # The nodes crowd double-exponentially towards 0 and, past every scale of the integrand, towards infinity.
    tail = np.exp(s - s[-1] + 3.5)
    height = 0.1 * np.exp(s - np.exp(-s) + tail)
    measure = step * height * (1 + np.exp(-s) + tail)

    beta, real = column.rolloff, foot - excess[:, None]
    offset, above = real + 1j * height, foot + 1j * height
    lengths = ((1.0, -1.0), (beta, 1.0), (1 + beta, -0.5), (1 - beta, -0.5))
    numerator = 1 + sum(share * np.exp(1j * length * real) * np.exp(-length * height) for length, share in lengths)
    power = 1j * measure * numerator / (offset * (1 - (beta / np.pi * offset) ** 2)) ** 2
    if (foot > 0).all():
        terms = np.array([power, power * (column.cutoff + above) / np.sqrt(above * (above + 2 * column.cutoff))])
    else:
        leak = np.exp(-2 * column.transit * np.sqrt(-above * (above + 2 * column.cutoff)))
        terms = np.array([-power * leak, np.zeros_like(power)])
    value = terms.real.sum(-1)
    return Estimated(value, np.abs(value - 2 * terms[..., ::2].real.sum(-1)) + 32 * EPS * np.abs(terms).sum(-1))


def _pole_terms(
    guide: Transmission, poles: np.ndarray, strengths: np.ndarray, edges: list[tuple[np.ndarray, np.ndarray]]
) -> Estimated:
    """Half residues of the poles, shape (pole, point), but for those in the stretches round cutoff already summed."""
    frequency = guide.carrier + poles
    positive = frequency >= 0
    distance = np.where(positive, guide.excess + poles, -frequency - guide.cutoff)
    above, below = (np.where(positive, direct, mirrored) for direct, mirrored in zip(*edges, strict=True))
    passes, leaks = distance > above, distance < -below
    root = np.sqrt(np.abs(distance * (distance + 2 * guide.cutoff)))
    energy = np.where(leaks, np.exp(-2 * guide.transit * root), passes)
    value = (strengths * np.array([energy, np.where(passes, np.abs(frequency) / root, 0)])).sum(1)
    return Estimated(value, np.zeros_like(value))
