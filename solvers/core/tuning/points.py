"""Solving points whose parameters come from tuning, with the tuning's error carried into theirs."""

from collections.abc import Sequence

import numpy as np

from modesweep.solvers.core.convergence import MISSED_TOLERANCE, allowed_error, missed_only_tolerance, solve_batch
from modesweep.solvers.core.model import Output
from modesweep.solvers.core.results import Results, Status, any_of_point, mark, pending_results, put, take
from modesweep.solvers.core.tally import TUNING_SOLVES, worth
from modesweep.solvers.core.tuning import neighbours
from modesweep.solvers.core.tuning.bracketed import bracketed_roots, is_bracketed
from modesweep.solvers.core.tuning.newton import cold_roots, newton_roots
from modesweep.solvers.core.tuning.task import SLOPE_STEP, Task, no_roots
from modesweep.solvers.core.validity import broken_rules
from modesweep.solvers.numerics.grouping import distinct_rows, equal_rows

TUNING_SHARES = (1 / 8, 1 / 100, 1 / 1000, 1 / 10000)  # of rtol; the later ones serve points that are sensitive
OWN_SHARE = 0.5  # of rtol, for the point's own truncation; the rest is left for the tuning error
SENSITIVITY_MARGIN = 1.5  # a one-sided difference only estimates the slope
AUDITED_SHARE, AUDIT_RTOL = 1 / 32, 1e-4  # of the roots found from neighbours, whose brackets are tried as well
TOO_UNCERTAIN = "misses its tolerance once the tuning error is counted"


def solve_tuned(task: Task, inputs: Sequence[np.ndarray], count: int, rtol: float) -> Results:
    """The results of `count` points, with each tuned parameter and its error under its key.

    `inputs` holds the values that reach the conditions and vary. Points that agree in them are tuned once.
    """
    results = pending_results(task.model, task.points(np.full((count, len(task.keys)), np.nan), np.arange(count)))
    results |= {key + suffix: np.full(count, np.nan) for key in task.keys for suffix in ("", "_error")}
    real = np.column_stack([np.zeros(count), *(column for column in inputs if column.dtype.kind == "f")])
    codes = [np.unique(column, return_inverse=True)[1] for column in inputs if column.dtype.kind != "f"]
    for _, group in equal_rows(np.zeros(count), *codes) if count else ():
        first, problem_of = distinct_rows(real[group])
        scan = _Scan(task, group[first], neighbours.in_unit_box(real[group[first]]), rtol)
        for wave in neighbours.waves(scan.places):
            members = np.flatnonzero(np.isin(problem_of, wave))
            with worth(len(members) * (2 + TUNING_SOLVES * len(task.keys))):
                scan.solve(group[members], problem_of[members], results)
    return results


class _Scan:
    """Problems that differ only in real numbers, so that the roots of some say where those of the others lie."""

    def __init__(self, task: Task, index: np.ndarray, places: np.ndarray, rtol: float) -> None:
        self.task, self.index, self.places, self.rtol = task, index, places, rtol
        self.roots = no_roots(len(index), len(task.keys))
        self.known = np.arange(0)
        self.usual_share, self.regular = 0, True

    def solve(self, points: np.ndarray, problem_of: np.ndarray, results: Results) -> None:
        wave, count = np.unique(problem_of), float(len(points))
        if predicted := self.regular and len(self.known) > 0:
            for name in ("value", "slopes"):
                known = self.places[self.known], self.roots[name][self.known]
                self.roots[name][wave] = neighbours.predict(*known, self.places[wave])
        for share in range(self.usual_share, len(TUNING_SHARES)):
            problems, place = np.unique(problem_of, return_inverse=True)
            roots = self._find(problems, TUNING_SHARES[share] * self.rtol, predicted)
            put(self.roots, problems, {name: roots[name] for name in self.roots})
            roots, predicted = take(roots, place), False
            rootless = roots["status"] >= Status.INVALID
            fresh = rootless & (results["status"][points] == Status.PENDING)  # a coarser root is better than none
            put(results, points[fresh], {name: roots[name][fresh] for name in ("status", "reason")})
            points, problem_of = points[~rootless], problem_of[~rootless]
            put(results, points, _at_roots(self.task, points, take(roots, ~rootless), self.rtol))
            again = np.array([reason.endswith(TOO_UNCERTAIN) for reason in results["reason"][points]], bool)
            if np.count_nonzero(~again) > count / 4:
                self.usual_share, count = share, np.inf
            points, problem_of = points[again], problem_of[again]
            if not len(points):
                break
        usable = np.isfinite(self.roots["slopes"][wave]).all((1, 2)) & (self.roots["status"][wave] < Status.INVALID)
        self.known = np.concatenate([self.known, wave[usable]])

    def _find(self, problems: np.ndarray, rtol: float, predicted: bool) -> Results:
        task, index, start = self.task, self.index[problems], take(self.roots, problems)
        alone = len(task.keys) == 1
        roots = no_roots(len(problems), len(task.keys))
        inside = (start["value"] >= task.low) & (start["value"] <= task.high)
        quick = np.flatnonzero(inside[:, 0] if alone else np.isfinite(start["value"]).all(1))
        if len(quick):
            put(roots, quick, newton_roots(task, index[quick], take(start, quick), rtol, borrow=predicted))
        if predicted and alone:
            self._audit(index, roots)
        left = np.flatnonzero(roots["status"] == Status.PENDING)
        if len(left):
            if "at status" in roots:
                roots["at status"][left] = Status.PENDING
            put(roots, left, (bracketed_roots if alone else cold_roots)(task, index[left], rtol))
        return roots

    def _audit(self, index: np.ndarray, roots: Results) -> None:
        """An output that turns back has roots which a point alone would not find. Then every point goes alone."""
        found = np.flatnonzero(roots["status"] != Status.PENDING)
        count = min(len(found), 2 if len(self.known) < neighbours.GROWTH else int(AUDITED_SHARE * len(found)))
        audited = found[np.linspace(0, len(found) - 1, count).astype(int)]
        if count and not is_bracketed(self.task, index[audited], max(self.rtol, AUDIT_RTOL)).all():
            self.regular = False
            put(roots, found, no_roots(len(found), 1))


