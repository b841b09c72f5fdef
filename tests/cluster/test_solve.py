"""parasde.solve, and `parasde run` on a model's source. The model has a closed form."""

import contextlib
import gc
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from harness import BUILD, ENVIRONMENT, MPIRUN, PROGRAM, ROOT, assignments, load
from jobs import AWKWARD, assert_same_bits, call, environment, wait_until, write_script

import parasde
from parasde.running import cache, request
from parasde.views.density import TAIL

PARTICLES, STEP = 4000, 0.005
MODEL = {
    "parameters": {"k": 1.0, "s": np.float64(0.5)},
    "variables": {"x": {"drift": "-k * x", "noise": "s", "initial": 2}},
    "time": {"end": 1, "slices": 4, "step": STEP},
    "ensemble": {"particles": PARTICLES},
}
ENDLESS = "'chemical', particles=2000, step=1e-6"


@pytest.fixture(autouse=True)
def surroundings(monkeypatch, tmp_path):
    for name, value in {**ENVIRONMENT, "PARASDE": PROGRAM}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.chdir(tmp_path)


def assert_closed_form(mean, sd, k, s=0.5, end=1):
    """That of the Euler chain, to four standard errors."""
    factor, steps = 1 - k * STEP, round(end / STEP)
    exact_sd = s * np.sqrt(STEP * (1 - factor ** (2 * steps)) / (1 - factor**2))
    assert mean == pytest.approx(2 * factor**steps, abs=4 * exact_sd / np.sqrt(PARTICLES))
    assert sd == pytest.approx(exact_sd, rel=4 / np.sqrt(2 * PARTICLES))


@contextlib.contextmanager
def no_compiler():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cache, "run_compiler", lambda *_: pytest.fail("it compiles again"))
        yield


def test_a_dictionary_is_compiled_once_and_solved(tmp_path):
    reports = []
    result = parasde.solve(MODEL, end=2, parameters={"k": 0.5}, progress=reports.append)
    assert_closed_form(result.mean["x"][-1], result.sd["x"][-1], 0.5, end=2)
    assert reports and all(0 <= report.share <= 1 and report.stage for report in reports)
    with no_compiler():
        on_two = parasde.solve(MODEL, end=2, parameters={"k": 0.5}, ranks=2)
    assert on_two.ranks == 2
    assert_same_bits(load(on_two.path), load(result.path))

    folder = result.path.parent
    del result
    gc.collect()
    assert not folder.exists() and not os.listdir(tmp_path)


