"""Finding the header of a text table among titles and comments, and the units that go with it."""

import csv
import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from modesweep.flows.spec.design_table.grid import check_size
from modesweep.flows.spec.design_table.titles import Heading, Titles, split_title
from modesweep.flows.spec.mistakes import SpecError, folded, shown
from modesweep.flows.spec.units import is_usual_unit

HEADER_WITHIN = 200  # lines
WIDE_GAP, GAP = "  ", " "  # as delimiters: two or more blanks, and any blanks
_DELIMITERS = ("\t", ";", ",", "|", WIDE_GAP, GAP)
_LONGEST_HEADER = 10**6
_MARK = re.compile(r"\s*(?:#+|%+|!|//)")
_RULE = re.compile(r"[\s#%|+:;,]*[-=_]{3}[-=_\s|+:;,]*")  # under the header, as CST and Markdown draw it
_NUMBER = re.compile(r"'?[-+−–]?(?:[.,]?\d|π|pi\b)", re.IGNORECASE)
_FAILED_FORMULA = re.compile(r'"?(?:#N/A|#Н/Д|#NV|#[A-ZА-Я/0]+[!?]|#{4,}"?[\t;,|])')  # or too narrow a column
_OPEN_QUOTE = re.compile(r'(?:^|[\t;,|]) *"(?:[^"]|"")*$')
_WORD = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+')
_TITLE_WORD = re.compile(r'"(?:[^"]|"")*"(?!\S)|[^\s\[(]\S*(?: ?\[[^\]]*\]| ?\([^)]*\)| / \S+)*|\S+')


def split(line: str, delimiter: str, words: re.Pattern[str] = _WORD) -> list[str]:
    """The trimmed cells of one line."""
    if delimiter == GAP:
        return [_unquoted(word) for word in words.findall(line)]
    if delimiter == WIDE_GAP:
        return [_unquoted(cell) for cell in re.split(r"\s{2,}|\t", line.strip())]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a cell beyond its limit of length
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def unmarked(line: str) -> str:
    """Without the sign that makes it a comment."""
    return line[mark.end() :] if (mark := _MARK.match(line)) else line


@dataclass
class Header:
    """`delimiter` is that of the rows, which numpy lets differ from that of the titles. Lines count from 0."""

    reader: Titles
    line: int
    titles: list[str]
    title_delimiter: str
    delimiter: str
    mark: str
    height: int  # in lines: a title in quotes may have several
    first_row: int = 0
    units: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @cached_property
    def headings(self) -> dict[int, Heading]:
        """By column, of those that name a parameter."""
        return {i: heading for i, title in enumerate(self.titles) if (heading := self.reader.lenient(title))}

    def is_row(self, cells: list[str]) -> bool:
        """Whether these cells could be a design."""
        return all(
            i < len(cells) and (_NUMBER.match(cells[i]) or folded(cells[i]) in map(folded, heading.parameter.choices))
            for i, heading in self.headings.items()
        )

    def is_comment(self, line: str) -> bool:
        """A line such as #7,10 is none if the first column holds labels, nor is a row whose label is in quotes."""
        if not line.lstrip('" ').startswith(("#", self.mark or "#")) or _FAILED_FORMULA.match(line):
            return False
        cells = split(line, self.delimiter)
        if line.lstrip().startswith('"'):  # a spreadsheet puts a comment in quotes, and pads it with empty cells
            return not line.count('"') % 2 and bool(cells) and cells[0].startswith("# ") and not any(cells[1:])
        labelled = 0 not in self.headings and unmarked(line)[:1] != " " and any(cells[1:])
        return not labelled or split(unmarked(line), self.delimiter) == self.titles or bool(self.units_in(line))

    def has_values(self, comment: str) -> bool:
        """Whether it is more likely a row than a remark."""
        cells = split(unmarked(comment), self.delimiter)
        numbers = (_NUMBER.match(cells[i]) for i in self.headings)
        return self.is_row(cells) or (len(cells) == len(self.titles) and any(numbers))

    def units_in(self, line: str) -> dict[int, str]:
        """By column, if the line gives units and no values."""
        text = re.sub(r"(?i)^\s*units?\s*[:=]", "", unmarked(line))
        for delimiter in (self.delimiter, self.title_delimiter, ",", GAP) if text != line else (self.delimiter,):
            cells = split(text, delimiter)
            may_be_short = delimiter not in (GAP, WIDE_GAP) and text == line and not line.startswith('"#')
            if len(cells) != len(self.titles) and not may_be_short:
                continue
            if any(_NUMBER.match(cell) and not re.match("1$|1/|pi|π", cell) for cell in cells):
                continue
            bare = {i: cells[i].lstrip("#% ") or cells[i] for i in self.headings if i < len(cells)}
            units = {i: unit for i, cell in bare.items() if (unit := cell.strip("[]()-–"))}  # a dash is no unit
            fitting = all(self.reader.fits(unit, self.headings[i].parameter) for i, unit in units.items())
            if fitting and any(unit != "1" and self.headings[i].parameter.unit != "1" for i, unit in units.items()):
                return units
        return {}

    def restates(self, line: str) -> bool:
        """Whether a comment among the rows gives other titles or units, as where two files were joined."""
        titles = split(unmarked(line), self.title_delimiter, _TITLE_WORD)
        named = [heading for title in titles if (heading := self.reader.lenient(title))]
        if len(titles) == len(self.titles) and len(named) == len(self.headings):
            return named != list(self.headings.values())
        return any(unit != self.units.get(i, self.headings[i].unit) for i, unit in self.units_in(line).items())


