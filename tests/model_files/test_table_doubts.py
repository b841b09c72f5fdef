"""Tables whose numbers can be read, but may not mean what they seem to."""

import numpy as np
import pytest

from parasde.columns import as_columns
from parasde.errors import UserError
from parasde.fitting.measurements import read_measurements
from parasde.model.read.inputs import read_input


def doubts(folder, times, values, name="time", **keys):
    """The warnings, once the numbers are seen to be read as they stand."""
    rows = [f"{time},{value}" for time, value in zip(times, values, strict=True)]
    (folder / "u").write_text("\n".join([f"{name},u", *rows]))
    table = read_input("u", {"file": "u", **keys}, folder)
    assert table.times == tuple(map(float, times))
    assert table.values == tuple(values)
    return " ".join(table.doubts)


@pytest.mark.parametrize(
    ("mark", "mean", "swing"),
    [(-99.9, 12, 9), (-99.99, 320, 9), (-999, 900, 600), (99.99, 2, 2), (-99, 5, 4), (9999, 0, 90)],
)
def test_a_mark_for_a_gap_is_warned_of(tmp_path, mark, mean, swing):
    values = (mean + swing * np.sin(np.arange(60))).round(2).tolist()
    assert not doubts(tmp_path, range(60), values)
    values[7] = values[30] = mark
    found = doubts(tmp_path, range(60), values)
    assert f"line 9: {mark} is read as a value" in found
    assert "the 2 rows" in found


@pytest.mark.parametrize(
    "values",
    [
        [0, 99.9, 0],
        [97.5, 99.99, 98.1, 98.2],
        [0, 1, 5, 99, 99.9, 2],
        [1, 3, 10, 99],
        [-70, -99.9, -65, -68],
        [0, 5000, 9999],
        [-1200, -999, 300],
    ],
)
def test_nines_among_their_like_are_values(tmp_path, values):
    assert not doubts(tmp_path, range(len(values)), values)


@pytest.mark.parametrize(
    ("times", "values", "is_long"),
    [
        ("001122", [1, 10, 2, 11, 3, 12], True),
        ("0012233", [1, 10, 2, 3, 12, 4, 13], True),
        ("0111222", [1, 2, 3, 4, 5, 6, 7], True),
        ("011223", [5, 5, 3, 3, 4, 4], False),
        ("001122", [1, 5, 5, 3, 3, 2], False),
        ("0112233", [0, 1, 0, 1, 0, 1, 0], False),
        ("0011", [0, 5, 4, 0], False),
        ("001122", [1, 1, 2, 2, 3, 3], False),
    ],
)
def test_several_series_are_told_from_jumps(tmp_path, times, values, is_long):
    assert ("times have several rows" in doubts(tmp_path, times, values)) == is_long


def test_the_column_that_tells_the_series_apart_is_named(tmp_path):
    (tmp_path / "u").write_text("time,site,u\n0,A,0\n0,B,9\n1,A,2\n1,B,0")
    (doubt,) = read_input("u", {"file": "u"}, tmp_path).doubts
    assert "column 2 ('site') tells apart" in doubt


@pytest.mark.parametrize(
    ("name", "times", "is_packed"),
    [
        ("time", "0905 0947 1012", True),
        ("time", "900 930 1000 1030", True),
        ("Time (hhmm)", "900 1000", True),
        ("UTC", "115958 115959 120000 120001", True),
        ("month", "202311 202312 202401", True),
        ("time (s)", "900 930 1000 1030", False),
        ("time", "0 20 40 100", False),
        ("time", "0 10 20 50 100 200 500", False),
        ("time", "100 200 300 400 500", False),
        ("time", "10000 20000 30000 40000", False),
        ("year", "1958 1959 2000 2001 2010", False),
        ("time", "0000 0050 0100 0150", False),
        ("time", "0001 0002 0003 0004", False),
    ],
)
def test_times_of_day_and_months_in_digits_are_warned_of(tmp_path, name, times, is_packed):
    times = times.split()
    values = range(len(times))
    assert ("is read as a plain number" in doubts(tmp_path, times, values, name)) == is_packed
    assert not doubts(tmp_path, times, values, name, time_column=1)


def test_pulses_are_not_taken_for_a_clock(tmp_path):
    assert not doubts(tmp_path, [100, 130, 200, 230], [1, 0, 1, 0])


def test_a_column_counted_without_the_row_index_is_warned_of(tmp_path):
    (tmp_path / "u").write_text('"t" "u" "z"\n"1" 0 1.25 7\n"2" 0.5 2.5 7\n"3" 1 0.75 7')
    (doubt,) = read_input("u", {"file": "u", "column": 2}, tmp_path).doubts
    assert "the row numbers are read as the times" in doubt
    assert not read_input("u", {"file": "u", "column": 3}, tmp_path).doubts


@pytest.mark.parametrize(
    ("value", "error", "agree"),
    [
        ("cm", "mm", False),
        ("mM", "uM", False),
        ("mM", "mm", False),
        ("µM", "uM", True),
        ("mg/l", "mg / L", True),
    ],
)
def test_a_value_and_its_error_have_one_unit(tmp_path, value, error, agree):
    named, below = tmp_path / "named", tmp_path / "below"
    named.write_text(f"time (s),quantity,Value ({value}),error [{error}]\n1,x,5,2\n2,x,4,2")
    below.write_text(f"time,quantity,value,error\ns,,{value},{error}\n1,x,5,2\n2,x,4,2")
    columns = {"time": [1, 2], "quantity": "x", f"value ({value})": 5, f"error in {error}": 2}
    for data in (named, below, columns):
        if agree:
            assert read_measurements(data).error.tolist() == [2, 2]
        else:
            with pytest.raises(UserError, match=f"is in '{value}' and error in '{error}'"):
                read_measurements(data)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("t,u\n2,5\n1,6\n0,7", "line 3: the times must rise.*reverse"),
        ("t,u\n0,5\n1,6\n0,7\n1,8", "line 4: the times must rise.*second series"),
        ("t u\n0 1.5 ± 0.1\n1 2.5 ± 0.2", "without the ± sign"),
        ("t u\n0 1 200\n1 2 400\n5 3 500", "numbers without spaces"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, content, cause):
    with pytest.raises(UserError, match=cause):
        (tmp_path / "u").write_text(content)
        read_input("u", {"file": "u", "column": "u"}, tmp_path)


def test_a_name_in_an_unknown_encoding_gets_the_remedy(tmp_path):
    (tmp_path / "u").write_bytes("время,дождь\n0,5\n1,6".encode("cp1251"))
    with pytest.raises(UserError, match="save the file as UTF-8"):
        read_input("u", {"file": "u", "column": "дождь"}, tmp_path)
    (tmp_path / "u").write_bytes("Zeit,Größe\n0,5\n1,6".encode("cp1252"))
    with pytest.raises(UserError, match=r"Größe'?$"):
        read_input("u", {"file": "u", "column": "rain"}, tmp_path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('"k" "N"\n"low" 0.5 3\n"high" 1 3.5', "call it `label`"),
        ("k,s\n1/s,%\n0.5,3\n1.5,4", "'%' rescales its column"),
    ],
)
def test_a_refusal_of_settings_names_its_cause(tmp_path, content, cause):
    (tmp_path / "u").write_text(content)
    with pytest.raises(UserError, match=cause):
        as_columns(tmp_path / "u", "")
