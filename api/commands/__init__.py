"""The commands of `modesweep`, a module each.

A module's docstring is its help. It has `add_arguments(parser)` and `execute(arguments)`, which returns the exit
status, and it imports nothing heavy until `execute` runs, so that `--help` is instant.
"""
