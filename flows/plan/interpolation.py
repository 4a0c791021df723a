"""A recipe's points as a scan for the interpolation driver."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from modesweep.flows.spec.expressions.evaluation import names_in
from modesweep.flows.spec.inputs import split_key
from modesweep.flows.spec.study.formulas import Columns
from modesweep.solvers import MODE, Output, Tolerance
from modesweep.solvers.core.interpolation.points import solve_scan
from modesweep.solvers.core.interpolation.scan import NODE_RTOL, Scan
from modesweep.solvers.core.results import Results, take
from modesweep.solvers.core.sensitivities.variation import slope_name, slope_tolerance
from modesweep.solvers.core.validity import broken_rules

if TYPE_CHECKING:
    from modesweep.flows.plan.recipe import Recipe

NODE_COST, TUNED_NODE_COST = 2.2, 6.0  # a node has a tighter tolerance, and a tuned one has no close neighbours
WITHOUT_TOLERANCE = Tolerance(factor=100)  # a polynomial needs some aim
COST_SAMPLE = 256


def solve_interpolated(recipe: "Recipe", columns: Columns, size: int) -> Results:
    """The points are taken as one scan, so which of them are interpolated depends on all of them."""
    direct = replace(recipe, study=replace(recipe.study, interpolate=False))
    real = real_keys(recipe, columns)
    if not (recipe.declared.smooth and real):
        return recipe.pending(size) | direct.solve(columns, size)
    eligible = _eligible(recipe, columns, size)
    scan = Scan(
        outputs=_outputs(recipe, columns, size),
        rtol=recipe.rtol,
        real=np.column_stack([columns[key] for key in real]),
        cheap=np.array([is_cheap(recipe, key) for key in real]),
        codes=[np.unique(columns[key], return_inverse=True)[1] for key in sorted(columns.keys() - set(real))],
        eligible=eligible,
        solve=partial(_solve, direct, columns),
        solve_nodes=partial(_solve_nodes, direct, columns, _has_spare_mode(direct, columns, eligible)),
        computed=partial(_computed, recipe, columns),
        admits=partial(_admits, recipe, columns),
        seconds=rough_seconds(recipe, columns, size),
        node_cost=node_cost(recipe),
    )
    results = solve_scan(scan, recipe.pending(size))
    return results | recipe.points(columns, size).derived(results)


def real_keys(recipe: "Recipe", columns: Columns) -> list[str]:
    """Those of the varied keys that can be interpolated over."""
    discrete = recipe.declared.discrete
    return sorted(key for key in columns if split_key(key)[0] not in discrete and np.ptp(columns[key]) > 0)


def is_cheap(recipe: "Recipe", key: str) -> bool:
    """Whether points that differ only in this key share most of their work."""
    inputs, study = recipe.declared.inputs, recipe.study
    moved = [name for name, _ in map(split_key, study.formulas.following([key])) if name in inputs]
    return all(inputs[name].cheap for name in moved) and not study.reaching_tuning([key])


def node_cost(recipe: "Recipe") -> float:
    return TUNED_NODE_COST if recipe.study.tunings else NODE_COST


def rough_seconds(recipe: "Recipe", columns: Columns, size: int) -> float:
    """Of one point, to one digit, so that it hardly depends on the points that it is taken from."""
    sample = np.linspace(0, size - 1, min(size, COST_SAMPLE)).astype(int)
    return float(f"{recipe.seconds_per_point(take(dict(columns), sample), len(sample)):.0e}")


def _solve(recipe: "Recipe", columns: Columns, index: np.ndarray) -> Results:
    return recipe.solve(take(dict(columns), index), len(index))


def _solve_nodes(recipe: "Recipe", columns: Columns, spare: bool, index: np.ndarray) -> Results:
    tighter = replace(_with_spare_mode(recipe) if spare else recipe, rtol=NODE_RTOL * recipe.rtol)
    solved = _solve(replace(tighter, of_nodes=True), columns, index)
    for output in recipe.declared.outputs if spare else ():
        if output.dims == (MODE,) and f"{output.name}_scale" in solved:  # the spare must not loosen a tolerance
            sizes = np.nan_to_num(np.abs(solved[output.name]))
            solved[f"{output.name}_scale"] *= (sizes[:, :-1].max(1) / sizes.max(1).clip(1e-300))[:, None]
    return solved


def _has_spare_mode(recipe: "Recipe", columns: Columns, eligible: np.ndarray) -> bool:
    """The highest mode wanted may cross the next, and is then fitted together with it. A lowest mode seldom does."""
    if recipe.declared.outputs[0].dims != (MODE,) or recipe.study.fixed[str(MODE.size)] == 1:
        return False
    return bool((_with_spare_mode(recipe).broken_rules(columns, len(eligible))[eligible] == "").all())


def _with_spare_mode(recipe: "Recipe") -> "Recipe":
    fixed, count = recipe.study.fixed, str(MODE.size)
    return replace(recipe, study=replace(recipe.study, fixed=fixed | {count: fixed[count] + 1}))


def _outputs(recipe: "Recipe", columns: Columns, size: int) -> tuple[Output, ...]:
    declared, task = {output.name: output for output in recipe.declared.outputs}, recipe.points(columns, size).task()
    tuned = [Output(key, "", "", tolerance=task.tolerance(key)) for key in task.keys]
    slopes = [
        replace(declared[name], name=slope_name(name, key), tolerance=slope_tolerance(declared[name]))
        for key, names in recipe.study.sensitivities.items()
        for name in names
    ]
    return tuple(replace(o, tolerance=o.tolerance or WITHOUT_TOLERANCE) for o in (*declared.values(), *tuned, *slopes))


def _eligible(recipe: "Recipe", columns: Columns, size: int) -> np.ndarray:
    methods = columns.get("method", recipe.study.fixed["method"])
    approximate = np.isin(methods, [method.name for method in recipe.declared.methods if method.approximate])
    return np.asarray((recipe.broken_rules(columns, size) == "") & ~approximate)


def _computed(recipe: "Recipe", columns: Columns, index: np.ndarray) -> np.ndarray:
    """What the expressions give, with tuned values held in the middle of their brackets."""
    study, points = recipe.study, recipe.points(take(dict(columns), index), len(index))
    values = points.values(points.across_brackets(0.5), points.everything)
    found = [values.columns[key] for key in study.formulas.derived]
    for tuning in study.tunings:
        trees = [*(() if points.outputs_read(tuning) else [tuning.goal.target]), *tuning.derived.values()]
        listed = [None] * (len(trees) - len(tuning.derived)) + [tuning.fixed.get(key) for key in tuning.derived]
        for tree, items in zip(trees, listed, strict=True):
            if names_in(tree):
                found.append(values.evaluate(tree, len(items) if isinstance(items, list) else None))
    return np.nan_to_num(np.column_stack(found)) if found else np.zeros((len(index), 0))


def _admits(recipe: "Recipe", columns: Columns, index: np.ndarray, results: Results) -> np.ndarray:
    """A tuned point must lie within its brackets and keep every model's rules, wherever in its error it lies."""
    admitted = np.ones(len(index), bool)
    if recipe.study.tunings:
        points = recipe.points(take(dict(columns), index), len(index))
        task, x, errors = points.task(), points.tuned_in(results), points.tuned_in(results, "_error")
        for trial in (x, x - errors, x + errors):
            admitted &= ((task.low <= trial) & (trial <= task.high)).all(1) & (points.without_value(trial) == "")
            admitted &= broken_rules(points.model, points.batch(trial, points.everything)) == ""
            if not task.direct:
                admitted &= task.impossible(trial, points.everything) == ""
    return admitted