def _at_roots(task: Task, index: np.ndarray, roots: Results, rtol: float) -> Results:
    """The results at the roots, judged with the tuning's error."""
    if not len(index):
        return {}
    x, spread = roots["value"], roots["spread"]
    results, shifts = _results_and_shifts(task, index, roots, rtol)
    results |= dict(zip(task.keys, x.T, strict=True)) | {f"{key}_error": np.zeros(len(x)) for key in task.keys}
    mark(results, missed_only_tolerance(results), Status.CONVERGED, "")
    # The tuning's own status is a floor: an approximate or doubtful root cannot give a converged point.
    worse = roots["status"] > results["status"]
    results["status"][worse], results["reason"][worse] = roots["status"][worse], roots["reason"][worse]

    tuned = [Output(key, "", "", tolerance=task.tolerance(key)) for key in task.keys]
    shifts |= {key: np.abs(spread[:, number]) for number, key in enumerate(task.keys)}
    own, carried = {}, {}
    with np.errstate(all="ignore"):
        for output in (*tuned, *task.model.outputs):
            name, value, error = output.name, results[output.name], results[f"{output.name}_error"]
            shift = np.where(np.isinf(value)[:, None], 0, shifts[name])
            allowed = allowed_error(output, value, rtol, results.get(f"{name}_scale", 0.0))
            results[f"{name}_error"] = error + shift.sum(1)
            if not output.optional:
                own[f"{name} is not finite"] = ~np.isfinite(value)
            own[f"{name} {MISSED_TOLERANCE}"] = np.isfinite(value) & (error > allowed)
            if output.tolerance is not None:
                curable = np.einsum("nc...,nc->n...", shift, roots["curable"])
                carried[f"{name} {TOO_UNCERTAIN}"] = np.isfinite(value) & ~(error + curable <= allowed)
    for reason, mask in (own | carried).items():
        mark(results, any_of_point(mask) & (results["status"] == Status.CONVERGED), Status.UNCONVERGED, reason)
    for name in (key + suffix for key in task.keys for suffix in ("", "_error")):
        results[name] = np.where(results["status"] < Status.INVALID, results[name], np.nan)
    return results


def _results_and_shifts(task: Task, index: np.ndarray, roots: Results, rtol: float) -> tuple[Results, Results]:
    """The model's results, and how far each condition's uncertainty moves each output: (point, condition, ...)."""
    x, spread, model = roots["value"], roots["spread"], task.model
    results = pending_results(model, task.points(x, index))
    shifts = {output.name: np.stack([np.abs(results[output.name])] * x.shape[1], 1) for output in model.outputs}
    if "at status" in roots:
        put(results, np.arange(len(x)), {name[3:]: roots[name] for name in roots if name.startswith("at ")})
        shifts = {name: np.abs(np.einsum("np...,npc->nc...", roots[f"along {name}"], spread)) for name in shifts}
    left = np.flatnonzero(results["status"] == Status.PENDING)
    if len(left):
        x, index = x[left], index[left]
        put(results, left, solve_batch(model, task.points(x, index), OWN_SHARE * rtol))
        for condition, move in enumerate(np.moveaxis(spread[left], 2, 0)):
            with np.errstate(all="ignore"):
                shortest, longest = 1 / (np.abs(move) / np.array([1e-10 * task.width, task.width / 2])[:, None]).max(2)
                factor = np.nan_to_num(np.clip(SLOPE_STEP, shortest, longest), posinf=1)[:, None]
                possible = broken_rules(model, task.points(x + factor * move, index)) == ""
                beside = task.points(x + np.where(possible[:, None], factor, -factor) * move, index)
                solved = solve_batch(model, beside, OWN_SHARE * rtol)
                for name, shift in shifts.items():
                    shift[left, condition] = (np.abs(solved[name] - results[name][left]).T / factor[:, 0]).T
    return results, {name: SENSITIVITY_MARGIN * shift for name, shift in shifts.items()}
