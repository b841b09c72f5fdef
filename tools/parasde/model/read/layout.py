"""Finds the rows and the headings in a table's file, as spreadsheets and programs save them.

A file has titles, headings, rows and footnotes, in that order, and needs only the rows."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from parasde.errors import UserError
from parasde.model.read.cells import (
    EMPTY_ROW,
    MISSING,
    Line,
    find_separator,
    is_number,
    is_one_column,
    lines_of,
    split,
    to_number,
)
from parasde.model.read.names import REMARKS, UNITS_OF_TIME
from parasde.model.read.readings import Reading, settle
from parasde.model.read.table import DataTable, Row, counts_rows

SUMMARY = re.compile(
    r"(?i:(grand )?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|"
    r"min(imum)?|max(imum)?|count|s\.?d\.?|sem|std?\.? ?(dev|err)?\.?|var(iance)?):?"
)
LIST_OF_NAMES = re.compile(r"^(?i:columns?|fields|variables|names) *[:=]|^! FIELDS")
# What the keys of a case take in place of a number: a word or a distribution.
SETTING = re.compile(r"(?i:steady|auto|\+?inf)|(?i:uniform|normal|lognormal) *\(.+,.+\)")


def read_table(
    path: Path,
    decimal: str = "",
    of_settings: bool = False,
    header: bool | None = None,
    from_zero: bool = False,
) -> DataTable:
    """Only a table of settings may have a single column. `header` says whether a first row of
    numbers is one, and `from_zero` that the times have to start by 0."""
    try:
        if path.exists() and not path.is_file():
            raise UserError("it is not a file")
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise UserError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    lines = lines_of(content)
    separator = "\t" if of_settings and is_one_column(lines) else find_separator(lines)
    lines = _with_numbered_labels(lines, separator)
    rows = _split_rows(lines, separator)
    only_words = len(rows) > 1 and not any(is_number(x) for row in rows for x in row.cells)
    doubts: list[str] = []
    rows = rows[1:] if of_settings and only_words else _body(rows, header, from_zero, doubts)
    above = [x for x in lines if x.number < rows[0].line and x.text.strip('",; \t')]
    left_out = _left_out(lines, rows, separator)
    # Columns without a cell, as a spreadsheet or a table with a frame has at its sides.
    filled = [i for row in rows for i, cell in enumerate(row.cells) if cell] or [0]
    start, width = min(filled), max(filled) + 1 - min(filled)
    _check_widths(rows, separator)
    stride = len(rows[0].cells)
    rows = [Row(row.line, [*row.cells, *[""] * width][start : start + width]) for row in rows]
    table = DataTable(rows, [], separator, decimal, of_settings, left_out, doubts)
    return replace(table, headings=_headings(above, table, start, stride))


def _with_numbered_labels(lines: list[Line], separator: str) -> list[Line]:
    """#1 is a label, and starts no comment, unless other rows start with a number."""
    numbered = re.compile(rf"#\d+{re.escape(separator)}")
    if not any(numbered.match(line.text) for line in lines):
        return lines
    starts = (split(x.content, separator, x.number)[0] for x in lines if not x.is_comment)
    if any(map(is_number, starts)):
        return lines
    return [replace(x, content=x.text) if numbered.match(x.text) else x for x in lines]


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


def _body(rows: list[Row], header: bool | None, from_zero: bool, doubts: list[str]) -> list[Row]:
    """The rows of data. A damaged one stays among them, so that reading it fails."""
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    if not numeric:
        raise UserError("it holds no numbers")
    numeric = [row for row in numeric if not SUMMARY.fullmatch(row.cells[0])] or numeric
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
        if header is None and top + 1 < len(rows):
            readings = _first_row_readings(rows[top], rows[top + 1 :], from_zero)
            remedy = "say which with header = true or header = false"
            header = settle(readings, f"line {rows[top].line}", remedy, doubts)
        top += bool(header)
    elif top + 1 == first and _names_index(rows[top], rows[top - 1], rows[first]):
        top += 1
    end = len(rows)
    while end > first + 1 and is_below_data(rows[end - 1]):
        end -= 1
    return rows[top:end]


