"""From a spec to the layout and blocks of its store, without making more than a sample of its points."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modesweep.flows.plan import labels
from modesweep.flows.plan.interpolated_blocks import Sweep
from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.designs import DESIGN
from modesweep.flows.spec.inputs import parameter_of, split_key
from modesweep.flows.spec.loading import Spec
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.study.own_names import with_units
from modesweep.storage.store.blocks import BlockGrid
from modesweep.storage.store.layout import Coordinate, Layout

# A block is what a crash can cost. Short ones lose about 30 ms each to scheduling and writing, and long ones leave
# workers idle at the end. The sum of the two losses is least when a block grows as the root of the sweep.
SHORTEST_BLOCK_SECONDS, LONGEST_BLOCK_SECONDS, SECONDS_LOST_PER_BLOCK = 1.0, 30.0, 0.03
MOST_BLOCK_BYTES, MOST_BLOCK_POINTS = 16 * 2**20, 2**17  # these bound a worker's memory
TUNED_TOGETHER, LONGEST_TUNED_SECONDS = 100, 120.0  # roots are found from neighbours, which must share the block
SAMPLE_POINTS = 2048
CHECKED_AT_ONCE = 2**17
MOST_POINTS_CHECKED = 2**24  # a few seconds of rules; a larger sweep is judged from a sample this big
SHORTEST_TIMEOUT, TIMEOUT_PER_COST = 120.0, 1000.0  # a model's cost is rough, and a hard point refines many times


@dataclass(frozen=True)
class Plan:
    spec: Spec
    layout: Layout
    grid: BlockGrid
    seconds_per_point: float

    @property
    def bytes(self) -> int:
        """On disk, at most: results hardly compress."""
        return self.spec.points * self.layout.bytes_per_point

    @property
    def timeout(self) -> float:
        return self.spec.timeout or default_timeout(self.seconds_per_point)


def default_timeout(seconds_per_point: float) -> float:
    return max(SHORTEST_TIMEOUT, TIMEOUT_PER_COST * seconds_per_point)


def make_plan(spec: Spec) -> Plan:
    """Raises SpecError if no point is possible."""
    sample = _sample(spec, SAMPLE_POINTS, seed=0)
    columns = spec.columns_at(sample)
    reasons = Recipe.of(spec).broken_rules(columns, len(sample))
    if (reasons != "").all() and not any((part == "").any() for part in _all_reasons(spec)):
        raise SpecError(f"the sweep has no valid point: {Counter(reasons).most_common(1)[0][0]}")
    layout, cost = _layout(spec), Recipe.of(spec).seconds_per_point(columns, len(sample))
    grid = interpolating(spec).grid if spec.study.interpolate else None
    return Plan(spec, layout, grid or BlockGrid(tuple(spec.sizes.values()), _block_shape(spec, layout, cost)), cost)


def interpolating(spec: Spec) -> Sweep:
    """The spec's sweep as it is, or would be, with `interpolate`."""
    recipe = replace(Recipe.of(spec), study=replace(spec.study, interpolate=True))
    varied = {
        key: values.reshape([-1 if key in _keys_along(spec, dim) else 1 for dim in spec.sizes])
        for key, values in (spec.designs.columns | spec.axes).items()
    }
    return Sweep(recipe, spec.sizes, varied)


def count_invalid(spec: Spec) -> tuple[dict[str, int], bool]:
    """Invalid points by reason, and whether the counts are exact rather than scaled up from a sample."""
    counts: Counter[str] = Counter()
    for reasons in _all_reasons(spec):
        counts.update(reasons[reasons != ""])
    scale = max(spec.points / MOST_POINTS_CHECKED, 1)
    return {reason: round(count * scale) for reason, count in counts.most_common()}, scale == 1


def derived_ranges(spec: Spec) -> dict[str, tuple[float, float]]:
    """The least and greatest value of each derived key, over a sample and the first and last points."""
    numbers = np.r_[0, _sample(spec, SAMPLE_POINTS, seed=0), spec.points - 1]
    points = Recipe.of(spec).points(spec.columns_at(numbers), len(numbers))
    columns = points.values(points.across_brackets(0.5), points.everything).columns
    derived = {key: columns[key].ravel() for key in spec.study.formulas.derived}
    return {key: (np.fmin.reduce(values), np.fmax.reduce(values)) for key, values in derived.items()}


