import json
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from stores import change_attrs, interrupt, last_chunk

import modesweep
from modesweep.flows.spec.mistakes import SpecError, UnitWarning
from modesweep.querying import read_query
from modesweep.storage.query import ranking, scanning


def good_rows(store):
    """By plain xarray and pandas."""
    table = xr.open_zarr(store).to_dataframe(dim_order=["x", "y", "method", "mode"]).reset_index()
    return table[table.status.isin([1, 2])]


def assert_same_rows(found, expected, columns=("x", "y", "method", "mode", "tone", "tone_error", "echo")):
    assert len(expected)
    for name in columns:
        np.testing.assert_array_equal(found[name].to_numpy(), expected[name].to_numpy(), err_msg=name)


@pytest.mark.parametrize("rows_in_piece", [1, 40, 2**18])
def test_filter_sort_and_top_agree_with_pandas(grid, rows_in_piece, monkeypatch):
    monkeypatch.setattr(scanning, "ROWS_IN_PIECE", rows_in_piece)
    found = modesweep.query(grid, where=["tone > 0.0115 kHz", "0.5 <= x < 3"], sort="mode, tone desc", top=21)
    table = good_rows(grid).query("tone > 11.5 and 0.5 <= x < 3")
    assert_same_rows(found, table.sort_values(["mode", "tone"], ascending=[True, False], kind="stable").head(21))
    assert found.attrs["matched"] == len(table)
    assert found.attrs["left_out"] == {"invalid": 5 * 2}
    assert found.attrs["units"]["tone"] == "Hz"


def test_without_options_all_good_rows_come_in_order(grid, small_pieces):
    found = modesweep.query(grid)
    assert_same_rows(found, good_rows(grid))
    assert (found.status == np.where(found.method == "rough", "approximate", "converged")).all()


def test_bad_points_come_only_when_asked_for(noisy):
    found = modesweep.query(noisy, sort="square desc", top=1)
    assert found.attrs["left_out"] == {"invalid": 5, "unconverged": 5}
    assert (found.p.item(), found.status.item()) == (5, "converged")
    found = modesweep.query(noisy, sort="square desc", top=1, status="all")
    assert (found.noise.item(), found.status.item()) == (0.01, "unconverged")
    assert found.attrs["without_value"] == 5
    assert set(modesweep.query(noisy, status="invalid").reason) == {"p must be > 0"}


def test_nan_meets_no_condition_and_is_not_ranked(grid):
    assert modesweep.query(grid, where="tone != 5 Hz").y.min() == 1
    assert modesweep.query(grid, where="tone <= inf").y.min() == 1
    found = modesweep.query(grid, sort="tone")
    assert found.tone.notna().all() and found.attrs["without_value"] == 7 * 2 * 2


def test_terms_pick_their_own_slices(labelled, small_pieces):
    found = modesweep.query(
        labelled, where="tone[order=0, mode=1] > 30 Hz", sort="tone[order=1,mode=0] desc", top=3, columns="echo"
    )
    assert found.design.tolist() == [5, 2, 4]
    assert found["tone[order=1, mode=0]"].tolist() == [36, 33, 25]
    assert found["tone[order=0, mode=1]"].tolist() == [70, 64, 48]
    assert found["echo[order=1]"].tolist() == [5 + 3j, 2 + 3j, 4 + 2j]
    assert not {"order", "mode"} & set(found)


def test_a_slice_may_lie_outside_the_selection(labelled):
    found = modesweep.query(labelled, where="order = 0 and mode = 0 and tone < 15 Hz", sort="tone[order=1] desc")
    assert found.tone.tolist() == [13, 10] and found["tone[order=1]"].tolist() == [14, 11]


def test_a_row_is_as_bad_as_the_worst_point_it_reads(noisy):
    options = {"where": "square[noise=0.01] > 0", "sort": "square[noise=0]"}
    found = modesweep.query(noisy, **options)
    assert found.empty and found.attrs["left_out"] == {"invalid": 1, "unconverged": 5}
    assert modesweep.query(noisy, **options, status="unconverged").p.tolist() == [1, 2, 3, 4, 5]


