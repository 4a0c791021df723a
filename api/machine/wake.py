"""`modesweep.wake`: the sum of a result's modes behind a charge that moves at the speed of light."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.constants import speed_of_light
from scipy.special import wofz

from modesweep.flows.plan.labels import label
from modesweep.flows.spec.mistakes import SpecError
from modesweep.machine.arguments import read_positions, read_setting
from modesweep.machine.summands import Figure, Summands
from modesweep.opening import Source
from modesweep.solvers import MODE, Parameter
from modesweep.solvers.core.results import Status

DISTANCE = Parameter("distance", "m", "distance behind the charge, or behind the bunch's centre")
BUNCH_LENGTH = Parameter("bunch_length", "m", "rms length of the Gaussian bunch; 0 for a point charge", at_least=0)

KINDS = ("longitudinal wake", "transverse wake per offset")  # by azimuthal order
UNITS = ("V/C", "V/(C m)", "V/(C m^2)")  # each order, and being per length, is one step


def wake(modes: Source, distance: Any, *, bunch_length: Any = 0.0) -> xr.Dataset:
    """The `wake` and `wake_envelope` of the `modes` of a structure, or per metre those of a cell's synchronous waves.

    Order 0 is the sum of 2 k cos(omega s / c), and order 1 that of 2 K sin(omega s / c) per metre of offset. Each term
    decays as exp(-omega s / (2 Q c)). With a `bunch_length` (rms), the sum is convolved with a Gaussian bunch, and
    holds inside the bunch too. Other dimensions are kept. A point that is not converged is named in `status`, `reason`
    and a warning. A single point that has no wake raises `ValueError`.
    """
    s = read_positions(DISTANCE, distance)
    length = read_setting(BUNCH_LENGTH, 0.0 if bunch_length is None else bunch_length)
    terms = Summands(modes, MODE.name, (length,))
    terms.check_size(len(s))
    per_length = terms.has("loss_factor") and terms.has("group_velocity")
    if not per_length and terms.unit("r_over_q") != "ohm":
        raise SpecError(
            "a wake needs the modes of a whole structure, with r_over_q in ohm, or synchronous waves, with a "
            f"loss_factor; the results of {terms.origin} are neither"
        )
    order = terms.figure("azimuthal_order").value[..., 0]
    k = Figure(*(2 * np.pi * part / speed_of_light for part in terms.figure("frequency")))
    with np.errstate(all="ignore"):  # an invalid point is summed along with the rest, and then blanked
        amplitude = _synchronous_amplitude(terms, order) if per_length else _resonant_amplitude(terms, order, k)
        _name_spoilt_modes(terms, order, k, amplitude)
        total, error = _sum(amplitude, _exponent(terms, k), s, terms.spread(length)[..., :1])

    orders = [int(m) for m in np.unique(order) if m < len(KINDS)] or [0]
    unit = "; ".join(UNITS[m + per_length] + (f" for order {m}" if len(orders) > 1 else "") for m in orders)
    kind = ", or ".join(KINDS[m] for m in orders) + (", per length of structure" if per_length else "")
    figures = {
        "wake": ((DISTANCE.name,), Figure(np.where(order[..., None] == 0, total.real, total.imag), error), unit, kind),
        "wake_envelope": ((DISTANCE.name,), Figure(np.abs(total), error), unit, f"envelope of the {kind}"),
    }
    return terms.dataset("wake", figures, {DISTANCE.name: (DISTANCE.name, s, label(DISTANCE.unit, DISTANCE.meaning))})


def _resonant_amplitude(terms: Summands, order: np.ndarray, k: Figure) -> Figure:
    """2 k or 2 K."""
    r_over_q, power = terms.figure("r_over_q"), 1 + order[..., None]
    factor = speed_of_light * k.value**power / 2
    return Figure(factor * r_over_q.value, factor * (r_over_q.error + r_over_q.value * power * k.error / k.value))


def _synchronous_amplitude(terms: Summands, order: np.ndarray) -> Figure:
    """Energy that follows the charge is packed into a shorter train, and that of a backward wave into a longer one."""
    factor, velocity = terms.figure("loss_factor"), terms.figure("group_velocity")
    if (order == 1).any():
        factor = Figure(*np.where(order[..., None] == 1, terms.figure("kick_factor"), factor))
    packing = 1 / (1 - velocity.value)
    return Figure(2 * packing * factor.value, 2 * packing * (factor.error + factor.value * packing * velocity.error))


def _name_spoilt_modes(terms: Summands, order: np.ndarray, k: Figure, amplitude: Figure) -> None:
    terms.inherit_statuses()
    terms.name_sums(order >= len(KINDS), Status.INVALID, "azimuthal_order must be 0 or 1")
    if terms.has("beta"):
        slow = terms.figure("beta").value[..., 0] != 1
        terms.name_sums(slow, Status.INVALID, "beta must be 1, since the charge moves at the speed of light")
    terms.name_items(~np.isfinite(k.value + amplitude.value), Status.INVALID, "no frequency or no coupling to the beam")


def _exponent(terms: Summands, k: Figure) -> Figure:
    """A mode rings as exp(exponent * s)."""
    quality = terms.figure("quality_factor")
    unknown = ~(quality.value > 0)
    terms.name_items(unknown, Status.APPROXIMATE, "no quality_factor, so summed without damping")
    damping = np.where(unknown, 0, k.value / (2 * quality.value))
    damping_error = np.where(damping > 0, damping * (quality.error / quality.value + k.error / k.value), 0)
    return Figure(1j * k.value - damping, np.hypot(k.error, damping_error))


def _sum(amplitude: Figure, exponent: Figure, s: np.ndarray, sigma: np.ndarray) -> Figure:
    """Complex, over (..., distance). One mode is held at a time."""
    total = np.zeros((*sigma.shape[:-1], len(s)), complex)
    error = np.zeros(total.shape)
    density = np.where(sigma > 0, sigma * np.exp(-((s / sigma) ** 2) / 2), 0) / np.sqrt(2 * np.pi)  # times sigma^2
    for mode in range(amplitude.value.shape[-1]):
        size, size_error, p, p_error = (part[..., mode, None] for part in (*amplitude, *exponent))
        ringing = _ringing(p, s, sigma)
        slope = (s + p * sigma**2) * ringing + density
        total += size * ringing
        error += size_error * np.abs(ringing) + (size + size_error) * p_error * np.abs(slope)
    return Figure(total, error)


def _ringing(p: np.ndarray, s: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """exp(p s) from s = 0 on, convolved with the bunch. Faddeeva's function is taken where it is bounded."""
    shifted = s + p * sigma**2
    behind = shifted.real >= 0
    steady = np.where(behind, np.exp(p * s + (p * sigma) ** 2 / 2), 0)
    if not sigma.any():
        return steady
    sign = np.where(behind, 1, -1)
    transient = np.exp(-((s / sigma) ** 2) / 2) * wofz(1j * sign * shifted / (np.sqrt(2) * sigma)) / 2
    return steady - sign * np.where(sigma > 0, transient, 0)
