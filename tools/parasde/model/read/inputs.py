"""Reads the [inputs] of an equation file."""

import math
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from parasde.errors import UserError
from parasde.model.ir.input import Input
from parasde.model.read.cells import is_number
from parasde.model.read.entries import Table, check_keys, choice, finite
from parasde.model.read.table import DATE, UNIT, UNITS_OF_TIME, DataTable, read_table
from parasde.model.text import listed

FILE_KEYS = ("file", "column", "time_column", "decimal")
KEYS = ("times", "values", *FILE_KEYS, "interpolation", "outside")
# A capital T is more often a temperature.
TIME_NAME = re.compile(
    r"t|t_\w+|(?i:(elapsed[ _]?)?(times?|zeit|temps|tiempo|tempo|tijd|tid)([ _.].*)?|"
    r"elapsed|(second|minute|hour|day|week|month|year)s?)"
)
PLAIN_TIME = re.compile(r"(?i:(elapsed[ _]?)?time|zeit|temps|tiempo)")
COUNTER_NAME = re.compile(r"(?i:[inx]|step|sample|frame|record|obs|number)")


def read_input(name: str, table: Table, folder: Path) -> Input:
    place, origin = f"inputs.{name}", ""
    check_keys(table, place + ".", KEYS)
    given = {key for key in ("times", "values", *FILE_KEYS) if key in table}
    if given == {"times", "values"}:
        times, values = (_numbers(table[key], f"{place}.{key}") for key in ("times", "values"))
    elif "file" in given and given <= set(FILE_KEYS):
        times, values, origin = _read_file(table, place, folder)
    else:
        raise UserError(f"{place} needs either times and values, or a file")
    if len(times) != len(values):
        raise UserError(f"{place} has {len(times)} times but {len(values)} values")
    for earlier, later in pairwise(times):
        if later < earlier:
            raise UserError(f"{place}: the times must rise, but {later:g} follows {earlier:g}")
    if len(set(times)) < 2:
        raise UserError(f"{place} needs at least two different times")

    way = choice(table.get("interpolation", "linear"), place + ".interpolation", ("linear", "step"))
    outside, fill = "fill", math.nan
    if isinstance(table.get("outside"), str):
        outside = choice(table["outside"], place + ".outside, if no number,", ("nearest", "wrap"))
    elif "outside" in table:
        fill = finite(table["outside"], place + ".outside")
    return Input(
        name, tuple(times), tuple(values), way == "step", outside, fill, "file" in table, origin
    )


def _numbers(given: object, place: str) -> list[float]:
    if not isinstance(given, list):
        raise UserError(f"{place} must be a list of numbers, as in [0, 1.5]")
    return [finite(entry, f"{place}[{index}]") for index, entry in enumerate(given, 1)]


def _read_file(table: Table, place: str, folder: Path) -> tuple[list[float], list[float], str]:
    """The times, the values, and a sentence that says where in the file they are."""
    decimal = choice(table["decimal"], place + ".decimal", (".", ",")) if "decimal" in table else ""
    try:
        data = read_table(folder / str(table["file"]), decimal)
        of_values = data.find(table["column"]) if "column" in table else None
        is_given = "time_column" in table
        of_times = data.find(table["time_column"]) if is_given else _time_column(data, of_values)
        if of_values is None:
            of_values = _only_other_column(data, of_times)
        if of_values == of_times:
            raise UserError(
                f"{data.describe(of_times)} would be both the times and the values; "
                "`time_column` can name that of the times"
            )
        times, values = data.numbers(of_times), data.numbers(of_values)
    except UserError as error:
        raise UserError(f"{place}.file: {table['file']}: {error}") from None
    origin = (
        f"{place} has its times from {data.describe(of_times)} and its values from "
        f"{data.describe(of_values)}, {data.extent()}"
    )
    return times, values, origin


def _trend(data: DataTable, column: int) -> int:
    """1 if the column's numbers rise, -1 if they fall, and otherwise 0. Dates count as rising."""
    if all(map(DATE.fullmatch, data.texts(column))):
        return 1
    numeric = data.where(column, is_number)
    try:
        values = numeric.numbers(column) if numeric.rows else []
    except UserError:
        return 1  # it can't be ruled out
    signs = {(later > earlier) - (later < earlier) for earlier, later in pairwise(values)} - {0}
    return signs.pop() if len(signs) == 1 else 0


def _counts_rows(data: DataTable) -> bool:
    """Whether the first column is 0, 1, 2, ... or 1, 2, 3, ..."""
    count = len(data.rows)
    return any(data.texts(0) == list(map(str, range(first, first + count))) for first in (0, 1))


def _time_column(data: DataTable, of_values: int | None) -> int:
    """The first, unless the headings say otherwise or it may be a row index."""
    others = [column for column in range(1, data.width) if column != of_values]
    named = [i for i in (0, *others) if any(map(TIME_NAME.fullmatch, data.labels(i)))]
    if named[:1] == [0]:
        # With the day in one column and the hour in the next, neither is the time.
        repeats = max(Counter(data.texts(0)).values()) > 2
        rivals = named[1:] * repeats
    elif named:
        is_index = data.index_columns or any(map(COUNTER_NAME.fullmatch, data.labels(0)))
        is_plain = any(map(PLAIN_TIME.fullmatch, data.labels(named[0]))) and _trend(data, named[0])
        rises = any(map(is_number, data.texts(0))) and _trend(data, 0) > 0
        if len(named) == 1 and (is_index or is_plain or of_values == 0 or not rises):
            return named[0]
        rivals = named
    elif data.index_columns:
        rivals = [column for column in others if data.width > 2 and _trend(data, column)]
        # Were the index the time, the file would need `column`.
        if of_values is None and data.width == 3 and rivals[:1] == [1] and _counts_rows(data):
            return 1
    elif not any(data.names) and all(map(str.isdecimal, data.texts(0))):
        # A data frame without its header: the index, and then the times before the values.
        before = range(1, data.width - 1 if of_values is None else of_values)
        rivals = [column for column in before if _trend(data, column)]
    else:
        rivals = []
    if rivals:
        raise UserError(
            f"the times may be in {data.describe(0)} or in {data.describe(rivals[0])}; "
            "say which with `time_column`, by name or number"
        )
    return 0


def _only_other_column(data: DataTable, of_times: int) -> int:
    others = [i for i in range(data.index_columns, data.width) if i != of_times]
    others = [i for i in others if any(map(is_number, data.texts(i)))] or others
    if len(others) != 1:
        names = [data.names[column] for column in others if data.names[column]]
        advice = "; `column` can name that of the values" + f" ({listed(names)})" * bool(names)
        columns = "1 column" if data.width == 1 else f"{data.width} columns"
        raise UserError(f"it has {columns}, not 2{advice * bool(others)}")
    # Without a name to confirm it as a heading, such a row may be damaged data.
    for row in data.headings[:1]:
        if len(row.cells) == data.width and is_number(row.cells[others[0]]) and row.cells[0]:
            time = row.cells[of_times]
            if time not in ("0", *UNITS_OF_TIME) and not TIME_NAME.fullmatch(UNIT.sub("", time)):
                raise UserError(f"line {row.line}: the time {time!r} is not a number")
    return others[0]
