"""Checks that each `converged` value lies within its error. `make calibrate` runs it; docs/accuracy.md has the method.

Every module of `calibration.structures` lists its `STUDIES`, and is found by itself.
"""

import importlib
import pkgutil

from calibration import structures
from calibration.study import Study


def all_studies() -> list[Study]:
    names = (module.name for module in pkgutil.iter_modules(structures.__path__, f"{structures.__name__}."))
    return [study for name in names for study in importlib.import_module(name).STUDIES]
