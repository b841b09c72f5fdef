"""Reads the [inputs] of an equation file."""

import math
import re
from itertools import pairwise
from pathlib import Path

from parasde.errors import UserError
from parasde.model.ir.input import Input
from parasde.model.read.cells import is_number
from parasde.model.read.entries import Table, check_keys, choice, finite
from parasde.model.read.layout import read_table
from parasde.model.read.names import TIME, UNITS_OF_TIME, bare
from parasde.model.read.series_doubts import (
    gap_marks,
    packed_times,
    repeated_times,
    shifted_columns,
)
from parasde.model.read.table import DataTable
from parasde.model.read.time_column import find_time_column, refuse_series_in_rows
from parasde.model.text import listed

FILE_KEYS = ("file", "column", "time_column", "decimal", "header")
KEYS = ("times", "values", *FILE_KEYS, "interpolation", "outside")
GARBLED = re.compile("[\x80-\u017f]{3}")  # another script, read in a Western encoding


def read_input(name: str, table: Table, folder: Path) -> Input:
    place, origin = f"inputs.{name}", ""
    doubts: list[str] = []
    check_keys(table, place + ".", KEYS)
    given = {key for key in ("times", "values", *FILE_KEYS) if key in table}
    if given == {"times", "values"}:
        times, values = (_numbers(table[key], f"{place}.{key}") for key in ("times", "values"))
    elif "file" in given and given <= set(FILE_KEYS):
        times, values, origin = _read_file(table, place, folder, doubts)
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
        name,
        tuple(times),
        tuple(values),
        way == "step",
        outside,
        fill,
        "file" in table,
        origin,
        tuple(doubts),
    )


def _numbers(given: object, place: str) -> list[float]:
    if not isinstance(given, list):
        raise UserError(f"{place} must be a list of numbers, as in [0, 1.5]")
    return [finite(entry, f"{place}[{index}]") for index, entry in enumerate(given, 1)]


def _read_file(
    table: Table, place: str, folder: Path, doubts: list[str]
) -> tuple[list[float], list[float], str]:
    """The times, the values, and a sentence that says where in the file they are."""
    decimal = choice(table["decimal"], place + ".decimal", (".", ",")) if "decimal" in table else ""
    if not isinstance(header := table.get("header"), bool | None):
        raise UserError(f"{place}.header must be true or false")
    try:
        path = folder / str(table["file"])
        data = read_table(path, decimal, header=header, from_zero="outside" not in table)
        if not (is_given := "time_column" in table):
            refuse_series_in_rows(data)
        of_values = data.find(table["column"]) if "column" in table else None
        of_times = (
            data.find(table["time_column"]) if is_given else find_time_column(data, of_values)
        )
        if of_values is None:
            of_values = _only_other_column(data, of_times)
        if of_values == of_times:
            raise UserError(
                f"{data.describe(of_times)} would be both the times and the values; "
                "`time_column` can name that of the times"
            )
        times, values = data.numbers(of_times), data.numbers(of_values)
        _refuse_falling(data, times)
    except UserError as error:
        advice = "; if this text is garbled, save the file as UTF-8" * bool(
            GARBLED.search(str(error))
        )
        raise UserError(f"{place}.file: {table['file']}: {error}{advice}") from None
    found = [*data.doubts, *gap_marks(data, values), *repeated_times(data, times, of_values)]
    if not is_given:
        found += packed_times(data, of_times, values) + shifted_columns(data, of_times, of_values)
    doubts += [f"{place}.file: {doubt}" for doubt in found]
    origin = (
        f"{place} has its times from {data.describe(of_times)} and its values from "
        f"{data.describe(of_values)}, {data.extent()}"
    )
    return times, values, origin


def _refuse_falling(data: DataTable, times: list[float]) -> None:
    for row, (earlier, later) in zip(data.rows[1:], pairwise(times), strict=True):
        if later < earlier:
            advice = "; if a second series starts there, keep only one" * (later == times[0])
            if times == sorted(times, reverse=True):
                advice = "; reverse the order of the rows"
            raise UserError(
                f"line {row.line}: the times must rise, but {later:g} follows {earlier:g}{advice}"
            )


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
            if not is_number(time) and time not in UNITS_OF_TIME and not TIME.fullmatch(bare(time)):
                raise UserError(f"line {row.line}: the time {time!r} is not a number")
    return others[0]
