"""List the models, or describe one."""

from argparse import ArgumentParser, Namespace

from modesweep.cli.text.terminal import print_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the model to describe")


def execute(arguments: Namespace) -> int:
    from modesweep import model_help
    from modesweep.flows.spec.inputs import find_model
    from modesweep.solvers.core.registry import model_names

    if arguments.name is None:
        print_table([("model", "what it solves"), *((name, _summary(name)) for name in model_names())])
        return 0
    model = find_model(arguments.name)
    print(f"{model.name} (version {model.version}): {model.summary}\n\n" + model.sketch.strip("\n"))
    for table in (model_help.parameter_table, model_help.output_table, model_help.method_table):
        print()
        print_table(table(model))
    for method, rules in model_help.rule_texts(model).items():
        print(f"\nrules for method {method}:" if method else "\nrules:", *rules, sep="\n  ")
    return 0


def _summary(name: str) -> str:
    """Another package's broken model must not hide the rest."""
    from modesweep.solvers.core.registry import ModelLoadError, load_model

    try:
        return load_model(name).summary
    except ModelLoadError as error:
        return str(error)
