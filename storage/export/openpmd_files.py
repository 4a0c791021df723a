"""One axially symmetric mode as an external field mesh of openPMD's BeamPhysics extension."""

from pathlib import Path

import h5py
import numpy as np
import xarray as xr
from scipy.constants import mu_0

from modesweep.storage.export.output_files import whole_file

# Per record: our variable, the factor to its unit, that unit, and its powers of m, kg, s, A, K, mol and cd.
RECORDS = {
    "electricField": ("electric_field", 1.0, "V/m", (1, 1, -3, -1, 0, 0, 0)),
    "magneticField": ("magnetic_field", mu_0, "T", (0, 1, -2, -1, 0, 0, 0)),
}
COMPONENTS = {"r": "r", "theta": "phi", "z": "z"}
MESH_PATH = "/ExternalFieldPath/%T/"
STANDING = 1e-6  # in a standing wave, the imaginary part of E is below this share of the real part


def export_openpmd(maps: xr.Dataset, path: Path) -> None:
    """`maps` holds one mode of order 0, on an even grid. Both formats take exp(-i omega t). Metal gets no field."""
    z, r, electric = maps.z.values, maps.r.values, maps.electric_field
    standing = abs(electric.imag).max() <= STANDING * abs(electric.real).max()
    with whole_file(path) as partial, h5py.File(partial, "w") as file:
        _describe(
            file,
            dataType="openPMD",
            openPMD="2.0.0",
            openPMDextension="BeamPhysics",
            externalFieldPath=MESH_PATH,
            software="modesweep",
        )
        mesh = file.create_group(MESH_PATH.replace("%T", "1"))
        _describe(
            mesh,
            eleAnchorPt="beginning",
            gridGeometry="cylindrical",
            axisLabels=np.array(list(COMPONENTS), np.bytes_),
            gridLowerBound=(0, 0, 0),
            gridOriginOffset=(r[0], 0.0, z[0]),
            gridSpacing=(np.ptp(r) / (len(r) - 1), 0.0, np.ptp(z) / (len(z) - 1)),
            gridSize=(len(r), 1, len(z)),
            harmonic=1,
            fundamentalFrequency=maps.frequency.item(),
            RFphase=0.0,
            fieldScale=1.0,
        )
        for record, (name, factor, symbol, powers) in RECORDS.items():
            field = factor * maps[name].fillna(0).transpose("component", "r", "z")
            if standing:  # the writers for ASTRA and Superfish take only a field of exactly one phase
                field = field.real + 0j if name == "electric_field" else 1j * field.imag
            for theirs, ours in COMPONENTS.items():
                component = mesh.create_dataset(f"{record}/{theirs}", data=field.sel(component=ours).values[:, None])
                _describe(component, unitSI=1.0, unitSymbol=symbol, unitDimension=np.array(powers, float))


def _describe(target: h5py.HLObject, **attrs: object) -> None:
    """The standard asks for texts of fixed length."""
    target.attrs.update({key: np.bytes_(value) if isinstance(value, str) else value for key, value in attrs.items()})
