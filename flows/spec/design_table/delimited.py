"""The rows of a text table. Arrow reads the pieces of the file that are regular, and Python's reader the others."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from modesweep.flows.spec.axes import LONGEST_AXIS
from modesweep.flows.spec.design_table.grid import Column, Grid, check_size, listed
from modesweep.flows.spec.design_table.header import (
    GAP,
    HEADER_WITHIN,
    WIDE_GAP,
    Header,
    find_header,
    split,
)
from modesweep.flows.spec.design_table.titles import Titles
from modesweep.flows.spec.mistakes import SpecError, shown
from modesweep.flows.spec.text_files import TextFile

MOST_CHARACTERS = 10**9
_NO_ROW = re.compile(r"\n(?=[ \t;,|]*\n|[#%])")


def read_text_table(titles: Titles, source: TextFile, size: int) -> Grid:
    """`size` is the file's, in bytes."""
    if size > 2 * LONGEST_AXIS:
        _check_length(titles, source)
    grid = read_pieces(titles, source.pieces())
    grid.guessed_encoding = source.encoding if source.guessed else ""
    return grid


def read_pieces(titles: Titles, pieces: Iterable[str]) -> Grid:
    """From a text in pieces of whole lines."""
    header, body = _header_and_body(titles, iter(pieces))
    return _Rows(header, body).grid()


def _header_and_body(titles: Titles, pieces: Iterator[str]) -> tuple[Header, Iterator[str]]:
    head = ""
    while head.count("\n") < 2 * HEADER_WITHIN and (piece := next(pieces, "")):
        head += piece
    *lines, rest = head.split("\n", 2 * HEADER_WITHIN)
    header = find_header(titles, lines)
    first = "".join(line + "\n" for line in lines[header.first_row :]) + rest
    return header, filter(None, itertools.chain([first], pieces))


def _check_length(titles: Titles, source: TextFile) -> None:
    """Before anything is kept, so that too long a table is refused at once. Counting newlines alone is quickest."""
    lines = characters = 0
    for piece in source.pieces():
        lines, characters = lines + piece.count("\n"), characters + len(piece)
        if lines > LONGEST_AXIS:
            rows = 0
            for part in _header_and_body(titles, source.pieces())[1]:
                rows += part.count("\n") - len(_NO_ROW.findall("\n" + part))
                check_size(rows, 1)
            return
        if characters > MOST_CHARACTERS:
            raise SpecError(
                f"the table is too large: the limits are {MOST_CHARACTERS:,} characters and {LONGEST_AXIS:,} rows"
            )


