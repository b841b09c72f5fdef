"""Tables of points. The model is Ornstein and Uhlenbeck's, and explodes where c > 0."""

import os
import resource
import signal
import time

import h5py
import numpy as np
import pytest
import xarray
from harness import Program, assignments, load
from numpy.testing import assert_array_equal

import parasde
from parasde.cli import main
from parasde.running import cache
from parasde.table_sweep import open as open_result

MODEL = {
    "parameters": {"k": 1, "s": 0.5, "c": 0},
    "variables": {"x": {"drift": "c * x^3 - k * x", "noise": "s", "initial": 2}},
    "observables": {"square": "x^2"},
    "stops": {"low": "x <= -3"},
    "time": {"end": 1, "slices": 4, "step": 0.005, "scheme": "order2"},
    "ensemble": {"particles": 256},
}
TABLE = 'k,x,seed,c\n0.5,2,1,0\n2,"normal(1, 0.1)",18446744073709551615,0\n1,2,1,9\n' + "".join(
    f"{k},1,3,0\n" for k in range(1, 10)
)
ARRAYS = "observed/mean", "observed/sd_error", "observed/histogram", "stopped/mass"


@pytest.fixture(scope="module")
def model(solving):
    return cache.compile_equations(MODEL).path


def sweep(program, model, table, *words, output="sweep.h5", verb="reference", **options):
    (program.folder / "points.csv").write_bytes(table.encode())
    words = verb, f"--set=model.name={model}", "--table=points.csv", "-o", output, *words
    return program(*words, **options)


@pytest.fixture(scope="module")
def solved(model, tmp_path_factory):
    program = Program(tmp_path_factory.mktemp("sweep"))
    done = sweep(program, model, TABLE)
    path = program.folder / "sweep.h5"
    return {**load(path), "path": path, "log": done.stderr}


def test_a_point_has_the_bits_of_its_own_run(solved, model, parasde):
    own = {"parameters.k": 2, "initial.x": "normal(1, 0.1)", "ensemble.seed": 2**64 - 1}
    alone = parasde.solve("reference", {"model.name": model, **own})
    for name in ARRAYS:
        assert_array_equal(solved[name][1], alone[name])
    assert solved["steps"][1] == alone["@steps"] and solved["table/seed"][1] == 2**64 - 1


def test_a_point_that_fails_is_nan_with_its_reason(solved):
    assert_array_equal(np.isnan(solved["observed/mean"]).any((1, 2)), np.arange(12) == 2)
    assert np.isnan(solved["observed/mean"][2]).all() and solved["reason"][2]
    assert "with k = 1, x = 2, seed = 1, c = 9: " in solved["log"]
    assert "1 of 12 points failed" in solved["log"]
    assert sorted(os.listdir(solved["path"].parent)) == ["points.csv", "sweep.h5"]


@pytest.mark.parametrize(("ranks", "threads", "rows"), [(None, 3, 12), (3, 2, 12), (3, 1, 2)])
def test_any_layout_gives_the_same_bits(solved, model, parasde, ranks, threads, rows):
    table = "\n".join(TABLE.split("\n")[: rows + 1])
    sweep(parasde, model, table, ranks=ranks, env={"OMP_NUM_THREADS": threads})
    again = load(parasde.folder / "sweep.h5")
    for name in *ARRAYS, "reason":
        assert_array_equal(again[name], solved[name][:rows])


def test_run_takes_a_table_too(model, parasde):
    table = "k,particles,step\n1,64,auto\n2,8192,auto\n"
    sweep(parasde, model, table, verb="run", env={"OMP_NUM_THREADS": 2})
    alone = parasde.solve(
        "run",
        {"model.name": model, "parameters.k": 2, "ensemble.particles": 8192, "time.step": "auto"},
    )
    assert_array_equal(
        load(parasde.folder / "sweep.h5")["observed/mean"][1], alone["observed/mean"]
    )


def test_it_opens_in_python_and_xarray(solved):
    with parasde.open(solved["path"]) as opened:
        assert isinstance(opened, parasde.Sweep) and opened.failed.tolist().index(True) == 2
        assert opened.points[1] == {"k": 2, "x": "normal(1, 0.1)", "seed": 2**64 - 1, "c": 0}
        assert_array_equal(opened[1].observed.sd["square"], solved["observed/sd"][1, :, 1])
        assert_array_equal(opened[-1].stopped.mass["low"], solved["stopped/mass"][-1, :, 0])
        with pytest.raises(parasde.RunError, match="c = 9"):
            opened[2]
        mean, error = opened.values("x", time=0.5)
        data = opened.to_xarray()
    k = np.arange(1, 10)
    assert (np.abs(mean[3:] - np.exp(-k / 2)) < 5 * error[3:]).all()
    assert_array_equal(data["mean"].sel(quantity="x", time=0.5), mean)
    assert_array_equal(data["k"], solved["table/k"])
    assert data["stopped"].dims == ("point", "time", "stop") and data["reason"][2]
    with xarray.open_datatree(solved["path"], engine="h5netcdf") as tree:
        assert tree["observed/mean"].dims == ("point", "moment", "names")


