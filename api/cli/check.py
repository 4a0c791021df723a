"""Validate a spec, and say how large and how long its sweep will be. Nothing is solved or written."""

import json
from argparse import ArgumentParser, Namespace

from modesweep.cli import shared_arguments
from modesweep.cli.text.terminal import size_text, time_text


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_spec(parser)
    shared_arguments.add_json(parser)


def execute(arguments: Namespace) -> int:
    from modesweep.flows.plan.planning import count_invalid, make_plan
    from modesweep.flows.plan.revision import digest
    from modesweep.flows.spec.loading import load_spec

    spec = load_spec(arguments.spec)
    plan = make_plan(spec)
    reasons, exact = count_invalid(spec)
    invalid = sum(reasons.values())
    seconds = (spec.points - invalid) * plan.seconds_per_point
    if arguments.json:
        facts = {"name": spec.name, "model": spec.model.name, "revision": digest(spec), "points": spec.points}
        print(json.dumps(facts | {"invalid": invalid, "bytes": plan.bytes, "cpu_seconds": seconds}))
        return 0
    print(f"{spec.name}: {spec.model.name}, rtol {spec.rtol:g}, revision {digest(spec)}")
    print(f"points: {spec.points}" + "".join(f"\n  {dim}: {size}" for dim, size in spec.sizes.items()))
    print(f"invalid points: {invalid}{'' if exact else ' (estimated from a sample)'}")
    for reason, count in reasons.items():
        print(f"  {count}: {reason}")
    print(f"estimated size: at most {size_text(plan.bytes)}, in {len(plan.grid)} blocks")
    print(f"estimated time: {time_text(seconds)} on one core, start-up apart")
    return 0
