"""The `modesweep` command, with a module for each subcommand.

A module's docstring is its help. It has `add_arguments(parser)` and `execute(arguments)`, which returns the exit
status, and it imports nothing heavy until `execute` runs, so that `--help` is instant.
"""

from modesweep.cli.dispatch import main

__all__ = ["main"]
