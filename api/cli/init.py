"""Write a commented spec for a model, which runs as it is. An existing file is never replaced."""

import shlex
from argparse import ArgumentParser, Namespace

from modesweep.cli import shared_arguments
from modesweep.flows.spec.mistakes import SpecError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="one of those that `modesweep models` lists")
    shared_arguments.add_output(parser, "a .toml file, or - for standard output (default: MODEL.toml)")


def execute(arguments: Namespace) -> int:
    from modesweep.cli.text.starter_spec import starter_spec
    from modesweep.flows.spec.inputs import find_model
    from modesweep.storage.export.output_files import output_path, whole_file

    model = find_model(arguments.model)
    if arguments.output == "-":
        print(starter_spec(model, "SPEC"), end="")
        return 0
    path = output_path(arguments.output or f"{model.name}.toml", (".toml",))
    if path.exists():
        raise SpecError(f"{path} exists already; choose another name with --output")
    with whole_file(path) as partial:
        partial.write_text(starter_spec(model, shlex.quote(path.name)), encoding="utf-8")
    print(f"wrote {path}\nnext: modesweep run {shlex.quote(str(path))}")
    return 0
