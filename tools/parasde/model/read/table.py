"""Reads a table of measurements from a text file, as spreadsheets and programs save them.

A file has titles, headings, rows and footnotes, in that order, and needs only the rows. Whatever
could be read in two ways is refused, with its line."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from parasde.errors import UserError
from parasde.model.read.cells import (
    EMPTY_ROW,
    FORMS,
    MISSING,
    Line,
    decimal_signs,
    find_separator,
    is_number,
    is_one_column,
    lines_of,
    split,
    to_number,
)
from parasde.model.text import listed, suggestion

UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|/.*| in .*)$")
KEY = re.compile(rf"[\w.:]*(?:{UNIT.pattern})?|Unnamed: \d+|#")  # or a row index's name
DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b.*|\d+:\d\d\b.*|\d{4}-\d\d")
UNITS_OF_TIME = ("ns", "us", "µs", "ms", "s", "sec", "min", "h", "hr", "d", "a", "y", "yr")
INDEX_NAME = re.compile(r"|unnamed: \d+|\.\.\.1|index|idx|level_0|row|id|no\.?|nr\.?|#")
SUMMARY = re.compile(r"(?i:(grand )?totals?|sum|summe|gesamt|mean|average|mittelwert|moyenne):?")
# What the keys of a case take in place of a number: a word or a distribution.
SETTING = re.compile(r"(?i:steady|auto|\+?inf)|(?i:uniform|normal|lognormal) *\(.+,.+\)")
MOST_NAMED = 3  # of the lines that were left out


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    is_comment: bool = False


@dataclass(frozen=True)
class DataTable:
    """Columns count from 0 here, and from 1 for users. Every row has a cell for each."""

    rows: list[Row]
    headings: list[Row]  # names and units, the likeliest first; one may not fit the columns
    separator: str
    decimal: str  # the sign, if the user has stated it
    of_settings: bool  # its names are those of keys, and no key can state its decimal sign
    left_out: list[Line]  # the lines among and below the rows that might be taken for rows

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @property
    def names(self) -> list[str]:
        """Empty strings if no heading fits. Of a row of names and one of units, it is the upper."""
        fitting = [row for row in self.headings if len(row.cells) == self.width]
        # A title or a remark may fit by chance.
        fitting = [row for row in fitting if not any(x.endswith(":") for x in row.cells)] or fitting
        if self.of_settings:
            fitting = [row for row in fitting if all(map(KEY.fullmatch, row.cells))] or fitting
        fitting = [row for row in fitting if not row.is_comment] or fitting
        is_lone_name = self.width == 1 and fitting and fitting[0].cells[0].isidentifier()
        fitting = fitting[: 1 if is_lone_name else 2]
        full = [row for row in fitting if all(row.cells[1:])] or fitting
        return min(full, key=lambda row: row.line).cells if full else [""] * self.width

    def labels(self, column: int) -> list[str]:
        """What the headings call it, without units."""
        cells = (row.cells[column] for row in self.headings if len(row.cells) == self.width)
        return [UNIT.sub("", cell) for cell in cells]

    def describe(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}" + f" ({name!r})" * bool(name)

    def find(self, wanted: object) -> int:
        """The column with that number or name. Case and units matter only if they must."""
        if isinstance(wanted, int) and not isinstance(wanted, bool):
            if not 1 <= wanted <= self.width:
                raise UserError(f"it has the columns 1 to {self.width}, and no column {wanted}")
            return wanted - 1
        name = str(wanted)
        for form in (str, _plain, lambda cell: _plain(UNIT.sub("", cell))):
            for row in self.headings:
                found = [i for i, cell in enumerate(row.cells) if form(cell) == form(name)]
                if found and len(row.cells) != self.width:
                    raise self.misfit(row)
                if len(found) > 1:
                    numbers = " and ".join(str(column + 1) for column in found)
                    raise UserError(f"the columns {numbers} are all {name!r}; give a number")
                if found and (form in (str, _plain) or not UNIT.search(name)):
                    return found[0]
        if any(self.names):
            advice = suggestion(name, self.names) or f"; it has {listed(self.names, 20)}"
            raise UserError(f"its header has no column {name!r}{advice}")
        if self.headings:
            raise self.misfit(self.headings[0])
        raise UserError(f"it has no header, so give the column {name!r} by its number, from 1")

    def misfit(self, heading: Row) -> UserError:
        advice = "; put names that have spaces in quotes" * (self.separator == " ")
        return UserError(
            f"line {heading.line} has {len(heading.cells)} names for {self.width} columns{advice}"
        )

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def where(self, column: int, holds: Callable[[str], object]) -> "DataTable":
        """With only the rows whose cell in that column passes the test."""
        return replace(self, rows=[row for row in self.rows if holds(row.cells[column])])

    def extent(self) -> str:
        """Which lines were read, as in: lines 2 to 9, without line 5 ('#3,4')."""
        lines = [f"line {line.number} ({line.text.strip()[:30]!r})" for line in self.left_out]
        without = f", without {listed(lines, MOST_NAMED)}" if lines else ""
        return f"lines {self.rows[0].line} to {self.rows[-1].line}{without}"

    def numbers(self, column: int) -> list[float]:
        decimal, values = self.decimal or self._decimal_sign(column), []
        for row in self.rows:
            cell = row.cells[column]
            if (value := to_number(cell, decimal)) is None:
                problem = f"is not a finite number, in {self.describe(column)}"
                if is_number(cell) and not FORMS[decimal].fullmatch(cell):
                    problem = f"does not have the decimal sign {decimal!r} of its column"
                elif DATE.fullmatch(cell):
                    problem = "is a date or a time of day; give the time elapsed, as a number"
                elif MISSING.fullmatch(cell):
                    problem += "; fill in the value, or remove the row"
                raise UserError(f"line {row.line}: {cell!r} {problem}")
            values.append(value)
        return values

    def _decimal_sign(self, column: int) -> str:
        if signs := decimal_signs(self.texts(column)):
            return max(signs)  # the point, if the column has both, and then it is refused
        marked = (row for row in self.rows if re.search("[.,]", row.cells[column]))
        row = next((row for row in marked if is_number(row.cells[column])), None)
        if row is None:
            return "."
        # Each mark in this column is followed by three digits, so it may group thousands.
        marks = {mark for mark in ".," if mark in "".join(self.texts(column))}
        others = decimal_signs(cell for each in self.rows for cell in each.cells)
        usual = {"," if self.separator == ";" and marks == {","} else "."}
        if marks == (others or usual) and len(marks) == 1:
            return marks.pop()
        # The other columns and the separator both show the file's convention.
        if others == {{";": ",", ",": "."}.get(self.separator)}:
            return others.pop()
        remedy = 'say which with decimal = "." or decimal = ","'
        raise UserError(
            f"line {row.line}: {row.cells[column]!r} may have a decimal sign or a separator of "
            f"thousands; {'write it as 1500 or as 1.5' if self.of_settings else remedy}"
        )

    @property
    def index_columns(self) -> int:
        """How many at the left look like the row labels that pandas and R write."""

        def is_index(column: int) -> bool:
            is_unnamed = any(self.names) and INDEX_NAME.fullmatch(_plain(self.names[column]))
            return bool(is_unnamed) and not re.search("[.,]", "".join(self.texts(column)))

        return next((i for i in range(self.width) if not is_index(i)), self.width - 1)


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_table(path: Path, decimal: str = "", of_settings: bool = False) -> DataTable:
    """Only a table of settings may have a single column."""
    try:
        if path.exists() and not path.is_file():
            raise UserError("it is not a file")
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise UserError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    lines = lines_of(content)
    separator = "\t" if of_settings and is_one_column(lines) else find_separator(lines)
    rows = _split_rows(lines, separator)
    only_words = len(rows) > 1 and not any(is_number(x) for row in rows for x in row.cells)
    rows = rows[1:] if of_settings and only_words else _body(rows)
    above = [x for x in lines if x.number < rows[0].line and x.text.strip('",; \t')]
    left_out = _left_out(lines, rows, separator)
    # Columns without a cell, as a spreadsheet or a table with a frame has at its sides.
    filled = [i for row in rows for i, cell in enumerate(row.cells) if cell] or [0]
    start, width = min(filled), max(filled) + 1 - min(filled)
    _check_widths(rows, separator)
    stride = len(rows[0].cells)
    rows = [Row(row.line, [*row.cells, *[""] * width][start : start + width]) for row in rows]
    headings = _headings(above, separator, rows, start, stride)
    return DataTable(rows, headings, separator, decimal, of_settings, left_out)


def _split_rows(lines: list[Line], separator: str) -> list[Row]:
    """A # is part of a cell, and starts no comment, where the row needs the cells after it."""
    lines = [line for line in lines if not line.is_comment]
    rows = [Row(line.number, split(line.content, separator, line.number)) for line in lines]
    plain = [row for row, line in zip(rows, lines, strict=True) if line.text == line.content]
    width = len(plain[len(plain) // 2].cells) if plain else 0
    for index, line in enumerate(lines):
        if line.text != line.content and len(rows[index].cells) < width:
            cells = split(line.text, separator, line.number)
            rows[index] = Row(line.number, cells) if len(cells) == width else rows[index]
    return rows


def _left_out(lines: list[Line], rows: list[Row], separator: str) -> list[Line]:
    """Footnotes, empty rows between others, and comments that have a row's form."""

    def might_be_row(line: Line) -> bool:
        if EMPTY_ROW.fullmatch(line.text):
            return rows[0].line < line.number < rows[-1].line
        if not line.is_comment:
            return line.number > rows[-1].line
        cells = split(line.text.lstrip("#%/ "), separator, line.number)
        return len(cells) == len(rows[0].cells) and is_number(cells[-1])

    return list(filter(might_be_row, lines))


def _body(rows: list[Row]) -> list[Row]:
    """The rows of data. A damaged one stays among them, so that reading it fails."""
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    if not numeric:
        raise UserError("it holds no numbers")
    # Titles may have numbers too, so the later half of these rows shows the form of the data.
    sample = numeric[len(numeric) // 2 :]
    counts = Counter(i for row in sample for i, cell in enumerate(row.cells) if is_number(cell))
    columns = sorted(i for i, count in counts.items() if 2 * count >= max(counts.values()))

    def is_value(cell: str) -> bool:
        return is_number(cell) or bool(MISSING.fullmatch(cell) or SETTING.fullmatch(cell))

    def numeric_cells(row: Row) -> list[str]:
        return [row.cells[i] for i in columns if i < len(row.cells)]

    def is_heading(row: Row) -> bool:
        """Names or units. As units, - and 1 mean that a column has none."""
        cells = row.cells[columns[0] :]
        words = [cell for cell in cells if not is_value(cell) or cell in ("-", "–")]
        if any(map(is_number, cells)):
            return {x for x in cells if is_number(x)} == {"1"} and cells[0] in UNITS_OF_TIME
        own = numeric_cells(row)
        if row is not rows[0] and own and all(x not in "-–" and is_value(x) for x in own):
            return False  # its words stand in columns of text
        return bool(words) and (len(columns) == 1 or any(row.cells[1:]))

    def is_complete(row: Row) -> bool:
        return all(i < len(row.cells) and is_number(row.cells[i]) for i in columns)

    def is_data(row: Row) -> bool:
        cells = numeric_cells(row)
        return bool(cells) and (is_number(cells[0]) or all(map(is_value, cells)))

    def is_below_data(row: Row) -> bool:
        is_summary = any(map(SUMMARY.fullmatch, numeric_cells(row)[:1]))
        return is_summary or (not is_data(row) and _is_footnote(row))

    first = next((i for i, row in enumerate(rows) if is_complete(row)), rows.index(sample[0]))
    top = next((i + 1 for i in reversed(range(first)) if is_heading(rows[i])), None)
    if top is None:
        top = next(i for i, row in enumerate(rows) if i == first or is_data(row))
        top += _has_default_names(rows[top], rows[top + 1 :])
    end = len(rows)
    while end > first + 1 and is_below_data(rows[end - 1]):
        end -= 1
    return rows[top:end]


def _has_default_names(row: Row, below: list[Row]) -> bool:
    """0, 1, ..., as a data frame without names has. As data, it would have written 0.0, 1.0."""
    counted = list(map(str, range(len(row.cells))))
    if row.cells != counted:
        return bool(below) and row.cells == ["", *counted[:-1]]
    cells = [cell for each in below for cell in each.cells]
    has_whole = any(cell.lstrip("-").isdecimal() for cell in cells)
    return not has_whole and any(cell.endswith(".0") for cell in cells)


def _is_footnote(row: Row) -> bool:
    text = " ".join(row.cells)
    return not any(map(is_number, row.cells)) and not re.match(r"\W*\d", text)


def _check_widths(rows: list[Row], separator: str) -> None:
    """A row may lack only remarks at its end. If it lacked a number, others might have moved up."""
    ends = ((i + 1, -row.line) for row in rows for i, x in enumerate(row.cells) if is_number(x))
    width, widest = max(ends, default=(0, 0))
    for row in rows:
        if len(row.cells) < width:
            advice = "; spaces can't show which cell is empty" * (separator == " ")
            raise UserError(
                f"line {row.line} has too few columns: {len(row.cells)}, and line {-widest} has "
                f"{width}{advice}"
            )


def _headings(
    above: list[Line], separator: str, rows: list[Row], start: int, stride: int
) -> list[Row]:
    """The nearest first, and comments last. The rows had `stride` cells, and lost the `start`."""
    width, headings = len(rows[0].cells), []
    for line in sorted(above, key=lambda line: (line.is_comment, -line.number)):
        text = line.text.lstrip("#%/ ") if line.is_comment else line.content
        readings = [
            _trimmed(cells, start, width, stride)
            for each in dict.fromkeys((text, line.text))
            for cells in _readings(each, separator, line)
        ]
        cells = next((cells for cells in readings if len(cells) == width), readings[0])
        if len(cells) == width - 1 and _skips_row_numbers(line, rows):
            cells = ["", *cells]
        is_title = width > 1 and not any(cells[1:])
        if not is_title and not (line.is_comment and any(map(is_number, cells))):
            headings.append(Row(line.number, cells, line.is_comment))
    return headings


def _readings(text: str, separator: str, line: Line) -> list[list[str]]:
    """Ways to split a heading. Between spaces, a unit in brackets belongs to the name before it."""
    readings = [split(text, separator, line.number)]
    if separator == " " or line.is_comment:
        words: list[str] = []
        for word in split(text, " ", line.number):
            if words and word.startswith(("(", "[")) and not words[-1].endswith((")", "]")):
                words[-1] += " " + word
            else:
                words.append(word)
        wide = re.split(r"\s*\t\s*|\s{2,}", text.strip())
        by_comma = [split(text, ",", line.number)] * line.is_comment
        readings = [*readings * (separator != " "), *by_comma, wide, words]
        readings = [cells for cells in readings if len(cells) > 1] or [words]
        readings += [split(text, " ", line.number)] * text.lstrip().startswith(("(", "["))
    return readings


def _trimmed(cells: list[str], start: int, width: int, stride: int) -> list[str]:
    """Without the names of empty columns."""
    if len(cells) == stride or not any([*cells[:start], *cells[start + width :]]):
        return cells[start : start + width]
    return cells


def _skips_row_numbers(heading: Line, rows: list[Row]) -> bool:
    """R's quoted header has no name for them, and nor has the indented one that pandas prints."""
    labels = [row.cells[0] for row in rows]
    counts = ([str(first + i) for i in range(len(rows))] for first in (0, 1))
    return heading.text.startswith((" ", '"')) and labels in counts