def test_modes_that_no_term_runs_over_do_not_repeat_a_design(labelled):
    found = modesweep.query(labelled, where="order = 0", sort="abs(echo) desc", top=3)
    assert found.design.tolist() == [5, 4, 2]


@pytest.mark.parametrize(
    "where",
    [
        "size[1] = 10.1 mm and angle = 120 deg",
        ["Size [1] == 10,1мм", "2pi/3 = angle"],
        ["10.1 mm <= size[1] ≤ 1.01 cm", "119° < angle <= 120°"],
        "total[angle=120 deg] = 21.2 mm AND angle = '120 deg'",
    ],
)
def test_values_are_read_with_their_units(chain, where):
    found = modesweep.query(chain, where=where)
    assert found["size[1]"].tolist() == [0.0101]
    assert found.angle.item() == pytest.approx(2 * np.pi / 3)


def test_a_slice_may_name_an_element_with_a_decimal_comma(chain):
    found = modesweep.query(chain, columns="total[size[1]=10,1 mm, angle=0]")
    assert found["total[size[1]=10.1 mm, angle=0 deg]"].item() == pytest.approx(0.0212)


def test_a_forgotten_unit_draws_a_warning(chain):
    with pytest.warns(UnitWarning, match="SI"):
        modesweep.query(chain, where="total < 25")


def test_text_is_selected_by_name(grid, labelled):
    assert set(modesweep.query(grid, where="method != Rough").method) == {"rigorous"}
    assert set(modesweep.query(labelled, where="design_label = '=1+1'").design) == {0}
    assert set(modesweep.query(labelled, where="design_label = 007").design) == {1}


@given(st.integers(2, 4).flatmap(lambda n: arrays(float, (150, n), elements=st.sampled_from([0, 1, 2, 3, 5, np.inf]))))
def test_the_front_is_the_one_by_brute_force(keys):
    beaten = ((keys[:, None] <= keys).all(2) & (keys[:, None] < keys).any(2)).any(0)
    assert sorted(ranking.pareto_front(keys)) == np.flatnonzero(~beaten).tolist()


@pytest.mark.parametrize("pareto", ["tone min, x max", "tone min, x max, abs(echo) max"])
def test_a_front_is_merged_across_pieces(grid, small_pieces, pareto):
    table = good_rows(grid).dropna(subset="tone")
    keys = np.column_stack([table.tone, -table.x, -np.abs(table.echo)])[:, : pareto.count(",") + 1]
    front = table[~((keys[:, None] <= keys).all(2) & (keys[:, None] < keys).any(2)).any(0)]
    found = modesweep.query(grid, pareto=pareto, sort="x desc", top=5)
    assert_same_rows(found, front.sort_values("x", ascending=False, kind="stable").head(5))
    assert found.attrs["matched"] == len(front)


def test_a_dataset_serves_as_a_store(grid, small_pieces):
    lazy = modesweep.open(grid).sel({"mode": 1, "method": "rough"})
    found = modesweep.query(lazy.assign(ratio=lazy.tone / lazy.y), sort="ratio desc", top=1)
    assert (found.x.item(), found.y.item(), found.ratio.item()) == (3, 1, 26)
    solved = modesweep.solve("toy", x=xr.DataArray([3.0, 1.0, 2.0], dims="trial"))
    assert modesweep.query(solved, sort="tone[mode=0]").trial.tolist() == [1, 2, 0]


def test_stores_of_one_point_and_with_a_tuned_parameter(single, store_of):
    assert modesweep.query(single, sort="tone desc").tone.tolist() == [24, 12]
    tune = {"parameter": "p", "between": [0.1, 9], "output": "square", "target": 4}
    tuned = store_of({"model": "toy_curve", "sweep": {"c": [4.0, 16.0], "gain": [1.0, 2.0]}, "tune": tune})
    found = modesweep.query(tuned, sort="steep[gain=2]")
    np.testing.assert_allclose(found["p[gain=2]"], [0.5, 1], rtol=1e-6)


def test_pending_blocks_are_counted_and_the_model_need_not_be_installed(grid_copy):
    interrupt(grid_copy)
    change_attrs(grid_copy, model="not_installed")
    found = modesweep.query(grid_copy)
    assert_same_rows(found, good_rows(grid_copy))
    assert found.attrs["left_out"]["pending"] == (xr.open_zarr(grid_copy).status == 0).sum() > 0


