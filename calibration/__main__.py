"""Solve seeded designs over each model's whole range, and compare each converged value with a much finer one."""

import argparse
import math
import sys
import time
import zlib

import numpy as np

from calibration import all_studies, interpolation, sensitivities
from calibration.comparison import Findings, Tally
from calibration.study import Study, families

INTERPOLATION, SENSITIVITIES = "interpolation", "sensitivities"  # they stand among the models
SHARE_DIFFERENTIATED = 0.05  # of the designs
CHECKED_IN_A_SCAN, MOST_EMPTY_SCANS = 500, 5


def main(words: list[str] | None = None) -> int:
    studies = all_studies()
    choices = [*sorted({study.model for study in studies}), INTERPOLATION, SENSITIVITIES]
    parser = argparse.ArgumentParser(prog="python -m calibration", description=__doc__)
    parser.add_argument("--model", nargs="+", choices=choices, help="default: all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000, help="designs a model, times its weight (default: 1000)")
    parser.add_argument("--seconds", type=float, default=math.inf, help="draw no more for a model after this CPU time")
    arguments = parser.parse_args(words)
    if arguments.count < 1 or arguments.seed < 0 or not arguments.seconds > 0:
        parser.error("--count and --seconds must be above 0, and --seed at least 0")

    designs = misses = 0
    for study in studies:
        if arguments.model and study.model not in arguments.model:
            continue
        found, start = Findings(), time.process_time()
        for family in families(study, arguments.seed, math.ceil(study.weight * arguments.count)):
            found.check(study, family)
            if time.process_time() - start > arguments.seconds:
                break
        _print(study.model, found, time.process_time() - start)
        designs, misses = designs + found.designs, misses + len(found.misses)
    print(f"seed {arguments.seed}: {designs} designs, {misses} misses")
    if not arguments.model or INTERPOLATION in arguments.model:
        misses += _check_interpolation(arguments.seed, arguments.count, arguments.seconds)
    if not arguments.model or SENSITIVITIES in arguments.model:
        misses += _check_sensitivities(studies, arguments.seed, arguments.count, arguments.seconds)
    return int(misses > 0)


def _check_sensitivities(studies: list[Study], seed: int, count: int, seconds: float) -> int:
    found, rng = {study.model: sensitivities.Findings() for study in studies}, np.random.default_rng(seed)
    for study in studies:
        start, wanted = time.process_time(), math.ceil(SHARE_DIFFERENTIATED * study.weight * count)
        for design in sensitivities.cheap_designs(study, seed, wanted):
            if time.process_time() - start < seconds:
                found[study.model].check(study.model, design, rng)
    misses = [miss for own in found.values() for miss in own.misses]
    designs, converged = (sum(getattr(own, name) for own in found.values()) for name in ("designs", "converged"))
    print(f"sensitivities: {designs} designs, {converged} converged")
    _print_outputs({model: own.tally for model, own in found.items()}, misses)
    return len(misses)


def _check_interpolation(seed: int, count: int, seconds: float) -> int:
    checked = misses = 0
    for name, draw, weight in interpolation.kinds():
        found, start, wanted = interpolation.Findings(), time.process_time(), math.ceil(weight * count)
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        for _ in range(wanted // CHECKED_IN_A_SCAN + MOST_EMPTY_SCANS):
            if (left := wanted - found.points["checked"]) and time.process_time() - start < seconds:
                found.check(draw(rng), rng, min(left, CHECKED_IN_A_SCAN))
        counts = ", ".join(f"{number} {what}" for what, number in found.points.items())
        print(f"interpolation, {name}: {counts}, {time.process_time() - start:.0f} s")
        _print_outputs(found.outputs, found.misses)
        checked, misses = checked + found.points["checked"], misses + len(found.misses)
    print(f"seed {seed}: {checked} interpolated points, {misses} misses")
    return misses


def _print(model: str, found: Findings, seconds: float) -> None:
    print(f"{model}: {found.designs} designs, {found.converged / found.designs:.1%} converged, {seconds:.0f} s")
    for reason, count in found.reasons.most_common():
        print(f"  {count} not converged: {reason}")
    _print_outputs(found.outputs, found.misses)


def _print_outputs(outputs: dict[str, Tally], misses: list[str]) -> None:
    print(f"  {'output':<24}{'values':>9}{'sharply checked':>17}{'worst error/estimate':>22}")
    for name, tally in outputs.items():
        print(f"  {name:<24}{tally.values:>9}{tally.sharp / max(tally.values, 1):>17.0%}{tally.worst:>22.2f}")
    for miss in misses:
        print(f"  MISS {miss}")
    print(flush=True)


if __name__ == "__main__":
    sys.exit(main())
