"""Tables of measurements, as programs and people save them."""

import io

import numpy as np
import pandas
import pytest
from compiled import build

from parasde.columns import as_columns, as_csv
from parasde.errors import UserError
from parasde.fitting.measurements import read_measurements
from parasde.model.read.inputs import read_input
from parasde.model.read.layout import read_table
from parasde.model.read.names import without_unit

TIMES, RAIN = (0, 0.5, 2), (1.5, -3, 1250.25)


def read(folder, content, **keys):
    (folder / "u").write_bytes(content.encode() if isinstance(content, str) else content)
    table = read_input("u", {"file": "u", **keys}, folder)
    return table.times, table.values


def by_numpy(**options):
    file = io.StringIO()
    np.savetxt(file, np.column_stack([TIMES, [7, 7, 7], RAIN]), **options)
    return file.getvalue()


WITH_A_HEADER = {
    "pandas": ",time,rain\n0,0.0,1.5\n1,0.5,-3\n2,2.0,1250.25\n",
    "pandas, filtered": ",t,rain\n3,0.0,1.5\n7,0.5,-3\n8,2.0,1250.25\n",
    "pandas, twice": "Unnamed: 0,Time (h),rain\n0,0.0,1.5\n1,0.5,-3\n2,2.0,1250.25\n",
    "pandas, time as index": ",rain,snow\n0.0,1.5,1\n0.5,-3,2\n2.0,1250.25,3\n",
    "pandas, printed": "   time     rain\n0   0.0     1.50\n1   0.5    -3.00\n2   2.0  1250.25\n",
    "R's write.csv": '"","time","rain"\n"1",0,1.5\n"2",0.5,-3\n"3",2,1250.25\n',
    "R's write.table": '"time" "rain"\n"1" 0 1.5\n"2" 0.5 -3\n"3" 2 1250.25\n',
    "numpy": by_numpy(header="time snow rain"),
    "numpy, commas": by_numpy(header="Gauge 4\ntime,snow,rain", delimiter=",", footer="end"),
    "numpy, commas in the header": by_numpy(header="time, snow, rain"),
    "numpy, spaces in the header": by_numpy(header="time snow rain", delimiter=","),
    "units": "time,rain\nh,mm\n0,1.5\n0.5,-3\n2,1250.25",
    "no units": "time,rain\n-,-\n0,1.5\n0.5,-3\n2,1250.25",
    "unit 1": "time,rain\ns,1\n0,1.5\n0.5,-3\n2,1250.25",
    "units in brackets": "time (s) rain [mm] T\n0 1.5 9\n0.5 -3 9\n2 1250.25 9",
    "units below": "time rain\n(s) (mm)\n0 1.5\n0.5 -3\n2 1250.25",
    "aligned": "elapsed time   air temp   rain\n0 9 1.5\n0.5 9 -3\n2 9 1250.25",
    "German": "Gauge 4;;\nZeit;Rain;T\nh;mm;°C\n0;1,5;9\n0,5;-3;9\n2;1.250,25;9".encode("cp1252"),
    "French": "sep=;\ntemps;rain\n0;1,5\n0,5;−3\n2;1\u202f250,25",
    "quoted commas": 'time,rain\n0,"1,5"\n"0,5",-3\n2,"1250,25"',
    "thousands": 'time,rain\n0,1.5\n0.5,-3\n2,"1,250.25"',
    "commas between spaces": "time rain\n0 1,5\n0,5 -3\n2 1250,25",
    "metadata": "Station,4\nHeight,12.5\n\ntime,rain\n0,1.5\n0.5,-3\n2,1250.25\n\nSource: us",
    "a year as the title": "2024\ntime,rain\n0,1.5\n0.5,-3\n2,1250.25",
    "a title with the name": "Daily rain totals\nt snow rain\n0 9 1.5\n0.5 9 -3\n2 9 1250.25",
    "the time last": "rain,time\n1.5,0\n-3,0.5\n1250.25,2",
    "a station first": "station,time,rain\nA 1,0,1.5\nA 1,0.5,-3\nA 1,2,1250.25",
    "a count of steps": "step\ttime\train\n0\t0\t1.5\n50\t0.5\t-3\n200\t2\t1250.25",
    "empty cells elsewhere": "time\tT\train\n0\t\t1.5\n0.5\tNA\t-3\n2\t9\t1250.25",
    "an error elsewhere": "time,T,rain\n0,#N/A,1.5\n0.5,#DIV/0!,-3\n2,9,1250.25",
    "remarks": "time\train\tnote\n0\t1.5\n0.5\t-3\tgauge 4 or 5\n2\t1250.25",
    "comments": "time,rain # mm\n0,1.5 # wet\n#0.2,9\n0.5,-3\n2,1250.25",
    "# in a name": "time,gauge #,rain\n0,4,1.5\n0.5,4,-3\n2,4,1250.25",
    "a break in a name": 'time,"rain\n(mm)"\n0,1.5\n0.5,-3\n2,1250.25',
    "an empty margin": ",,,\n,time,rain,\n,0,1.5,\n,0.5,-3,\n,2,1250.25,",
    "markdown": "| time | rain |\n|---|--:|\n| 0 | 1.5 |\n| 0.5 | -3 |\n| 2 | 1250.25 |",
    "percent": "% Model: a\n% t rain\n0 1.5\n0.5 -3\n2 1250.25",
    "# in a note": 'time,note,rain\n0,start #1,1.5\n0.5,"a, b",-3\n2,#2,1250.25',
    "a rising column before the time": "depth,time,rain\n0.1,0,1.5\n0.3,0.5,-3\n4,2,1250.25",
    "a date first": "date,days,rain\n2024-01-01,0,1.5\n2024-01-01,0.5,-3\n2024-01-03,2,1250.25",
    "a total": "time,rain\n0,1.5\n0.5,-3\n2,1250.25\nTotal,1248.75",
    "pandas, no index label": "time,rain\n0,0.0,1.5\n1,0.5,-3\n2,2.0,1250.25",
    "pandas, a printed index": "  T  rain\ntime\n0.0  9  1.5\n0.5  9  -3\n2.0  9  1250.25",
    "pandas, aggregated": ",rain,T\n,mean,max\ntime,,\n0.0,1.5,9\n0.5,-3,9\n2.0,1250.25,9",
    "R, unquoted": "t\train\n1\t0\t1.5\n2\t0.5\t-3\n3\t2\t1250.25",
    "R, twice": '"","X","t","rain"\n"1",1,0,1.5\n"2",2,0.5,-3\n"3",3,2,1250.25',
    "single quotes": "'time','rain'\n0,1.5\n0.5,-3\n2,1250.25",
    "a list of columns": by_numpy(header="columns: t snow rain"),
    "PLUMED": "#! FIELDS time rain\n 0 1.5\n 0.5 -3\n 2 1250.25",
    "numbered names": by_numpy(header="1:t 2:snow 3:rain"),
    "LabVIEW": "Channels\t1\t\nX_Value\train\tComment\n0\t1,5\n0,5\t-3\n2\t1250,25",
    "statistics below": "t,rain\n0,1.5\n0.5,-3\n2,1250.25\n\nAverage,416\nStDev,722",
    "ditto marks": 't,rain,note\n0,1.5,"\n0.5,-3,ok\n2,1250.25,"',
    "ditto marks first": 't,site,rain\n0,A,1.5\n0.5,",-3\n2,",1250.25',
    "a note of two lines": 't,rain,note\n0,1.5,"a\n1,5,b"\n0.5,-3,\n2,1250.25,c',
    "an unclosed quote": 't,rain,note\n0,1.5,"wet\n0.5,-3,a 6" pipe\n2,1250.25,c',
    "numbered labels": "id,time,rain\n#1,0,1.5\n#2,0.5,-3\nA3,2,1250.25",
    "the same times twice": "time,T,time,rain\n0,9,0,1.5\n0.5,9,0.5,-3\n2,9,2,1250.25",
    "two units of time": "t (h),t (min),rain\n0,0,1.5\n0.5,30,-3\n2,120,1250.25",
    "a lifetime": "x,rain,lifetime\n0,1.5,1\n0.5,-3,2\n2,1250.25,3",
    **{
        header: f"{header},rain\n1,0,1.5\n2,0.5,-3\n3,2,1250.25"
        for header in (
            "Frame,Timestamp",
            "Reading,Relative Time",
            "Step,SimTime",
            "Record,TimeSec",
            "Scan,time_s",
            "Cycle,age (s)",
            "Messung,Dauer",
            "序号,时间",
        )
    },
    "old Mac": "time,rain\r0,1.5\r0.5,-3\r2,1250.25\r",
}
WITHOUT = {
    "Fortran": "  0.0D+00  1.5D+00\n  5.0D-01 -3.0D+00\n  2.  1.25025D+03",
    "aligning tabs": "0\t\t1.5\n0.5\t-3\n2\t\t1250.25",
    "tabs and spaces": "0 \t1.5\n0.5 -3\n2\t1250.25",
    "a comment": "# two columns\n0, 1.5\n0.5, -3\n2, 1250.25",
    "a row index": ",time,rain\n0,0.0,1.5\n1,0.5,-3\n2,2.0,1250.25\n",
    "an index and numbered columns": ",0,1\n0,0.0,1.5\n1,0.5,-3\n2,2.0,1250.25\n",
    "unit 1": "time,rain\ns,1\n0,1.5\n0.5,-3\n2,1250.25",
    "numbered columns": "0,1\n0.0,1.5\n0.5,-3.0\n2.0,1250.25\n",
    "numbered columns of whole times": "0,1\n0,1.5\n0.5,-3\n2,1250.25\n",
    "a count of rows": "3\n0 1.5\n0.5 -3\n2 1250.25",
    "the size": "3 2\n0 1.5\n0.5 -3\n2 1250.25",
    "a year as the name": "time,2019\n0,1.5\n0.5,-3\n2,1250.25",
    "a temperature": "x,T\n0,1.5\n0.5,-3\n2,1250.25",
    "remarks": "t,u,note\n0,1.5,a\n0.5,-3,\n2,1250.25,b",
}


