"""Models that are compiled to loops, and builds that take long."""

import functools
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from compiled import build_text, usable_kernels

from parasde.cli import main
from parasde.model.emit import loops, model
from parasde.model.emit.model import generate
from parasde.model.passes import tiles
from parasde.model.read.equations import read_equations

MIXED = """
[indices]
i = 3
j = "i"
[parameters]
k = 2
[variables."x[i]"]
drift = "k * (x[i-1] - x[i]) + mean(j, x[j]^2) * cos(t) - gone"
noise = { "w[i]" = "sqrt(1 + x[i]^2)", all = 0.5 }
initial = 0.1
lower = 0
upper = 1
outside = "wrap"
[variables.gone]
drift = "-angle"
noise = 1
initial = 0.5
lower = 0
at_lower = "absorb"
[variables.angle]
drift = 3
noise = "x[1]"
initial = 0
lower = -1
upper = 1
periodic = true
"""
NETWORK = """
indices = { i = 4, j = "i" }
parameters.k = [1, 2, 3, 4]
inputs.u = { times = [0, 0.5, 2], values = [1, 4, 3] }
variables."n[i]" = { initial = 9, outside = "wrap" }
reactions."hop[i]" = { rate = "k[i] * n[i] / sqrt(2)", change = { "n[i]" = -1, "n[i+1]" = 1 } }
reactions.birth = { rate = "u(t) * exp(-t)", change = { "n[1]" = 1 } }
observables.spread = "sum(j, (n[j] - 9)^2)"
stops.uneven = "spread > 70 + t"
events.cut = { when = "n[2] > 10", set = { "n[2]" = 8 } }
"""
RING = """
indices = { i = 200, k = 20, j = 10 }
[variables."y[k]"]
drift = "y[k+2] - y[k] + sum(j, x[10 * (k - 1) + j])"
initial = "normal(0, 1)"
outside = "wrap"
[variables."x[i]"]
drift = "(x[i+3] - x[i+2])^2 / 9 - (x[i] - x[i-1])^2 / 9 + t * y[ceil(i / 10)]"
noise = "sqrt(1 + x[i-2]^2)"
initial = 0.1
lower = 0
outside = "wrap"
"""
STENCIL = """
indices.i = 203
parameters.rate = [1, 2, 3, 4, 5, 6, 7]
[variables."u[i]"]
drift = "u[i+1] * (u[i-1] - u[i+2]) - rate[ceil(i / 29)] * u[i] + sin(t)"
noise = 1
initial = "normal(0, 1)"
outside = "wrap"
"""
CASES = [(MIXED, x) for x in ("euler", "order2", "stiff")]
CASES += [(NETWORK, x) for x in ("order2", "jump", "leap")]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @functools.cache
    def whole_and_cut(text):
        """With the network's small budget, its tiles are cut down to single operations."""
        folder = tmp_path_factory.mktemp("loops")
        whole = build_text(text, folder).path
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(loops, "LARGE", 0)
            patch.setattr(model, "LARGE", 0)
            patch.setattr(tiles, "BUDGET", 100 if text is NETWORK else tiles.BUDGET)
            patch.setenv("CC", os.environ.get("CC", "cc") + " -Wall -Wextra -Werror")
            return whole, build_text(text, folder).path

    return whole_and_cut


@pytest.mark.parametrize(("text", "scheme"), CASES, ids=[scheme for _, scheme in CASES])
def test_loops_give_the_bits_of_one_function(parasde, built, text, scheme):
    whole, cut = built(text)
    assert b"plain_1_lanes_portable" in cut.read_bytes()
    case = {"time.end": 1, "time.slices": 2, "time.step": 0.01, "time.scheme": scheme}
    case["ensemble.particles"] = 100
    expected = parasde.solve("reference", {**case, "model.name": whole})
    assert expected["reflections" if text is MIXED else "stopped/mass"].any()
    for kernel in usable_kernels():
        found = parasde.solve(
            "reference", {**case, "model.name": cut}, env={"PARASDE_KERNEL": kernel}
        )
        for name in ("ensemble/state", "reflections", "observed/mean"):
            assert np.array_equal(found[name], expected[name]), name


@pytest.mark.parametrize("text", [RING, STENCIL], ids=["ring", "stencil"])
def test_overlapped_stages_and_bundles_change_no_bit(parasde, tmp_path, monkeypatch, text):
    tuned = build_text(text, tmp_path).path
    code = generate(read_equations(text), "m", "")
    monkeypatch.setattr(loops, "overlap", lambda *_: None)
    monkeypatch.setattr(loops, "bundle", lambda tiles, *_: tiles)
    plain = build_text(text, tmp_path).path
    assert [b"overlapped_table" in x.read_bytes() for x in (tuned, plain)] == [True, False]
    assert text is RING or "entry[0] + 3" in code
    for scheme in ("order2", "euler"):
        case = {"time.end": 0.5, "time.slices": 1, "time.step": 0.01, "time.scheme": scheme}
        case["ensemble.particles"] = 64
        found, expected = (
            parasde.solve("reference", {**case, "model.name": x}) for x in (tuned, plain)
        )
        assert text is STENCIL or expected["reflections"].any()
        for name in ("ensemble/state", "reflections"):
            assert np.array_equal(found[name], expected[name]), (scheme, name)


@pytest.mark.parametrize(
    "drift",
    ["x[i] - x[i]^3 + x[i-1] + x[i+1] + sin(t + i)", "i + mean(j, sin(x[j] - x[i]))"],
    ids=["ring", "all"],
)
def test_the_code_does_not_grow_with_an_array(drift):
    def statements(length):
        text = f"""
            indices = {{ i = {length}, j = "i" }}
            variables."x[i]" = {{ drift = "{drift}", noise = 1, initial = 0, outside = "wrap" }}
        """
        return generate(read_equations(text), "m", "").count(";\n")

    short, long = (100, 1000) if "mean" not in drift else (20, 80)
    assert statements(long) <= statements(short) + 50


def test_too_many_variables_are_refused_before_their_equations_are_read(tmp_path, capfd):
    arrays = "".join(f'[variables."{x}[i]"]\ndrift = "?"\n' for x in "xy")
    (tmp_path / "m.toml").write_text("[indices]\ni = 100000\n" + arrays)
    assert main(["model", str(tmp_path / "m.toml")]) == 2
    assert "200000 variables, and the limit is 100000" in capfd.readouterr().err


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_long_build_reports_and_leaves_nothing_after_a_signal(tmp_path, ending):
    (scratch := tmp_path / "scratch").mkdir()
    (tmp_path / "m.toml").write_text("[variables.x]\ndrift = 1\ninitial = 0")
    (tmp_path / "cc.sh").write_text('touch "$TMPDIR/cc.s"; sleep 60 & echo $!; wait')
    program = (
        "import signal, sys; from parasde.cli import main; from parasde.model import build;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL);"
        "build.QUIET_SECONDS = 0.1; sys.exit(main(['model', 'm.toml']))"
    )
    before = set(tmp_path.rglob("*"))
    with subprocess.Popen(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env={**os.environ, "CC": "sh cc.sh", "TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        child = int(process.stdout.readline())
        assert "compiling the model" in process.stderr.readline()
        process.send_signal(ending)
        assert process.wait(30) == 128 + ending
    assert set(tmp_path.rglob("*")) == before
    deadline = time.monotonic() + 10
    while is_running(child):
        assert time.monotonic() < deadline
        time.sleep(0.01)
