"""Named columns, from a dictionary, a data frame, a list of rows or a file."""

import csv
import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parasde.errors import UserError
from parasde.model.read.cells import is_number, lines_of, split
from parasde.model.read.layout import SETTING, read_table
from parasde.model.read.names import REMARKS, RESCALING, bare, unit_of, without_unit
from parasde.model.read.table import DataTable
from parasde.model.text import listed

Columns = dict[str, list[Any]]
SWITCHES = {"true": 1, "false": 0}
DAMAGED_NUMBER = re.compile(r"\d[.,．]\d|(?<!\S)(?!1$)\d+$")
MOST_COLUMNS = 8  # that a remark names
OMISSION = re.compile(r": read .+ from lines \d+ to \d+")  # the form of that remark


def refuse_empty_column(table: DataTable, path: Path) -> None:
    """The reader leaves out those at the sides, but one with a name was meant to set something."""
    number = next(row.line for row in table.headings if row.cells == table.names)
    line = next(line for line in lines_of(path.read_bytes()) if line.number == number)
    for name in [] if table.separator == " " else split(line.content, table.separator, number):
        if name and name.strip("'") not in table.names and not REMARKS.fullmatch(name):
            raise UserError(f"the column {name!r} has no values")


def cells_of(table: DataTable, column: int) -> list[Any]:
    """A column that has any number is one of numbers, but for words such as `steady` and for
    distributions. An empty cell is None."""
    texts = table.texts(column)
    if all(text.lower() in SWITCHES for text in texts):
        return [SWITCHES[text.lower()] for text in texts]
    if not any(map(is_number, texts)) or holds_remarks(table.names[column], np.array(texts)):
        return [text or None for text in texts]
    numeric = table.where(column, lambda text: text and not SETTING.fullmatch(text))
    numbers = dict(zip(numeric.texts(column), numeric.numbers(column), strict=True))
    # A seed may have more digits than a float.
    return [
        int(text) if text.isascii() and text.isdecimal() else numbers.get(text, text or None)
        for text in texts
    ]


def tell_of_omissions(table: DataTable, path: Path) -> None:
    """Of what might have been meant as data: a row of words, a footnote, a named row index, a unit
    or another reading."""
    first = table.index_columns
    units = [row for row in table.headings[:1] if row.cells != table.names and not row.is_comment]
    for row in units:
        for cell in filter(DAMAGED_NUMBER.search, row.cells):
            raise UserError(f"line {row.line}: {cell!r} is neither a number nor a unit")
        for cell in filter(RESCALING.search, row.cells):
            raise UserError(
                f"line {row.line}: {cell!r} rescales its column; give the values themselves"
            )
    names = table.names[first:]
    remarks = [f"took line {row.line} for units" for row in units]
    remarks += ["converted no units"] * any(without_unit(name) != name for name in names)
    remarks += table.doubts
    if table.left_out or remarks or any(table.names[:first]):
        taken = "".join(f", and {remark}" for remark in remarks)
        shown = listed(names, MOST_COLUMNS)
        print(f"{path}: read {shown} from {table.extent()}{taken}", file=sys.stderr)


def refuse_unlike_units(units: Iterable[tuple[str, str]], alike: Sequence[str]) -> None:
    """`units` pairs the columns' names with their units. One that states none may have any."""

    def spelling(unit: str) -> str:
        text = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace("−", "-")
        return re.sub(r"[\s()\[\]^*·⋅.]", "", text).replace("/l", "/L").replace("ml", "mL")

    stated = [
        (bare(name), unit)
        for name, unit in units
        if without_unit(name).lower() in alike and spelling(unit) not in ("", "-")
    ]
    for (one, unit), (other, rival) in pairwise(stated):
        if spelling(unit) != spelling(rival):
            raise UserError(
                f"{one} is in {unit!r} and {other} in {rival!r}, and no units are converted; "
                "give both in one unit, written alike"
            )


def read_columns(path: Path, alike: Sequence[str] = ()) -> Columns:
    table = read_table(path, of_settings=True)
    columns: Columns = {}
    if not any(table.names):
        if table.headings:
            raise table.misfit(table.headings[0])
        raise UserError("it needs a header that names its columns")
    refuse_empty_column(table, path)
    for index in range(table.index_columns, table.width):
        name = without_unit(table.names[index]).strip()
        if not name:
            raise UserError(f"column {index + 1} has no name")
        if name in columns:
            raise UserError(f"two columns are called {name!r}")
        columns[name] = cells_of(table, index)
    units = [(name, unit_of(name)) for name in table.names]
    for row in table.headings[:1]:
        if row.cells != table.names and not row.is_comment:
            units += zip(table.names, row.cells, strict=False)
    refuse_unlike_units(units, alike)
    tell_of_omissions(table, path)
    return columns