@pytest.mark.parametrize("form", WITH_A_HEADER)
def test_a_column_is_found_by_its_name(tmp_path, form):
    assert read(tmp_path, WITH_A_HEADER[form], column="rain") == (TIMES, RAIN)


@pytest.mark.parametrize("form", WITHOUT)
def test_the_only_column_needs_no_name(tmp_path, form):
    assert read(tmp_path, WITHOUT[form]) == (TIMES, RAIN)


@pytest.mark.parametrize(
    ("content", "keys", "values"),
    [
        ("7 0 3\n8 1 4", {"time_column": 2, "column": 3}, (3, 4)),
        ("t,2019,2020\n0,1,3\n1,2,4", {"column": "2020"}, (3, 4)),
        (",0,1\n0,0.0,3\n1,1.0,4", {"time_column": "0"}, (3, 4)),
        ("0\t1,500\n1\t2,250", {"decimal": ","}, (1.5, 2.25)),
        ("0\t1,500\n1\t2,250", {"decimal": "."}, (1500, 2250)),
        ("0;1,500\n1;2,250", {}, (1.5, 2.25)),
        ("0;1.500\n1;2.250", {}, (1.5, 2.25)),
        ("0;1.500\n1;2,5", {}, (1500, 2.5)),
        ("0,0;1.500\n1,0;2.000", {}, (1500, 2000)),
        ('0.0,"1,500"\n1.0,"2,000"', {}, (1500, 2000)),
        ("0,1\n1,2.0", {}, (1, 2)),
        ("0,1\n1.0,2.0", {"header": False}, (1, 2)),
        ("7,8\n0,3\n1,4", {"header": True}, (3, 4)),
        ("0,1\n0,10\n1,11", {}, (10, 11)),
        ("0;950\n1;1.200", {"decimal": ","}, (950, 1200)),
        ("0;1200\n1;1.200", {}, (1200, 1.2)),
        ("0\t2\n1\t1.125", {}, (2, 1.125)),
        ("0 950\n1 1.200", {}, (950, 1.2)),
        ("t,n,N (cells)\n0,1,3\n1,2,4", {"column": "N"}, (3, 4)),
        ("t,a,t,u\n5,1,0,3\n6,2,1,4", {"column": "u", "time_column": 3}, (3, 4)),
        ("0,3,7\n1,4,8", {"column": 2}, (3, 4)),
        ("t,u (a),u (b)\n0,1,3\n1,2,4", {"column": "u (b)"}, (3, 4)),
    ],
)
def test_keys_settle_what_the_file_leaves_open(tmp_path, content, keys, values):
    assert read(tmp_path, content, **keys) == ((0, 1), values)


