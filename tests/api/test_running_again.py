"""What `query` and `export` give is a table of designs."""

import pandas as pd
import pytest
from stores import LABELS

import modesweep
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError, SpecWarning


def again(model, table, **tables):
    """The designs, and all that was said of them."""
    with pytest.warns(SpecWarning) as caught:
        designs = load_spec({"model": model, "designs": {"table": table}, **tables}).designs
    return designs, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("name", ["all.csv", "all.parquet"])
def test_an_export_gives_each_design_once_with_its_labels(command, labelled, name):
    command("export", labelled, "--output", name)
    designs, said = again("toy", name)
    assert list(designs.columns) == ["x", "y", "order"]
    assert designs.columns["x"].tolist() == [x for x in range(len(LABELS)) for _ in (0, 1)]
    assert designs.labels["design_label"][::2].tolist() == LABELS
    assert designs.labels["design_design"][::2].tolist() == list(map(str, range(len(LABELS))))
    assert "left out the results mode, tone" in said and "are one design" in said


@pytest.mark.parametrize("name", ["best.csv", "best.parquet", None])
def test_picked_designs_give_the_same_numbers(command, chain, name):
    picked = modesweep.query(chain, sort="total desc", top=9)
    if name:
        command("query", chain, "--sort", "total desc", "--top", "9", "--output", name)
    with pytest.warns(SpecWarning, match="left out the results total") as caught:
        solved = modesweep.solve("toy_chain", size=["1 mm", "2 mm"], designs=name or picked)
    assert len(caught) == 1
    for key in ("size[1]", "angle", "total"):
        assert solved[key].values.tolist() == picked[key].tolist()


def test_pinned_terms_and_functions_are_results(command, grid):
    command("query", grid, "--sort", "tone[mode=1]", "--columns", "abs(echo)", "--top", "3", "--output", "best.csv")
    designs, said = again("toy", "best.csv")
    assert list(designs.columns) == ["x", "y", "method"] and not designs.labels
    assert "tone[mode=1]" in said and "abs(echo" in said


TUNED = pd.DataFrame(
    {
        "iris_radius [m]": [0.01],
        "conductivity [S/m]": [5.8e7],
        "cell_radius [m]": [0.041],
        "cell_radius_error [m]": [1e-9],
        "kick_factor[mode=0] [V/C/m^2]": [1e15],
        "kick_factor_error[mode=0] [V/C/m^2]": [1e9],
        "status": ["converged"],
    }
)
FIXED = {"period": "35 mm", "phase_advance": "120 deg"}


def test_a_tuned_parameter_is_kept_unless_it_is_tuned_again():
    designs, said = again("iris_waveguide", TUNED, fixed=FIXED)
    assert list(designs.columns) == ["iris_radius", "cell_radius"] and not designs.labels
    assert "'conductivity [S/m]', which is no parameter of iris_waveguide" in said
    tune = {"parameter": "cell_radius", "between": ["35 mm", "50 mm"], "output": "frequency", "target": "3 GHz"}
    assert list(again("iris_waveguide", TUNED, fixed=FIXED, tune=tune)[0].columns) == ["iris_radius"]


@pytest.mark.parametrize(("place", "title"), [(0, "iris_thicknes [mm]"), (7, "t [mm]")])
def test_a_column_added_under_a_wrong_title_is_refused(place, title):
    table = TUNED.copy()
    table.insert(place, title, 5.84)
    with pytest.raises(SpecError, match="unknown iris_waveguide parameter"):
        load_spec({"model": "iris_waveguide", "fixed": FIXED, "designs": table})


def test_a_frame_gives_its_index_its_units_and_its_dates():
    frame = pd.DataFrame({"size": pd.array([0.1, 9.3], "float32"), "made": pd.to_datetime(["2024-01-05"] * 2)})
    frame.index, frame.attrs["units"] = ["a", "b"], {"size": "mm"}
    designs = load_spec({"model": "toy_chain", "designs": frame}).designs
    assert {key: values.tolist() for key, values in (designs.columns | designs.labels).items()} == {
        "size": [0.0001, 0.0093],
        "design_index": ["a", "b"],
        "design_made": ["2024-01-05"] * 2,
    }


def test_a_study_runs_again_from_its_own_names_or_from_what_they_gave(command, store_of):
    study = {"derived": {"gap": "half / 2", "half": "width / 2"}, "sensitivities": {"total": ["width"]}}
    fixed = {"size": ["1 mm", "2 mm"]}
    store = store_of({"model": "toy_chain", "fixed": fixed, "sweep": {"width": ["4 mm", "8 mm"]}, **study})
    command("export", store, "--output", "study.csv")
    designs = again("toy_chain", "study.csv", fixed=fixed, **study)[0]
    assert {key: values.tolist() for key, values in designs.columns.items()} == {"width": [0.004, 0.008]}
    designs = again("toy_chain", "study.csv", fixed=fixed)[0]
    assert {key: values.tolist() for key, values in designs.columns.items()} == {"gap": [0.001, 0.002]}


def test_a_dataset_as_a_frame_is_a_table_too(chain):
    designs = again("toy_chain", modesweep.open(chain).to_dataframe(), fixed={"size": ["1 mm", "2 mm"]})[0]
    assert {key: len(values) for key, values in designs.columns.items()} == {"size[1]": 41 * 7, "angle": 41 * 7}