class _Rows:
    """Collects the cells beneath a header."""

    def __init__(self, header: Header, pieces: Iterator[str]) -> None:
        self.header, self.pieces, self.width = header, pieces, len(header.titles)
        self.by_blanks = header.delimiter in (GAP, WIDE_GAP)
        self.marks = ("#", header.mark or "#")
        self.line = header.first_row  # the number of the last line read
        self.waiting: deque[str] = deque()
        self.chunks: list[list[pa.Array]] = [[] for _ in header.titles]
        self.numbers: list[np.ndarray] = []
        self.commented: list[int] = []

    def grid(self) -> Grid:
        rows = 0
        for piece in self.pieces:
            columns, numbers = self._regular(piece) or self._irregular(piece)
            for chunks, column in zip(self.chunks, columns, strict=True):
                chunks.append(column)
            self.numbers.append(numbers.astype(np.int32))
            check_size(rows := rows + len(numbers), self.width)
        notes = self.header.notes
        if self.commented:
            which = f"line{'s' * (len(self.commented) > 1)} {listed(self.commented)}"
            notes.append(f"left out {which} as commented out; a label that begins with {self.marks[1]} needs quotes")
        columns = [
            Column(title, pa.chunked_array(chunks, pa.string()), self.header.units.get(i, ""))
            for i, (title, chunks) in enumerate(zip(self.header.titles, self.chunks, strict=True))
        ]
        return Grid(columns, np.concatenate(self.numbers) if rows else [], "line", notes)

    def _regular(self, piece: str) -> tuple[list[pa.Array], np.ndarray] | None:
        """None unless every line of the piece is one row of the header's width."""
        delimiter, count = self.header.delimiter, piece.count("\n")
        if self.by_blanks:
            if '"' in piece:
                return None
            gap = r"\s{2,}|\t" if delimiter == WIDE_GAP else r"\s+"
            lines = pc.utf8_trim_whitespace(pa.array(piece[:-1].split("\n")))
            piece = "\n".join(pc.replace_substring_regex(lines, gap, "\t").to_pylist()) + "\n"
            delimiter = "\t"
        if any(mark in piece for mark in self.marks) and re.search(rf'(?m)^[ "]*[{"".join(self.marks)}]', piece):
            return None
        if '"' in piece and (piece.count('"') % 2 or re.search(rf'(?m)(?:^|[{delimiter}]) +"', piece)):
            return None
        names = list(map(str, range(self.width)))
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data := piece.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
        first = min(self.header.headings)
        blank_or_title = pa.array(["", self.header.titles[first]])
        if len(table) != count or pc.is_in(pc.utf8_trim_whitespace(columns[first]), blank_or_title).true_count:
            return None
        self.line += count
        return columns, np.arange(self.line - count, self.line) + 1

    def _irregular(self, piece: str) -> tuple[list[pa.Array], np.ndarray]:
        self.waiting.extend(piece[:-1].split("\n"))
        rows, numbers = [], []
        while self.waiting:
            self.line += 1
            number, line = self.line, self.waiting.popleft()
            if self.header.is_comment(line):
                self._pass_comment(line)
                continue
            cells = self._cells(line)
            if any(cells) and cells != self.header.titles:
                rows.append(cells if len(cells) == self.width else self._fitted(cells, number))
                numbers.append(number)
        columns = zip(*rows, strict=True) if rows else [()] * self.width
        return [pa.array(cells, pa.string()) for cells in columns], np.array(numbers)

    def _pass_comment(self, line: str) -> None:
        line = split(line, self.header.delimiter)[0] if line.lstrip().startswith('"') else line
        if self.header.restates(line):
            raise SpecError(f"line {self.line} ({shown(line)}) changes the titles or units; a table has one header")
        if self.header.has_values(line):
            self.commented.append(self.line)

    def _cells(self, line: str) -> list[str]:
        delimiter = self.header.delimiter
        if self.by_blanks:
            return split(line, delimiter)
        if '"' not in line:
            return [cell.strip() for cell in line.split(delimiter)]
        first, taken = self.line, [line]
        unclosed = SpecError(f'line {first}: a quote (") opens a cell and is not closed, which would hide later rows')

        def lines() -> Iterator[str]:
            yield line + "\n"
            while self.waiting or (piece := next(self.pieces, "")):
                if not self.waiting:
                    self.waiting.extend(piece[:-1].split("\n"))
                self.line += 1
                taken.append(self.waiting.popleft())
                yield taken[-1] + "\n"
            raise unclosed

        try:
            cells = next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise unclosed if len(taken) > 1 else SpecError(f"line {first}: a cell is too long") from None
        if len(taken) > 1:  # a note of several lines, unless its lines are rows themselves
            parts = [[cell.strip('" ') for cell in part.split(delimiter)] for part in taken]
            if sum(len(part) >= self.width - 1 and self.header.is_row(part) for part in parts) > 1:
                raise unclosed
        return [cell.strip() for cell in cells]

    def _fitted(self, cells: list[str], number: int) -> list[str]:
        if self.by_blanks:  # nothing shows which cell is missing
            raise SpecError(f"line {number} has {len(cells)} cells, but the header has {self.width}")
        for column in range(self.width, len(cells)):
            if cells[column]:
                commas = self.header.delimiter == ","
                raise SpecError(
                    f"line {number} has a value in column {column + 1}, which the header does not name"
                    + "; with decimal commas, separate the columns by semicolons" * commas
                )
        return (cells + [""] * self.width)[: self.width]