@pytest.mark.parametrize(
    ("content", "column", "problem"),
    [
        ("time,u\n0,0\n#N/A,10\n1,0", "u", "line 3: '#N/A' is not a finite number"),
        ("time;u\n#WERT!;1\n0;0\n1;0", "u", "line 2: '#WERT!'"),
        ("time,u\n0,0\n1,0\n#####,10", "u", "line 4: '#####'"),
        ("#N/A 10\n0 0\n1 0", None, "line 1: '#N/A'"),
        ("time,u\nO,1\n1,2\n2,3", "u", "line 2: 'O'"),
        ("O,1\n1,2\n2,3", None, "the time 'O' is not a number"),
        ("time,u\n0,\n1,2\n2,3", "u", "line 2: ''"),
        ("time,u\n0,1\n1,2\n2,NaN", "u", "line 4: 'NaN'"),
        ("time,u\n0,1\n1,2\nZ,3", "u", "line 4: 'Z'"),
        ("time,u\n0,1\ntime,u\n1,2\n2,3", "u", "line 3: 'time'"),
        ("t u v\n0 1 20\n1 20\n2 1 20", "u", "line 3 has too few columns"),
        ("t,u,v\n0,20\n1,1,20\n2,1,20", "u", "line 2 has too few columns"),
        ("t,u\n0,1\n1,2,5\n2,3", "u", "line 2 has too few columns"),
        ("t,u\n0,1,5\n1,2,5", "u", "line 1 has 2 names for 3 columns"),
        ("the time u v\n0 1 20\n1 1 20", "u", "line 1 has 4 names for 3 columns"),
        ("t,u,u\n0,1,2\n1,2,3", "u", "or column 3"),
        ("t,u (a),u (b)\n0,1,2\n1,2,3", "u", "or column 3"),
        (",age,u\n0,0.0,1\n1,0.5,2", "u", "say which with `time_column`"),
        (",age,u\n0,0.0,1\n1,NA,2\n2,0.5,2", "u", "say which with `time_column`"),
        (",age,u\n0,9.5,1\n1,0.5,2", "u", "say which with `time_column`"),
        (",date,u\n0,2024-01-01,1\n1,2024-01-09,2", "u", "say which with `time_column`"),
        ("0,0.0,1.5\n1,0.5,9\n2,1.25,-3", 3, "may be in column 1 or in column 2; say which"),
        ("2,A,0,1.5\n3,A,5,9\n7,A,10,-3", 4, "may be in column 1 or in column 3; say which"),
        ("age,t,u\n0,5,1\n1,6,2", "u", "say which with `time_column`"),
        ("day,hour,u\n1,0,1\n1,8,2\n1,16,2\n2,0,3", "u", "say which with `time_column`"),
        ("t\tu\n0\t1,500\n1\t2", "u", "line 2: '1,500' may be 1.5 or 1500; say which"),
        ("t\tu\n0\t1.500\n0,5\t2", "u", "line 2: '1.500' may be 1.5 or 1500; say which"),
        ("t;u\n0;1.5\n1;2,5", "u", "line 3: '2,5' does not have the decimal sign '.'"),
        ("date,u\n2024-01-01,1\n2024-01-02,2", "u", "line 2: '2024-01-01' is a date"),
        ("time,u\n0:00,1\n0:30,2", "u", "line 2: '0:00' is a date or a time of day"),
        ("Tag;u\n0;950\n1;1.200\n2;12.000", "u", "line 3: '1.200' may be 1.2 or 1200"),
        ("Tag\tu\n0\t950\n1\t1.234", "u", "line 3: '1.234' may be 1.234 or 1234"),
        ("t;u\n0;950\n1;1,200", "u", "line 3: '1,200' may be 1.2 or 1200"),
        ("t\tu\tnote\n0\t1,200\t1,2\n1\t2,500\t3,4", "u", "'1,200' may be 1.2 or 1200"),
        ("0 0.5 1 1.5\n2 3 1 4", 2, "with each series in a row"),
        ("t u\n0 1\n1 1.#INF\n2 3", "u", "line 3: '1.#INF' is not a finite number"),
        ("t;u\n0;1\n1;-1,#IND", "u", "line 3: '-1,#IND' is not a finite number"),
        ('t,u\n0,1\n1,"\n2,3\n3,"', "u", "line 3: '〃' is not a finite number"),
        ("time,a,time.1,u\n0,1,3,1\n1,1,4,2", "u", "or in column 3 ('time.1')"),
        ("X1,Y1,X2,u\n0.5,1,3,1\n1,1,4,2", "u", "or in column 3 ('X2')"),
        ("Sorszám,Idő,u\n1,0,1\n2,10,2\n3,25,2", "u", "or in column 2 ('Idő')"),
        ("t,u (mm),u (sd)\n0,1,2\n1,2,3", "u", "or column 3 ('u (sd)')"),
        ("t,u\n0,1.5,20\n1,2.5,21", "u", "line 1 has 2 names for 3 columns"),
        ("date,u\n20240131,1\n20240201,2", "u", "line 2: '20240131' may be a date"),
        ("Datum;u\n01.03;1,5\n02.03;2", "u", "line 2: '01.03' may be a date"),
        ("0,1,2\n1,2,3", "u", "it has no header"),
        ("time,rain\n0,1\n1,2", "rian", "did you mean 'rain'"),
        (b"PK\x03\x04", None, "save the table as CSV"),
        ("time,u\n", "u", "it holds no numbers"),
    ],
)
def test_what_is_damaged_or_ambiguous_is_refused(tmp_path, content, column, problem):
    with pytest.raises(UserError) as error:
        read(tmp_path, content, **{"column": column} if column else {})
    assert problem in str(error.value)


