"""The lines and cells of a table in a text file, and the numbers in them."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from parasde.errors import UserError
from parasde.model.text import MARKS, decode

SEPARATORS = "\t;|,"  # the first wins a tie. Without any, white space separates.
BINARY_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "compressed",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
}
# A spreadsheet's errors in any language, such as #N/A, #DIV/0! and #WERT!, and its overflow, ####.
ERROR = r"#(?:N/?[A-Z]|[A-ZÀ-Я¡¿][A-ZÀ-Я/0_.]+[!?]|[А-Я]/[А-Я]|#{2,}(?=\s*[,;|\t]|\s+[-+.\d]+\s*$))"
WINDOWS = r"[-+]?1(?:\.#[A-Z$]|,#(?:IN[DF]|[QS]NAN))\w*"  # its infinity and NaN, such as 1.#INF
MISSING = re.compile(rf"|{ERROR}|#+|{WINDOWS}|(?i:<?n/?a>?|nan|null|none|[-+]?inf(inity)?)|[-–—?.]")
# The text before a comment: quoted cells, errors, and anything but #.
CONTENT = re.compile(rf'(?:"[^"]*"|(?<![^\s,;|]){ERROR}(?![^\s,;|])|{WINDOWS}|[^#])*')
OPEN_QUOTE = re.compile(r'(?:[^"]|"[^"]*")*?(?<![^\s,;|])"(?:[^"]|"")*')
EMPTY_ROW = re.compile(r'[\s"]*[,;][\s,;"]*')
NO_ROW = re.compile(r'[\s,;|"#]*|[\s,;|"#+:]*[-=_*]{3}[-=_*\s,;|"+:]*|```\w*')  # or a rule
DITTO = re.compile(r'(?<![^,;|\t]) *" *(?![^,;|\t])|(?<=\s)"$')
DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b.*|\d+:\d\d\b.*|\d{4}-\d\d")
LINES_IN_A_CELL = 10


def _number_form(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}'’ \xa0\u2009\u202f][0-9]{{3}})+"
    bare_point = r"\.?" * (decimal == ".")
    digits = rf"(?:{whole}){bare_point}|(?:{whole})?[{decimal}][0-9]+"
    return re.compile(rf"[-+−–]?(?:{digits})(?:[eEdD][-+−]?[0-9]+)?")


# By decimal sign. The other sign may group thousands.
FORMS = {".": _number_form(".", ","), ",": _number_form(",", ".")}


@dataclass(frozen=True)
class Line:
    number: int
    text: str  # with any comment
    content: str  # without it

    @property
    def is_comment(self) -> bool:
        return not self.content.strip()


def lines_of(content: bytes) -> list[Line]:
    """Without blank lines and rules. A row of empty cells counts as a comment."""
    for start, what in BINARY_FORMATS.items():
        if content.startswith(start):
            raise UserError(f"it is {what}; save the table as CSV")
    try:
        text = decode(content)
    except UserError:
        if b"\0" in content or content.startswith(tuple(MARKS)):
            raise
        text = content.decode("cp1252", errors="replace")
    lines = []
    for number, line in _records(re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))):
        if EMPTY_ROW.fullmatch(line):
            lines.append(Line(number, line, ""))
        elif line == '""' or not NO_ROW.fullmatch(line):  # so pandas writes a lone missing value
            before = "" if line.lstrip().startswith(("%", "//")) else CONTENT.match(line)
            lines.append(Line(number, line, before[0] if before else ""))
    return lines


def _records(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Joins the lines of a quoted cell. A quote that opens none is text, such as a ditto mark."""
    start = 0
    while start < len(lines):
        line, count = lines[start], 1
        if line.count('"') % 2 and OPEN_QUOTE.fullmatch(line.split("#")[0]):
            count = _lines_in_cell(lines[start : start + LINES_IN_A_CELL])
            line = " ".join(lines[start : start + count])
            if count == 1:
                line = "〃".join(line.rsplit('"', 1))
        yield start + 1, line
        start += count


def _lines_in_cell(lines: list[str]) -> int:
    """1 unless a later quote ends the cell that the first line opens."""
    count = next((n for n, line in enumerate(lines[1:], 2) if line.count('"') % 2), 1)
    last = lines[count - 1]
    follows = " *(?![^,;|\t])" if re.search('[,;|\t] *"', lines[0]) else r"(?![^\s,;|])"
    ends_cell = re.match(rf'(?:[^"]|"")*"{follows}', last)
    are_rows = all(re.search(r"\d", line) for line in (lines[0], last))
    return count if ends_cell and not (are_rows and DITTO.search(lines[0])) else 1


def split(text: str, separator: str, line: int) -> list[str]:
    """A space as the separator stands for any run of spaces and tabs."""
    text = text.replace("\t", " ").strip() if separator == " " else text
    try:
        [cells] = csv.reader([text], delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise UserError(f"line {line}: {error}") from None
    return [
        re.sub(r"^'([^']*)'$", r"\1", cell) if "'" in cell else cell
        for cell in map(str.strip, cells)
    ]


def is_one_column(lines: list[Line]) -> bool:
    """Whether a single name stands over single numbers, whose commas then separate nothing."""
    texts = [line.content.strip() for line in lines if not line.is_comment]
    single = [is_number(text) and " " not in text for text in texts]
    first = single.index(True) if 2 * sum(single) >= len(texts) - 2 and any(single) else 0
    return first > 0 and not re.search("[,;|\t]", texts[first - 1])


def find_separator(lines: list[Line]) -> str:
    """The one that makes the largest share of the last lines' cells numbers."""
    sample = [line for line in lines if not line.is_comment][-200:]

    def rows(separator: str) -> list[list[str]]:
        found = (split(line.content, separator, line.number) for line in sample)
        return [row for row in found if len(row) > 1 and any(map(is_number, row))]

    def score(separator: str) -> float:
        return sum(sum(map(is_number, row)) / sum(map(bool, row)) for row in rows(separator))

    def is_even(separator: str) -> bool:
        return len({len(row) for row in rows(separator)}) == 1

    best = max(SEPARATORS, key=score)
    if not score(best) and not score(" "):
        # One column, or words alone.
        return next((x for x in SEPARATORS if sample and x in sample[-1].content), ",")
    if best == "\t":
        # Tabs may just align the columns, with spaces among them or several in a row.
        cells = (cell.split() for row in rows(best) for cell in row)
        is_mixed = any(len(words) > 1 and all(map(is_number, words)) for words in cells)
        is_mixed |= len(rows(" ")) > len(rows(best))
        if (is_mixed or not is_even(best)) and is_even(" ") and score(" ") > score(best) - 1e-9:
            return " "
    # Words in a column of text raise the score of the space, which must win clearly.
    return " " if score(" ") > score(best) * (1 if best == "," else 2) else best


def is_number(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in FORMS.values())


def decimal_signs(cells: Iterable[str]) -> set[str]:
    """Those that some cell needs. 1,5 needs the comma, but 1,500 and 15 need neither."""
    fitting = ([sign for sign, form in FORMS.items() if form.fullmatch(cell)] for cell in cells)
    return {signs[0] for signs in fitting if len(signs) == 1}


def to_number(cell: str, decimal: str) -> float | None:
    """None unless it is a finite number with that decimal sign."""
    if not FORMS[decimal].fullmatch(cell):
        return None
    plain = cell.translate(str.maketrans("−–dD", "--ee"))
    value = float(re.sub(rf"[^-+0-9eE{decimal}]", "", plain).replace(",", "."))
    return value if math.isfinite(value) else None
