"""Rewrite the generated part of model pages from the declarations: python docs/update_tables.py [MODEL...]"""

import re
import sys
from pathlib import Path

from modesweep import model_help
from modesweep.solvers.core.registry import load_model

PAGES = Path(__file__).parent / "models"
_GENERATED = re.compile(r"(<!-- declaration -->\n).*?(<!-- end of declaration -->)", re.DOTALL)


def updated_page(name: str) -> str:
    model = load_model(name)
    tables = (model_help.parameter_table(model), model_help.output_table(model), model_help.method_table(model))
    parts = [
        "```\n" + model.sketch.strip("\n") + "\n```",
        *map(_markdown, tables),
        f"`truncation`: {model.truncation}.",
    ]
    for method, rules in model_help.rule_texts(model).items():
        subject = f"With the method `{method}`, a point" if method else "A point"
        parts += [f"{subject} is `invalid` if it breaks one of these rules:", "\n".join(f"- {r}" for r in rules)]
    page, found = _GENERATED.subn(lambda m: m[1] + "\n\n".join(parts) + "\n" + m[2], (PAGES / f"{name}.md").read_text())
    if found != 1:
        raise ValueError(f"{name}.md needs one pair of declaration markers")
    return page


def _markdown(table: model_help.Table) -> str:
    header, *rows = table
    lines = [header, ("---",) * len(header), *((f"`{name}`", *rest) for name, *rest in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    for model_name in sys.argv[1:] or [page.stem for page in PAGES.glob("*.md")]:
        (PAGES / f"{model_name}.md").write_text(updated_page(model_name))
