"""Interpolated points against much finer direct solves, in scans that are drawn to run across trouble."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from calibration.comparison import Tally
from modesweep.flows.plan.planning import interpolating
from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.loading import load_spec
from modesweep.solvers.core.registry import load_model, model_names
from modesweep.solvers.core.results import Status, take

REFERENCE_RTOL = 1e-8
Spec = dict[str, Any]
Rng = np.random.Generator

SLAC = {"cell_radius": 0.04134, "period": 0.03499, "iris_radius": 0.01163, "iris_thickness": 0.00584}
TESLA = {"cell_radius": 0.1033, "period": 0.1154, "equator_axial": 0.042, "equator_radial": 0.042, "iris_axial": 0.012}
FULLY_ROUNDED = {"derived": {"iris_rounding": "iris_thickness / 2"}}
IN_STEP = {"period": "phase_advance * c / (2 * pi * 2.856 GHz)"}
TUNED_TO_S_BAND = {"parameter": "cell_radius", "output": "frequency", "target": "2.856 GHz"}


def scan(rng: Rng, model: str, fixed: Spec, varied: dict[str, tuple[float, float, int]], **more: Any) -> Spec:
    """A grid or a sample, with each range shrunk at random by up to a tenth at each end."""
    ranges = {
        key: np.interp(rng.uniform((0, 0.9), (0.1, 1)), (0, 1), span[:2]).tolist() for key, span in varied.items()
    }
    spec = {"model": model, "fixed": {k: v for k, v in fixed.items() if k not in (*varied, *more.get("derived", ()))}}
    if rng.random() < 0.6:
        spec["sweep"] = {
            key: {"start": low, "stop": high, "num": varied[key][2]} for key, (low, high) in ranges.items()
        }
    else:
        vary = {key: {"low": low, "high": high} for key, (low, high) in ranges.items()}
        count = int(np.prod([span[2] for span in varied.values()]))
        spec["designs"] = {"sampler": "random", "count": count, "seed": int(rng.integers(2**31)), "vary": vary}
    return spec | {"rtol": float(rng.choice([1e-4, 1e-6, 1e-6]))} | more


def true_crossings(rng: Rng) -> Spec:
    """At the band edges, modes of opposite parity cross."""
    fixed = SLAC | {"phase_advance": float(rng.choice([0, np.pi])), "modes": int(rng.integers(1, 7))}
    return scan(rng, "iris_waveguide", fixed, {"iris_radius": (0.008, 0.022, 200), "iris_thickness": (3e-3, 8e-3, 40)})


def narrowly_avoided_crossings(rng: Rng) -> Spec:
    fixed = SLAC | {"phase_advance": 10 ** rng.uniform(-3.5, -1), "modes": int(rng.integers(1, 5))}
    return scan(rng, "iris_waveguide", fixed, {"iris_radius": (0.008, 0.02, 200), "cell_radius": (0.04, 0.043, 40)})


def crossings_along_the_phase(rng: Rng) -> Spec:
    varied = {"iris_radius": (0.012, 0.018, 100), "phase_advance": (-0.5, 3.6, 200)}
    return scan(rng, "iris_waveguide", SLAC | {"modes": int(rng.integers(2, 5))}, varied)


def kicks(rng: Rng) -> Spec:
    varied = {"iris_radius": (0.009, 0.017, 100), "iris_thickness": (4e-3, 7e-3, 30)}
    return scan(rng, "iris_synchronous", SLAC | {"modes": int(rng.integers(2, 5))}, varied)


def impossible_roundings(rng: Rng) -> Spec:
    fixed = SLAC | {"phase_advance": rng.uniform(0.5, 3), "azimuthal_order": 0, "modes": 2}
    return scan(rng, "iris_waveguide", fixed, {"iris_rounding": (1e-3, 4e-3, 60), "iris_thickness": (3e-3, 7e-3, 60)})


def roots_beyond_the_bracket(rng: Rng) -> Spec:
    fixed = {key: SLAC[key] for key in ("period", "iris_thickness")} | {"azimuthal_order": 0, "modes": 1}
    varied = {"iris_radius": (0.008, 0.016, 80), "phase_advance": (1.2, 2.8, 60)}
    study = {"tune": TUNED_TO_S_BAND | {"between": [0.039, 0.042]}, "sensitivities": {"frequency": ["iris_radius"]}}
    return scan(rng, "iris_waveguide", fixed, varied, **study)


def moving_peaks(rng: Rng) -> Spec:
    """As the iris grows more slender, the peak of the electric field jumps from its flank to its tip."""
    varied = {"iris_ellipticity": (0.8, 2.6, 100), "iris_radius": (0.011, 0.014, 40)}
    return scan(rng, "iris_accelerating", SLAC | {"phase_advance": rng.uniform(1.5, 3)}, varied, **FULLY_ROUNDED)


def moving_peaks_in_niobium(rng: Rng) -> Spec:
    fixed = TESLA | {"iris_radius": rng.uniform(0.03, 0.038)}
    return scan(rng, "elliptical_accelerating", fixed, {"iris_radial": (0.01, 0.024, 600)})


def tuned_cells(rng: Rng) -> Spec:
    varied = {"iris_radius": (0.009, 0.013, 30), "iris_thickness": (4e-3, 7e-3, 30), "phase_advance": (1.6, 2.4, 30)}
    tune = TUNED_TO_S_BAND | {"between": [0.038, 0.046]}
    return scan(rng, "iris_accelerating", {}, varied, tune=tune, derived=FULLY_ROUNDED["derived"] | IN_STEP)


def around_example(model: str) -> Callable[[Rng], Spec]:
    """One range of the model's example, made dense, at a random place in the others."""

    def draw(rng: Rng) -> Spec:
        example = load_model(model).example
        fixed = {key: value for key, value in example.items() if not isinstance(value, dict)}
        axes = load_spec(
            {"model": model, "fixed": fixed, "sweep": {k: example[k] for k in example if k not in fixed}}
        ).axes
        fixed |= {key: rng.uniform(axis[0], axis[-1]) for key, axis in axes.items()}
        key = list(axes)[rng.integers(len(axes))]
        return scan(rng, model, fixed, {key: (axes[key][0], axes[key][-1], 1500)})

    return draw


