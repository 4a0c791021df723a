"""Rewrite the parts of the manual that come from the source: python docs/scripts/pages.py

Each stands between two markers on its page.
"""

import argparse
import inspect
import re
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

import modesweep
from modesweep import model_help
from modesweep.cli.dispatch import COMMANDS
from modesweep.solvers.core.registry import load_model

DOCS = Path(__file__).parents[1]
_GENERATED = re.compile(r"(<!-- generated -->\n).*?(<!-- end of generated -->)", re.DOTALL)


def generated_pages() -> dict[Path, str]:
    """Each page as it should be."""
    parts = {page: _declaration(page.stem) for page in DOCS.glob("models/*.md") if page.stem != "index"}
    parts[DOCS / "python.md"] = [part for name in modesweep.__all__ for part in _function(name)]
    parts[DOCS / "commands.md"] = [part for name in COMMANDS for part in _command(name)]
    return {page: _with_parts(page, own) for page, own in parts.items()}


def _with_parts(page: Path, parts: list[str]) -> str:
    text, found = _GENERATED.subn(lambda m: m[1] + "\n" + "\n\n".join(parts) + "\n\n" + m[2], page.read_text())
    if found != 1:
        raise ValueError(f"{page.name} needs one pair of markers")
    return text


def _declaration(name: str) -> list[str]:
    model = load_model(name)
    tables = (model_help.parameter_table(model), model_help.output_table(model), model_help.method_table(model))
    parts = ["## Parameters and outputs", *map(_table, tables), f"`truncation`: {model.truncation}."]
    for method, rules in model_help.rule_texts(model).items():
        subject = f"With the method `{method}`, a point" if method else "A point"
        parts += [f"{subject} is `invalid` if it breaks one of these rules:", "\n".join(f"- {r}" for r in rules)]
    return parts


def _function(name: str) -> list[str]:
    function = getattr(modesweep, name)
    if inspect.isclass(function):
        return [f"## `{name}`", inspect.getdoc(function) or ""]
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    call = f"```python\nmodesweep.{name}{inspect.Signature(parameters)}\n```"
    return [f"## `{name}`", call, inspect.getdoc(function) or ""]


def _command(name: str) -> list[str]:
    module, parser = import_module(f"modesweep.cli.{name}"), argparse.ArgumentParser(add_help=False)
    module.add_arguments(parser)
    rows = [(_argument(action), (action.help or "") % vars(action)) for action in parser._actions]
    description = re.sub(r"^  (?=\S)", "    ", inspect.getdoc(module) or "", flags=re.MULTILINE)
    return [f"## `modesweep {name}`", description, _table([("argument", "meaning"), *rows])]


def _argument(action: argparse.Action) -> str:
    value = "{" + ",".join(action.choices) + "}" if action.choices and not action.metavar else action.metavar
    value = "" if action.nargs == 0 else str(value or action.dest.upper()) + "..." * (action.nargs in ("+", "*"))
    return f"{', '.join(action.option_strings)} {value}".strip()


def _table(table: Iterable[Sequence[str]]) -> str:
    header, *rows = table
    lines = [header, ("---",) * len(header), *((f"`{name}`", *rest) for name, *rest in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    for path, page_text in generated_pages().items():
        path.write_text(page_text)
