"""Run a sweep, or resume it.

Exit status: 0 when nothing is failed or unconverged, 1 when something is, 2 for a bad spec or call, 3 when the run
had to stop early.
"""

import json
import signal
import sys
import threading
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from dataclasses import asdict, fields

from modesweep.cli import shared_arguments
from modesweep.cli.text.terminal import time_text


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_spec(parser)
    shared_arguments.add_results(parser)
    shared_arguments.add_scheduler(parser)
    parser.add_argument("--workers", type=int, metavar="N", help="size of the local cluster (default: one per core)")
    parser.add_argument("--direct", action="store_true", help="run in this process, without Prefect or Dask")
    parser.add_argument("--force", action="store_true", help="solve everything again, into a new revision")
    shared_arguments.add_json(parser)


def execute(arguments: Namespace) -> int:
    from modesweep.flows.orchestration.launch import RunOptions, launch
    from modesweep.flows.plan.planning import make_plan
    from modesweep.flows.spec.loading import load_spec
    from modesweep.flows.work.progress import ConsoleProgress

    if threading.current_thread() is threading.main_thread():
        # A shell starts background jobs with Ctrl-C ignored, and a scheduler ends jobs with SIGTERM.
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.default_int_handler)
    options = RunOptions(**{option.name: getattr(arguments, option.name) for option in fields(RunOptions)})
    with redirect_stdout(sys.stderr):  # whatever a model prints must not end up in the JSON
        plan = make_plan(load_spec(arguments.spec))
        summary = launch(plan, options, ConsoleProgress(plan.spec.name))
    if arguments.json:
        print(json.dumps(asdict(summary)))
    else:
        print(f"{summary.name}: {summary.points:,} points in {time_text(summary.seconds)} ({summary.work_text()})")
        worst = f"; worst estimated error {summary.worst_error:.1e}" if summary.status["converged"] else ""
        print(f"{summary.counts_text()}{worst}\nstore: {summary.store}")
        if summary.troubled or summary.status["invalid"]:
            print("`modesweep status` on the store gives the reasons.")
    return 1 if summary.troubled else 0
