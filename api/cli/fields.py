"""Solve one stored point again, and write its fields as a picture, as NetCDF or as an openPMD mesh.

--where chooses the point, by what is swept; its tuned and derived values are the stored ones. NetCDF takes all modes
unless --where picks some. A picture or a mesh holds one: by default that of the largest R/Q, or else the lowest.

  modesweep fields results/scan --where "iris_radius = 3 mm"
  modesweep fields results/cavity --where "mode = 8" -o cavity.h5 --r 0 "20 mm" 21
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from modesweep.cli import shared_arguments
from modesweep.flows.spec.mistakes import SpecError

if TYPE_CHECKING:
    import xarray as xr

USUAL_COUNTS = {"z": 401, "r": 81}  # of a range that names none


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_where(parser, "iris_radius = 10 mm")
    shared_arguments.add_output(parser, "a .png, .svg, .pdf, .nc or .h5 file (default: NAME-fields.png)")
    for name, extent in (("z", "the structure, or its period"), ("r", "the whole radius")):
        meaning = f"the samples along {name}: a COUNT over {extent}, or START STOP [COUNT]"
        parser.add_argument(f"-{name}", f"--{name}", nargs="+", metavar="WORD", help=meaning)


def execute(arguments: Namespace) -> int:
    from modesweep.flows.spec.inputs import find_model
    from modesweep.machine.fields import interior_of, order_of, read_grid, with_fields
    from modesweep.opening import default_file_name, open_source, sweep_title
    from modesweep.plots.drawing import PICTURE_SUFFIXES, save_figure
    from modesweep.plots.field_picture import field_figure
    from modesweep.storage.export.netcdf_files import export_netcdf
    from modesweep.storage.export.openpmd_files import export_openpmd
    from modesweep.storage.export.output_files import output_path
    from modesweep.storage.query.terms import selected

    dataset = open_source(arguments.store)
    interior_of(find_model(dataset.attrs["model"]))
    path = output_path(arguments.output or default_file_name(dataset, "-fields.png"), (*PICTURE_SUFFIXES, ".nc", ".h5"))
    suffix, grid = path.suffix.lower(), read_grid(_samples("z", arguments.z), _samples("r", arguments.r))
    point, place = _choose_point(dataset, arguments.where, one_mode=suffix != ".nc")
    if suffix == ".h5" and (order := order_of(point)):
        raise SpecError(f"an openPMD mesh holds a mode of azimuthal_order 0, not {order}; write a .nc file instead")
    maps = with_fields(point, *grid, for_picture=suffix in PICTURE_SUFFIXES)
    if maps.electric_field.isnull().all():
        raise SpecError("--z and --r miss the structure, so there is nothing to write")
    if suffix == ".nc":
        export_netcdf(maps, selected(maps, ()), list(map(str, maps.data_vars)), path)
    elif suffix != ".h5":
        save_figure(lambda: field_figure(maps, sweep_title(dataset) + (f" at {place}" if place else "")), path)
    else:
        export_openpmd(maps, path)
    print(f"wrote {path}" + (f" ({place})" if place else ""))
    return 0


def _samples(name: str, words: list[str] | None) -> Any:
    """As `modesweep.fields` takes them."""
    from modesweep.flows.spec.inputs import naming
    from modesweep.flows.spec.quantities import read_quantity

    if words is None:
        return None
    ends, count = (words, str(USUAL_COUNTS[name])) if len(words) == 2 else (words[:-1], words[-1])
    with naming(f"--{name}"):
        if len(ends) not in (0, 2) or not (count.isdecimal() and len(count) < 10 and int(count) > 1):
            raise SpecError("expected a COUNT of at least 2, or START STOP [COUNT], as in: 0 '20 mm' 41")
        if not ends:
            return int(count)
        start, stop = (read_quantity(end, "m") for end in ends)
        if stop <= start:
            raise SpecError("STOP must be above START")
    return {"start": f"{start!r} m", "stop": f"{stop!r} m", "num": int(count)}


def _choose_point(dataset: "xr.Dataset", where: list[str] | None, one_mode: bool) -> tuple["xr.Dataset", str]:
    """The point with its chosen modes, and where it lies in words."""
    from modesweep.display_units import quantity_text
    from modesweep.machine.fields import pictured_mode
    from modesweep.query_terms import read_conditions, read_selection
    from modesweep.solvers import MODE
    from modesweep.storage.query.terms import point_dims

    def condition(point: "xr.Dataset", dim: str) -> str:
        value = point[dim].values.ravel()[0]
        return f"{dim} = {quantity_text(value, point[dim].attrs.get('units', '1'), 12)}"

    chosen = dataset.isel(read_selection(dataset, read_conditions(dataset, where), "a field map"))
    dims = list(point_dims(dataset))
    if open_dims := [dim for dim in dims if chosen.sizes[dim] > 1]:
        example = " ".join(f"--where '{condition(chosen, dim)}'" for dim in open_dims)
        raise SpecError(f"a field map is of one point, and {chosen.status.size:,} are left; choose, as in {example}")
    point = chosen.squeeze(dims).load()
    if one_mode and MODE.name in point.dims:
        point, dims = pictured_mode(point), [*dims, MODE.name]
    return point, ", ".join(condition(point, dim) for dim in dims)
