"""`modesweep.check`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from modesweep.cli.text.terminal import size_text, time_text
from modesweep.flows.plan.planning import count_invalid, make_plan
from modesweep.flows.plan.revision import digest
from modesweep.flows.spec.loading import load_spec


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

    def __repr__(self) -> str:
        lines = [
            f"{self.name}: {self.model}, rtol {self.rtol:g}, revision {self.revision}",
            f"points: {self.points}",
            *(f"  {dim}: {size}" for dim, size in self.sizes.items()),
            f"invalid points: {self.invalid}{' (estimated from a sample)' if self.sampled else ''}",
            *(f"  {count}: {reason}" for reason, count in self.reasons.items()),
            f"estimated size: at most {size_text(self.bytes)}, in {self.blocks} blocks",
            f"estimated time: {time_text(self.cpu_seconds)} on one core, start-up apart",
        ]
        return "\n".join(lines)


def check(spec: str | os.PathLike[str] | Mapping[str, Any]) -> Forecast:
    """Validate a spec, a TOML file or a dict, and say how large and how long its sweep will be.

    Nothing is solved or written. The answer prints as `modesweep check` does, and has the attributes `name`, `model`,
    `revision`, `points`, `sizes` (per dimension), `invalid`, `reasons` (invalid points by reason), `bytes` and
    `cpu_seconds`. A bad spec raises `ValueError`.
    """
    loaded = load_spec(spec)
    plan = make_plan(loaded)
    reasons, exact = count_invalid(loaded)
    invalid = sum(reasons.values())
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
        cpu_seconds=(loaded.points - invalid) * plan.seconds_per_point,
    )
