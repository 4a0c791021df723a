import numpy as np
import pytest
import xarray as xr
from sweeping import assert_same_results, assert_toy_values

import modesweep


def test_axes_are_broadcast_by_dimension_name():
    x, y = xr.DataArray([1, 2, 3], dims="design"), xr.DataArray([4, 5, 6], dims="design")
    result = modesweep.solve("toy", x=x, y=y, order=xr.DataArray([2, 0], dims="order"), modes=4)
    assert dict(result.tone.sizes) == {"design": 3, "order": 2, "mode": 4}
    assert_toy_values(result)


def test_solve_and_run_give_the_same_dataset(tmp_path):
    sweep = {"x": [0.0, 1.0, 5000.0], "y": [-1.0, 1.0], "method": ["rough", "rigorous"]}
    stored = modesweep.run({"model": "toy", "sweep": sweep}, tmp_path, direct=True)
    solved = modesweep.solve("toy", **{key: xr.DataArray(values, dims=key) for key, values in sweep.items()})
    assert stored.tone.chunks is not None
    assert_same_results(stored, solved)
    for name, variable in solved.variables.items():
        assert variable.attrs == stored[name].attrs
        assert {"units", "long_name"} <= variable.attrs.keys()
    assert solved.attrs.keys() <= stored.attrs.keys()


def test_lists_elements_and_one_value_for_all():
    middle = xr.DataArray([10, 20], dims="d", attrs={"units": "mm"})
    inside = modesweep.solve("toy_chain", size=["1 mm", middle, 0.003], gap="0.5 mm")
    by_key = modesweep.solve("toy_chain", size=[0.001, 1, 0.003], gap=[0.0005] * 2, **{"size[1]": middle})
    np.testing.assert_allclose([inside.total, by_key.total], [[0.031, 0.051]] * 2)
    np.testing.assert_allclose(modesweep.solve("toy_chain", size=middle, gap=[0, 0, 0]).total, [0.1, 0.2])


def test_one_impossible_point_raises_but_an_axis_marks_it():
    with pytest.raises(ValueError, match=r"x must be less than 1000 y squared \(x = 2000.0, y = 1.0\)"):
        modesweep.solve("toy", x=2000, y=1)
    result = modesweep.solve("toy", x=xr.DataArray([1, 2000], dims="x"))
    assert result.status.values.tolist() == [1, 4]
    assert result.tone.isnull().values.tolist() == [[False, False], [True, True]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"xx": 1}, "did you mean 'x'"),
        ({"x": [1, 2]}, "x: takes one value"),
        ({"x": np.nan}, "x: nan is not a finite"),
        ({"x": xr.DataArray([1, np.nan])}, "x: .*not a finite"),
        ({"x": xr.DataArray([1, 2], dims="mode")}, "dimension 'mode'"),
        ({"x": xr.DataArray([1, 2], dims="d"), "y": xr.DataArray([1, 2, 3], dims="d")}, "do not match"),
        ({"x": 1, "modes": xr.DataArray([1, 2])}, "cannot be swept"),
        ({"x": 1, "rtol": -1}, "rtol"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        modesweep.solve("toy", **arguments)


def test_changing_one_result_leaves_the_next_as_it_should_be():
    modesweep.solve("toy", x=1).mode.attrs["units"] = "spoilt"
    assert modesweep.solve("toy", x=1).mode.units == "1"
