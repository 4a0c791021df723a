"""What every source of a table gives: titled columns whose cells are not yet read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from modesweep.flows.spec.axes import LONGEST_AXIS
from modesweep.flows.spec.mistakes import SpecError

MOST_COLUMNS = 5000
MOST_CELLS = 6 * 10**7
_ROWS_AT_ONCE = 2**16


@dataclass
class Column:
    """`unit` is one that the source states apart from the title."""

    title: str
    cells: pa.ChunkedArray
    unit: str = ""

    def texts(self) -> Iterator[tuple[int, pa.Array]]:
        """The cells as trimmed text, some at a time, each lot with its first row. A float loses no digit."""
        first = 0
        for chunk in self.cells.chunks:
            for start in range(0, len(chunk), _ROWS_AT_ONCE):
                texts = chunk.slice(start, _ROWS_AT_ONCE).cast(pa.string()).fill_null("")
                yield first + start, pc.utf8_trim_whitespace(texts)
            first += len(chunk)

    def count(self, pattern: str) -> int:
        return sum(pc.match_substring_regex(texts, pattern).true_count for _, texts in self.texts())

    def find(self, pattern: str, matching: bool = True) -> tuple[int, str] | None:
        """The first row whose cell matches, or does not, and that cell."""
        for first, texts in self.texts():
            if (row := pc.index(pc.match_substring_regex(texts, pattern), matching).as_py()) >= 0:
                return first + row, texts[row].as_py()
        return None


@dataclass
class Grid:
    """`numbers` holds each row's number in its source, which counts in `word`s. `notes` are for the user."""

    columns: list[Column]
    numbers: Sequence[int] | np.ndarray
    word: str = "row"
    notes: list[str] = field(default_factory=list)
    guessed_encoding: str = ""

    def place(self, row: int) -> str:
        return f"{self.word} {self.numbers[row]}"


def check_size(rows: int, columns: int) -> None:
    if rows > LONGEST_AXIS:
        raise SpecError(f"the table has more rows than the limit of {LONGEST_AXIS:,}")
    if columns > MOST_COLUMNS:
        raise SpecError(f"the table has more columns than the limit of {MOST_COLUMNS:,}; each design is a row")
    if rows * columns > MOST_CELLS:
        raise SpecError(f"the table has more cells than the limit of {MOST_CELLS:,}; leave out columns or rows")


def listed(items: Sequence[object], most: int = 12) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")
