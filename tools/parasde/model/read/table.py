"""A table of measurements: its columns, their names and their numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from parasde.errors import UserError
from parasde.model.read.cells import DATE, FORMS, MISSING, Line, decimal_signs, is_number, to_number
from parasde.model.read.names import REMARKS, ROW_NUMBER, SUFFIX, UNNAMED, bare, matches, plain
from parasde.model.read.readings import Reading, settle
from parasde.model.text import listed, suggestion

KEY = re.compile(rf"[\w.:]*(?:{SUFFIX.pattern})?|Unnamed: \d+|#")  # or a row index's name
USUAL_SIGN = {",": ".", " ": ".", "|": ".", ";": ","}  # by separator; tabs go with either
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
    doubts: list[str]  # readings that were passed over; reading numbers adds to them

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @cached_property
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

    def titles(self, column: int) -> list[str]:
        """What the headings call it."""
        return [row.cells[column] for row in self.headings if len(row.cells) == self.width]

    def labels(self, column: int) -> list[str]:
        return list(map(bare, self.titles(column)))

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
        for row in sorted(self.headings, key=lambda row: (row.is_comment, name not in row.cells)):
            if found := matches(name, row.cells):
                if len(row.cells) != self.width:
                    raise self.misfit(row)
                readings = [Reading(i, self.describe(i)) for i in found]
                return settle(readings, repr(name), "give its whole name or its number", [])
        if any(self.names):
            advice = suggestion(name, self.names) or f"; it has {listed(self.names, 20)}"
            raise UserError(f"its header has no column {name!r}{advice}")
        if self.headings:
            raise self.misfit(self.headings[0])
        raise UserError(f"it has no header, so give the column {name!r} by its number, from 1")

    def misfit(self, heading: Row) -> UserError:
        advice = ""
        if self.separator == " ":
            cells = self.rows[0].cells
            if len(heading.cells) > self.width:
                advice = "; put names that have spaces in quotes"
            elif {"±", "+-", "+/-"} & set(cells):
                advice = "; give the errors a named column of their own, without the ± sign"
            elif not is_number(cells[0]):
                advice = "; if the first holds the rows' names, call it `label`"
            else:
                advice = "; name every column, and write numbers without spaces in them"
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

    def likely_numbers(self, column: int) -> list[float]:
        """Enough to judge a column by. It leaves out what is no number, and refuses nothing."""
        texts = self.texts(column)
        decimal = self.decimal or max(decimal_signs(texts) or self._shown_signs or {"."})
        return [value for text in texts if (value := to_number(text, decimal)) is not None]

    @cached_property
    def _shown_signs(self) -> set[str]:
        """The decimal signs that the columns of numbers can't do without."""
        columns = [self.texts(i) for i, x in enumerate(self.names) if not REMARKS.fullmatch(x)]
        numeric = [x for x in columns if all(is_number(y) or MISSING.fullmatch(y) for y in x)]
        return decimal_signs(cell for texts in numeric for cell in texts)

    def _decimal_sign(self, column: int) -> str:
        if signs := decimal_signs(self.texts(column)):
            return max(signs)  # the point, if the column has both, and then it is refused
        numeric = self.where(column, is_number)
        marked = numeric.where(column, lambda text: re.search("[.,]", text))
        if not marked.rows:
            return "."
        cell = marked.texts(column)[0]
        readings = [
            Reading(sign, f"{to_number(cell, sign) or 0:g}", is_likely)
            for sign, is_likely in self._fitting_signs(numeric.texts(column)).items()
        ]
        remedy = 'say which with decimal = "." or decimal = ","'
        remedy = "write it without thousands, or with four decimals" if self.of_settings else remedy
        return settle(readings, f"line {marked.rows[0].line}: {cell!r}", remedy, self.doubts)

    def _fitting_signs(self, texts: list[str]) -> dict[str, bool]:
        """And whether each is likely. Every mark in these numbers has three digits after it, so it
        may group thousands."""
        marks = [mark for mark in ".," if any(mark in text for text in texts)]
        mark, other = marks[0], "," if marks[0] == "." else "."
        shown, usual = self._shown_signs, USUAL_SIGN.get(self.separator)
        if len(marks) == 1:
            is_ungrouped = any(re.search(r"\d{4}|\d[eE]", text) for text in texts)
            if shown == {mark} or (is_ungrouped and shown != {other}):
                return {mark: True}
            if shown == {other} == {usual}:
                return {other: True}
            if not shown and mark == usual == ".":
                return {mark: True}
            if not shown and mark in (".", usual) and _look_like_decimals(texts, mark):
                return {mark: True} if mark == usual else {mark: True, other: False}
        return {mark: True, other: True}

    def counts_rows(self, column: int) -> bool:
        return counts_rows(self.texts(column))

    @property
    def index_columns(self) -> int:
        """How many at the left look like the row labels that pandas and R write."""

        def is_index(column: int) -> bool:
            name, texts = self.names[column], self.texts(column)
            if not any(self.names) or re.search("[.,]", "".join(texts)):
                return False
            if ROW_NUMBER.fullmatch(name):
                return not self.of_settings or counts_rows(texts)
            # R calls it X when it reads it back, and then saves it behind a new one.
            is_copy = name == "X" and column > 0 and texts == self.texts(0)
            return is_copy or bool(UNNAMED.fullmatch(plain(name)))

        return next((i for i in range(self.width) if not is_index(i)), self.width - 1)


def counts_rows(texts: list[str]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1))


def _look_like_decimals(texts: list[str], mark: str) -> bool:
    """Programs write every number with three decimals, but for 0, or none with a last 0.
    And among decimals, a whole number is not far above all the others, as 950 is beside 1.234."""
    marked = [text for text in texts if mark in text]
    whole = [abs(to_number(text, mark) or 0) for text in texts if mark not in text]
    if not any(whole):
        return True
    largest = max(abs(to_number(text, mark) or 0) for text in marked)
    return not any(text.endswith("0") for text in marked) and max(whole) < 10 * largest