@pytest.mark.parametrize(
    ("content", "names", "last"),
    [
        ("k\n1\n2.5", ["k"], ["1", "2.5"]),
        ("k;time.scheme\n1;euler\n2,5;stiff", ["k", "time.scheme"], ["euler", "stiff"]),
        ("quantity,value,error\nx,1,\nx 2,2.5,0.1", ["quantity", "value", "error"], ["", "0.1"]),
    ],
)
def test_a_table_may_have_one_column_or_columns_of_text(tmp_path, content, names, last):
    (tmp_path / "u").write_text(content)
    table = read_table(tmp_path / "u")
    assert (table.names, table.texts(table.width - 1)) == (names, last)
    assert table.numbers(table.find("value" if "value" in names else "k")) == [1, 2.5]


def test_the_build_says_which_columns_it_took(tmp_path, capsys):
    (tmp_path / "u.csv").write_text(WITH_A_HEADER["pandas"])
    model = 'inputs.u.file = "u.csv"\nvariables.x = { drift = "u", initial = 0 }'
    (tmp_path / "m.toml").write_text(model)
    build(tmp_path / "m.toml", tmp_path)
    said = "times from column 2 ('time') and its values from column 3 ('rain'), lines 2 to 4"
    assert said in capsys.readouterr().out


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("t,u\n0,1\n#0.5,9\n1,2", "lines 2 to 4, without line 3 ('#0.5,9')"),
        ("t,u\n0,1\n,\n1,2\n,\n,", "lines 2 to 4, without line 3 (',')"),
        ("t,u\n0,1\n1,2\nSum,3\nx,y", "lines 2 to 3, without line 4 ('Sum,3'), line 5 ('x,y')"),
        ("# made, today\nt,u\n0,1\n1,2\n# end", "lines 3 to 4"),
    ],
)
def test_lines_that_might_be_rows_are_not_left_out_in_silence(tmp_path, capsys, content, said):
    (tmp_path / "u").write_text(content)
    assert read_input("u", {"file": "u"}, tmp_path).origin.endswith(said)
    assert as_columns(tmp_path / "u", "") == {"t": [0, 1], "u": [1, 2]}
    assert (f"read t, u from {said}" in capsys.readouterr().err) == ("without" in said)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("k\n1,5\n0,25\n2", {"k": [1.5, 0.25, 2]}),
        ("A title, here\nk (1/s)\n0,125\n1,375", {"k": [0.125, 1.375]}),
        ('k\n1\n""\n3', {"k": [1, None, 3]}),
        ("# ends\nend\n1\n2\nsteady", {"end": [1, 2, "steady"]}),
        (
            "step;scheme\nauto;euler\n0,1;stiff",
            {"step": ["auto", 0.1], "scheme": ["euler", "stiff"]},
        ),
        ("x(0);k\nnormal(0, 1);1\n2,5;2", {"x": ["normal(0, 1)", 2.5], "k": [1, 2]}),
        ("time,value\n1.5,2\nsteady,3", {"time": [1.5, "steady"], "value": [2, 3]}),
        ("scheme;end\neuler;steady", {"scheme": ["euler"], "end": ["steady"]}),
        ("k,Notes,label\n1,as in 2019,7\n2,,8", {"k": [1, 2], "label": [7, 8]}),
        ("k;on\n0,5;TRUE\n2;False", {"k": [0.5, 2], "on": [1, 0]}),
        ("k,s\n0,0.5,1\n1,1.5,2", {"k": [0.5, 1.5], "s": [1, 2]}),
        (
            "   k name    s\n0  1    a  0.5\n1  2    b  1.5",
            {"k": [1, 2], "name": ["a", "b"], "s": [0.5, 1.5]},
        ),
        ("k,s,note\n1,2,\n3,4,", {"k": [1, 3], "s": [2, 4]}),
        ('k,note\n1,"\n2,ok\n3,"', {"k": [1, 2, 3]}),
        ("label,k\n#1,0.5\n#2,1\nc,2", {"k": [0.5, 1, 2]}),
        ("NO;k\n5;1\n7;2", {"NO": [5, 7], "k": [1, 2]}),
        ("```csv\nk,s\n1,2\n```", {"k": [1], "s": [2]}),
        ('Report\n""\nk\n1\n2', {"k": [1, 2]}),
        ("k s\n1 200\n2 300", {"k": [1, 2], "s": [200, 300]}),
        (",Unnamed: 0,k\n0,0,0.5\n1,1,2", {"k": [0.5, 2]}),
    ],
)
def test_a_table_of_settings_keeps_every_row(tmp_path, content, columns):
    (tmp_path / "u").write_text(content)
    assert as_columns(tmp_path / "u", "") == columns


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("k\n1,500\n2,250", "may be 1.5 or 1500; write it without thousands"),
        ("k;scheme\nNA;euler\n1;stiff\n2;stiff", "line 2: 'NA'"),
        ("k\nabout 0.5\n1\n2", "line 2: 'about 0.5' is neither a number nor a unit"),
        (",k\n0.5,1\n1.5,2", "column 1 has no name"),
        ("k;a\n1;1\n1;1.200\n2;3", "line 3: '1.200' may be 1.2 or 1200"),
        ("k,a\n1,1\n2,1.#INF", "line 3: '1.#INF'"),
        ("k,s\n1/s,%\n1,10", "line 2: '%' rescales its column"),
        ("k,s\n1,2,3\n4,5,6", "line 1 has 2 names for 3 columns"),
    ],
)
def test_a_table_of_settings_is_refused_by_its_cause(tmp_path, content, problem):
    (tmp_path / "u").write_text(content)
    with pytest.raises(UserError, match=problem):
        as_columns(tmp_path / "u", "")


