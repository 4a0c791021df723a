import shutil
from pathlib import Path

import pytest
from stores import LABELS
from sweeping import run_directly

from modesweep.cli import main
from modesweep.storage.query import scanning


@pytest.fixture(scope="session")
def store_of(tmp_path_factory):
    """A function that runs a spec and gives its store's path."""
    return lambda spec: run_directly(spec, tmp_path_factory.mktemp("results")).store


@pytest.fixture(scope="session")
def grid(store_of):
    """Several blocks, unsorted and text axes, points without modes (y < 0) and invalid ones (y = 0)."""
    sweep = {"x": {"start": 0, "stop": 3, "num": 7}, "y": [2.0, -1.0, 0.0, 1.0], "method": ["rigorous", "rough"]}
    return store_of({"name": "grid", "model": "toy", "sweep": sweep})


@pytest.fixture(scope="session")
def labelled(store_of, tmp_path_factory):
    """A table of designs with awkward labels, crossed with an integer axis."""
    table = tmp_path_factory.mktemp("tables") / "<b>designs.csv"
    rows = [f'{i};{1 + i % 3};"{label.replace(chr(34), chr(34) * 2)}"' for i, label in enumerate(LABELS)]
    table.write_text("\n".join(["x;y;label", *rows]), encoding="utf-8")
    return store_of({"name": "labelled", "model": "toy", "designs": {"table": str(table)}, "sweep": {"order": [0, 1]}})


@pytest.fixture(scope="session")
def chain(store_of):
    """Lengths and angles, and a key that names an element."""
    sweep = {
        "size[1]": {"start": "9 mm", "stop": "13 mm", "num": 41},
        "angle": {"start": "0 deg", "stop": "180 deg", "num": 7},
    }
    return store_of({"name": "chain", "model": "toy_chain", "fixed": {"size": ["1 mm", "2 mm"]}, "sweep": sweep})


@pytest.fixture(scope="session")
def noisy(store_of):
    """Unconverged where noise is 0.01, and invalid where p is 0."""
    sweep = {"p": {"start": 0, "stop": 5, "num": 6}, "noise": [0.0, 1e-9, 1e-8, 1e-7, 0.01]}
    return store_of({"name": "noisy", "model": "toy_curve", "sweep": sweep})


@pytest.fixture(scope="session")
def single(store_of):
    return store_of({"name": "single", "model": "toy", "fixed": {"x": 2}})


@pytest.fixture(scope="session")
def bands(store_of):
    """A real dispersion scan."""
    fixed = {"width": "100 mm", "height": "20 mm", "period": "20 mm", "modes": 2}
    sweep = {"slot_width": ["2 mm", "4 mm", "6 mm"], "phase_advance": {"start": 0, "stop": "180 deg", "num": 7}}
    return store_of({"name": "bands", "model": "ribbed_waveguide", "fixed": fixed, "sweep": sweep})


@pytest.fixture
def grid_copy(grid, tmp_path):
    """To damage."""
    return Path(shutil.copytree(grid, tmp_path / "copy.zarr"))


@pytest.fixture
def small_pieces(monkeypatch):
    """Every chunk is a piece of its own, as in a large store."""
    monkeypatch.setattr(scanning, "ROWS_IN_PIECE", 1)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `modesweep` in an empty folder, and gives what it printed: for a mistake, the one message."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        capsys.readouterr()
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert code == status, err
        if status == 2:
            assert not out and err.startswith("error: ") and err.count("\n") == 1
        return err if status == 2 else out

    return run