def test_points_may_differ_in_their_times(model):
    table = {"end": [1, 3], "slices": [2, 3]}
    opened = parasde.solve(model, table=table, quantities=["square"], method="reference")
    assert [point.time.tolist() for point in opened] == [[0, 0.5, 1], [0, 1, 2, 3]]
    assert opened[0].observed.names == ("square",) and len(opened[0].observed.edges["square"]) == 3
    ends = [point.mean["square"][-1] for point in opened]
    assert opened.values("square")[0].tolist() == ends
    assert_array_equal(opened.to_xarray()["times"][0], [0, 0.5, 1, np.nan])


def test_quantities_cut_a_single_result_too(model, parasde, tmp_path):
    settings = {"model.name": model, "output.paths": 3}
    whole = parasde.solve("reference", settings)
    cut = parasde.solve("reference", settings | {"output.quantities": "square"})
    assert cut["observed/names"].tolist() == [b"square"]
    for name in "observed/mean", "observed/edges", "survivors/sd":
        assert_array_equal(cut[name], whole[name][:, 1:])
    assert_array_equal(cut["paths/value"], whole["paths/value"][..., 1:])
    with xarray.open_datatree(cut["path"], engine="h5netcdf") as tree:
        assert tree["survivors/mean"].dims == ("moment", "quantity")
    assert main(["plot", str(cut["path"])]) == main(["compare", *[str(cut["path"])] * 2]) == 0
    wrong = assignments(settings | {"output.quantities": "x, sqare"})
    assert "did you mean 'square'" in parasde("check", *wrong, status=2).stderr


@pytest.mark.parametrize(
    "table",
    [
        "\ufeffk , s\r\n0.5, 1.5\r\n\r\n2,1\r\n",
        ",k,s\n0,0.5,1.5\n1,2,1\n",
        "k;s\n0,5;1,5\n2;1\n",
        "run,k,label,s\n1,0.5,7,1.5\n2,2,8,1\n",
        "# Source: here\nk,s\n0.5,1.5\n2,1\n",
        "# k s\n5e-1 1.5\n2 1\n",
        "k (1/s)\ts\n0.5\t1.5\n2\t1\n",
    ],
)
def test_a_table_may_be_saved_in_any_usual_way(model, parasde, table):
    sweep(parasde, model, table)
    with h5py.File(parasde.folder / "sweep.h5") as file:
        assert {name: each[:].tolist() for name, each in file["table"].items()} == {
            "k": [0.5, 2],
            "s": [1.5, 1],
        }


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "it holds no numbers"),
        ("kk\n1\n", "'kk' is no parameter, variable or SECTION.KEY; did you mean 'k'"),
        ('"X","k"\n1,0.5\n2,1\n', "'X' is not the model's 'x', since case matters"),
        ("k (log10)\n-1\n", "'k (log10)' is no parameter"),
        ("k,parameters.K\n1,2\n", "two columns set parameters.k"),
        ("k,s\n1,2\n1,#N/A\n", "row 2: parameters.s=#N/A"),
        ("k,s\n1,2\n1\n", "line 3 has too few columns"),
        ('k\n1\n""\n3\n', "row 2: parameters.k=: no value"),
        ("k;s\n0,5;1\n2;x\n", "line 3: 'x' is not a finite number, in column 2 ('s')"),
        ("k,s\n1,\n2,\n", "row 1: parameters.s=: no value"),
        ("end\n1\n-1\n", "row 2: time.end=-1"),
        ("model.name\nchemical\n", "the same for all points"),
    ],
)
def test_a_bad_table_is_refused_before_any_work(model, parasde, table, message):
    assert message in sweep(parasde, model, table, status=2).stderr
    assert os.listdir(parasde.folder) == ["points.csv"]


