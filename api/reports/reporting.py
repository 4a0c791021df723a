"""`modesweep.report`."""

import os
from pathlib import Path

from modesweep.flows.spec.mistakes import SpecError
from modesweep.opening import Source, default_file_name, open_source
from modesweep.reports.page import report_html
from modesweep.storage.export.output_files import output_path, whole_file


def report(result: Source, output: str | os.PathLike[str] | None = None) -> Path:
    """Write the report of a store, or of a dataset from `solve`, `run` or `open`, and return its path.

    It is one HTML file that needs no network: the structure, the spec, the convergence, and plots with sliders.
    `output` is `NAME.html` in the current folder unless it is given.
    """
    dataset = open_source(result)
    if "spec" not in dataset.attrs or not {"truncation", "reason"} <= set(dataset.data_vars):
        raise SpecError("a report needs a store, or a dataset of solve, run or open with its truncation and reason")
    path = output_path(output or default_file_name(dataset, ".html"), (".html", ".htm"))
    with whole_file(path) as partial:
        partial.write_text(report_html(dataset), encoding="utf-8")
    return path
