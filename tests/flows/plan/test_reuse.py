import numpy as np
import pytest
from sweeping import assert_same_results, assert_toy_values, run_directly, toy_spec

import modesweep
from modesweep.flows.work import block_work


def grid(x, y=(1, 2), **tables):
    return toy_spec(sweep={"x": x, "y": list(y)}) | tables


@pytest.mark.parametrize(
    ("second", "new"),
    [
        (grid({"start": 0, "stop": 1.5, "step": 0.1}), 2 * 5),
        (grid({"start": 0, "stop": 1, "num": 21}), 2 * 10),
        (grid([0.1 + 0.2, 0.7, 0.05], y=[3, 2]), 3 + 1),
        (toy_spec(sweep={"y": [2, 1], "order": [0, 1], "x": [1, 0.5]}), 4),
        (toy_spec(sweep={"x": [0.2, 0.25], "y": [1], "method": ["rough", "rigorous"]}), 3),
        (toy_spec(sweep={}, designs={"values": {"x": [0.4, 0.4, 0.45], "y": [2, 3, 2]}}), 2),
        (grid([0.1, 0.2], rtol=1e-4), 0),
        (grid([0.1, 0.2], rtol=1e-7), 4),
        (grid([0.1, 0.2], method="rough"), 4),
        (grid([0.1, 0.2], fixed={"modes": 3}), 4),
        (grid([0.1, 0.2], name="another"), 4),
    ],
)
def test_a_changed_spec_solves_only_its_new_points(tmp_path, solved_points, second, new):
    run_directly(grid({"start": 0, "stop": 1, "num": 11}), tmp_path)
    solved_points()
    summary = run_directly(second, tmp_path)
    assert (summary.solved, summary.reused, len(solved_points())) == (new, summary.points - new, new)
    assert_toy_values(modesweep.open(summary.store))


def test_a_value_may_move_between_fixed_and_swept_but_not_change(tmp_path):
    run_directly(toy_spec(fixed={"y": 1}), tmp_path)
    assert run_directly(toy_spec(fixed={"y": 2}), tmp_path).solved == 23
    both = run_directly(grid([0.1, 0.2], y=[1, 2, 3]), tmp_path)
    assert both.solved == 2
    assert_toy_values(modesweep.open(both.store))
    single = run_directly(toy_spec(sweep={}, fixed={"x": 0.2, "y": 3}), tmp_path)
    assert (single.solved, modesweep.open(single.store).tone[0]) == (0, 30.2)
    assert run_directly(grid([0.2], y=[3, 4]), tmp_path).solved == 1


def test_lists_are_compared_element_by_element(tmp_path):
    spec = {"name": "chain", "model": "toy_chain"}
    run_directly(spec | {"fixed": {"size": [0.1, 0.1, 0.1]}, "sweep": {"size[1]": [0.1, 0.2]}}, tmp_path)
    whole = run_directly(spec | {"fixed": {"gap": [0, 0]}, "sweep": {"size": [0.1, 0.2]}}, tmp_path)
    assert whole.solved == 1
    np.testing.assert_allclose(modesweep.open(whole.store).total, [0.6, 1.2])
    assert run_directly(spec | {"fixed": {"size": [0.1, 0.1]}}, tmp_path).solved == 1


def test_tuned_points_are_reused_only_under_the_same_tuning(tmp_path):
    tune = {"parameter": "p", "between": [0.5, 4], "output": "square", "target": 4}
    spec = {"model": "toy_curve", "sweep": {"c": [1, 2]}, "tune": tune}
    run_directly(spec, tmp_path)
    wider = run_directly(spec | {"sweep": {"c": [4, 1, 2]}}, tmp_path)
    assert wider.solved == 1
    np.testing.assert_allclose(modesweep.open(wider.store).p, [1, 2, 2**0.5], rtol=1e-6)
    assert run_directly(spec | {"tune": tune | {"target": 3}}, tmp_path).solved == 2


def test_a_rerun_retries_the_failed_points_and_only_those(tmp_path, monkeypatch, solved_points):
    with monkeypatch.context() as patch:
        patch.setenv("TOY_RAISE_AT", "0.5")
        first = run_directly(toy_spec(), tmp_path)
    assert (first.status["failed"], first.status["converged"]) == (1, 22)
    assert modesweep.open(first.store).reason.sel(x=0.5) == "ArithmeticError: a bad point"
    solved_points()
    assert run_directly(toy_spec(), tmp_path).solved == 1
    assert solved_points() == [(0.5, 1)]
    assert_same_results(modesweep.open(first.store), modesweep.open(run_directly(toy_spec(), tmp_path / "clean").store))


def designs(kind, count, folder):
    """Of `count` designs; all but a Latin hypercube begin with those of a smaller count."""
    x = [i / 8 for i in range(count)]
    if kind == "values":
        return {"values": {"x": x, "y": [1 + v for v in x]}}
    if kind == "table":
        (folder / "designs.csv").write_text("id,x,y\n" + "".join(f"n{v},{v},{1 + v}\n" for v in reversed(x)))
        return {"table": str(folder / "designs.csv")}
    return {
        "sampler": kind,
        "count": count,
        "seed": 3,
        "vary": {"x": {"low": 0, "high": 1}, "y": {"mean": 2, "std": 0.1}},
    }


@pytest.mark.parametrize("kind", ["values", "table", "sobol", "latin_hypercube", "random"])
def test_every_kind_of_sampling_resumes_and_is_reused(tmp_path, monkeypatch, solved_points, kind):
    def spec(count, orders):
        return toy_spec(designs=designs(kind, count, tmp_path), sweep={"order": orders})

    write = block_work.Store.write_block
    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="No space"):

        def fill_up(store, block, results):
            if block == 2:
                raise OSError(28, "No space left on device")
            write(store, block, results)

        patch.setattr(block_work.Store, "write_block", fill_up)
        run_directly(spec(16, [0, 1]), tmp_path)
    solved_points()
    assert run_directly(spec(16, [0, 1]), tmp_path).solved == len(solved_points()) == 16
    assert run_directly(spec(16, [0, 1, 2]), tmp_path).solved == len(solved_points()) == 16
    more = run_directly(spec(20, [0, 1]), tmp_path)
    assert more.solved == len(solved_points()) == (40 if kind == "latin_hypercube" else 8)

    (tmp_path / "designs.csv").unlink(missing_ok=True)
    result = modesweep.open(more.store)
    assert result.tone.dims == ("design", "order", "mode")
    assert_toy_values(result)
    assert kind != "table" or result.design_id[0] == "n2.375"
