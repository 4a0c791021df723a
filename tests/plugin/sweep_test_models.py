"""Models of "another package", found through its entry points. Environment variables make `toy` misbehave.

TOY_LOG: a file that gets a line per solved point. TOY_SLEEP: seconds a call takes. TOY_VERSION: the model's version.
TOY_RAISE_AT, TOY_CRASH_AT, TOY_HANG_AT: the value of x at which it does so.
"""

import os
import signal
import time

import numpy as np

from modesweep.solvers import MODE, Items, Method, Model, Output, Parameter, Rule, Solution, Tolerance


def _hits(batch, variable):
    return variable in os.environ and (batch["x"] == float(os.environ[variable])).any()


def _log(*columns):
    if "TOY_LOG" in os.environ:
        with open(os.environ["TOY_LOG"], "a") as log:
            log.write("".join(" ".join(map(str, row)) + "\n" for row in zip(*columns, strict=True)))


def _toy(batch, refinement):
    if _hits(batch, "TOY_RAISE_AT"):
        raise ArithmeticError("a bad point")
    if _hits(batch, "TOY_CRASH_AT"):
        os.kill(os.getpid(), signal.SIGSEGV)
    if _hits(batch, "TOY_HANG_AT"):
        time.sleep(3600)
    time.sleep(float(os.environ.get("TOY_SLEEP", 0)))
    x, y = batch["x"], batch["y"]
    _log(x, y)
    tone = np.where(y[:, None] < 0, np.nan, (x + 10 * y + batch["order"])[:, None] * (1 + np.arange(batch["modes"])))
    values = {"tone": tone, "echo": np.where(y < 0, np.nan, x + 1j * y)}
    return Solution(values, truncation=7, errors={"tone": 1e-9 * tone, "echo": 0})


TOY = Model(
    name="toy",
    version=int(os.environ.get("TOY_VERSION", 1)),
    summary="tone = (x + 10 y + order)(1 + mode), and no mode at all where y < 0",
    parameters=(
        Parameter("x", "1", "first input", at_least=0),
        Parameter("y", "1", "second input", default=1.0),
        Parameter("order", "1", "an integer", default=0, kind="integer"),
        Parameter("modes", "1", "number of modes", default=2, kind="integer", at_least=1, at_most=9),
    ),
    outputs=(
        Output("tone", "Hz", "a real output", (MODE,), optional=True),
        Output("echo", "1", "a complex output", complex=True, optional=True),
    ),
    methods=(
        Method("rigorous", "exact", _toy, cost=0.1),
        Method("rough", "the same", _toy, approximate=True, cost=0.1),
    ),
    rules=(Rule("x must be less than 1000 y squared", lambda b: b["x"] < 1000 * b["y"] ** 2),),
)

_CELLS = Items("cell", least=2, most=5)
CHAIN = Model(
    name="toy_chain",
    version=1,
    summary="weighted sums of lists",
    parameters=(
        Parameter("size", "m", "size of a cell", above=0, per=_CELLS),
        Parameter("gap", "m", "gap between cells", default=0.0, per=_CELLS, fewer=1),
        Parameter("angle", "rad", "an angle", default=0.0, cheap=True),
    ),
    outputs=(Output("total", "m", "sum of (i + 1) size[i], and of the gaps"),),
    methods=(
        Method(
            "rigorous",
            "exact",
            lambda b, _: Solution(
                {"total": b["size"] @ (1 + np.arange(b["size"].shape[1])) + b["gap"].sum(1)}, errors={"total": 0}
            ),
            cost=1e-7,
        ),
    ),
)


def _curve(batch, refinement):
    p, c = batch["p"], batch["c"]
    _log(p, c)
    blur = np.maximum(0.1 * refinement.rtol, batch["noise"])
    square = c * p**2 * (1 + 0.9 * blur)
    values = {"square": square, "stair": p + (p > 2), "steep": np.exp(batch["gain"] * (p - 2))}
    return Solution(values, errors={"square": blur * square, "stair": 0, "steep": 0}, finest=True)


CURVE = Model(
    name="toy_curve",
    version=1,
    summary="curves to tune on; `square` is nearly as wrong as its error allows",
    parameters=(
        Parameter("p", "1", "the tuned input", above=0),
        Parameter("c", "1", "a factor", default=1.0),
        Parameter("gain", "1", "sensitivity of `steep`", default=1.0),
        Parameter("noise", "1", "least relative error of `square`", default=0.0),
    ),
    outputs=(Output("square", "1", "c p^2"), Output("stair", "1", "p, plus 1 beyond 2"), Output("steep", "1", "exp")),
    methods=(Method("rigorous", "blurred", _curve, cost=0.01),),
)


def _bands(batch, refinement):
    x, y, z = batch["x"], batch["y"], batch["z"]
    _log(x, y, z)
    beyond = x + 0.3 * y + batch["bend"] * (y - 0.5) ** 2 + 0.2 * z - batch["crossing"]
    middle = 30 + 10 * x + np.sin(x * y + z) + np.cos(batch["phase"]) + batch["order"]
    middle = middle + batch["ripple"] * np.sin(1e4 * x * y)
    exact = {
        "band": middle[:, None] + np.hypot(beyond, batch["gap"])[:, None] * [-1, 1][: batch["modes"]],
        "peak": 2 + np.maximum(y * x, y * x + 0.2 * (x - y + z - batch["jump"])),
        "echo": np.where(x > batch["lost"], np.nan, np.exp(1j * (x + y))),
    }
    blurs = {"band": refinement.rtol / 2, "peak": 2e-4, "echo": refinement.rtol / 2}
    stairs = 0.9 * np.cos(np.floor(7 * x + 5 * y) ** 2)
    values = {name: (value.T * (1 + blurs[name] * stairs * batch["blurred"])).T for name, value in exact.items()}
    return Solution(values, 3, {name: blurs[name] * batch["blurred"] * np.abs(exact[name]) for name in exact})


_FAR_OFF = {"crossing": 9.0, "jump": 9.0, "lost": 9.0, "wall": 99.0}
BANDS = Model(
    name="toy_bands",
    version=1,
    summary="two bands that may cross, and a peak that may jump; if `blurred`, its errors go in steps",
    parameters=(
        *(Parameter(name, "1", name, default=0.5) for name in ("x", "y", "z")),
        *(Parameter(name, "1", name, default=0.0) for name in ("gap", "bend", "ripple")),
        *(Parameter(name, "1", name, default=value) for name, value in _FAR_OFF.items()),
        Parameter("phase", "rad", "a cheap input", default=0.0, cheap=True),
        Parameter("order", "1", "an integer", default=0, kind="integer"),
        Parameter("blurred", "1", "0 gives exact values", default=1, kind="integer"),
        Parameter("modes", "1", "number of modes", default=2, kind="integer", at_least=1, at_most=2),
    ),
    outputs=(
        Output("band", "1", "the two bands", (MODE,)),
        Output("peak", "1", "the higher of two", tolerance=Tolerance(floor=1e-3)),
        Output("echo", "1", "a complex output", complex=True, optional=True),
    ),
    methods=(Method("rigorous", "blurred", _bands, cost=0.01), Method("rough", "the same", _bands, approximate=True)),
    rules=(Rule("x + y must be below wall", lambda b: b["x"] + b["y"] < b["wall"]),),
    smooth=True,
)
