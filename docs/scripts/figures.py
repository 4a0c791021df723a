"""Draw the manual's figures: python docs/scripts/figures.py [NAME...]

A name is that of a model, or one of the keys of PAGES. The sweeps are kept in build/figures.
"""

import contextlib
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import modesweep
from modesweep.cli import main as command

DOCS = Path(__file__).resolve().parents[1]
EXAMPLES, IMAGES, WORK = DOCS.parent / "examples", DOCS / "images", DOCS.parent / "build" / "figures"

# Per model: its example, and the options of its plot.
FIGURES = {
    "iris_accelerating": (
        "x_band_cell",
        {"pareto": "peak_electric_ratio min, shunt_impedance max", "where": "group_velocity > 1%"},
    ),
    "iris_waveguide": ("dipole_scan", {}),
    "iris_synchronous": ("x_band_kicks", {}),
    "iris_structure": ("x_band_structure_modes", {"x": "mode", "y": "r_over_q", "color": "ends"}),
    "iris_cavities": ("detuned_x_band_chain", {}),
    "iris_aperture_field": ("aperture_field", {}),
    "elliptical_accelerating": ("tesla_cell", {"y": "peak_electric_ratio"}),
    "elliptical_waveguide": ("tesla_bands", {}),
    "elliptical_synchronous": ("tesla_kicks", {}),
    "elliptical_cavity": ("tesla_cavity", {"y": "field_flatness"}),
    "diaphragm_resonator": ("disk_loaded_cavity", {}),
    "ring_waveguide": ("ring_guide_h01_loss", {}),
    "ribbed_waveguide": ("ribbed_dispersion", {}),
    "slot_cavities": ("slot_splitting", {}),
    "slot_response": ("slot_filter_response", {}),
    "plate_radiation": ("plate_spectrum", {}),
    "plate_total_loss": ("plate_loss_against_speed", {}),
    "waveguide_pulse": ("wr90_pulse_distortion", {}),
}


def example(model: str) -> None:
    name, options = FIGURES[model]
    result = modesweep.run(EXAMPLES / f"{name}.toml", direct=True)
    modesweep.plot(result, output=IMAGES / "examples" / f"{model}.png", **options)


def tutorials() -> None:
    """Follow both pages, and keep the pictures that they write."""
    text, variables = "".join(page.read_text() for page in sorted(DOCS.glob("tutorial*.md"))), {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "toml":
            Path(code.split()[1]).write_text(code)
        elif language == "python":
            exec(code, variables)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                command(shlex.split(line)[1:])
    for name in re.findall(r"images/tutorial_(\w+\.png)", text):
        shutil.copy(name, IMAGES / f"tutorial_{name}")


def fields() -> None:
    store = modesweep.run(EXAMPLES / "tesla_cavity.toml", direct=True).encoding["source"]
    command(["fields", store, "--where", "left_length = 55.716 mm", "-o", str(IMAGES / "tesla_cavity_fields.png")])


def structures() -> None:
    script = runpy.run_path(str(EXAMPLES / "detuned_x_band_structure.py"))
    script["draw"](*script["design"](30)).savefig(IMAGES / "detuned_x_band_structure.png", dpi=100)


PAGES = {"tutorials": tutorials, "fields": fields, "structures": structures}

if __name__ == "__main__":
    for folder in (WORK, IMAGES / "examples"):
        folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(WORK):
        for chosen in sys.argv[1:] or [*FIGURES, *PAGES]:
            PAGES[chosen]() if chosen in PAGES else example(chosen)
