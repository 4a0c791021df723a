"""Tables and figures for people at a terminal."""

import shutil
import sys
from collections.abc import Sequence

UNWRAPPED = 10_000  # columns; piped output keeps each row on one line


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """The first row is the header."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(Text(str(title)), overflow="fold") for title in rows[0]), box=None, pad_edge=False)
    for row in rows[1:]:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=shutil.get_terminal_size().columns if sys.stdout.isatty() else UNWRAPPED).print(table)


def size_text(size: float) -> str:
    unit, scale = next(((u, s) for u, s in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)) if size >= s), ("kB", 1e3))
    return f"{size / scale:,.1f} {unit}"


def time_text(seconds: float) -> str:
    unit, scale = next(((u, s) for u, s in (("h", 3600), ("min", 60)) if seconds >= 2 * s), ("s", 1))
    return f"{seconds / scale:,.1f} {unit}"
