"""The model `waveguide_pulse`."""

import numpy as np
from scipy.constants import speed_of_light

from modesweep.solvers import Batch, Dimension, Method, Model, Output, Parameter, Plot, Rule, Tolerance
from modesweep.solvers.core.limits import SLACK
from modesweep.solvers.pulse.geometry import Transmission
from modesweep.solvers.pulse.rigorous.solution import RMS_TOLERANCE, solve_rigorous

SAMPLE = Dimension("sample", "samples", "sample number")
ABSOLUTE = Tolerance(scale=1.0)  # relative to the input's peak
COST_A_SAMPLE = {"gaussian": 3e-7, "rectangular": 1e-6, "raised_cosine": 4e-6}

SKETCH = """
      _                                                   __
     / \\      =====================================     _/  \\_/\\_
  __/   \\__   -->      one mode, lossless        -->  _/         \\_.__
              =====================================
  g(t) cos(w0 t)   |<-------- length -------->|       Re[A(t) exp(-i w0 t)]
"""


def _highest_frequency(batch: Batch) -> np.ndarray:
    return np.maximum(batch["carrier_frequency"], batch["cutoff_frequency"])


def _rolloff_in_range(batch: Batch) -> np.ndarray | bool:
    return batch["pulse_shape"] != "raised_cosine" or (batch["rolloff"] * SLACK >= 0.02) & (batch["rolloff"] <= 1)


def _window(batch: Batch) -> np.ndarray:
    guide = Transmission.of(batch)
    return guide.stop - guide.start


def _window_is_near(batch: Batch) -> np.ndarray:
    return Transmission.of(batch).latest <= SLACK * (1e5 if batch["pulse_shape"] == "gaussian" else 1e9)


def _ripple(batch: Batch) -> np.ndarray:
    """The phase between the carrier and the dispersed tail that beats with it, at the end of the window."""
    guide = Transmission.of(batch)
    return guide.carrier * guide.latest + guide.cutoff * np.sqrt(guide.latest * (guide.latest + 2 * guide.transit))


def _cost(batch: Batch) -> float:
    """A Gaussian's sum reaches back to the wave front, so a late window costs more."""
    cost = 5e-5 + COST_A_SAMPLE[batch["pulse_shape"]] * batch["samples"]
    if batch["pulse_shape"] != "gaussian":
        return cost
    with np.errstate(all="ignore"):
        return cost + 4e-6 * float(np.nan_to_num(Transmission.of(batch).latest).clip(0, 1e5).mean())


_RULES = (
    Rule("rolloff must be from 0.02 to 1 for a raised cosine", _rolloff_in_range),
    Rule(
        "pulse_duration must be from 1e-4 to 1e6 periods of cutoff_frequency, and at most 1e6 of carrier_frequency",
        lambda b: (
            (b["pulse_duration"] * b["cutoff_frequency"] * SLACK >= 1e-4)
            & (b["pulse_duration"] * _highest_frequency(b) <= 1e6 * SLACK)
        ),
    ),
    Rule(
        "length must be at most 1e8 free-space wavelengths of carrier_frequency and of cutoff_frequency",
        lambda b: b["length"] * _highest_frequency(b) <= 1e8 * SLACK * speed_of_light,
    ),
    Rule("time_start must be before time_stop; one that is left out takes its default", lambda b: _window(b) > 0),
    Rule("time_stop - time_start must be above 1e-12 times pulse_duration", lambda b: _window(b) > 1e-12),
    Rule(
        "time_start and time_stop, or their defaults, which grow with length, must be within 1e9 times pulse_duration "
        "of 0, and within 1e5 times for a Gaussian",
        _window_is_near,
    ),
)

MODEL = Model(
    name="waveguide_pulse",
    version=1,
    summary="Distortion of a pulse in one mode of a uniform, lossless, matched waveguide",
    parameters=(
        Parameter("length", "m", "length of the guide", above=0),
        Parameter("cutoff_frequency", "Hz", "cutoff of the mode", above=0, symbol="f_c"),
        Parameter("carrier_frequency", "Hz", "carrier; may be at or under cutoff", above=0, symbol="f_0"),
        Parameter("pulse_duration", "s", "full width of the input at half amplitude", above=0),
        Parameter("pulse_shape", "1", "shape of the input", "gaussian", kind="choice", choices=tuple(COST_A_SAMPLE)),
        Parameter("rolloff", "1", "raised cosine only: the time each edge lasts, over pulse_duration", 1.0),
        Parameter("samples", "1", "number of samples in the window", 512, kind="integer", at_least=2, at_most=2**20),
        Parameter("time_start", "s", "start of the window in retarded time; by default, before the pulse", None),
        Parameter("time_stop", "s", "end of the window in retarded time; by default, after the pulse", None),
    ),
    outputs=(
        Output("envelope", "1", "complex envelope of the output", (SAMPLE,), complex=True, tolerance=ABSOLUTE),
        Output("retarded_time", "s", "time of the sample less length/c", (SAMPLE,)),
        Output("peak_amplitude", "1", "largest size of the envelope over the samples", tolerance=ABSOLUTE),
        Output(
            "rms_duration",
            "s",
            "rms duration over the samples",
            tolerance=RMS_TOLERANCE,
            optional=True,
            title="RMS duration",
        ),
        Output(
            "rms_broadening",
            "1",
            "rms_duration over that of the input",
            tolerance=RMS_TOLERANCE,
            optional=True,
            title="RMS broadening",
        ),
        Output("transmitted_energy", "1", "signal energy over the input's", tolerance=Tolerance(scale=1e-290)),
        Output("delay", "s", "centre of the power over all time, length/c included", optional=True),
    ),
    methods=(
        Method(
            "rigorous",
            "the exact Fourier integral, on paths in the complex frequency plane",
            solve_rigorous,
            levels=4,
            cost=_cost,
            batch_size=256,
            ripple=_ripple,
        ),
    ),
    rules=_RULES,
    truncation="number of quadrature nodes behind one sample of the envelope",
    sketch=SKETCH,
    example={
        "length": {"start": "1 m", "stop": "20 m", "num": 20},
        "cutoff_frequency": "6.557 GHz",
        "carrier_frequency": {"start": "8.2 GHz", "stop": "12.4 GHz", "num": 8},
        "pulse_duration": "2 ns",
    },
    plot=Plot("envelope", time="retarded_time"),
)
