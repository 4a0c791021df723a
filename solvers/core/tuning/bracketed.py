"""The sure way to tune one parameter: keep its root between two values, and say why if there is none."""

import numpy as np

from modesweep.solvers.core.results import Results, Status, mark, put, take
from modesweep.solvers.core.tuning.task import SLOPE_STEP, Task, curable_share, no_roots, try_at
from modesweep.solvers.numerics.bracketing import find_roots

BRACKET_STEPS = 128  # an impossible end of the bracket is moved inwards in steps of this fraction
CLOSED_BRACKET = 1e-14  # relative width at which a residual that is still large must be a jump
SLOPE_TRIES = 5  # each ten times wider, for an output that is flat at the root
BAND_STEPS = 8  # a band may turn back between its edges, so it is sampled before a stop band is declared
WHOLE_BAND = 0.9 * np.pi  # a bracket this wide leaves out only the flat edges of a band


def bracketed_roots(task: Task, index: np.ndarray, rtol: float) -> Results:
    """As `no_roots` describes them, for the points `index`."""
    search, output = _Search(task, index, rtol), task.conditions[0].output
    low, high, at_low, at_high = search.ends()
    if _follows_a_band(task):
        search.look_between(low, high, at_low, at_high)
    for side, outside in (("below", np.minimum(at_low, at_high) > 0), ("above", np.maximum(at_low, at_high) < 0)):
        reason = f"tuning: the target is outside the bracket, {side} the {output} at both its ends"
        if _follows_a_band(task):
            reason += ": it lies in a stop band of this mode"
            reason += ", or the bracket is too narrow" if task.width[0] < WHOLE_BAND else ""
        mark(search.found, outside, Status.INVALID, reason)

    alive = search.alive()
    closed = CLOSED_BRACKET * max(abs(task.low[0]), abs(task.high[0]))
    roots = find_roots(
        lambda x, i: search.residual(x, alive[i]), low[alive], high[alive], at_low[alive], at_high[alive], closed
    )
    jumped = np.isin(alive, search.alive()) & (roots.residual != 0)
    reason = f"tuning: {output} jumps across the target without meeting it, as from one mode to another"
    mark(search.found, alive[jumped], Status.INVALID, reason)
    met = np.isin(alive, search.alive())
    alive = alive[met]
    search.measure_roots(roots.x[met], alive, (at_high - at_low)[alive] / task.width[0], low[alive], high[alive])
    return search.found


def is_bracketed(task: Task, index: np.ndarray, rtol: float) -> np.ndarray:
    """Whether the target lies between the outputs at the two ends."""
    _, _, at_low, at_high = _Search(task, index, rtol).ends()
    return np.sign(at_low) * np.sign(at_high) <= 0


def _follows_a_band(task: Task) -> bool:
    condition = task.conditions[0]
    return (task.keys[0], condition.output) == (condition.model.plot.phase, condition.model.plot.frequency)