def test_a_sweep_stops_and_resumes_within_its_points(model, parasde):
    """The third point takes far longer than the others."""
    table, long = "k,step\n1,0.01\n2,0.01\n3,1e-6\n4,0.01\n", "--set=output.checkpoint=0.01"
    sweep(parasde, model, table, output="whole.h5")
    words = "reference", f"--set=model.name={model}", "--table=points.csv", "-osweep.h5", long
    process, journal = parasde.start(*words), parasde.folder / "sweep.h5.checkpoint"
    while not journal.with_suffix(".checkpoint.2").exists():
        assert process.poll() is None
        time.sleep(0.01)
    process.send_signal(signal.SIGUSR1)
    assert "after 2 of 4 points" in process.communicate(timeout=60)[1] and process.returncode == 75

    assert "the table is not" in sweep(parasde, model, table + "5,1", "--resume", status=2).stderr
    assert "--resume" in sweep(parasde, model, table, status=2).stderr
    os.truncate(journal, journal.stat().st_size - 9)  # as a killed job leaves it
    assert "after 1 of 4 points" in sweep(parasde, model, table, "--resume", ranks=2).stdout
    resumed, whole = (load(parasde.folder / name) for name in ("sweep.h5", "whole.h5"))
    for name in ARRAYS:
        assert_array_equal(resumed[name], whole[name])
    assert "already complete" in sweep(parasde, model, table, "--resume").stdout
    assert not list(parasde.folder.glob("*.checkpoint*"))


def test_lists_outlive_a_failure_and_hold_few_files_open(model):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (len(os.listdir("/proc/self/fd")) + 60, limits[1]))
    values = {"k": np.linspace(1, 2, 36), "c": [0, 9]}
    try:
        with pytest.warns(parasde.RunWarning) as warned:
            lists = parasde.solve(model, parameters=values, method="reference", particles=64)
        data = lists.to_xarray()["mean"].sel(quantity="x", time=1)
        assert lists[0].ensemble()["x"].mean() == pytest.approx(float(data[0, 0]))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert "36 of 72 points failed" in str(warned[-1].message) and len(warned) == 12
    assert np.isfinite(data[:, 0]).all() and np.isnan(data[:, 1]).all()
    axes, _ = lists.plot("x").axes
    assert_array_equal(axes.collections[0].get_array().filled(np.nan), data.T)
    assert axes.figure.legends[0].texts[0].get_text().startswith("failed")


def test_one_column_gives_a_curve_with_errors(model, tmp_path):
    rows = [{"k": k, "s": 1} for k in (10, 0.1, 1)]
    opened = parasde.solve(model, table=rows, output=tmp_path / "sweep.h5")
    (axes,) = opened.plot("square", statistic="sd").axes
    line, _, (bars,) = axes.containers[0]
    value, error = (each[[1, 2, 0]] for each in opened.values("square", "sd"))
    assert axes.get_xscale() == "log" and line.get_ydata().tolist() == value.tolist()
    assert np.ptp(np.array(bars.get_segments())[..., 1], axis=1) == pytest.approx(4 * error)
    for options in [], ["--stops"], ["--against", "time"], ["--against", "k", "s"]:
        assert main(["plot", str(opened.path), *options]) == 0
    assert main(["compare", *[str(opened.path)] * 2]) == 2


def test_a_sweep_of_steady_states(solving):
    model = {key: MODEL[key] for key in ("parameters", "variables")}
    k = np.array([1, 4])
    opened = parasde.solve(model, end="steady", particles=2048, table={"k": k})
    sd, error = opened.values("x", "sd")
    assert (np.abs(sd - 0.5 / np.sqrt(2 * k)) < 5 * error).all()
    assert opened[1].time[-1] == np.inf and opened[1].sd["x"][-1] == sd[1]


def test_a_grid_against_one_column_has_a_curve_for_each_value_of_the_other(model, parasde):
    sweep(parasde, model, "k,c\n1,0\n2,0\n1,-1\n2,-1\n9,0.3\n-9,0.3\n")
    with open_result(parasde.folder / "sweep.h5") as opened:
        figure, means = opened.plot("x", against="k"), opened.values("x")[0]
    (axes,) = figure.axes
    curves = {bars.get_label(): bars.lines[0] for bars in axes.containers}
    assert_array_equal(curves["c = -1"].get_ydata(), means[2:4])
    assert len({curve.get_color() for curve in curves.values()}) == 3
    assert set(curves) < {text.get_text() for text in figure.legends[0].get_texts()}
    (cross,) = (x for x in axes.lines if x.get_marker() == "x" and len(x.get_xdata()))
    assert cross.get_xydata().tolist() == [[-9, 1.04]] and not cross.get_clip_on()