def kinds() -> Iterator[tuple[str, Callable[[Rng], Spec], float]]:
    """Each kind of scan: its name, how to draw one, and its number of points to check over the count asked for."""
    for draw, weight in (
        *((true_crossings, 3), (narrowly_avoided_crossings, 3), (crossings_along_the_phase, 2), (kicks, 0.6)),
        *((impossible_roundings, 0.5), (roots_beyond_the_bracket, 0.5)),
        *((moving_peaks, 0.6), (moving_peaks_in_niobium, 0.2), (tuned_cells, 0.1)),
    ):
        yield draw.__name__.replace("_", " "), draw, weight
    yield from ((f"example of {name}", around_example(name), 0.02) for name in model_names() if load_model(name).smooth)


@dataclass
class Findings:
    """`points` counts those that were `valid`, `interpolated` and `checked`."""

    points: Counter[str] = field(default_factory=Counter)
    outputs: dict[str, Tally] = field(default_factory=dict)
    misses: list[str] = field(default_factory=list)

    def check(self, document: Spec, rng: Rng, count: int) -> None:
        spec = load_spec(document)
        results = interpolating(spec).solve()
        index = _most_at_risk(spec.columns_at(np.arange(spec.points)), results["interpolated"], rng, count)
        valid = np.count_nonzero(results["status"] != Status.INVALID)
        self.points.update(valid=int(valid), interpolated=int(results["interpolated"].sum()), checked=len(index))
        if not len(index):
            return
        results = take(results, index)
        reference = Recipe.of(load_spec(document | {"rtol": REFERENCE_RTOL})).solve(spec.columns_at(index), len(index))
        for point in index[reference["status"] == Status.INVALID]:
            self.misses.append(f"point {point} is invalid: {document}")
        for name in (name for name in results if f"{name}_error" in results):
            ratio = self.outputs.setdefault(name, Tally()).add(name, results, reference)
            if (worst := ratio.max()) > 1:
                point = index[ratio.max(1).argmax()]
                self.misses.append(f"{name} is off by {worst:.3g} errors at point {point}: {document}")


def _most_at_risk(columns: dict[str, np.ndarray], interpolated: np.ndarray, rng: Rng, count: int) -> np.ndarray:
    """Half at random, and half from where solved and invalid points are densest, which is next to trouble."""
    from scipy.spatial import KDTree

    places = np.column_stack([(column - column.min()) / np.ptp(column) for column in columns.values()])
    index = rng.permutation(np.flatnonzero(interpolated))
    if len(index) <= count:
        return np.sort(index)
    distances = KDTree(places[~interpolated]).query(places[index[count // 2 :]], k=8)[0].mean(1)
    return np.sort(np.r_[index[: count // 2], index[count // 2 :][np.argsort(distances)[: count - count // 2]]])
