"""The envelope of a rectangular or raised-cosine pulse, as a sum of tones switched on and off at its corners."""

from typing import NamedTuple

import numpy as np

from modesweep.solvers.numerics.grouping import within_memory
from modesweep.solvers.numerics.records import take
from modesweep.solvers.pulse.geometry import EPS, Estimated, Transmission
from modesweep.solvers.pulse.rigorous.switched_tone import Instants, Quadrature, SaddlePath, lommel_transients

ON_THE_JUMP = 1e-9  # a sample this close to a rectangle's jump takes the mean of the two sides
INSTANTS_AT_ONCE = 2**13  # so that the working arrays stay in the processor's cache


class _Tones(NamedTuple):
    """`amplitude` has shape (tone,), and the rest (tone, point).

    A tone lies `offset` from the carrier. `ratio` is (w + kappa) / wc, and `transfer` is H(w) exp(-i w t0).
    """

    amplitude: np.ndarray
    offset: np.ndarray
    ratio: np.ndarray
    transfer: np.ndarray


def sharp_envelope(guide: Transmission, samples: int, rule: Quadrature) -> Estimated:
    """Shape (point, sample). All points have a rolloff, or none."""
    times = guide.times(samples)
    value, error = np.zeros(times.shape, complex), np.zeros(times.shape)
    tones = _tones(guide)
    for corner, sign in _corners(guide.rolloff):
        elapsed = (times - corner[:, None]).ravel()
        if not guide.rolloff.any():
            value.reshape(-1)[np.abs(elapsed) < ON_THE_JUMP] += sign / 2
        begun = np.flatnonzero(elapsed >= (EPS**2 if guide.rolloff.any() else ON_THE_JUMP))
        for index in within_memory(begun, 1, INSTANTS_AT_ONCE):
            part = _response(guide, tones, index // samples, elapsed[index], rule)
            value.reshape(-1)[index] += sign * part.value
            error.reshape(-1)[index] += part.error
    phase = (guide.carrier * guide.transit)[:, None]
    return Estimated(value * np.exp(1j * phase), error + 4 * EPS * phase * np.abs(value))


def _corners(rolloff: np.ndarray) -> list[tuple[np.ndarray, int]]:
    """When the tones are switched, and with which sign."""
    outer, inner = (1 + rolloff) / 2, (1 - rolloff) / 2
    return [(-outer, 1), (-inner, 1), (inner, -1), (outer, -1)] if rolloff.any() else [(-outer, 1), (outer, -1)]


def _tones(guide: Transmission) -> _Tones:
    """A raised cosine's edge is (1 - cos(pi t / rolloff)) / 2, and a second one, begun as it ends, holds it at 1."""
    if guide.rolloff.any():
        amplitude, offset = np.array([0.5, -0.25, -0.25]), np.array([[0], [np.pi], [-np.pi]]) / guide.rolloff
    else:
        amplitude, offset = np.ones(1), np.zeros((1, len(guide.rolloff)))
    frequency = guide.carrier + offset
    wavenumber = np.sqrt(guide.excess + offset + 0j) * np.sqrt(frequency + guide.cutoff + 0j)
    ratio = (frequency + wavenumber) / guide.cutoff
    return _Tones(amplitude, offset, ratio, np.exp(-1j * guide.transit * guide.cutoff / ratio))


def _response(
    guide: Transmission, tones: _Tones, point: np.ndarray, elapsed: np.ndarray, rule: Quadrature
) -> Estimated:
    """The sum over the tones of S, with the carrier taken out, at flat arrays of points and times since the switch."""
    cutoff, transit, carrier = guide.cutoff[point], guide.transit[point], guide.carrier[point]
    instants = Instants(point, np.sqrt(cutoff * elapsed), np.sqrt(cutoff * (elapsed + 2 * transit)))
    x = instants.argument
    transient, size = np.empty(len(x), complex), np.ones(len(x))
    arrived = np.empty((len(tones.amplitude), len(x)), bool)
    if len(small := np.flatnonzero(x < rule.least_argument)):
        series, arrived[:, small] = lommel_transients(take(instants, small), tones.ratio)
        transient[small] = tones.amplitude @ series
    if len(large := np.flatnonzero(x >= rule.least_argument)):
        transient[large], size[large], arrived[:, large] = _saddle_transient(take(instants, large), tones, rule)

    value = transient * np.exp(1j * carrier * elapsed)
    steady = np.where(arrived, (tones.amplitude[:, None] * tones.transfer)[:, point], 0)
    if len(steady) > 1:
        beat = np.exp(-1j * tones.offset[1, point] * elapsed)
        steady[1:] *= (beat, beat.conj())
    # The rounding of the time, and of the phases themselves, acts through the local frequency of each wave.
    latest = guide.latest[point] + 1
    frequency = carrier + cutoff**2 * (elapsed + transit) / np.maximum(x, 1)
    steady_phase = cutoff * transit + latest * tones.offset[:, point].max(0)
    rounding = (x + latest * frequency) * size + steady_phase * np.abs(steady).sum(0)
    return Estimated(value + steady.sum(0), rule.error + 4 * EPS * (rounding + 2))


def _saddle_transient(instants: Instants, tones: _Tones, rule: Quadrature) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The transient of all tones together, the size of its two waves, and where each tone's steady wave has arrived.

    The steady wave is switched by the very test that picks the side of its pole, so the two cannot disagree.
    """
    count = len(instants.point)
    waves, arrived = np.zeros((2, count), complex), np.zeros((len(tones.amplitude), count), bool)
    for wave, sign in zip(waves, (1, -1), strict=True):
        path = SaddlePath(instants, sign, rule)
        for amplitude, ratio, has_arrived in zip(tones.amplitude, tones.ratio, arrived, strict=True):
            share, crossed = path.amplitude(ratio)
            wave += amplitude * (share + path.amplitude(1 / ratio)[0])
            has_arrived |= crossed & ((ratio.real >= 0) == (sign > 0))[instants.point]
    turn = np.exp(-1j * instants.argument)
    return waves[0] * turn + waves[1] * turn.conj(), np.abs(waves).sum(0), arrived