def _sample(spec: Spec, count: int, seed: int) -> np.ndarray:
    return (
        np.arange(spec.points)
        if spec.points <= count
        else np.random.default_rng(seed).integers(spec.points, size=count)
    )


def _all_reasons(spec: Spec) -> Iterator[np.ndarray]:
    for first in range(0, min(spec.points, MOST_POINTS_CHECKED), CHECKED_AT_ONCE):
        if spec.points <= MOST_POINTS_CHECKED:
            numbers = np.arange(first, min(first + CHECKED_AT_ONCE, spec.points))
        else:
            numbers = _sample(spec, CHECKED_AT_ONCE, seed=first)
        yield Recipe.of(spec).broken_rules(spec.columns_at(numbers), len(numbers))


def _layout(spec: Spec) -> Layout:
    model, named = spec.model, with_units(spec.model, spec.study.formulas.units)
    coordinates = {
        key: Coordinate((key if key in spec.axes else DESIGN,), values, labels.parameter_label(named, key))
        for key, values in (spec.designs.columns | spec.axes).items()
    }
    if DESIGN in spec.sizes:
        coordinates[DESIGN] = Coordinate((DESIGN,), np.arange(spec.sizes[DESIGN]), labels.label("1", "design number"))
    for name, texts in spec.designs.labels.items():
        coordinates[name] = Coordinate((DESIGN,), texts, labels.label("1", "label from the table of designs"))
    attrs = labels.fixed_inputs(spec.study) | labels.provenance(model, spec.rtol) | Recipe.of(spec).attrs()
    attrs |= {"name": spec.name, "spec": labels.spec_text(spec.document)}
    variables = labels.result_variables(model, spec.study)
    return Layout(spec.sizes, coordinates | labels.output_coordinates(model, spec.study), variables, attrs)


def _block_shape(spec: Spec, layout: Layout, seconds_per_point: float) -> tuple[int, ...]:
    """Fill a block from the dimensions whose points share most work. It does not depend on the workers at hand."""
    balanced = math.sqrt(spec.points * seconds_per_point * SECONDS_LOST_PER_BLOCK)
    seconds = np.clip(balanced, SHORTEST_BLOCK_SECONDS, LONGEST_BLOCK_SECONDS)
    if spec.study.tunings:
        seconds = max(seconds, min(TUNED_TOGETHER * seconds_per_point, LONGEST_TUNED_SECONDS))
    most = max(1, min(MOST_BLOCK_POINTS, MOST_BLOCK_BYTES // layout.bytes_per_point))
    wanted = max(1, min(most, int(seconds / max(seconds_per_point, 1e-9))))
    chunks: dict[str, int] = {}
    last_first = list(reversed(spec.sizes))
    for dim in sorted(last_first, key=lambda dim: _sharing_rank(spec, dim)):
        # One tuning problem stays in one block if memory allows, so that it is solved once.
        room = (most if _outside_tuning(spec, dim) else wanted) // math.prod(chunks.values())
        pieces = math.ceil(spec.sizes[dim] / max(room, 1))
        chunks[dim] = math.ceil(spec.sizes[dim] / pieces)
    return tuple(chunks[dim] for dim in spec.sizes)


def _keys_along(spec: Spec, dim: str) -> list[str]:
    return [dim] if dim in spec.axes else list(spec.designs.columns)


def _outside_tuning(spec: Spec, dim: str) -> bool:
    return bool(spec.study.tunings) and not spec.study.reaching_tuning(_keys_along(spec, dim))


def _sharing_rank(spec: Spec, dim: str) -> tuple[bool, bool, bool]:
    """Low for innermost. Integers and choices go outermost, since each of their values is a batch of its own."""
    named = with_units(spec.model, spec.study.formulas.units)
    moved = spec.study.formulas.following(_keys_along(spec, dim))
    moved = [key for key in moved if split_key(key)[0] in spec.model.inputs] or moved
    parameters = [parameter_of(named, key) for key in moved]
    cheap, discrete = all(p.cheap for p in parameters), all(p.kind != "real" for p in parameters)
    return not _outside_tuning(spec, dim), not cheap, discrete