@pytest.mark.parametrize(
    ("content", "values", "doubt"),
    [
        ("0;1.500\n1;2.250", (1.5, 2.25), "line 1: '1.500' is read as 1.5, but may be 1500"),
        ("0,1\n1,10", (1, 10), "line 1 is read as a row, but may be the columns' names"),
        ("0,1\n1.0,2.5", (1, 2.5), "line 1 is read as a row"),
        ("0\t0\n1\t1.250", (0, 1.25), "line 2: '1.250' is read as 1.25"),
        ("t\tu\n1\t0\t3\n2\t1\t4", (3, 4), "column 1 is read as row numbers"),
        ("0,2\n1,-9999", (2, -9999), "line 2: -9999 is read as a value"),
    ],
)
def test_an_unlikely_reading_is_warned_of(tmp_path, content, values, doubt):
    (tmp_path / "u").write_text(content)
    table = read_input("u", {"file": "u"}, tmp_path)
    assert table.values == values
    assert [doubt in each for each in table.doubts] == [True]


def test_a_first_row_is_asked_about_if_the_times_may_start_after_it(tmp_path):
    with pytest.raises(UserError, match="line 1 may be a row or the columns' names; say which"):
        read(tmp_path, "0,1\n1.0,1.25\n2.0,3.0", outside="nearest")