@pytest.mark.parametrize("name", ["tone", "status"])
@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_bytes(b"rubbish")])
def test_a_damaged_chunk_is_never_read_as_nan(command, grid_copy, name, damage):
    damage(last_chunk(grid_copy, name))
    assert "verify --repair" in command("query", grid_copy, "--sort", "tone", status=2)


def test_the_table_is_in_engineering_units(command, chain, grid):
    lines = command("query", chain, "--where", "angle = 120 deg", "--sort", "total desc", "--top", 1).splitlines()
    assert [line.split() for line in lines[:3]] == [
        ["size[1]", "angle", "total", "status"],
        ["mm", "deg", "mm"],
        ["13", "120", "27", "converged"],
    ]
    assert lines[3:] == ["first 1 of 41 matching rows", "0 points left out by status"]
    text = command("query", grid, "--columns", "tone_error")
    assert "tone_error" in text and "first 50 of 84" in text and "14 points left out by status (14 invalid)" in text
    assert command("query", grid, "--where", "x > 9").startswith("0 matching rows")


def test_json_and_files_hold_every_row_in_si(command, grid):
    found = json.loads(command("query", grid, "--json", "--output", "rows.parquet"))
    assert found["left_out"] == {"invalid": 14} and found["units"]["echo_imag"] == "1"
    assert len(found["rows"]) == found["matched"] == 84
    assert (found["rows"][0]["echo_imag"], found["rows"][4]["tone"]) == (2, None)
    np.testing.assert_array_equal(pd.read_parquet("rows.parquet").tone, good_rows(grid).tone)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--where 'tonne > 1'", "did you mean 'tone'"),
        ("--where 'tone > 1 mm'", "wrong dimension"),
        ("--where 'tone > 2,856 MHz'", "ambiguous"),
        ("--where 'x = 0.6'", "the nearest value is 0.5"),
        ("--where 'x = 1..2'", "LOW <= x <= HIGH"),
        ("--where 'x > 1 or y > 1'", "only by 'and'"),
        ("--where tone", "expected a comparison"),
        ("--where 'echo > 1'", "abs(echo)"),
        ("--where 'method > rough'", "= or !="),
        ("--where 'method = ruogh'", "did you mean 'rough'"),
        ("--where 'order = 0'", "not swept"),
        ("--where 'status = converged'", "--status"),
        ("--where ''", "expected a text"),
        ("--sort 'tone[mode=2]'", "the nearest value is 1"),
        ("--sort 'tone[0]'", "tone[mode=0]"),
        ("--sort 'tone[mode=0, mode=1]'", "twice"),
        ("--sort 'tone[mode=0'", "cannot read"),
        ("--sort method", "only numbers"),
        ("--pareto tone", "two or more"),
        ("--top 0", "at least 1"),
        ("--status converge", "did you mean 'converged'"),
        ("--output rows.xlsx", ".csv, .parquet"),
    ],
)
def test_a_mistake_gets_one_message(command, grid, words, message):
    assert message in command("query", grid, *shlex.split(words), status=2)


@pytest.mark.parametrize(
    "text", ["open('made', 'w') > 0", "x > open('made', 'w')", "tone.__class__ = 1", "x > 1 if 1 else 2"]
)
def test_a_filter_is_never_run_as_code(command, grid, tmp_path, text):
    command("query", grid, "--where", text, status=2)
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def two_points():
    return modesweep.solve("toy", x=xr.DataArray([1.0, 2.0], dims="x"))


@given(
    st.lists(st.sampled_from([*"[]()=<>,*-'\" \n", "tone", "mode", "x", "1", "abs", " and ", "method"]), max_size=12)
)
def test_any_text_is_read_or_refused_plainly(two_points, pieces):
    for option in ("where", "sort", "columns"):
        try:
            query = read_query(two_points, **{option: "".join(pieces)})
        except SpecError:
            continue
        assert {part.name for term in (*query.terms, *query.columns) for part in term.parts} <= {"tone", "mode", "x"}
