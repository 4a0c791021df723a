import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweeping import toy_spec

from modesweep.flows.plan.planning import count_invalid, make_plan
from modesweep.flows.plan.revision import digest
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError, UnitWarning

CHAIN = {"model": "toy_chain", "fixed": {"size": ["1 mm", "2 mm", "3 mm"]}}
SAMPLER = {"sampler": "sobol", "count": 8, "vary": {"y": {"low": 1, "high": 2}}}


def axis(key, given):
    return load_spec(CHAIN | {"sweep": {key: given}}).axes[key]


def test_ranges_hold_the_decimals_that_a_person_would_type():
    typed = [float(f"{90 + i}e-4") for i in range(41)]
    assert axis("size[0]", {"start": "9 mm", "stop": "13 mm", "num": 41}).tolist() == typed
    assert axis("size[0]", {"start": "9 mm", "stop": "13 mm", "step": "0.1 mm"}).tolist() == typed
    assert axis("size[0]", np.linspace(0.009, 0.013, 41)).tolist() == typed
    assert axis("gap", {"start": 0.3, "stop": -0.35, "step": -0.1}).tolist() == [0.3, 0.2, 0.1, 0, -0.1, -0.2, -0.3]
    assert axis("gap", {"start": "1 um", "stop": "1 mm", "num": 4, "spacing": "log"}).tolist() == [
        1e-6,
        1e-5,
        1e-4,
        1e-3,
    ]
    assert (axis("angle", {"start": 0, "stop": "pi", "num": 19}) == np.deg2rad(np.arange(0, 181, 10))).all()
    assert len(axis("angle", {"start": 0, "stop": "pi", "step": "pi/7"})) == 8


@given(st.integers(1, 500), st.integers(1, 500), st.integers(2, 40), st.integers(2, 5), st.sampled_from(["mm", "deg"]))
def test_a_refined_range_holds_the_coarse_values_exactly(start, span, count, factor, unit):
    key, ends = "gap" if unit == "mm" else "angle", {"start": f"{start / 10} {unit}", "stop": f"{start + span} {unit}"}
    fine = axis(key, ends | {"num": (count - 1) * factor + 1})
    assert (fine[::factor] == axis(key, ends | {"num": count})).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (toy_spec(model="toi"), "unknown model 'toi'; did you mean 'toy'"),
        ({"sweep": {}}, "'model' is missing"),
        (toy_spec(swep={}), "unknown key 'swep'; did you mean 'sweep'"),
        (toy_spec(fixed={"ordr": 1}), r"\[fixed\].*'ordr'; did you mean 'order'"),
        (toy_spec(fixed={"order": 1.5}), "order: expected a whole number"),
        (toy_spec(fixed={"y": [1, 2]}), "y: takes one value"),
        (toy_spec(fixed={"y": {"start": 1}}), r"y: a range belongs in \[sweep\]"),
        (toy_spec(fixed={"x": 1}), "x is given twice"),
        (toy_spec(fixed={"modes": 10**9}), "modes must be <= 9"),
        (toy_spec(fixed=3), r"\[fixed\]: expected a table"),
        (toy_spec(method="rigourous"), "did you mean 'rigorous'"),
        (toy_spec(rtol=0), "rtol: must lie between"),
        (toy_spec(sweep={"y": [1]}), "toy needs x"),
        (toy_spec(sweep={"x": []}), "x: expected a list of at least one"),
        (toy_spec(sweep={"x": [0.3, 0.1 + 0.2]}), "x: the value 0.3 occurs more than once"),
        (toy_spec(sweep={"x": {"start": 1, "stop": 2, "num": 0}}), "x: the range is empty"),
        (toy_spec(sweep={"x": {"start": 2, "stop": 1, "step": 0.1}}), "x: the range is empty"),
        (toy_spec(sweep={"x": {"start": 1, "stop": 2}}), "x: a range needs either num or step"),
        (toy_spec(sweep={"x": {"start": 1, "stpo": 2, "num": 3}}), "did you mean 'stop'"),
        (toy_spec(sweep={"x": {"start": 0, "stop": 2, "num": 3, "spacing": "log"}}), "one sign"),
        (toy_spec(sweep={"x": [1], "order": {"start": 0, "stop": 1, "num": 3}}), "order: .*not whole numbers"),
        (toy_spec(sweep={"x": [1], "modes": [1, 2]}), "modes sets the shape"),
        (toy_spec(sweep={"x": [-1, -2]}), "no valid point: x must be >= 0"),
        (toy_spec(sweep={"x": {"start": 0, "stop": 1, "step": 1e-12}}), "limit for one axis"),
        (
            toy_spec(sweep={key: {"start": 1, "stop": 2, "num": 10**5} for key in "xy"}),
            "10,000,000,000 points; the limit",
        ),
        (toy_spec(designs=SAMPLER | {"count": 10**10}), "count: must be from 1 to the limit"),
        (toy_spec(designs=SAMPLER | {"sampler": "sobel"}), "did you mean 'sobol'"),
        (toy_spec(designs=SAMPLER | {"vary": {"y": {"low": 2, "high": 1}}}), "y: the range is empty"),
        (toy_spec(designs=SAMPLER | {"vary": {"y": {"low": 2, "std": 1}}}), "low and high, or mean and std"),
        (toy_spec(designs=SAMPLER | {"table": "a.csv"}), "exactly one of"),
        (toy_spec(designs={"values": {"y": [1, 2], "order": [1]}}), "y has 2, order has 1"),
        (toy_spec(designs={"values": {"x": [1]}}), "x is given twice"),
        (toy_spec(designs={"table": "absent.csv"}), "cannot read .*absent.csv"),
        (toy_spec(schedule={"cron": "61 * * * *"}), "cron: cannot read"),
        (toy_spec(schedule={"every": 6}), "every: expected a time"),
        (toy_spec(schedule={"cron": "0 2 * * *", "timezone": "Europe/Berln"}), "did you mean 'Europe/Berlin'"),
        (CHAIN | {"sweep": {"size[3]": ["1 mm"]}}, r"size\[3\]: size has 3 elements"),
        (CHAIN | {"sweep": {"gap": ["1 GHz"]}}, "gap: 'GHz' has the wrong dimension"),
        (CHAIN | {"sweep": {"gap": ["1 mm"], "gap[0]": ["1 mm"]}}, r"gap\[0\] is given twice"),
        (CHAIN | {"fixed": {"size": [0.1, 0.1], "gap": [0, 0]}}, "size has 2, gap has 2"),
        (CHAIN | {"fixed": {"size": [0.1]}}, "number of cells must be from 2 to 5"),
        *((toy_spec(name=name), "name: .* cannot name a folder") for name in ("../up", "/tmp/x", "a/b", "..", "", 3)),
    ],
)
def test_a_bad_spec_is_refused_by_key(spec, message):
    with pytest.raises(SpecError, match=message):
        make_plan(load_spec(spec))


