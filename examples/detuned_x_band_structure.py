"""A detuned X-band structure, from tuned cells to its gradient and its dipole wake.

python examples/detuned_x_band_structure.py [CELLS]    # writes detuned_x_band_structure.png
"""

import sys

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.constants import c
from scipy.special import ndtri

import modesweep

FREQUENCY = 11.424e9
PERIOD = c / FREQUENCY / 3  # 120 degrees a cell
DISKS = {"period": PERIOD, "iris_thickness": "1.6 mm", "iris_rounding": "0.8 mm"}
TUNE = {"parameter": "cell_radius", "between": ["10 mm", "12 mm"], "output": "frequency", "target": FREQUENCY}
DISTANCE = np.linspace(0, 4, 2001)


def design(count):
    """The structure's travelling wave without and with beam, and its wake envelopes per metre."""
    # Apertures with a Gaussian density spread the dipole frequencies likewise, so that the wake falls fast.
    irises = 4.2e-3 - 0.45e-3 * ndtri(np.linspace(0.025, 0.975, count + 1))
    apertures = xr.DataArray((irises[:-1] + irises[1:]) / 2, dims="design")
    cells = modesweep.solve("iris_accelerating", iris_radius=apertures, phase_advance="120 deg", tune=TUNE, **DISKS)
    currents = xr.DataArray([0.0, 1.0], dims="beam_current")
    linac = modesweep.travelling_wave(cells, along="design", input_power="60 MW", beam_current=currents)

    dipole = {"azimuthal_order": 1, "rtol": 1e-4, **DISKS}
    waves = modesweep.solve("iris_synchronous", iris_radius=apertures, cell_radius=cells.cell_radius, modes=1, **dipole)
    each_alone = waves.isel(mode=0, drop=True).rename(design="mode")
    radii = cells.cell_radius.values.tolist()
    modes = modesweep.solve(
        "iris_structure", iris_radius=irises.tolist(), cell_radius=radii, pipe_length="12 mm", modes=2 * count, **dipole
    )
    return linac, {
        "each cell's first band, uncoupled": modesweep.wake(each_alone, DISTANCE).wake_envelope / count,
        f"the structure's lowest {2 * count} modes": modesweep.wake(modes, DISTANCE).wake_envelope / (count * PERIOD),
    }


def draw(linac, wakes):
    figure = Figure((10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    for current in linac.beam_current.values:
        wave = linac.sel(beam_current=current)
        left.plot(1e3 * wave.position, wave.gradient / 1e6, ".-", label=f"{current:g} A: {wave.voltage / 1e6:.1f} MV")
    filling_time = 1e9 * linac.filling_time.values[0]
    left.set(xlabel="z [mm]", ylabel="gradient [MV/m]", title=f"60 MW in, filled in {filling_time:.1f} ns")
    for label, envelope in wakes.items():
        right.semilogy(envelope.distance, envelope / 1e15, lw=1, label=label)
    right.set(xlabel="distance behind the bunch [m]", ylabel="envelope [V/pC/mm/m]", title="Dipole wake")
    right.set_ylim(bottom=0.05)
    for panel in (left, right):
        panel.grid(alpha=0.25)
        panel.legend()
    return figure


if __name__ == "__main__":
    draw(*design(int(sys.argv[1]) if sys.argv[1:] else 30)).savefig("detuned_x_band_structure.png", dpi=100)
    print("wrote detuned_x_band_structure.png")
