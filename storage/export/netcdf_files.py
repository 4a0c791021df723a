"""NetCDF-4 files that keep a dataset's dimensions and attributes, written a piece at a time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from modesweep.storage.export.output_files import whole_file
from modesweep.storage.query.scanning import pieces, stream
from modesweep.storage.query.terms import Indices, Term


def export_netcdf(dataset: xr.Dataset, indices: Indices, names: Sequence[str], path: Path) -> None:
    """Write the variables `names` at `indices`. NetCDF has no complex type, so `z` becomes `z_real` and `z_imag`."""
    indices = {dim: indices[dim] for name in names for dim in Term(name).dims(dataset)}
    coordinates = [str(name) for name, coordinate in dataset.coords.items() if set(coordinate.dims) <= set(indices)]
    auxiliary = " ".join(name for name in coordinates if name not in indices)
    terms = [part for name in names for part in _real_parts(dataset, name)]
    with whole_file(path) as partial, h5netcdf.File(partial, "w") as file:
        file.attrs.update(dataset.attrs)
        file.dimensions = {dim: len(positions) for dim, positions in indices.items()}
        for term in map(Term, coordinates):
            _create(file, dataset, term, {})[...] = term.read(dataset, indices).values
        targets = [_create(file, dataset, term, {"coordinates": auxiliary} if auxiliary else {}) for term in terms]
        parts = pieces(dataset, indices)
        contents = stream(lambda piece: [term.read(dataset, piece) for term in terms], parts)
        for piece, variables in zip(parts, contents, strict=True):
            starts = {dim: int(np.searchsorted(indices[dim], positions[0])) for dim, positions in piece.items()}
            for target, variable in zip(targets, variables, strict=True):
                region = tuple(slice(starts[str(d)], starts[str(d)] + size) for d, size in variable.sizes.items())
                if variable.dtype.kind != "O" or (variable.values != "").any():  # text is slow, and mostly empty
                    target[region or ...] = variable.values


def _real_parts(dataset: xr.Dataset, name: str) -> list[Term]:
    return [Term(name, function=part) for part in ("real", "imag")] if Term(name).is_complex(dataset) else [Term(name)]


def _create(file: h5netcdf.File, dataset: xr.Dataset, term: Term, more_attrs: dict[str, str]) -> Any:
    source = dataset.variables[term.name]
    dtype = h5py.string_dtype() if term.is_text(dataset) else np.empty(0, source.dtype).real.dtype
    dtype = np.dtype(np.int8) if dtype.kind == "b" else dtype
    fill = np.nan if dtype.kind == "f" and term.name in dataset.data_vars else None
    name = f"{term.name}_{term.function}" if term.function else term.name
    variable = file.create_variable(name, source.dims, dtype, fillvalue=fill)
    attrs = source.attrs | more_attrs
    if source.dtype == bool:  # NetCDF has no such type, and this is how xarray marks one
        attrs["dtype"] = "bool"
    if term.function:
        attrs["long_name"] = f"{attrs.get('long_name', term.name)} ({term.function} part)"
    if "flag_values" in attrs:
        attrs["flag_values"] = np.array(attrs["flag_values"], dtype)
    variable.attrs.update(attrs)
    return variable
