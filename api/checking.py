"""`modesweep.check`."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from modesweep.cli.text.terminal import size_text, time_text
from modesweep.display_units import quantity_text
from modesweep.flows.plan.labels import result_variables
from modesweep.flows.plan.planning import count_invalid, derived_ranges, interpolating, make_plan
from modesweep.flows.plan.revision import digest
from modesweep.flows.spec.loading import Spec, load_spec
from modesweep.solvers.core.sensitivities.variation import slope_name

WORTHWHILE_GAIN, WORTHWHILE_SECONDS = 3.0, 10.0


@dataclass(frozen=True)
class Forecast:
    """What a sweep will be. `reasons` counts its invalid points, from a `sampled` few if it is very large."""

    name: str
    model: str
    rtol: float
    revision: str
    points: int
    sizes: dict[str, int]
    invalid: int
    reasons: dict[str, int]
    sampled: bool
    bytes: int
    blocks: int
    cpu_seconds: float
    interpolate: bool
    interpolation_gain: float
    computed: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = [
            f"{self.name}: {self.model}, rtol {self.rtol:g}, revision {self.revision}",
            f"points: {self.points}",
            *(f"  {dim}: {size}" for dim, size in self.sizes.items()),
            *self.computed,
            f"invalid points: {self.invalid}{' (estimated from a sample)' if self.sampled else ''}",
            *(f"  {count}: {reason}" for reason, count in self.reasons.items()),
            f"estimated size: at most {size_text(self.bytes)}, in {self.blocks} blocks",
            f"estimated time: {time_text(self.cpu_seconds)} on one core, start-up apart",
            *self._on_interpolation(),
        ]
        return "\n".join(lines)

    def _on_interpolation(self) -> list[str]:
        gain, seconds = self.interpolation_gain, self.cpu_seconds
        if self.interpolate and gain >= 2:
            return [f"  if outputs are smooth; solved directly, it would take {time_text(gain * seconds)}"]
        if self.interpolate:
            return ["  interpolation will gain little or nothing here"]
        if gain >= WORTHWHILE_GAIN and seconds >= WORTHWHILE_SECONDS:
            return [f"  interpolate = true would cut that to {time_text(seconds / gain)}, if outputs are smooth"]
        return []


def check(spec: str | os.PathLike[str] | Mapping[str, Any]) -> Forecast:
    """Validate a spec, a TOML file or a dict, and say how large and how long its sweep will be.

    Nothing is solved or written. The answer prints as `modesweep check` does, and has the attributes `name`, `model`,
    `revision`, `points`, `sizes` (per dimension), `invalid`, `reasons` (invalid points by reason), `bytes`,
    `cpu_seconds` and `interpolation_gain` (how many times less CPU `interpolate` should take).
    A bad spec raises `ValueError`.
    """
    loaded = load_spec(spec)
    plan = make_plan(loaded)
    reasons, exact = count_invalid(loaded)
    invalid, gain, interpolate = sum(reasons.values()), interpolating(loaded).gain(), loaded.study.interpolate
    return Forecast(
        name=loaded.name,
        model=loaded.model.name,
        rtol=loaded.rtol,
        revision=digest(loaded),
        points=loaded.points,
        sizes=dict(loaded.sizes),
        invalid=invalid,
        reasons=reasons,
        sampled=not exact,
        bytes=plan.bytes,
        blocks=len(plan.grid),
        cpu_seconds=(loaded.points - invalid) * plan.seconds_per_point / (gain if interpolate else 1),
        interpolate=interpolate,
        interpolation_gain=gain,
        computed=tuple(_computed(loaded)),
    )


def _computed(spec: Spec) -> Iterator[str]:
    """A line for each derived or tuned value, and the sensitivities. Ranges show a slip in an expression at once."""
    variables = result_variables(spec.model, spec.study)

    def span(key: str, *ends: float) -> str:
        return " to ".join(dict.fromkeys(quantity_text(end, variables[key].attrs["units"]) for end in ends))

    for key, ends in derived_ranges(spec).items():
        yield f"derived: {key}, {'follows the tuning' if key in spec.study.uncertain else span(key, *ends)}"
    for tuning in spec.study.tunings:
        key, goal = tuning.key, tuning.goal
        yield f"tuned: {key}, within {span(key, goal.low, goal.high)}, for the {goal.output} of {tuning.model}"
    if slopes := [slope_name(output, key) for key, outputs in spec.study.sensitivities.items() for output in outputs]:
        yield f"sensitivities: {', '.join(slopes)}"
