"""List the models, or describe one."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the model to describe")


def execute(arguments: Namespace) -> int:
    from modesweep.model_help import models

    print(models(arguments.name))
    return 0