def test_lists_give_a_sweep(tmp_path):
    values = {"k": np.array([0.5, 2]), "s": (0.5, 1)}
    sweep = parasde.solve(MODEL, parameters=values, output=AWKWARD)
    assert [tuple(point.values()) for point in sweep.points] == [
        (k, s) for k in (0.5, 2) for s in (0.5, 1)
    ]
    assert sweep[1].path == tmp_path / AWKWARD / "k=0.5,s=1.h5"
    data = sweep.to_xarray().sel(quantity="x", time=1)
    for point in sweep.points:
        assert_closed_form(float(data["mean"].sel(point)), float(data["sd"].sel(point)), **point)
    np.testing.assert_allclose(data["histogram"].sum("bin"), 1)

    over_time, at_end = sweep.plot(output="sweep.png").axes
    for line, patch, result in zip(over_time.lines, at_end.patches, sweep, strict=True):
        np.testing.assert_allclose(line.get_ydata(), result.mean["x"])
        density, edges, _ = patch.get_data()
        assert density @ np.diff(edges) == pytest.approx(1 - TAIL, abs=TAIL + 1e-6)
    assert Path("sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_result_of_the_first_release_has_both_views():
    with parasde.open(ROOT / "tests/data/format-1/run.h5") as result:
        data, figure = result.to_xarray(), result.plot("y", "x")
        np.testing.assert_array_equal(data["mean"].sel(quantity="y"), result.mean["y"])
        np.testing.assert_array_equal(data["histogram"].sel(quantity="x"), result.histogram[-1])
        assert [axes.get_visible() for axes in figure.axes] == [True, False, True, True]
        with pytest.raises(parasde.UserError, match="no quantity 'z' among x, y"):
            result.plot("z")


def test_only_parameters_are_swept():
    with pytest.raises(parasde.UserError, match="end takes one value"):
        parasde.solve(MODEL, end=[1, 2])


def test_stopped_mass_becomes_an_axis():
    stops = {"won": "x > 1.2", "lost": "x < 0.5"}
    with parasde.solve(MODEL | {"stops": stops}, method="reference", times=[0.25]) as result:
        lost = result.to_xarray()["stopped"].sel(stop="lost")
        assert lost["time"].values.tolist() == [0, 0.25]
        np.testing.assert_array_equal(lost, result.stopped.mass["lost"])


def test_a_failure_and_a_doubt_reach_the_caller(tmp_path):
    small = {"end": 4, "slices": 4, "particles": 500}
    unstable = pytest.warns(parasde.RunWarning, match="unstable")
    with unstable, pytest.raises(parasde.RunError, match="non-finite"):
        parasde.solve("chemical", parameters={"epsilon": 1e-5}, **small)
    launcher = write_script(tmp_path / "launcher", "echo no slots; exit 9")
    with pytest.raises(parasde.RunError, match=r"status 9.*\nno slots"):
        parasde.solve("chemical", launcher=str(launcher))
    limited = {"parareal.iterations": 1, "parareal.tolerance": 1e-9}
    with pytest.warns(parasde.RunWarning, match="tolerance"):
        assert not parasde.solve("chemical", settings=limited, **small).converged


def running_in(folder):
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (entry / "exe").readlink() == PROGRAM and (entry / "cwd").readlink() == folder:
                yield entry


@pytest.mark.parametrize(
    ("options", "number", "left"),
    [
        ("ranks=2", signal.SIGINT, []),
        ("output='out.h5'", signal.SIGINT, ["out.h5.checkpoint"]),
        ("output='out.h5'", signal.SIGKILL, ["out.h5.checkpoint"]),
    ],
)
def test_an_interrupt_leaves_no_process(tmp_path, options, number, left):
    report = "lambda p: p.stage != 'set-up' and print(flush=True)"
    code = f"import parasde; parasde.solve({ENDLESS}, {options}, progress={report})"
    with subprocess.Popen(
        [sys.executable, "-c", code],
        env=environment(TMPDIR=tmp_path),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as python:
        try:
            assert python.stdout.readline() and list(running_in(tmp_path))
            python.send_signal(number)
            _, printed = python.communicate(timeout=60)
        finally:
            python.kill()
    assert (b"KeyboardInterrupt" in printed) == (number == signal.SIGINT)
    wait_until(lambda: not list(running_in(tmp_path)), "the ranks to end", 30)
    assert [name for name in os.listdir(tmp_path) if name.startswith(("out", "parasde"))] == left


def test_the_cache_follows_the_text_the_options_and_the_compiler(monkeypatch):
    def name(text=b"a", options=()):
        return cache.entry_name("model.toml", [text], options)

    names = [name(), name(b"b"), name(options=["--reduce"])]
    assert name() == names[0]
    monkeypatch.setenv("CC", "another-cc")
    assert len({*names, name()}) == 4


@pytest.mark.parametrize("as_file", [False, True])
def test_a_model_follows_its_table_of_inputs(tmp_path, as_file):
    folder = tmp_path / "models" if as_file else tmp_path
    folder.mkdir(exist_ok=True)
    model = {
        **MODEL,
        "inputs": {"rain": {"file": "rain.csv"}},
        "variables": {"x": {"drift": "rain", "noise": "s", "initial": 0}},
    }
    (folder / "wet.toml").write_text(tomli_w.dumps(model))
    for level in 1, 3:
        (folder / "rain.csv").write_text(f"0, {level}\n2, {level}\n")
        result = parasde.solve("models/wet.toml" if as_file else model, method="reference")
        assert result.mean["x"][-1] == pytest.approx(level, abs=4 * 0.5 / np.sqrt(PARTICLES))


def test_a_slow_compiler_is_shown_but_only_its_warnings_are_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("PARASDE_CACHE", str(tmp_path / "cache"))
    talk = f"printf '%s\\n' '{cache.STILL_AT_WORK}3 s so far' 'a doubt' >&2"
    monkeypatch.setenv("CC", str(write_script(tmp_path / "cc", f'{talk}; exec cc "$@"')))
    (tmp_path / "slow.toml").write_text(tomli_w.dumps(MODEL))
    shown = []
    assert cache.compile_file(Path("slow.toml"), status=shown.append).remarks == "a doubt"
    assert f"{cache.STILL_AT_WORK}3 s so far" in shown


@pytest.mark.parametrize("part", [cache.LIBRARY, cache.DIGEST])
def test_a_damaged_entry_is_built_again(tmp_path, monkeypatch, part):
    monkeypatch.setenv("PARASDE_CACHE", "cache")
    write_script(tmp_path / "my-cc", 'exec cc "$@"')
    monkeypatch.setenv("CC", "./my-cc")  # which the compiler must find from here
    damaged = cache.compile_equations(request.plain(MODEL, "")).path.with_name(part)
    damaged.write_bytes(damaged.read_bytes()[:40] + bytes(5000))
    result = parasde.solve(MODEL, method="reference")
    assert_closed_form(result.mean["x"][-1], result.sd["x"][-1], 1)


def test_a_relative_compiler_is_another_in_each_folder(tmp_path, monkeypatch):
    for compiler, same in ("./cc", False), ("cc -Iinclude", False), ("/bin/cc -O2 -I/x", True):
        monkeypatch.setenv("CC", compiler)
        names = set()
        for folder in tmp_path, tmp_path.parent:
            monkeypatch.chdir(folder)
            names.add(cache.entry_name("model.toml", [], []))
        assert (len(names) == 1) == same


def test_the_longest_list_of_times_is_taken():
    times = np.sqrt(np.linspace(0, 1, 100_001))
    given = [request.setting("output.times", request.times(times))]
    printed = call(PROGRAM, "check", *request.through_files(given, Path.cwd), cwd=Path.cwd())
    stated = printed.split("\ntimes = ")[1].split("\n")[0]
    np.testing.assert_array_equal(np.array(stated.split(","), dtype=float), times)
    result = parasde.solve(MODEL, times=times[::10], particles=64, method="reference")
    np.testing.assert_array_equal(result.observed.time, times[::10])

    with pytest.raises(parasde.UserError, match="at most 100000 times"):
        parasde.solve(MODEL, times=np.linspace(0, 1, 10**6))
    Path("more.ini").write_text(f"[output]\ntimes = {(np.arange(100_002) / 1e5).tolist()}")
    assert "at most 100000 times" in call(PROGRAM, "check", "more.ini", cwd=Path.cwd(), status=2)


def test_c_follows_the_files_that_it_includes(tmp_path):
    source = (ROOT / "tests/support/model_ornstein.c").read_text()
    (tmp_path / "mine.c").write_text('#include "body.h"\n')
    (tmp_path / "body.h").write_text(source)
    assert cache.compile_file(Path("mine.c")).path.exists()
    (tmp_path / "body.h").write_text("#error changed")
    with pytest.raises(parasde.UserError, match="changed"):
        cache.compile_file(Path("mine.c"))


def test_every_way_in_says_how_a_table_was_read_and_warns_once(tmp_path, capsys):
    """The second and later ones find the model in the cache."""
    Path("u.csv").write_text(",t,u\n0,0,1\n1,1,2")
    Path("m.toml").write_text(
        'inputs.u.file = "u.csv"\nvariables.x = { drift = "u", initial = 0 }\n'
        'variables.n.initial = 5\nreactions.r = { rate = "5 - n", change = { n = 1 } }\n'
        "time = { end = 1, step = 0.05 }\nensemble.particles = 64"
    )
    Path("m.ini").write_text("[model]\nname = m.toml")
    Path("points.csv").write_text("seed\n1\n2\nthe end")
    said, doubt = "times from column 2 ('t') and its values from column 3 ('u')", "('r')"
    printed = call(PROGRAM, "reference", "m.toml", cwd=tmp_path)
    assert printed.count(said) == printed.count(doubt) == 1
    assert call(PROGRAM, "check", "m.toml", cwd=tmp_path).count(doubt) == 1
    assert said not in call(PROGRAM, "reference", "m.toml", "-q", "-o", "quiet.h5", cwd=tmp_path)
    for model in "m.toml", "m.ini":
        with pytest.warns(parasde.RunWarning) as warned:
            parasde.solve(model, method="reference").close()
        assert capsys.readouterr().err.count(said) == 1
        assert sum(doubt in str(each.message) for each in warned) == 1
    with pytest.warns(parasde.RunWarning):
        parasde.solve("m.toml", method="reference", table="points.csv").close()
    assert "without line 4 ('the end')" in capsys.readouterr().err
    Path("u.csv").write_text("t,u\n0,1\n1,NA")
    with pytest.raises(parasde.UserError, match="line 3: 'NA'"):
        parasde.solve("m.ini")


def test_the_program_runs_a_models_source(tmp_path):
    path = tmp_path / f"-{AWKWARD}.toml"
    path.write_text(tomli_w.dumps(MODEL))
    printed = call(*MPIRUN, "-np", 2, PROGRAM, "run", "--json", "--", path.name, cwd=tmp_path)
    events = [json.loads(line) for line in printed.splitlines()]
    assert events[-1] == {"event": "end", "status": 0, "text": ""}
    result = load("parasde.h5")
    assert_closed_form(result["mean"][-1, 0], result["sd"][-1, 0], 1)
    with no_compiler():
        assert_same_bits(load((same := parasde.solve(path)).path), result)
    same.close()

    path.write_text("[variables.x]\ndrift = 'y'\ninitial = 0\n")
    printed = call(*MPIRUN, "-np", 2, PROGRAM, "run", path, cwd=tmp_path, status=2)
    assert printed.count("variables.x.drift") == printed.count("could not be compiled") == 1
    assert not list(tmp_path.rglob("hacked"))


def test_the_program_compiles_sbml_as_told_and_names_missing_tools(tmp_path):
    gene = ROOT / "jobs/gallery/gene.xml"
    small = assignments({"time.end": 1, "ensemble.particles": 64, "grid.min": 0, "grid.max": 500})
    options = ("--slow", "mRNA", "--molecules", "inf")
    call(PROGRAM, "reference", gene, *options, *small, cwd=tmp_path)
    with parasde.open("parasde.h5") as result:
        assert result.variables[0] == "mRNA" and result.sd["protein"][-1] < 1e-9
    assert "equations or SBML" in call(PROGRAM, "run", "--reduce", cwd=tmp_path, status=2)
    alone = shutil.copy(PROGRAM, tmp_path)
    folders = [path for path in os.get_exec_path() if not Path(path, "parasde-tools").exists()]
    env = environment(PATH=os.pathsep.join(folders))
    assert "put its command on PATH" in call(alone, "run", gene, cwd=tmp_path, env=env, status=2)
    assert call(BUILD / "parasde-tools", "cache", cwd=tmp_path).startswith("models in /")


def test_a_case_may_name_a_models_source(tmp_path):
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases/decay.toml").write_text(tomli_w.dumps(MODEL))
    (tmp_path / "cases/a.ini").write_text("[model]\nname = decay.toml\n[parameters]\nk = 2\n")
    result = parasde.solve("cases/a.ini", program=shutil.copy(PROGRAM, tmp_path))
    assert_closed_form(result.mean["x"][-1], result.sd["x"][-1], 2)
    onto_it = ("run", "cases/a.ini", "-o", "cases/decay.toml", "--overwrite")
    assert "it is the model" in call(PROGRAM, *onto_it, cwd=tmp_path, status=2)
    two = ("check", "cases/decay.toml", "--set", "model.name=chemical")
    assert "the model is already cases/decay.toml" in call(PROGRAM, *two, cwd=tmp_path, status=2)


def test_a_case_may_still_be_named_like_a_model(tmp_path):
    (tmp_path / "case.toml").write_text("[time]\nend = 0.5\n")
    assert "end = 0.5" in call(PROGRAM, "check", "case.toml", cwd=tmp_path)