def test_one_valid_point_among_many_is_enough():
    spec = load_spec(toy_spec(sweep={"x": {"start": -99_999, "stop": 0, "step": 1}}))
    assert make_plan(spec).grid.points == 100_000
    assert count_invalid(spec) == ({"x must be >= 0": 99_999}, True)


@pytest.mark.parametrize("fixed", [{"size": 11.63}, {"size": 0.01, "angle": 120}])
def test_a_bare_number_that_looks_like_another_unit_draws_a_warning(fixed):
    with pytest.warns(UnitWarning, match="SI .* was assumed"):
        load_spec(CHAIN | {"fixed": fixed})


@pytest.mark.filterwarnings("error")
def test_plausible_si_numbers_draw_no_warning():
    assert load_spec(CHAIN | {"fixed": {"size": 0.04, "angle": 2.1, "gap": "3 m"}}).fixed["gap"] == [3]


def test_the_revision_follows_the_numbers_and_not_their_spelling():
    plain = load_spec(CHAIN | {"fixed": {"size": [0.3, 0.3]}, "sweep": {"gap": [0.001, 0.002]}})
    spelled = {"Model": "Toy Chain", "rtol": 1e-6, "timeout": "1 min", "fixed": {"Size": 0.1 + 0.2, "angle": "0°"}}
    assert digest(load_spec(spelled | {"sweep": {"gap": {"start": "1 mm", "stop": "0,2 cm", "num": 2}}})) == digest(
        plain
    )
    assert digest(load_spec(spelled | {"sweep": {"gap": [0.001, 0.0020000001]}})) != digest(plain)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp1252"])
def test_a_spec_in_any_usual_encoding(tmp_path, encoding):
    size, comment = ("11,63 мм", "ячейка") if encoding != "cp1252" else ("11630 µm", "Größe, à côté")
    text = f'model = "toy_chain"  # {comment}\r\n[fixed]\r\nsize = "{size}"\r\nangle = "90°"\r\n'
    (tmp_path / "my scan.toml").write_bytes(text.encode(encoding))
    spec = load_spec(tmp_path / "my scan.toml")
    assert (spec.name, spec.fixed["size"], spec.fixed["angle"]) == ("my scan", [0.01163] * 2, np.pi / 2)


def test_bad_toml_is_explained(tmp_path):
    (tmp_path / "scan.toml").write_text('model = "toy_chain"\n[fixed]\nsize = 11.63 mm\n')
    with pytest.raises(SpecError, match=r"line 3.*goes in quotes"):
        load_spec(tmp_path / "scan.toml")


def test_blocks_keep_together_the_points_that_share_work():
    sweep = {"angle": {"start": 0, "stop": 3, "num": 16}, "gap": {"start": 0, "stop": 1, "num": 10**5}}
    angles, gaps = make_plan(load_spec(CHAIN | {"sweep": sweep})).grid.chunks
    assert angles == 16
    assert gaps < 10**5


@pytest.mark.parametrize("sampler", ["sobol", "latin_hypercube", "random"])
def test_samples_are_seeded_and_follow_their_distributions(sampler):
    def sample(seed):
        vary = {"x": {"low": 1, "high": 3}, "y": {"mean": 5, "std": 0.5}}
        return load_spec({"model": "toy", "designs": {"sampler": sampler, "count": 2000, "seed": seed, "vary": vary}})

    x, y = sample(1).designs.columns.values()
    assert 1 <= x.min() < 1.01 < 2.99 < x.max() <= 3
    np.testing.assert_allclose([x.mean(), y.mean(), y.std(), np.corrcoef(x, y)[0, 1]], [2, 5, 0.5, 0], atol=0.06)
    assert digest(sample(1)) == digest(sample(1)) != digest(sample(2))
    if sampler == "latin_hypercube":
        assert (np.sort(np.floor((x - 1) * 1000)) == np.arange(2000)).all()
