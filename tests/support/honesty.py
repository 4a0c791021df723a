"""The properties that every model's convergence check must have. Points are given as keywords of `solve`."""

import numpy as np
import xarray as xr

import modesweep
from modesweep.solvers.core.registry import load_model
from modesweep.solvers.core.results import Status


def designs(values):
    """Values as an axis of scattered designs."""
    return xr.DataArray(np.asarray(values), dims="design")


def log_uniform(rng, low, high, count):
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def assert_honest(model, points, *, rtols=(1e-3, 1e-5, 1e-7), fine_rtol=1e-10, fine=None, least_converged=0.9):
    """Each output of a converged point lies within its stated error of a much finer solution.

    The driver passes a point only if that error is within the tolerance, so the value is too. `fine` may be a dataset
    made some other way. Its own error is allowed for, and must be small enough for the comparison to mean something.
    """
    fine = modesweep.solve(model, rtol=fine_rtol, **points) if fine is None else fine
    main = load_model(model).outputs[0].name
    for rtol in rtols:
        result = modesweep.solve(model, rtol=rtol, **points)
        converged = result.status == Status.CONVERGED
        assert converged.mean() >= least_converged, (rtol, set(result.reason.values.flat))
        sharp = (fine[f"{main}_error"] <= 0.3 * rtol * abs(fine[main]).max()) | fine[main].isnull()
        assert sharp.mean() >= least_converged, f"the fine solution is not much finer than rtol {rtol}"
        _assert_within_errors(model, result, fine, converged, f"rtol {rtol}")


def assert_independent_of_mode_count(model, points, *, modes=3, rtol=1e-6):
    """Asking for three more modes leaves the first ones alone."""
    few = modesweep.solve(model, rtol=rtol, modes=modes, **points)
    more = modesweep.solve(model, rtol=rtol, modes=modes + 3, **points).isel(mode=slice(modes))
    both = (few.status == Status.CONVERGED) & (more.status == Status.CONVERGED)
    assert both.mean() >= 0.8
    _assert_within_errors(model, few, more, both, "three more modes")


def assert_independent_of_batch(model, points, *, alone=4, rtol=1e-6):
    """The first designs come out the same when each is solved by itself. Most of them must converge."""
    together = modesweep.solve(model, rtol=rtol, **points)
    compared = together.isel(design=slice(alone))
    assert (compared.status == Status.CONVERGED).mean() > 0.5, set(compared.reason.values.flat)
    for index in range(alone):
        single = modesweep.solve(model, rtol=rtol, **{key: _pick(value, index) for key, value in points.items()})
        among_others = together.isel(design=[index])
        assert (single.status == among_others.status).all()
        _assert_within_errors(model, single, among_others, single.status == Status.CONVERGED, f"design {index} alone")


def _pick(value, index):
    if isinstance(value, list):
        return [_pick(item, index) for item in value]
    return value.isel(design=[index], missing_dims="ignore") if isinstance(value, xr.DataArray) else value


def _assert_within_errors(model, result, other, where, context):
    where = where & other.status.isin([Status.CONVERGED, Status.APPROXIMATE, Status.UNCONVERGED])
    for output in load_model(model).outputs:
        value, truth = result[output.name], other[output.name]
        allowed = result[f"{output.name}_error"] + other[f"{output.name}_error"].fillna(0)
        agrees = (abs(value - truth) <= allowed) | (value == truth) | (value.isnull() & truth.isnull())
        wrong = where & ~agrees
        worst = float((abs(value - truth) / allowed).where(wrong).fillna(0).max())
        assert not wrong.any(), (
            f"{context}: {output.name} is off by up to {worst:.3g} times its error at {np.argwhere(wrong.values)[:5]}"
        )