def test_the_build_warns_of_it_until_a_key_settles_it(tmp_path, capsys):
    (tmp_path / "u.csv").write_text("0;1.500\n1;2.250")
    model = 'inputs.u.file = "u.csv"\nvariables.x = { drift = "u", initial = 0 }'
    (tmp_path / "m.toml").write_text(model)
    build(tmp_path / "m.toml", tmp_path)
    assert "but may be 1500" in capsys.readouterr().err
    assert not read_input("u", {"file": "u.csv", "decimal": "."}, tmp_path).doubts


@pytest.mark.parametrize(
    "unit",
    [
        " (1/s)",
        " [µM]",
        " (m s⁻¹)",
        " (mol/(L*min))",
        "/h",
        " in mm",
        " (a.u.)",
        " (mg/kg bw)",
        " [-]",
        " (°C)",
        " (m^2/s)",
        "(0)",
    ],
)
def test_a_unit_is_no_part_of_a_name(unit):
    assert without_unit("k" + unit) == "k"


@pytest.mark.parametrize(
    "suffix",
    [
        " (log10)",
        " (sd)",
        " (%)",
        "[1]",
        "[2]",
        "/k0",
        "/2",
        " (10^-3/s)",
        " (x1000)",
        " (ln)",
        " (max)",
    ],
)
def test_any_other_suffix_is(suffix):
    assert without_unit("k" + suffix) == "k" + suffix


