"""A small slice of `make calibrate`, and proof that it can fail."""

from dataclasses import replace

import numpy as np
import pytest

from calibration import __main__ as command
from calibration import all_studies, interpolation
from calibration.comparison import Findings, distance_over_error
from calibration.study import Study, families, finer_solution
from modesweep.solvers.core.interpolation.surfaces import Surface
from modesweep.solvers.core.results import Status

SLICE_SEED, SLICE_COUNT = 1, 8


def squares(draw):
    """`square` of the test plug-in is off by 0.9 of its error."""
    return {"p": draw.log(0.1, 10), "c": draw.uniform(1, 2)}


@pytest.mark.parametrize("study", all_studies(), ids=lambda study: study.model)
def test_a_slice_has_no_miss(study):
    found = Findings()
    for family in families(study, SLICE_SEED, max(2, round(SLICE_COUNT * study.weight))):
        found.check(study, family)
    assert found.converged and not found.misses


def test_a_miss_is_printed_as_a_call_and_sets_the_exit_status(monkeypatch, capsys):
    honest = Study("toy_curve", squares, rtols=(1e-3,))
    monkeypatch.setattr(command, "all_studies", lambda: [honest])
    assert command.main(["--model", "toy_curve", "--count", "10"]) == 0
    printed = capsys.readouterr().out
    assert "10 designs, 100.0% converged" in printed and "0.90" in printed

    def shifted(model, batch, rtol):
        return finer_solution(model, batch.replace(c=batch["c"] * (1 - 2e-5)), rtol)

    monkeypatch.setattr(command, "all_studies", lambda: [replace(honest, reference=shifted)])
    assert command.main(["--model", "toy_curve", "--count", "10"]) == 1
    assert "MISS square[0] is off by 1.1 errors: solve('toy_curve', p=" in capsys.readouterr().out


def test_a_scan_across_a_crossing_has_no_miss_until_its_errors_are_understated(monkeypatch):
    spec = {"model": "toy_bands", "sweep": {"x": {"start": 0.1, "stop": 1, "num": 900}}}
    found = interpolation.Findings()
    found.check(spec | {"fixed": {"jump": 0.3, "crossing": 0.8, "blurred": 0}}, np.random.default_rng(0), 300)
    assert found.points["checked"] == 300 and not found.misses

    def understated(surface, basis, looseness, predict=Surface.predict):
        return predict(surface, basis, looseness / 100)

    monkeypatch.setattr(Surface, "predict", understated)
    found.check(spec | {"fixed": {"jump": 0.3, "blurred": 0}}, np.random.default_rng(0), 300)
    assert "is off by" in found.misses[0]


def test_a_lost_mode_and_an_infinite_error_are_misses():
    results = {"f": np.array([[1, np.nan, 3, np.nan]]), "f_error": np.array([[0.5, np.nan, np.inf, np.nan]])}
    reference = {
        "f": np.array([[1.25, 2, 3, np.nan]]),
        "f_error": np.zeros((1, 4)),
        "status": np.array([Status.CONVERGED]),
    }
    assert distance_over_error("f", results, reference).tolist() == [[0.5, np.inf, np.inf, 0]]


def test_draws_follow_the_seed_and_reach_limits_and_round_numbers():
    def drawn(seed, count):
        return np.concatenate([family.batch["p"] for family in families(Study("toy_curve", squares), seed, count)])

    assert {0.1, 10, 2} <= set(drawn(0, 400)) and len(set(drawn(0, 400))) > 200
    assert (drawn(0, 10) == drawn(0, 400)[:10]).all() and (drawn(0, 10) != drawn(1, 10)).any()
