"""Tables and figures for people at a terminal."""

import io
import shutil
import sys
from collections.abc import Sequence

UNWRAPPED = 10_000  # columns; piped output keeps each row on one line


def print_table(rows: Sequence[Sequence[object]]) -> None:
    print(table_text(rows))


def table_text(rows: Sequence[Sequence[object]]) -> str:
    """The first row is the header."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(Text(str(title)), overflow="fold") for title in rows[0]), box=None, pad_edge=False)
    for row in rows[1:]:
        table.add_row(*(Text(str(cell)) for cell in row))
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else UNWRAPPED
    Console(width=width, file=(text := io.StringIO()), force_jupyter=False, color_system=None).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def size_text(size: float) -> str:
    unit, scale = next(((u, s) for u, s in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)) if size >= s), ("kB", 1e3))
    return f"{size / scale:,.1f} {unit}"


def time_text(seconds: float) -> str:
    unit, scale = next(((u, s) for u, s in (("h", 3600), ("min", 60)) if seconds >= 2 * s), ("s", 1))
    return f"{seconds / scale:,.1f} {unit}"
