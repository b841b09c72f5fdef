"""Signs that a table's times and values, though they are numbers, are not the series meant."""

import re
from collections import Counter
from itertools import groupby, pairwise

from parasde.model.read.names import COUNTER, TIME, UNITS_OF_TIME, unit_of
from parasde.model.read.table import DataTable

NINES = re.compile(r"-?99+(\.9+)?|-9\.99+")
OTHER_MARKS = (-999.25, -6999, -7777, -7999, -8888, -32767, -32768, 9.96921e36)
MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[012])")
PACKED_NAME = re.compile(r"(?i:hhmm|yymm|yyddd)")


def gap_marks(data: DataTable, values: list[float]) -> list[str]:
    """Of the first value that loggers write for a missing one, if it is far from all the others."""
    distinct = dict.fromkeys(values)
    marks = [x for x in distinct if x in OTHER_MARKS or NINES.fullmatch(f"{x:.15g}")]
    # Nobody measures -99.9 or 9999 often, but 99.9 may be a percentage, and 99 a count.
    strong = [x for x in marks if x < -99 or x >= 9999]
    is_monotone = values in (sorted(values), sorted(values, reverse=True))
    for mark in marks:
        if not (others := [x for x in distinct if x != mark and x not in strong]):
            continue
        low, high = min(others), max(others)
        distance = max(low - mark, mark - high)
        is_apart = mark < 0 <= low or abs(mark) > 2 * max(-low, high)
        if mark in strong:
            is_far = distance > (0.5 if mark < 0 else 3) * (high - low)
        else:
            is_far = distance > 3 * (high - low) and len(others) > 2 and not is_monotone
        if is_apart and is_far:
            line, count = data.rows[values.index(mark)].line, values.count(mark)
            rows = "the row" if count == 1 else f"the {count} rows that have it"
            return [
                f"line {line}: {mark:.15g} is read as a value; if it marks a gap, remove {rows}"
            ]
    return []


def repeated_times(data: DataTable, times: list[float], of_values: int) -> list[str]:
    """Of several series in one column. A series with jumps repeats times too, but has no use for
    a jump at both of its ends unless it is drawn as bars or rises from 0 and returns there."""
    values = data.likely_numbers(of_values)
    groups = [list(rows) for _, rows in groupby(range(len(times)), times.__getitem__)]
    repeated = [rows for rows in groups if len(rows) > 1]
    if 2 * len(repeated) <= len(groups):
        return []
    sizes = [len({values[i] for i in rows}) for rows in repeated]
    is_flat = all(values[one[-1]] == values[other[0]] for one, other in pairwise(groups))
    if max(sizes) == 1 or (is_flat and max(sizes) == 2):
        return []
    labels = [
        column
        for column, texts in enumerate(map(data.texts, range(data.width)))
        if column != of_values
        and len(set(texts)) == max(map(len, groups))
        and all(len({texts[i] for i in rows}) == len(rows) for rows in repeated)
    ]
    at_ends = len(groups[0]) > 1 and len(groups[-1]) > 1
    is_outline = values[0] == values[-1] == 0 and not labels
    if max(sizes) == 2 and (is_outline or not at_ends):
        return []
    told = f", which {data.describe(labels[0])} tells apart" if labels else ""
    return [
        f"{len(repeated)} of its {len(groups)} times have several rows{told}, and these are read "
        "as jumps of one series; keep one series, with a time of its own for each row"
    ]


def packed_times(data: DataTable, of_times: int, values: list[float]) -> list[str]:
    """Of 0930 for half past nine and 202401 for January, whose differences are not durations."""
    texts, titles = data.texts(of_times), data.titles(of_times)
    if not all(text.isascii() and text.isdecimal() and len(text) < 8 for text in texts):
        return []
    has_unit = any(unit_of(title) in UNITS_OF_TIME or title in UNITS_OF_TIME for title in titles)
    if any(map(PACKED_NAME.search, titles)):
        what = "a date or a time of day"
    elif has_unit or any(map(COUNTER.fullmatch, data.labels(of_times))):
        return []
    elif all(map(MONTH.fullmatch, texts)):
        what = "a year and a month"
    elif _is_time_of_day(texts, is_switched=len(set(values)) < 3):
        what = "a time of day"
    else:
        return []
    return [
        f"line {data.rows[-1].line}: {texts[-1]!r} is read as a plain number, but may be {what}; "
        f"give the time elapsed, or confirm these times with time_column = {of_times + 1}"
    ]


def _is_time_of_day(texts: list[str], is_switched: bool) -> bool:
    """As hhmm or hhmmss: padded with zeros, or evenly spaced only on a clock. Pulses that switch
    at 100, 130, 200 and 230 are spaced so by chance."""
    numbers, width = list(map(int, texts)), max(map(len, texts))
    fields = [(x // 10000, x // 100 % 100, x % 100) for x in numbers]
    largest = 240000 if width > 4 else 2400
    if max(numbers) > largest or any(max(each[1:]) > 59 for each in fields):
        return False
    ticks = [3600 * a + 60 * b + c for a, b, c in fields]
    steps = [later - earlier for earlier, later in pairwise(ticks)]
    plain_steps = [later - earlier for earlier, later in pairwise(numbers)]
    carried = [step for step, plain in zip(steps, plain_steps, strict=True) if step != plain]
    if not carried or (len(set(plain_steps)) == 1 and len(set(steps)) > 1):
        return False
    if width in (4, 6) and min(map(len, texts)) == width and texts[0].startswith("0"):
        return True
    usual, count = Counter(steps).most_common(1)[0]
    is_even = count >= max(3, 0.8 * len(steps)) and count > max(Counter(plain_steps).values())
    return is_even and not is_switched and carried.count(usual) >= (1 if numbers[0] >= 100 else 3)


def shifted_columns(data: DataTable, of_times: int, of_values: int) -> list[str]:
    """Of a column's number that was counted without the row index."""
    is_time = any(map(TIME.fullmatch, data.labels(of_values)))
    if not (is_time and of_times < data.index_columns and data.counts_rows(of_times)):
        return []
    return [
        f"the row numbers are read as the times, and {data.describe(of_values)} as the values; "
        f"give `column` by name, or confirm these times with time_column = {of_times + 1}"
    ]
