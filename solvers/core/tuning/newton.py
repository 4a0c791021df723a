"""The quick way to tune any number of parameters: Newton's method, whose steps also measure the slopes.

A step is taken one parameter at a time, so that it gives every slope by differences. Close to the root the slopes are
kept, and a step is one solve. From a good start, a root and its error take one solve more than there are parameters.
"""

import numpy as np

from modesweep.solvers.core.results import Results, Status, put, take
from modesweep.solvers.core.tuning.task import SLOPE_STEP, Task, curable_share, no_roots, try_at

STEPS_PER_PARAMETER = 9
NEAR = 1e-3  # of the bracket: slopes measured within this distance of a root are its own
FIRST_PROBE = 0.02  # of the bracket, where no slope is known
LONGEST_STEP = 0.3  # of the bracket
SHORTEST_STEP = 1e-9  # of the bracket; rounding would blur the slope
MARGIN, BORROWED_MARGIN = 1.2, 2.0  # on a root's spread: for slopes measured beside it, and for its neighbours'
COLD_STARTS, STARTS_TRIED = 3, 64  # the possible structures that are started from, among so many in the brackets


def newton_roots(task: Task, index: np.ndarray, start: Results, rtol: float, borrow: bool = False) -> Results:
    """As `no_roots` describes them, from the `value` and `slopes` of `start`. One that is not found stays pending.

    A direct task's roots also hold the results, as "at <name>", and their slopes, as "along <name>".
    With `borrow`, a start that meets its targets at once bears out the slopes that came with it.
    """
    search = _Search(task, index, start, rtol)
    found = no_roots(*search.x.shape)
    problems = np.flatnonzero(_usable(search.trial))
    for turn in range(STEPS_PER_PARAMETER * len(task.keys)):
        trial, x = take(search.trial, problems), search.x[problems]
        inverse = _inverse(search.slopes[problems])
        step = np.nan_to_num(-np.einsum("npc,nc->np", inverse, trial["miss"]))
        least = SLOPE_STEP * len(task.keys) * np.einsum("npc,nc->np", np.abs(inverse), trial["slack"])
        least = np.where(np.isnan(least), FIRST_PROBE * task.width, np.maximum(least, SHORTEST_STEP * task.width))
        near = np.maximum(NEAR * task.width, 3 * least)
        span = search.span[problems]
        distance = np.maximum(span, np.abs(x - search.measured_at[problems]))
        known = ((span >= least / 3) & (distance <= near) & np.isfinite(inverse).all(2)).all(1)
        with np.errstate(all="ignore"):
            blur = 2 * len(task.keys) * (np.einsum("npc,nc->np", np.abs(inverse), trial["noise"]) / span).max(1)
        borrowed = borrow and not turn and not task.direct
        margin = np.full(len(x), BORROWED_MARGIN) if borrowed else MARGIN / (1 - np.where(known, blur, 0))
        done = _met(trial) & (known | (borrowed & np.isfinite(inverse).all((1, 2))))
        spread = margin[:, None, None] * inverse * (np.abs(trial["miss"]) + trial["noise"])[:, None]
        root = {"value": x, "slopes": search.slopes[problems], "spread": spread, "curable": curable_share(trial)}
        reason = np.array([text and f"tuning: {text}" for text in trial["reason"]], object)
        put(found, problems[done], take(root | {"status": trial["status"], "reason": reason}, done))

        outwards = ((x + step < task.low) & (x - task.low < near)) | ((x + step > task.high) & (task.high - x < near))
        search.blocked[problems] += outwards.any(1) & ~_met(trial)
        hopeless = (least > LONGEST_STEP * task.width).any(1) & (span > 0).all(1)
        going = ~done & ~hopeless & (search.blocked[problems] < 2 * len(task.keys) - 1)
        close = known & (np.abs(step) <= near).all(1)
        search.leap(problems[going & close], step[going & close])
        search.walk(problems[going & ~close], step[going & ~close], least[going & ~close])
        if not len(problems := problems[going]):
            break
    return found | search.results


def cold_roots(task: Task, index: np.ndarray, rtol: float) -> Results:
    """Without a start: from the middle of the brackets, and then from other places in them."""
    found, count = no_roots(len(index), len(task.keys)), len(task.keys)
    starts, why_not = np.zeros(len(index), int), np.full(len(index), "", object)
    irrational = 1 / 2 ** (np.arange(1, count + 1) / (count + 1))
    for place in range(STARTS_TRIED):
        problems = np.flatnonzero((found["status"] == Status.PENDING) & (starts < COLD_STARTS))
        if not len(problems):
            break
        start = no_roots(len(problems), count)
        start["value"][:] = task.low + task.width * ((0.5 + place * irrational) % 1)
        why_not[problems] = task.impossible(start["value"], index[problems])
        if (possible := why_not[problems] == "").any():
            problems = problems[possible]
            starts[problems] += 1
            put(found, problems, newton_roots(task, index[problems], take(start, possible), rtol))
    lost = found["status"] == Status.PENDING
    unmet = f"tuning: no {' and '.join(task.keys)} were found within their brackets that meet the targets together"
    found["reason"][lost] = np.where(starts, unmet, "tuning: impossible all over the brackets: " + why_not)[lost]
    found["status"][lost] = Status.INVALID
    return found


