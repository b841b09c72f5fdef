"""Solving, reading, comparing and drawing with a target and in the steady state."""

import csv
import re

import numpy as np
import pytest
import xarray
from harness import ROOT
from scipy import integrate, special

import parasde
from parasde.cli import main
from parasde.figures.style import with_error

pytestmark = pytest.mark.usefixtures("solving")

FREE = {
    "parameters": {"rate": 1, "level": 5},
    "variables": {"x": {"drift": "-rate * x", "noise": "sqrt(2 * rate)", "initial": 0}},
    "observables": {"high": "x > level"},
}
STOPPING = FREE | {"observables": {}, "stops": {"hit": "x >= level"}}
DEATHS = {
    "variables": {"n": {"initial": 3}},
    "reactions": {
        "birth": {"rate": 3, "change": {"n": 1}},
        "death": {"rate": "n", "change": {"n": -1}},
    },
    "observables": {"many": "n >= 18"},
}
ONE_CORE = {"ranks": 1, "threads": 1}


def mean_time(level):
    return integrate.quad(lambda x: np.sqrt(np.pi / 2) * special.erfcx(-x / 2**0.5), 0, level)[0]


@pytest.fixture(scope="module")
def passage():
    seen = []
    result = parasde.solve(
        STOPPING, end="steady", rare="hit", error=0.1, progress=seen.append, **ONE_CORE
    )
    return result, seen


@pytest.fixture(scope="module")
def steady():
    return parasde.solve(FREE, end=np.inf, lags=[0.5, 2], particles=2000, **ONE_CORE)


def test_a_mean_time(passage):
    result, seen = passage
    found = result.stopped.passage["hit"]
    assert abs(found.mean - mean_time(5)) < 4 * found.error <= 0.45 * found.mean
    assert (result.steady, result.target, result.time[-1]) == (True, "hit", np.inf)
    assert "to the steady state, split toward hit" in repr(result)
    assert (seen[-1].value, seen[-1].error) == pytest.approx(
        (found.mean, found.error / found.mean), 1e-5
    )
    assert result.to_xarray()["stopped_time_mean"].sel(stop="hit") == found.mean


def test_the_coordinate_rises_and_the_paths_get_there(passage):
    rare = passage[0].rare
    order = np.argsort(rare.state["x"])
    assert rare.chance[order[-1]] > 100 * rare.chance[order[0]] > 0
    assert rare.paths["x"].shape[0] == len(rare.path_time)
    assert (rare.paths["x"][0] == 0).all() and rare.paths["x"][-1] == pytest.approx(5, abs=0.3)
    assert rare.rate[0, -1] == pytest.approx(1 / passage[0].stopped.passage["hit"].mean, rel=1e-3)


def test_xarray_opens_the_files(passage, steady):
    with xarray.open_datatree(passage[0].path, engine="h5netcdf") as tree:
        assert np.array_equal(tree["rare/state"].sel(variables="x"), passage[0].rare.state["x"])
    with xarray.open_datatree(steady.path, engine="h5netcdf") as tree:
        assert tree["correlation/value"].sel(lag=2)[0] == steady.correlation.value["x"][-1]


def test_the_steady_state(steady):
    correlation, spectrum = steady.correlation, steady.spectrum
    assert list(correlation.lag) == [0, 0.5, 2] and steady.rare is None
    assert (
        abs(correlation.value["x"] - np.exp(-correlation.lag)) < 4 * correlation.error["x"]
    ).all()
    exact = 2 / (1 + (2 * np.pi * spectrum.frequency[:5]) ** 2)
    assert (abs(spectrum.value["x"][:5] - exact) < 4 * spectrum.error["x"][:5]).all()
    data = steady.to_xarray()
    assert data["correlation"].sel(lag=2, quantity="x") == correlation.value["x"][-1]
    assert data["sd"].sel(time=np.inf, quantity="x") == steady.observed.sd["x"][-1]


def test_a_count_has_probabilities_far_into_its_tail():
    result = parasde.solve(DEATHS, end="steady", rare="n", error=0.1, **ONE_CORE)
    values, chances = result.observed.probabilities("n")
    many = result.observed.mean["many"][-1], result.observed.error["many"][-1]
    assert abs(many[0] - special.gammainc(18, 3)) < 4 * many[1]
    # The histogram is of the first families alone, which are 32 or more of 1,024 particles.
    wider = max(1, result.particles / (32 * 1024)) ** 0.5
    assert abs(chances[values >= 18].sum() - special.gammainc(18, 3)) < 4 * wider * many[1]
    assert result.observed.quantile("n", 0.5)[-1] == 3
    figure = result.plot_rare()
    assert f"chance of many: {with_error(*many)}" in figure.get_suptitle()
    at, above = figure.axes[0].lines[0].get_data()
    assert above[at == 17.5] == pytest.approx(chances[values >= 18].sum(), rel=1e-9, abs=0)
    assert "chance of many" in result.plot().get_suptitle() and len(result.plot().axes) == 2


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (3.2617e11, 7e9, "(3.262 ± 0.070) × 10¹¹"),
        (9.76e-10, 2.8e-11, "(9.76 ± 0.28) × 10⁻¹⁰"),
        (-0.0068, 0.013, "−0.007 ± 0.013"),
        (1234.5, 210, "1234 ± 210"),
        (0, np.nan, "not known"),
    ],
)
def test_an_answer_is_written_to_its_errors_digits(value, error, text):
    assert with_error(value, error) == text