class _Search:
    """Its problems are numbered by their place in `index`."""

    def __init__(self, task: Task, index: np.ndarray, rtol: float) -> None:
        self.task, self.index, self.rtol = task, index, rtol
        self.found = no_roots(len(index), 1)
        self.found["status"][:] = Status.CONVERGED
        self.at_root: Results = {name: np.zeros((len(index), 1)) for name in ("miss", "noise", "floor")}

    def alive(self) -> np.ndarray:
        return np.flatnonzero(self.found["status"] < Status.INVALID)

    def ends(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The lowest and highest possible values, and the residuals there."""
        bracket = self.task.low[0], self.task.high[0]
        low, high = self._possible_end(*bracket), self._possible_end(*bracket[::-1])
        at_low, at_high = np.full((2, len(low)), np.nan)
        alive = self.alive()
        at_low[alive], at_high[alive] = self.residual(low[alive], alive), self.residual(high[alive], alive)
        return low, high, at_low, at_high

    def look_between(self, low: np.ndarray, high: np.ndarray, at_low: np.ndarray, at_high: np.ndarray) -> None:
        """Where both ends lie on one side of the target, move `high` to the first sample on the other side."""
        for share in np.arange(1, BAND_STEPS) / BAND_STEPS:
            lacking = np.flatnonzero(at_low * at_high > 0)
            x = (low + share * (high - low))[lacking]
            residual = self.residual(x, lacking)
            crossed = ~(residual * at_low[lacking] > 0)
            high[lacking[crossed]], at_high[lacking[crossed]] = x[crossed], residual[crossed]

    def residual(self, x: np.ndarray, problems: np.ndarray) -> np.ndarray:
        """Output less target; exactly 0 where the two cannot be told apart, and NaN where the problem is given up."""
        trial = self._try(x, problems)
        miss, status, reason = trial["miss"][:, 0], trial["status"], trial["reason"]
        lost = np.isnan(miss)
        absent = lost & (status < Status.UNCONVERGED)
        reason[absent] = f"{self.task.conditions[0].output} or its target has no value in part of the bracket"
        status[absent] = Status.INVALID
        met = np.abs(miss) <= trial["slack"][:, 0]
        decided = lost | met
        put(self.at_root, problems[met], {name: trial[name][met] for name in self.at_root})
        status[lost] = np.where(status[lost] == Status.INVALID, Status.INVALID, Status.FAILED)
        self.found["status"][problems[decided]] = status[decided]
        self.found["reason"][problems[decided]] = [text and f"tuning: {text}" for text in reason[decided]]
        return np.where(met, 0, miss)

    def measure_roots(
        self, x: np.ndarray, problems: np.ndarray, mean_slope: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> None:
        """A root's spread is the output's uncertainty over the smaller of its slopes on the two sides."""
        width, root = self.task.width[0], take(self.at_root, problems)
        miss, noise = root["miss"][:, 0], root["noise"][:, 0]
        uncertainty = np.abs(miss) + noise
        with np.errstate(all="ignore"):
            step = np.clip(np.nan_to_num(SLOPE_STEP * uncertainty / np.abs(mean_slope)), 1e-9 * width, width / 2)
        spread, slopes, i = np.full(len(x), width), mean_slope.copy(), np.arange(len(x))
        for _ in range(SLOPE_TRIES):
            least = np.full(len(i), np.nan)
            for sign in (-1, 1):
                beside = np.clip(x[i] + sign * step[i], low[i], high[i])
                trial = self._try(beside, problems[i])
                # Not usable where the root lies at an end of the bracket.
                distance = np.where(np.abs(beside - x[i]) > step[i] / 2, beside - x[i], np.nan)
                rise = trial["miss"][:, 0] - miss[i]
                least = np.fmin(least, (np.abs(rise) - trial["noise"][:, 0] - noise[i]) / np.abs(distance))
                slopes[i] = np.where(np.isfinite(rise / distance), rise / distance, slopes[i])
            spread[i[least > 0]] = np.minimum(uncertainty[i[least > 0]] / least[least > 0], width)
            i, step = i[~(least > 0)], np.minimum(10 * step, width / 2)
        measured = {"value": x[:, None], "slopes": slopes[:, None, None], "spread": spread[:, None, None]}
        put(self.found, problems, measured | {"curable": curable_share(root)})

    def _possible_end(self, end: float, other: float) -> np.ndarray:
        """The value nearest to `end` at which each problem is a possible structure."""
        found = np.full(len(self.index), np.nan)
        problems = np.arange(len(found))
        for x in np.linspace(end, other, BRACKET_STEPS + 1):
            reasons = self.task.impossible(np.full((len(problems), 1), x), self.index[problems])
            found[problems[reasons == ""]] = x
            problems, reasons = problems[reasons != ""], reasons[reasons != ""]
            if not len(problems):
                break
        mark(self.found, problems, Status.INVALID, "tuning: impossible all over the bracket: " + reasons)
        return found

    def _try(self, x: np.ndarray, problems: np.ndarray) -> Results:
        return try_at(self.task, x[:, None], self.index[problems], self.rtol)[0]