class _Search:
    """Its problems are numbered by their place in `index`. `span` is the step over which `slopes` were measured."""

    def __init__(self, task: Task, index: np.ndarray, start: Results, rtol: float) -> None:
        self.task, self.index, self.rtol = task, index, rtol
        self.x, self.slopes = np.clip(start["value"], task.low, task.high), start["slopes"].copy()
        self.span, self.measured_at = np.zeros(self.x.shape), self.x.copy()
        self.blocked, self.setbacks = np.zeros((2, len(index)), int)
        self.trial, self.results = self._try(self.x, np.arange(len(index)))
        self.outputs = [output.name for output in task.model.outputs] if task.direct else []
        for name in self.outputs:
            self.results[f"along {name}"] = np.stack([self.results[f"at {name}"] * np.nan] * len(task.keys), 1)

    def leap(self, problems: np.ndarray, step: np.ndarray) -> None:
        x = np.clip(self.x[problems] + step, self.task.low, self.task.high)
        trial, results = self._try(x, problems)
        # A step that gains little shows that the slopes are wrong.
        worst = [(np.abs(t["miss"]) / t["slack"]).max(1) for t in (trial, take(self.trial, problems))]
        self.span[problems[~(worst[0] <= np.maximum(worst[1] / 4, 1))]] = 0
        self._move(problems, _usable(trial), x, trial, results)

    def walk(self, problems: np.ndarray, step: np.ndarray, least: np.ndarray) -> None:
        if not len(problems):
            return
        task, x, setbacks = self.task, self.x[problems], self.setbacks[problems, None]
        reach = LONGEST_STEP * task.width * 0.3**setbacks
        least = np.minimum(least, LONGEST_STEP * task.width)
        step = np.clip(x + step / np.maximum(np.abs(step) / reach, 1).max(1, keepdims=True), task.low, task.high) - x
        probe = np.where((step < 0) == (setbacks % 2 == 0), -least, least)
        probe = np.where((x + probe < task.low) | (x + probe > task.high), -probe, probe)
        step = np.where(np.abs(step) < least, probe, step)

        first = trial = take(self.trial, problems)
        results = {f"at {name}": self.results[f"at {name}"][problems] for name in self.outputs}
        slopes = np.empty(self.slopes[problems].shape)
        along: dict[str, list[np.ndarray]] = {name: [] for name in self.outputs}
        good = np.ones(len(problems), bool)
        for parameter, length in enumerate(step.T):
            x[:, parameter] += length
            before, earlier, (trial, results) = trial, results, self._try(x, problems)
            good &= _usable(trial)
            with np.errstate(all="ignore"):
                slopes[..., parameter] = (trial["miss"] - before["miss"]) / length[:, None]
                for name in self.outputs:
                    along[name].append(((results[f"at {name}"] - earlier[f"at {name}"]).T / length).T)
        measured = problems[good]
        self.slopes[measured], self.span[measured] = slopes[good], np.abs(step[good])
        self.measured_at[measured] = (x - step / 2)[good]
        put(self.results, measured, {f"along {name}": np.stack(along[name], 1)[good] for name in self.outputs})
        self.setbacks[problems] = np.where(good, np.maximum(setbacks[:, 0] - 1, 0), setbacks[:, 0] + 1)
        self._move(problems, good & (_met(trial) | ~_met(first)), x, trial, results)

    def _move(self, problems: np.ndarray, mask: np.ndarray, x: np.ndarray, trial: Results, results: Results) -> None:
        self.x[problems[mask]] = x[mask]
        put(self.trial, problems[mask], take(trial, mask))
        put(self.results, problems[mask], take(results, mask))

    def _try(self, x: np.ndarray, problems: np.ndarray) -> tuple[Results, Results]:
        trial, results = try_at(self.task, x, self.index[problems], self.rtol, self.task.direct)
        return trial, {f"at {name}": values for name, values in results.items()}


def _usable(trial: Results) -> np.ndarray:
    return (trial["status"] < Status.INVALID) & np.isfinite(trial["miss"]).all(1)


def _met(trial: Results) -> np.ndarray:
    return np.asarray((np.abs(trial["miss"]) <= trial["slack"]).all(1))


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """NaN for one that is singular or unknown."""
    inverse = np.full(matrices.shape, np.nan)
    regular = np.isfinite(matrices).all((1, 2))
    regular[regular] = np.linalg.slogdet(matrices[regular])[0] != 0
    inverse[regular] = np.linalg.inv(matrices[regular])
    return inverse
