"""The docs and examples say what the product does."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import modesweep
from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.loading import load_spec
from modesweep.solvers import Batch
from modesweep.solvers.core.convergence import solve_batch
from modesweep.solvers.core.registry import load_model, model_names

ROOT = Path(__file__).parent.parent
BUILT_IN = [name for name in model_names() if not name.startswith("toy")]
EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))
EXAMPLE_POINTS = 24


def code_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_generated_parts_of_the_manual_match_the_source():
    for page, text in runpy.run_path(str(ROOT / "docs" / "scripts" / "pages.py"))["generated_pages"]().items():
        assert text == page.read_text(), f"{page.name}: run make pages"


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_model_has_a_page_with_its_drawing_figure_and_code(name):
    page = (ROOT / "docs" / "models" / f"{name}.md").read_text()
    assert "images/drawings/" in page and f"images/examples/{name}.png" in page and "(../../solvers/" in page
    assert f"({name}.md)" in (ROOT / "docs" / "models" / "index.md").read_text()


def test_links_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")):
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
        for target in re.findall(r"\]\((?!http)([\w./-]+\.\w+|[\w./-]+/)[#)]", prose):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_whole_spec_of_the_manual_is_sound(tmp_path):
    (tmp_path / "cells.csv").write_text(code_of("docs/design_tables.md", "csv")[0])
    specs = [code for page in (ROOT / "docs").glob("*.md") for code in code_of(page, "toml")]
    whole = [
        code for code in specs if re.search(r"^model = ", code.partition("\n[")[0], re.MULTILINE) and code[0] != "["
    ]
    assert len(whole) > 6
    for code in whole:
        (tmp_path / "spec.toml").write_text(code)
        assert modesweep.check(tmp_path / "spec.toml").invalid == 0, code


def test_the_python_of_the_slot_system_s_page_runs():
    exec(code_of("docs/slot_system.md", "python")[0], names := {})
    assert any(type(value).__name__ == "SlotSystem" for value in names.values())


def test_every_model_has_an_example():
    assert {load_spec(path).model.name for path in EXAMPLES} == set(BUILT_IN)


@pytest.mark.filterwarnings("error::modesweep.flows.spec.mistakes.UnitWarning")
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_points_spread_over_an_example_solve(path):
    spec = load_spec(path)
    numbers = np.unique(np.linspace(0, spec.points - 1, EXAMPLE_POINTS).astype(int))
    results = Recipe.of(spec).solve(spec.columns_at(numbers), len(numbers))
    assert set(results["status"].tolist()) <= {1, 2}, set(results["reason"])


def test_the_python_of_the_conventions_page_runs():
    names = {}
    exec(code_of("docs/conventions.md", "python")[0], names)
    assert (names["many"].status == 1).all()


def test_the_model_of_the_how_to_gives_the_pillbox_frequency():
    names = {}
    exec(code_of("docs/writing_a_model.md", "python")[0], names)
    batch = Batch(1, {"radius": np.array([0.04]), "length": np.array([0.035]), "modes": 2, "method": "rigorous"})
    results = solve_batch(names["MODEL"], batch, 1e-6)
    assert results["status"] == 1
    np.testing.assert_allclose(results["frequency"][0], [2868563195.9, 5154667519.1], rtol=1e-9)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_variable_is_labelled(name):
    first = {key: v["start"] if isinstance(v, dict) else v for key, v in load_model(name).example.items()}
    result = modesweep.solve(name, **first)
    for variable in result.variables.values():
        assert variable.attrs["units"]
        assert variable.attrs["long_name"]