def holds_remarks(name: str, cells: NDArray[Any]) -> bool:
    """A parameter or a variable of such a name would have a value in every row."""
    texts = map(str, cells.flat)
    return bool(REMARKS.fullmatch(name)) and not all(
        is_number(text) or SETTING.fullmatch(text) for text in texts
    )


def frame_columns(frame: Any) -> dict[Any, Any]:
    """The levels of the index that have names are columns too, as they are in the frame's file."""
    index, names = getattr(frame, "index", None), list(frame.columns)
    for name in {name for name in names if names.count(name) > 1}:
        raise UserError(f"two columns are called {name!r}")
    levels = [name for name in getattr(index, "names", ()) if name not in (None, *names)]
    columns = {name: frame.index.get_level_values(name) for name in levels}
    return columns | {x: frame[x] for x in names if not re.fullmatch(r"Unnamed: 0(\.\d+)?", str(x))}


def as_array(values: Any) -> NDArray[Any]:
    """With None for what NumPy masks and what pandas marks as missing."""
    array = np.array(values, dtype=object)
    if np.ma.isMaskedArray(values):
        array[np.ma.getmaskarray(values)] = None
    for place, cell in np.ndenumerate(array):
        if type(cell).__name__ in ("NAType", "NaTType", "MaskedConstant"):
            array[place] = None
    return array


def refuse_misaligned(given: Mapping[Any, Any]) -> None:
    """Columns are paired by position, where pandas would pair them by label and NumPy by axis."""
    labels = {x: list(each.index) for x, each in given.items() if hasattr(each, "reset_index")}
    for (one, first), (other, second) in pairwise(labels.items()):
        if first != second and len(first) == len(second):
            raise UserError(
                f"{one} and {other} have different indexes; pass a data frame, or arrays"
            )
    shapes = {x: each.shape for x, each in given.items() if getattr(each, "ndim", 0) > 1}
    for (one, shape), (other, rival) in pairwise(shapes.items()):
        if shape != rival:
            raise UserError(f"{one} has the shape {shape}, and {other} {rival}")


def as_columns(given: Any, what: str, alike: Sequence[str] = ()) -> Columns:
    """The columns named in `alike` have to be in one unit."""
    if isinstance(given, str | os.PathLike):
        try:
            given = read_columns(Path(given).expanduser(), alike)
        except UserError as error:
            raise UserError(f"{given}: {error}") from None
    if isinstance(given, np.ndarray) and given.dtype.names:
        given = {name: given[name] for name in given.dtype.names}
    elif isinstance(given, Sequence) and all(isinstance(row, Mapping) for row in given):
        names = dict.fromkeys(name for row in given for name in row)
        given = {name: [row.get(name) for row in given] for name in names}
    elif hasattr(given, "columns"):
        given = frame_columns(given)
    if not isinstance(given, Mapping):
        raise UserError(f"{what} must be a dictionary of columns, a data frame or a file's path")
    refuse_misaligned(given)
    refuse_unlike_units(((name, unit_of(name)) for name in map(str, given)), alike)
    arrays = {str(name): as_array(values) for name, values in given.items()}
    arrays = {name: array for name, array in arrays.items() if not holds_remarks(name, array)}
    lengths = {name: array.size for name, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) != 1 or 0 in lengths.values():
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise UserError(f"{what} needs columns of one length, from 1 on: {found or 'it has none'}")
    rows = max(lengths.values())
    return {name: np.resize(array, rows).tolist() for name, array in arrays.items()}


def as_csv(columns: Columns) -> str:
    """In the plain form that the program reads by itself."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for number, row in enumerate(zip(*columns.values(), strict=True), start=1):
        cells = [str(int(cell) if isinstance(cell, bool | np.bool_) else cell) for cell in row]
        for name, value, cell in zip(columns, row, cells, strict=True):
            if value is None or not cell.strip() or any(sign in cell for sign in "\0\r\n"):
                raise UserError(f"the table's row {number} has no usable value for {name}")
        writer.writerow(cells)
    return text.getvalue()
