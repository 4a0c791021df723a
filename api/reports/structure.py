"""The picture of one design of a sweep: its wall to scale, and the field inside."""

import base64
import io
import json
import warnings
from typing import NamedTuple

import matplotlib as mpl
import xarray as xr

from modesweep.flows.spec.mistakes import ResultWarning, SpecError, folded
from modesweep.machine.fields import pictured_mode, with_fields
from modesweep.opening import installed_model
from modesweep.plots.captions import selected_values
from modesweep.plots.drawing import FILE_STYLE
from modesweep.plots.field_picture import field_figure
from modesweep.plots.names import equation, name_of, value_text
from modesweep.storage.query.rows import tuned_outputs

MOST_TUNED_NAMED = 3


class Picture(NamedTuple):
    """`caption` is marked text. Without an `image`, a PNG file in base 64, it says why there is none."""

    image: str
    caption: str


def structure_picture(dataset: xr.Dataset, place: dict[str, int] | None) -> Picture | None:
    """Of the point at `place`, whose fields are solved for here. None if the model has no wall to draw."""
    model = installed_model(dataset)
    if not (model and model.interior):
        return None
    if place is None:
        return Picture("", "No design is drawn, because no point has converged.")
    point = dataset.isel(place).load()
    if lost := [key for key in json.loads(dataset.attrs["spec"]).get("sweep", ()) if _is_lost(point, key)]:
        return Picture("", f"No design is drawn, because the dataset has lost the value of {lost[0]}.")
    values = selected_values(point)
    for key in list(tuned_outputs(point))[:MOST_TUNED_NAMED]:
        values.append(equation(name_of(point, key).text, value_text(point, key, point[key].item(), point[key].units)))
    try:
        with warnings.catch_warnings(action="ignore", category=ResultWarning):  # the picture's own caption tells
            maps = with_fields(pictured_mode(point), for_picture=True)
    except SpecError as error:
        return Picture("", f"No design is drawn: {error}.")
    with mpl.rc_context(FILE_STYLE), io.BytesIO() as file:
        field_figure(maps, "").savefig(file, format="png")
        image = base64.b64encode(file.getvalue()).decode()
    return Picture(image, f"To scale, at {', '.join(values)}." if values else "To scale.")


def _is_lost(point: xr.Dataset, key: str) -> bool:
    """As after `sel(drop=True)`. The spec holds the key as it was typed."""
    return folded(key) not in map(folded, point.variables)