def _first_row_readings(row: Row, below: list[Row], from_zero: bool) -> list[Reading[bool]]:
    """Whether it is a header, though it has only numbers: 0, 1, ... as a data frame without names
    has, or the table's size."""
    as_row = Reading(False, "a row")
    counted, size = list(map(str, range(len(row.cells)))), [len(below), len(below[0].cells)]
    is_size = row.cells == list(map(str, size))
    as_header = Reading(True, "the table's size" if is_size else "the columns' names")
    if row.cells == ["", *counted[:-1]] or (size[1] > 1 and row.cells == [str(size[0])]):
        return [as_header]
    if not is_size and (row.cells != counted or row.line > 1):
        return [as_row]
    following = to_number(below[0].cells[0].replace(",", "."), ".")
    if following is not None and following <= int(row.cells[0]):
        return [as_header]  # as a row, its time would not come before the next
    # Whatever wrote 1.0 below would have written this row so too.
    cells = [cell for each in below for cell in each.cells]
    has_whole = any(cell.lstrip("-").isdecimal() for cell in cells)
    is_unlike = not has_whole and any(cell.endswith((".0", ",0")) for cell in cells)
    return [as_row, replace(as_header, is_likely=is_unlike and (is_size or not from_zero))]


def _names_index(row: Row, header: Row, data: Row) -> bool:
    """pandas puts the name of the index on a line of its own, below a header that lacks it."""
    lacks_name = not header.cells[0] or len(header.cells) < len(data.cells)
    name, *rest = row.cells
    return lacks_name and not any(rest) and name[:1].isalpha() and not MISSING.fullmatch(name)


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


def _headings(above: list[Line], table: DataTable, start: int, stride: int) -> list[Row]:
    """The nearest first, and comments last. The rows had `stride` cells, and lost the `start`."""
    width, headings, index_name = table.width, [], ""
    for line in sorted(above, key=lambda line: (line.is_comment, -line.number)):
        text = line.text.lstrip("#%/ ") if line.is_comment else line.content
        texts = text, line.text, LIST_OF_NAMES.sub("", text)
        readings = [
            _trimmed(cells, start, width, stride)
            for each in dict.fromkeys(texts)
            for cells in _readings(each, table.separator, line)
        ]
        fitting = [cells for cells in readings if len(cells) == width]
        if not fitting and (index_name or _has_unnamed_index(line, table)):
            fitting = [["", *cells] for cells in readings if len(cells) == width - 1]
            if fitting and not index_name and not line.text.startswith((" ", '"')):
                table.doubts.append(
                    f"line {line.number} lacks a name, and column 1 is read as row numbers; "
                    "name every column to settle it"
                )
        cells = (fitting or readings)[0]
        if width > 1 and not any(cells[1:]):  # a title
            is_last = line is above[-1] and not line.is_comment
            index_name = cells[0] if is_last and cells else ""
        elif not (line.is_comment and any(map(is_number, cells))):
            headings.append(Row(line.number, [cells[0] or index_name, *cells[1:]], line.is_comment))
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
    """Without the names of empty columns, such as a last one for remarks."""
    if len(cells) == start + width + 1 and REMARKS.fullmatch(cells[-1]):
        cells = cells[:-1]
    if len(cells) == stride or not any([*cells[:start], *cells[start + width :]]):
        return cells[start : start + width]
    return cells


def _has_unnamed_index(heading: Line, table: DataTable) -> bool:
    """Of a heading that is one name short. R and pandas give the row numbers none, but the last
    column may lack its name as well, or decimal commas may have split the numbers."""
    if not counts_rows(table.texts(0)) or heading.is_comment:
        return False
    if heading.text.startswith((" ", '"')):
        return True
    last = table.texts(table.width - 1)
    if table.width < 3 or not all(map(is_number, last)):
        return False
    if table.separator == "," and not any("." in x for row in table.rows for x in row.cells):
        return False
    times = table.likely_numbers(1)
    return table.of_settings or (times[:1] == [0] and all(a <= b for a, b in pairwise(times)))