def test_a_data_frame_keeps_its_named_index():
    frame = pandas.DataFrame({"k": [0.5, 2], "a": [1, 2], "s": [3, 4]})
    whole = frame.to_dict("list")
    for given in (
        frame.set_index("k"),
        frame.set_index(["k", "a"]),
        frame.set_index("k", drop=False),
    ):
        assert as_columns(given, "") == whole
    assert as_columns(pandas.read_csv(io.StringIO(frame.to_csv())), "") == whole
    with pytest.raises(UserError, match="different indexes"):
        as_columns({"k": frame.k, "a": frame.a[::-1]}, "")


@pytest.mark.parametrize(
    "values", [np.ma.array([1, -9], mask=[0, 1]), [1, np.ma.masked], pandas.array([1, None])]
)
def test_a_masked_value_is_missing(values):
    with pytest.raises(UserError, match="row 2 has no usable value for k"):
        as_csv(as_columns({"k": values}, ""))
    with pytest.raises(UserError, match="row 2 has no value;"):
        read_measurements({"time": [1, 2], "quantity": "x", "value": values, "error": 1})


def test_a_relative_error_is_not_taken_for_an_absolute_one():
    with pytest.raises(UserError, match=r"'error \(%\)' is not taken for 'error'"):
        read_measurements({"time": [1, 2], "quantity": "x", "value": 5, "error (%)": 10})
