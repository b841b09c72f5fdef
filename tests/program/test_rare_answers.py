"""Splitting against exact answers: one model for each way of learning a coordinate or leaping."""

import h5py
import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

WELL = 'variables.x = {{ drift = "x - x^3 + {tilt}", noise = "sqrt(2 * {kT})", initial = -1 }}\n'
OU = 'variables.x = { drift = "-x", noise = "sqrt(2)", initial = 0 }\n'
DATASETS = {
    "mean": ("observed/names", "observed/mean", "observed/error"),
    "share": ("stopped/names", "stopped/mass", "stopped/error"),
    "time": ("stopped/names", "stopped/time_mean", "stopped/time_error"),
}


@pytest.fixture
def check(parasde, tmp_path):
    """Each answer is within 4.5 stated errors, and those are as small as was asked."""

    def run(model, settings, answers, error=0.1):
        (tmp_path / "model.toml").write_text(model)
        if "ensemble.particles" not in settings:
            settings = settings | {"rare.error": error}
        words = [f"--set={key}={value}" for key, value in settings.items()]
        done = parasde("run", tmp_path / "model.toml", *words, "-o", tmp_path / "result.h5")
        assert not done.stderr
        with h5py.File(tmp_path / "result.h5") as result:
            for (statistic, name), exact in answers.items():
                names, *paths = DATASETS[statistic]
                column = list(result[names].asstr()).index(name)
                value, stated = (
                    np.atleast_1d(result[p][..., column])[-np.size(exact) :] for p in paths
                )
                assert np.all(np.abs(value - exact) <= 4.5 * stated), (name, value, stated, exact)
                assert np.all(stated <= 1.3 * error * value)
        return done.stdout

    return run


def mean_time(potential, start, end):
    """Of dx = -U' dt + sqrt(2) dW."""
    x = np.linspace(start - 8, end, 400_001)
    behind = integrate.cumulative_trapezoid(np.exp(-potential(x)), x, initial=0)
    return integrate.trapezoid(
        (behind * np.exp(potential(np.maximum(x, start))))[x >= start], x[x >= start]
    )


def well_time(kT, end):
    return mean_time(lambda x: (x**2 - 1) ** 2 / 4 / kT, -1, end) / kT


def test_a_barrier_among_many_variables_at_late_times(check):
    model = """
    indices = { i = 6, j = "i" }
    expressions.u = "sum(j, x[j]) / sqrt(6)"
    stops.hit = "u >= 0.8"
    [variables."x[i]"]
    drift = "-x[i] + (2 * u - u^3) / sqrt(6)"
    noise = 0.2
    initial = "-1 / sqrt(6)"
    """
    times = well_time(0.02, 0.8) * np.array([0.01, 1])
    settings = {
        "time.end": times[1],
        "rare.target": "hit",
        "output.times": f"{times[0]},{times[1]}",
    }
    check(model, settings, {("share", "hit"): -np.expm1([-0.01, -1])})


def test_a_rival_stop_takes_its_share(check):
    up, down = (1 / mean_time(lambda x: x * x / 2, 0, level) for level in (5, 5.2))
    check(
        OU + 'stops = { up = "x >= 5", down = "x <= -5.2" }',
        {"time.end": "steady", "rare.target": "up"},
        {("time", "up"): 1 / (up + down), ("share", "down"): down / (up + down)},
    )


def test_a_rare_fall_into_a_trap_carries_the_mean_time(check):
    time = mean_time(lambda x: (x**2 - 1) ** 2 / 4 / 0.01, 0.5, 0.9) / 0.01
    model = WELL.format(tilt=0, kT=0.01) + 'stops.hit = "x >= 0.9"'
    check(model, {"time.end": "steady", "initial.x": 0.5}, {("time", "hit"): time})


def test_a_well_behind_a_barrier_of_60_kT_is_found_with_no_condition_to_lead_there(check):
    x = np.linspace(-2, 2, 40_001)
    law = special.softmax(-((x**2 - 1) ** 2 / 4 - 0.01 * x) / 0.004)
    check(
        WELL.format(tilt=0.01, kT=0.004),
        {"time.end": "steady", "rare.target": "x"},
        {("mean", "x"): law @ x},
        error=0.2,
    )


