"""The example notebook, in a real kernel."""

import nbformat
import pytest
from nbclient import NotebookClient
from stores import ROOT

# Run after the example's own cells.
AFTERWARDS = """
assert best.success and 1.1 < best.x < 2.9 and best.fun < 0.98 * chosen.peak_electric_ratio
assert abs(cell.frequency - 11.994e9) < 12e3 and cell.status == modesweep.Status.CONVERGED
assert abs(cell.peak_electric_ratio - best.fun) < 1e-3
import matplotlib
assert "inline" in matplotlib.get_backend()
modesweep.solving.QUIET_SECONDS = 1e-9
modesweep.solve("toy", x=scan.iris_radius.isel(iris_radius=[0, 1, 2] * 20).drop_attrs().drop_vars("iris_radius"));
"""


@pytest.mark.timeout(600)
def test_the_example_runs_from_a_models_help_to_a_field_map(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "design_a_cell.ipynb", as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(AFTERWARDS))

    NotebookClient(
        notebook, timeout=500, startup_timeout=200, resources={"metadata": {"path": str(tmp_path)}}
    ).execute()

    nbformat.write(notebook, tmp_path / "executed.ipynb")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in forms for forms in shown) == 3
    pages = [forms["text/html"] for forms in shown if "text/html" in forms]
    assert ">iris_radius</td>" in pages[0]
    bars = [page for page in pages if "<progress" in page]
    assert len(bars) == 2 and 'value="63" max="63"' in bars[0] and 'value="60" max="60"' in bars[1]
    assert {path.name for path in tmp_path.iterdir()} >= {"notebook-cell.html", "notebook-cell.csv"}
