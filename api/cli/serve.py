"""Keep sweeps current: run each spec on its [schedule], and on request from Prefect's UI, CLI or API.

Uses the Prefect server of PREFECT_API_URL, or else starts one on loopback and prints its address. Specs may be edited,
added and removed meanwhile. Stop it with Ctrl-C or SIGTERM.
"""

import signal
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from modesweep.cli import shared_arguments

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("sources", metavar="SPEC_OR_FOLDER", nargs="+", help="a TOML file, or a folder of them")
    shared_arguments.add_results(parser)
    shared_arguments.add_scheduler(parser)
    parser.add_argument("--workers", type=int, metavar="N", help="size of a run's local cluster (default: every core)")


def execute(arguments: Namespace) -> int:
    for number in _STOP_SIGNALS:
        signal.signal(number, _stop)
    with suppress(KeyboardInterrupt):
        from modesweep.flows.orchestration.launch import RunOptions
        from modesweep.flows.service.startup import serve

        options = RunOptions(
            arguments.results, arguments.scheduler, arguments.workers, worker_wait=arguments.worker_wait
        )
        serve(arguments.sources, options)
    return 0


def _stop(*_: object) -> None:
    for number in _STOP_SIGNALS:  # tidying up takes a few seconds, and a second signal must not cut it short
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