def test_a_barrier_that_plain_runs_cross_is_leapt_too(check):
    rate = 1 / well_time(0.03, 1)
    said = check(
        WELL.format(tilt=0, kT=0.03) + 'observables.right = "x > 0"',
        {"time.end": 1e4, "rare.target": "x"},
        {("mean", "right"): -np.expm1(-2e4 * rate) / 2},
    )
    assert "from 2 wells" in said


def test_a_tail_at_one_time_with_inertia_and_coloured_noise(check):
    model = """
    variables.q = { drift = "p", initial = 0 }
    variables.p = { drift = "-q - p + f", initial = 0 }
    variables.f = { drift = "-3 * f", noise = 2, initial = 0 }
    observables.far = "q > 2.7"
    """
    matrix = np.array([[0, 1, 0], [-1, -1, 1], [0, 0, -3]])
    steady = linalg.solve_continuous_lyapunov(matrix, -np.diag([0, 0, 4]))
    variance = (steady - linalg.expm(12 * matrix) @ steady @ linalg.expm(12 * matrix.T))[0, 0]
    check(
        model,
        {"time.end": 12, "rare.target": "q"},
        {("mean", "far"): stats.norm.sf(2.7 / variance**0.5)},
    )


def test_a_forcing_that_opens_the_way_only_for_a_while(check):
    """Brownian motion on a clock that stops halfway."""
    model = """
    variables.x = { drift = 0, noise = "max(cos(t), 0)", initial = 0 }
    stops.hit = "x >= 5"
    """
    share = 2 * stats.norm.sf(5 / np.sqrt(np.pi / 4))
    check(model, {"time.end": 3, "rare.target": "hit"}, {("share", "hit"): share})


def test_an_extinction_by_exact_jumps(check):
    model = """
    variables.n.initial = 40
    reactions.infect = { rate = "3 * n * (1 - n / 60)", change = { n = 1 } }
    reactions.recover = { rate = "n", change = { n = -1 } }
    stops.hit = "n == 0"
    """
    step, time = 0, 0
    for n in range(60, 0, -1):
        step = (1 + 3 * n * (1 - n / 60) * step) / n
        time += step * (n <= 40)
    assert "steps of jump" in check(model, {"time.end": "steady"}, {("time", "hit"): time})


def test_copies_draw_kicks_of_their_own(check):
    model = """
    variables = { x = { drift = 0, initial = 0 }, clock = { drift = 1, initial = 0 } }
    events.kick = { when = "clock >= 1", set = { clock = 0, x = "x + normal(0, 1)" } }
    observables.far = "x > 35"
    """
    check(
        model,
        {"time.end": 49.5, "rare.target": "x"},
        {("mean", "far"): stats.norm.sf(5)},
        error=0.2,
    )


def test_a_fast_variable_has_a_route_of_its_own(check):
    slow, fast = (1 / mean_time(lambda x: x * x / 2, 0, level) for level in (6, 6.4))
    model = """
    variables.y = { drift = "-10 * y", noise = "sqrt(20)", initial = 0 }
    stops.hit = "x >= 6 or y >= 6.4"
    """
    check(OU + model, {"time.end": "steady"}, {("time", "hit"): 1 / (slow + 10 * fast)})


SWITCH = """
variables = { x = { drift = "3 * g - x", noise = 1, initial = 0 }, g = { initial = 0 } }
reactions.on = { rate = "1e-9 * (1 - g)", change = { g = 1 } }
reactions.off = { rate = "3e-9 * g", change = { g = -1 } }
"""


def test_a_switch_too_slow_to_fire_is_prompted(check):
    check(SWITCH, {"time.end": "steady", "rare.target": "x"}, {("mean", "x"): 0.75})


def test_without_a_target_that_switch_is_not_taken_for_none(parasde, tmp_path):
    (tmp_path / "model.toml").write_text(SWITCH)
    words = ["--set=time.end=steady", "--set=ensemble.particles=2000"]
    done = parasde("run", tmp_path / "model.toml", *words, "-o", tmp_path / "result.h5", status=3)
    assert "'on' has a rate of about 1e-09" in done.stderr


def test_two_mutations_in_a_network_of_four_species(check):
    model = """
    variables = { n.initial = 5, k.initial = 0, a.initial = 0, b.initial = 0 }
    reactions.make = { rate = 2, change = { a = 1 } }
    reactions.turn = { rate = "a", change = { a = -1, b = 1 } }
    reactions.mutate = { rate = "1e-7 * n", change = { k = 1, n = -1 } }
    stops.hit = "k >= 2"
    """
    share = stats.binom.sf(1, 5, -np.expm1(-3e-7))
    check(model, {"time.end": 3, "rare.target": "hit"}, {("share", "hit"): share})