def find_header(reader: Titles, lines: list[str]) -> Header:
    """The line, and the split of it, that has rows beneath it and names most parameters."""
    candidates = list(_candidates(reader, lines))
    if not candidates:
        raise _no_header(reader, lines)
    header = max(candidates, key=lambda candidate: _merit(candidate, lines))
    header.first_row = _first_row(header, lines)
    around = (*range(header.line), *range(header.line + header.height, header.first_row))
    others = {number: lines[number] for number in around if lines[number].strip()}
    for number, line in others.items():
        _take_units(header, number, line)
    header.notes = [f"line {n + 1} {note}" for n, line in others.items() if (note := _note(header, line))]
    return header


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"').strip() if len(word) > 1 and word[0] == word[-1] == '"' else word


def _candidates(reader: Titles, lines: list[str]) -> Iterator[Header]:
    for number, line in enumerate(lines[:HEADER_WITHIN]):
        if not reader.occur_in(line[:_LONGEST_HEADER]) and not line.count('"') % 2:
            continue
        line, height = _whole_record(lines, number)
        text = unmarked(line)
        mark = line[: len(line) - len(text)].strip()[:1]
        for title_delimiter in _DELIMITERS:
            titles = split(text, title_delimiter, _TITLE_WORD)
            if title_delimiter not in (GAP, WIDE_GAP):
                check_size(0, len(titles) - titles.count(""))
            header = Header(reader, number, titles, title_delimiter, title_delimiter, mark, height)
            glued = title_delimiter in (GAP, WIDE_GAP) and any(title[:1] in ("|", ";", ",") for title in titles)
            if glued or not header.headings:
                continue
            yield header
            others = _DELIMITERS if mark else (GAP,) if title_delimiter == WIDE_GAP else ()
            for delimiter in others if len(titles) > 1 else ():
                other = Header(reader, number, titles, title_delimiter, delimiter, mark, height)
                other.headings = header.headings
                yield other


def _whole_record(lines: list[str], first: int) -> tuple[str, int]:
    """The line, joined to the next ones if it ends inside quotes that they close, and the number of lines taken."""
    if lines[first].count('"') % 2 and _OPEN_QUOTE.search(lines[first][:_LONGEST_HEADER]):
        for height in range(1, HEADER_WITHIN):
            if not (record := " ".join(lines[first : first + height])).count('"') % 2:
                return record[:_LONGEST_HEADER], height
    return lines[first][:_LONGEST_HEADER], 1


