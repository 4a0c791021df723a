"""A table of designs, as people, spreadsheets and other programs save it.

A source (`delimited` text, `workbooks`, `frames`) gives a `Grid` of titled columns. `roles` tells parameters from
labels and results, and `values` turns a parameter's cells into SI.
"""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from modesweep.solvers import Model


class Table(NamedTuple):
    """Parameter values in SI, and the text columns that only label the designs.

    `units` gives the SI unit of each column whose parameter had ANY_UNIT.
    """

    columns: dict[str, np.ndarray]
    labels: dict[str, np.ndarray]
    units: Mapping[str, str] = {}


def read_design_table(
    model: Model, source: Path | Any, *, computed: Collection[str] = (), sheet: Any = None, encoding: Any = None
) -> Table:
    """From a path or a DataFrame. `computed` names what the spec works out, which earlier results need not give."""
    from modesweep.flows.spec.design_table.reading import read  # pyarrow is slow to import

    return read(model, source, computed, sheet, encoding)