def test_a_steady_run_says_what_its_error_is_a_share_of(capsys):
    plain = FREE | {"observables": {}}
    seen = []
    for progress in True, seen.append:
        parasde.solve(
            plain, end="steady", rare="x", error=0.2, progress=progress, **ONE_CORE
        ).close()
    assert "grid" not in capsys.readouterr().err
    assert any(each.answer.endswith("% of its standard deviation") for each in seen)


def test_a_table_of_mean_times_is_drawn_on_a_logarithmic_axis():
    levels = [5, 6.5]
    sweep = parasde.solve(STOPPING, end="steady", error=0.2, table={"level": levels}, **ONE_CORE)
    value, error = sweep.values("hit")
    assert (abs(value - list(map(mean_time, levels))) < 4 * error).all()
    (axes,) = sweep.plot().axes
    assert (axes.get_yscale(), axes.get_ylabel()) == ("log", "mean time to hit")
    for point, level in zip(sweep, levels, strict=True):
        assert point.rare.paths["x"][-1] == pytest.approx(level, abs=0.3)
        assert np.isfinite(point.rare.path_time).all() and point.rare.weight.sum() == pytest.approx(
            1
        )
    assert np.array_equal(sweep.to_xarray()["stopped_time_mean"][:, 0], value)
    assert len(sweep[0].plot_rare().axes) == 4


def test_each_point_has_its_own_lags_and_one_with_no_steady_state_fails():
    model = FREE | {"variables": {"x": {"drift": "-rate * x", "noise": 1, "initial": 0}}}
    with pytest.warns(parasde.RunWarning) as warned:
        sweep = parasde.solve(
            model, end="steady", particles=500, table={"rate": [1, 8, 0]}, **ONE_CORE
        )
    assert "no steady state" in str(warned[0].message) and list(sweep.failed) == [0, 0, 1]
    for point, rate in zip(sweep[:2], (1, 8), strict=True):
        found = point.correlation
        exact = np.exp(-rate * found.lag) / (2 * rate)
        assert (abs(found.value["x"] - exact) < 4.5 * found.error["x"])[:20].all()
    assert sweep.to_xarray()["lags"].dims == ("point", "lag")
    with pytest.raises(parasde.RunError, match="no steady state"):
        parasde.solve(model, end="steady", parameters={"rate": 0}, **ONE_CORE)


def test_falling_short_warns():
    with pytest.warns(parasde.RunWarning, match="rare.work"):
        result = parasde.solve(STOPPING, end=1, rare="hit", error=1e-3, work=1e5, **ONE_CORE)
    assert "fell short" in repr(result)


@pytest.mark.parametrize(
    "flags", [[], ["--quantities"], ["--stops"], ["--rare", "x"], ["--spectra"]]
)
def test_the_command_draws_or_refuses(passage, steady, flags, tmp_path, capsys):
    for result, lacks in (passage[0], ["--spectra"]), (steady, ["--stops", "--rare"]):
        figure = tmp_path / f"{result.target}.png"
        status = main(["plot", str(result.path), *flags, "-o", str(figure)])
        refused = bool(set(flags) & set(lacks))
        assert (status, figure.exists()) == ((2, False) if refused else (0, True))
        assert (str(result.path) in capsys.readouterr().err) == refused


def test_what_needs_particles_or_slices_refuses(passage, steady):
    with pytest.raises(parasde.UserError, match="takes no `rare`"):
        parasde.fit(STOPPING, {}, start={"level": 5}, rare="hit")
    for result in passage[0], steady:
        for call in result.ensemble, result.paths, result.timing.projection, result.plot_slow:
            with pytest.raises(parasde.UserError):
                call()
        for call in parasde.compare, parasde.judge:
            with pytest.raises(parasde.UserError, match="by their standard errors"):
                call(result, result)


@pytest.mark.parametrize(("level", "status"), [(5, 0), (4.5, 1)])
def test_comparing_goes_by_the_errors(passage, level, status, tmp_path):
    other = parasde.solve(
        STOPPING, end="steady", error=0.1, seed=2, parameters={"level": level}, **ONE_CORE
    )
    table = tmp_path / "table.csv"
    words = ["compare", str(passage[0].path), str(other.path), "--check", "-o", str(table)]
    assert main(words) == status
    (row,) = [
        row for row in csv.DictReader(table.read_text().splitlines()) if row["statistic"] == "time"
    ]
    assert float(row["reference"]) == other.stopped.passage["hit"].mean
    assert (abs(float(row["z"])) > 5.5) == bool(status)


def test_the_readme_finds_its_mean_time():
    first, second = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[:2]
    names = {}
    exec(first[: first.index("result =")] + second, names)
    found = names["result"].stopped.passage["crossed"]
    assert abs(found.mean - 3.250e11) < 4 * found.error < 0.24 * found.mean  # by quadrature


def test_events_are_read_by_name():
    model = FREE | {"events": {"kick": {"rate": 2, "set": {"x": "x + 1"}}}}
    result = parasde.solve(model, end="steady", particles=500, **ONE_CORE)
    events = result.events
    assert abs(events.rate["kick"] - 2) < 4 * events.rate_error["kick"] < 0.2
    assert abs(events.interval_sd["kick"] - 0.5) < 4 * events.interval_sd_error["kick"] < 0.1
    found = result.to_xarray()["events_interval_mean"].sel(event="kick")
    assert found == events.interval_mean["kick"]