def _merit(header: Header, lines: list[str]) -> tuple[int, ...]:
    """Of equals, the first wins."""
    first = _first_row(header, lines)
    cells = split(_whole_record(lines, first)[0], header.delimiter) if first < len(lines) else []
    loose = header.delimiter in (GAP, WIDE_GAP) or header.delimiter != header.title_delimiter
    has_rows = header.is_row(cells) and (not loose or len(cells) == len(header.titles))
    strange = sum(map(bool, header.titles)) - len(header.headings)
    with_units = sum(bool(heading.unit) for heading in header.headings.values())
    return has_rows, has_rows or not loose, len(header.headings), -strange, with_units, not header.mark


def _first_row(header: Header, lines: list[str]) -> int:
    """A row that is commented out counts, so that the reader of rows can say so."""
    for number in range(header.line + header.height, len(lines)):
        line, height = _whole_record(lines, number)
        cells = split(line, header.delimiter)
        blank = not "".join(cells).strip("-[]()" * (len(header.titles) > 1))  # dashes stand for no units
        remark = header.is_comment(line) and not header.has_values(line)
        if height > 1 or not (remark or blank or _RULE.fullmatch(line) or header.units_in(line)):
            return number
    return len(lines)


def _take_units(header: Header, number: int, line: str) -> None:
    for column, unit in header.units_in(line).items():
        key, in_title, parameter = header.headings[column]
        earlier = header.units.get(column, in_title)
        if earlier not in ("", unit) and not header.reader.agree(earlier, unit, parameter):
            raise SpecError(f"line {number + 1}, {key}: cannot read '{unit}': the column is in {earlier} already")
        header.units[column] = unit


def _note(header: Header, line: str) -> str:
    """What the user should know of a line that is neither header nor row."""
    if header.units_in(line):
        return ""
    cells = split(line, header.delimiter)
    filled = [cell for cell in cells if cell]
    if header.is_row(cells) and all(re.fullmatch(r"[-+.,\deE]+", cells[i]) for i in header.headings):
        return f"({shown(line)}) stands above the header, and was left out"
    setting = re.fullmatch(r"([^=:]+)[=:] *([-+.\d].*)", " ".join(filled))
    name, value = setting.groups() if setting else filled[:2] if len(filled) > 1 else ("", "")
    if line == unmarked(line) and _NUMBER.match(value) and (heading := header.reader.lenient(name)):
        return f"gives {heading.key} outside the columns, and was left out; such a value belongs in [fixed]"
    bare = [heading for i, heading in header.headings.items() if not heading.unit and i not in header.units]
    for word in re.findall(r"(?<![\d.,] )(?<![\w.])[^\W\d_]{2,}\b", line):  # "30 mm" says nothing of the columns
        for key, _, parameter in bare if word.lower() != "in" and is_usual_unit(word) else ():
            if word != parameter.unit and header.reader.fits(word, parameter):
                return f"mentions {word}, but a bare number under {key} is read as SI; put the unit in the title"
    return ""


def _no_header(reader: Titles, lines: list[str]) -> SpecError:
    """Names the title that comes nearest to a parameter."""
    model = reader.model
    for line in filter(str.strip, lines[:HEADER_WITHIN]):
        text = unmarked(line[:2000])
        delimiter = next((delimiter for delimiter in _DELIMITERS[:4] if delimiter in text), "\t")
        for title in split(text, delimiter) + split(text, GAP, _TITLE_WORD)[:20]:
            reader.read(title)
            if difflib.get_close_matches(folded(split_title(title)[0]), model.inputs, cutoff=0.7):
                return reader.unknown(title)
    first = next((f"; the first line is {shown(line)}" for line in lines if line.strip()), "")
    return SpecError(f"no header names a parameter of {model.name} ({', '.join(model.inputs)}){first}")
