"""Show what changed from one revision to another: spec, versions, points and values.

A value has moved if it differs by more than the sum of its two error estimates. The exit status is 0 either way.
"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from modesweep.cli import shared_arguments


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("old", metavar="A", help="the earlier store")
    parser.add_argument("new", metavar="B", help="the later store; a sweep's folder or name means its newest revision")
    shared_arguments.add_json(parser)


def execute(arguments: Namespace) -> int:
    from modesweep.flows.plan.differences import compare
    from modesweep.flows.plan.differences_text import describe
    from modesweep.storage.store.revisions import find_store

    found = compare(find_store(arguments.old), find_store(arguments.new))
    print(json.dumps(asdict(found)) if arguments.json else describe(found))
    return 0