def test_a_ruin_by_a_few_large_claims(check):
    model = """
    variables.u = { drift = 4, initial = 25 }
    events.claim = { rate = 1, set = { u = "u - exponential(1)" } }
    stops.hit = "u < 0"
    """
    share = np.exp(-0.75 * 25) / 4
    check(model, {"time.end": 15, "rare.target": "hit"}, {("share", "hit"): share})


def test_one_huge_jump_from_a_heavy_tail(check):
    model = """
    variables.peak.initial = 0
    events.flood = { rate = 1, set = { peak = "max(peak, uniform(0, 1)^(-1 / 3))" } }
    stops.hit = "peak > 1000"
    """
    check(model, {"time.end": 5, "rare.target": "hit"}, {("share", "hit"): 5e-9})


def test_a_steady_share_very_near_a_bound_where_the_noise_vanishes(check):
    model = """
    observables.low = "x < 1e-3"
    [variables.x]
    drift = "0.1 * (1 - x) - 0.5 * x"
    noise = "sqrt(x * (1 - x))"
    initial = 0.5
    lower = 0
    upper = 1
    """
    settings = {"time.end": "steady", "ensemble.particles": 20_000}
    check(model, settings, {("mean", "low"): stats.beta.cdf(1e-3, 0.2, 1)})


@pytest.mark.parametrize(
    ("rest", "end", "cause"),
    [
        ('variables.w = { drift = 0, initial = "uniform(0, 1)" }', "steady", "w had not settled"),
        (
            'variables.w.initial = 0\nevents.e = { when = "w < 1", delay = 1e6, set = { w = 2 } }',
            "steady",
            "an event waits",
        ),
    ],
)
def test_no_leap_passes_over_what_is_slow_and_no_switch(parasde, tmp_path, rest, end, cause):
    (tmp_path / "model.toml").write_text(f'{OU}stops.hit = "x + w >= 5"\n{rest}')
    words = [f"--set=time.end={end}", "--set=rare.target=hit"]
    done = parasde("run", tmp_path / "model.toml", *words, "-o", tmp_path / "result.h5", status=3)
    assert cause in done.stderr


def test_an_absorbing_bound_takes_no_more_than_a_stop(check):
    model = """
    variables.u = { drift = 1, noise = 1, initial = 8, lower = 0, at_lower = "absorb" }
    stops.hit = "u <= 0"
    """
    share = stats.norm.sf(18 / 10**0.5) + np.exp(-16) * stats.norm.cdf(2 / 10**0.5)
    check(model, {"time.end": 10, "rare.target": "hit"}, {("share", "hit"): share}, error=0.03)


def test_a_phase_that_drives_the_rest_need_not_settle(parasde, tmp_path):
    (tmp_path / "model.toml").write_text("""
    variables.x = { drift = "cos(p) - x", initial = 0 }
    variables.p = { drift = 1, noise = "sqrt(2)", initial = 0 }
    """)
    result = parasde.solve(
        "run", {"time.end": "steady", "ensemble.particles": 2000}, tmp_path / "model.toml"
    )
    assert abs(result["observed/sd"][-1, 0] - 0.2**0.5) < 4.5 * result["observed/sd_error"][-1, 0]


def test_a_rival_stop_that_only_another_well_leads_to(check):
    x = np.linspace(-1, 2, 30_001)
    scale = np.exp(-8 * np.cos(2 * np.pi * x) - x)
    model = """
    variables.x = { drift = "1 - 16 * pi * sin(2 * pi * x)", noise = "sqrt(2)", initial = 0 }
    stops = { left = "x <= -1", right = "x >= 2" }
    """
    share = scale[x > 0].sum() / scale.sum()
    check(model, {"time.end": 1e9, "rare.target": "left"}, {("share", "left"): share})


def test_a_jump_too_large_for_the_levels_is_right_or_warned_of(parasde, tmp_path):
    (tmp_path / "m.toml").write_text(OU + 'events.flood = { rate = 1e-7, set = { x = "x + 1e4" } }')
    result = parasde.solve("run", {"time.end": "steady", "rare.target": "x"}, tmp_path / "m.toml")
    right = abs(result["observed/sd"][-1, 0] - 6**0.5) < 4.5 * result["observed/sd_error"][-1, 0]
    assert right or "the levels can't resolve" in result["log"]
