"""Which column of a table holds the times."""

import re
from collections import Counter
from itertools import pairwise
from math import isclose

from parasde.errors import UserError
from parasde.model.read.cells import DATE, is_number
from parasde.model.read.names import COUNTER, PLAIN_TIME, TIME, hints_at_time, plain
from parasde.model.read.readings import Reading, settle
from parasde.model.read.table import DataTable

# Dates that pass for numbers: 20240131, with or without the time of day, and 01.03.
PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[012])[0-3]\d(\d\d){0,3}")
DAY_AND_MONTH = re.compile(r"(?!00)[0-3]\d\.(0[1-9]|1[012])")


def find_time_column(data: DataTable, of_values: int | None) -> int:
    readings = [Reading(i, f"in {data.describe(i)}") for i in _candidates(data, of_values)]
    column = settle(readings, "the times", "say which with `time_column`, by name or number", [])
    texts = data.texts(column)
    is_padded = any(text.startswith("0") for text in texts) or "dat" in plain(data.names[column])
    if all(map(PACKED_DATE.fullmatch, texts)) or (
        is_padded and all(map(DAY_AND_MONTH.fullmatch, texts))
    ):
        raise UserError(
            f"line {data.rows[0].line}: {texts[0]!r} may be a date; give the time elapsed, or "
            f"confirm these times with time_column = {column + 1}"
        )
    return column


def refuse_series_in_rows(data: DataTable) -> None:
    """As np.savetxt(file, (times, values)) writes them: few long rows, of which the first rises."""
    top = data.names if any(data.names) else data.rows[0].cells
    values = [
        float(cell) for cell in top[1:] if re.fullmatch(r"-?\d+(\.\d*)?([eE][-+]?\d+)?", cell)
    ]
    is_rising = len(values) == data.width - 1 and all(a < b for a, b in pairwise(values))
    is_labelled = not any(map(is_number, data.texts(0)))
    if is_rising and data.width > len(data.rows) + 1 and (is_labelled or not any(data.names)):
        raise UserError(
            f"its {data.width} columns may be the times, with each series in a row; save the table "
            "transposed, or name the column of the times with `time_column`"
        )


def _candidates(data: DataTable, of_values: int | None) -> list[int]:
    """The columns that may hold the times. The first does, unless something speaks for another."""
    others = [column for column in range(1, data.width) if column != of_values]
    before = [i for i in others if i < (data.width - 1 if of_values is None else of_values)]
    named = [i for i in (0, *others) if any(map(TIME.fullmatch, data.labels(i)))]
    if named[:1] == [0]:
        # With the day in one column and the hour in the next, neither is the time.
        repeats = max(Counter(data.texts(0)).values()) > 2
        return named if repeats else [0, *_twins(data, before)]
    is_open = of_values != 0 and any(map(is_number, data.texts(0))) and _trend(data, 0) > 0
    is_counter = data.index_columns or any(map(COUNTER.fullmatch, data.labels(0)))
    if named:
        is_plain = any(map(PLAIN_TIME.fullmatch, data.labels(named[0]))) and _trend(data, named[0])
        return [0, *named] if is_open and not is_counter and not is_plain else named
    hinted = [
        i
        for i in (before if is_open else others)
        if any(map(hints_at_time, data.titles(i))) and _trend(data, i) > 0
    ]
    if hinted:
        gives_way = is_counter and _is_counter(data, 0) and _is_clock(data, hinted[0])
        return [0, *hinted] if is_open and not gives_way else hinted
    return _by_form(data, of_values, others, before)


def _by_form(
    data: DataTable, of_values: int | None, others: list[int], before: list[int]
) -> list[int]:
    """Where no name tells. `before` are the other columns to the left of the values."""
    if start := data.index_columns:
        rivals = [i for i in others if i >= start and data.width > 2 and _trend(data, i)]
        # Were the index the time, the file would need `column`.
        is_pair = of_values is None and data.width == start + 2 and data.counts_rows(0)
        return [start] if is_pair and rivals[:1] == [start] else [0, *rivals]
    if not any(data.names) and all(map(str.isdecimal, data.texts(0))):  # an index, perhaps
        return [0, *(i for i in before if _trend(data, i))]
    # In any language, a counter may stand before a column that ticks like a clock.
    may_count = _is_counter(data, 0) and not any(map(hints_at_time, data.titles(0)))
    return [0, *(i for i in before[:1] if may_count and _is_clock(data, i)), *_twins(data, before)]


def _twins(data: DataTable, before: list[int]) -> list[int]:
    """A series may have times of its own, named like the first column, as in X1, Y1, X2, Y2."""

    def stems(column: int) -> set[str]:
        return {re.split(r"[\d\W_]", label)[0] for label in data.labels(column)} - {""}

    alike = [i for i in before if stems(0) & (stems(i) - stems(i - 1))]
    return [i for i in alike if data.texts(i) != data.texts(0) and _trend(data, i) > 0]


def _trend(data: DataTable, column: int) -> int:
    """1 if the column's numbers rise, -1 if they fall, and otherwise 0. Dates count as rising."""
    if all(map(DATE.fullmatch, data.texts(column))):
        return 1
    signs = {(b > a) - (b < a) for a, b in pairwise(data.likely_numbers(column))} - {0}
    return signs.pop() if len(signs) == 1 else 0


def _is_even(values: list[float]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(values)]
    return bool(steps) and all(step > 0 and isclose(step, steps[0], rel_tol=0.01) for step in steps)


def _is_counter(data: DataTable, column: int) -> bool:
    return all(map(str.isdecimal, data.texts(column))) and _is_even(data.likely_numbers(column))


def _is_clock(data: DataTable, column: int) -> bool:
    """It rises evenly, or from 0 where the first column does not."""
    values = data.likely_numbers(column)
    from_zero = values[:1] == [0] and data.texts(0)[0] != "0" and _trend(data, column) > 0
    return from_zero or (len(values) > 3 and _is_even(values))
