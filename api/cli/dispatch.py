"""From the words of a command line to a subcommand, and from its end to an exit status."""

import argparse
import atexit
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from modesweep.flows.spec.mistakes import RunStoppedError, SpecError, SpecWarning, unknown
from modesweep.storage.store.errors import StoreError

# Each is a module of this package.
COMMANDS = (
    "models",
    "init",
    "check",
    "run",
    "serve",
    "list",
    "status",
    "verify",
    "query",
    "export",
    "plot",
    "report",
    "fields",
    "diff",
)
BAD_CALL, STOPPED, INTERRUPTED, CLOSED_PIPE = 2, 3, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        atexit.register(gc.freeze)  # or Python spends half a second collecting Prefect and Dask as it ends
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        if words and not words[0].startswith("-") and words[0] not in COMMANDS:
            raise unknown("command", words[0], COMMANDS)
        arguments = _parser().parse_args(words)
        with warnings.catch_warnings():
            warnings.simplefilter("default", SpecWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            return arguments.execute(arguments)
    except (SpecError, StoreError) as error:
        return _complain(f"error: {error}", BAD_CALL)
    except RunStoppedError as error:
        return _complain(f"error: {error}\nFinished work is kept; run again to resume.", STOPPED)
    except KeyboardInterrupt:
        return _complain("\nInterrupted. Finished work is kept; run again to resume.", INTERRUPTED)
    except BrokenPipeError:  # as under `| head`; without this, Python complains again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except OSError as error:
        return _complain(f"error: {error}", BAD_CALL)
    except Exception:  # Python's own status would be 1, which says that a run has finished
        return _complain(f"{traceback.format_exc()}error: modesweep did not foresee this fault, and stopped", STOPPED)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "modesweep", description="Parameter sweeps of microwave and accelerator structures."
    )
    parser.add_argument("--version", action="version", version=f"modesweep {version('modesweep')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"modesweep.cli.{name}")
        description = module.__doc__ or ""
        command = commands.add_parser(
            name,
            help=description.partition("\n")[0].replace("%", "%%"),
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def _complain(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status
