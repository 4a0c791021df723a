"""Validate a spec, and say how large and how long its sweep will be. Nothing is solved or written."""

import json
from argparse import ArgumentParser, Namespace

from modesweep.cli import shared_arguments

JSON_KEYS = ("name", "model", "revision", "points", "invalid", "bytes", "cpu_seconds", "interpolation_gain")


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_spec(parser)
    shared_arguments.add_json(parser)


def execute(arguments: Namespace) -> int:
    from modesweep.checking import check

    forecast = check(arguments.spec)
    print(json.dumps({key: getattr(forecast, key) for key in JSON_KEYS}) if arguments.json else forecast)
    return 0
