"""Models that no common step serves, with the default settings and against exact answers."""

import numpy as np
import pytest
from answers import SIGMAS
from live import assert_same_bits
from scipy.integrate import quad
from scipy.linalg import eigh_tridiagonal
from scipy.special import erfc, erfcx
from scipy.stats import gamma, ncx2

SPRING = 'variables.x = { drift = "3 - x / (1 - x^2 / 10) / 2", noise = 1, initial = 0 }'
NEURON = """
variables.V = { drift = "(-50 - V + 2 * exp((V + 50) / 2)) / 10", noise = 1, initial = -70 }
variables.spikes.initial = 0
events.spike = { when = "V >= 0", set = { V = -60, spikes = "spikes + 1" } }
"""
HESTON = """
variables.S = { drift = 0, noise = "sqrt(v) * S", initial = 100 }
correlation = { processes = ["S", "v"], matrix = [[1, -0.9], [-0.9, 1]] }
observables.call = "max(S - 100, 0)"
[variables.v]
drift = "0.5 * (0.04 - v)"
noise = "sqrt(v)"
initial = 0.04
lower = 0
at_lower = "truncate"
"""
WALKER = "\n".join(
    f"variables.{name} = {{ drift = 0, noise = 1, initial = {start} }}"
    for name, start in (("x", 1), ("y", 0), ("z", 0))
)


@pytest.fixture
def solve(parasde, tmp_path):
    def solve(text, end, particles=4000, more=None, **options):
        (tmp_path / "m.toml").write_text(text)
        settings = {"time.end": end, "ensemble.particles": particles} | (more or {})
        return parasde.solve("reference", settings, tmp_path / "m.toml", **options)

    return solve


def assert_right(result, name, exact, moment="mean", time=-1):
    """Within the sampling error and the bias that is allowed, and with no warning."""
    column = [str(n, "utf-8") for n in result["observed/names"]].index(name)
    error = result["observed/error" if moment == "mean" else "observed/sd_error"][time, column]
    assert "warning" not in result["log"]
    assert abs(result[f"observed/{moment}"][time, column] - exact) < (SIGMAS + 1) * error


def test_an_observable_is_as_right_as_the_variables(solve):
    text = 'variables.x = { drift = "-4 * x * (x^2 - 1)", noise = 0.2, initial = 1 }\n'
    result = solve(text + 'observables.energy = "(x^2 - 1)^2"', 5, 100_000)

    def weighted(power):
        return quad(lambda x: (x * x - 1) ** power * np.exp(-50 * (x * x - 1) ** 2), 0, 2)[0]

    assert_right(result, "energy", weighted(2) / weighted(0))


def test_a_conserved_observable_keeps_the_stated_accuracy(solve):
    result = solve(
        'calculus = "stratonovich"\n'
        'variables.x = { drift = "-y", noise = { w = "-0.5 * y" }, initial = 1 }\n'
        'variables.y = { drift = "x", noise = { w = "0.5 * x" }, initial = 0 }\n'
        'observables.off = "sqrt(x^2 + y^2) - 1"',
        20,
    )
    assert "warning" not in result["log"] and result["@steps"] < 100_000
    assert abs(result["observed/mean"][:, 2]).max() < 1e-4


def test_a_scheme_that_is_given_up_does_not_win_over_one_that_would_do(solve):
    """The first two levels of order2 don't show yet that the radius is conserved."""
    text = """
calculus = "stratonovich"
variables.x = { drift = "-0.019 * y", noise = { w = "-0.12 * y" }, initial = 488 }
variables.y = { drift = "0.019 * x", noise = { w = "0.12 * x" }, initial = 0 }
observables.radius = "sqrt(x^2 + y^2)"
"""
    result = solve(text, 216, 5000, {"time.slices": 5, "ensemble.seed": 11181})
    assert "warning" not in result["log"]
    assert abs(result["observed/mean"][:, 2] / 488 - 1).max() < 1e-4


@pytest.mark.parametrize(
    ("rest", "exact"),
    [("drift = 1", np.exp(-1)), ('drift = 0, upper = 5, at_upper = "absorb"', 0.9)],
)
def test_absorption_in_the_first_instant_of_a_long_run(solve, rest, exact):
    text = f'variables.x = {{ noise = 1, initial = 0.5, lower = 0, at_lower = "absorb", {rest} }}\n'
    assert_right(solve(text + 'observables.gone = "x <= 0"', 1e5, 20_000), "gone", exact)


def test_no_particle_passes_a_pole(solve):
    def weighted(power):
        return quad(lambda x: x**power * np.exp(6 * x) * (1 - x * x / 10) ** 5, -(10**0.5), 10**0.5)

    result = solve(SPRING, 10)
    assert result["@scheme"] == "adaptive" and result["ensemble/state"].max() < 10**0.5
    assert_right(result, "x", weighted(1)[0] / weighted(0)[0])


def test_no_particle_crosses_a_pole_that_barely_repels(solve):
    """Its distance is a Bessel process of dimension 3, as far as the pole is concerned."""
    text = 'variables.x = { drift = "1 / x - x", noise = 1, initial = 0.6 }'
    more = {"time.scheme": "adaptive", "time.step": 0.25, "time.courant": 0.5}
    assert solve(text, 10, 10_000, more)["ensemble/state"].min() > 0


def test_a_stop_that_only_eulers_error_reaches_is_no_hard_place(solve):
    """The barrier is 20 times the temperature."""
    text = """
variables.q = { drift = "p", initial = -1 }
variables.p = { drift = "q - q^3 - 0.3 * p", noise = "sqrt(0.0075)", initial = 0 }
stops.hit = "q >= 0.9"
"""
    result = solve(text, 40, 100_000)
    assert result["@scheme"] == "order2"
    assert_right(result, "p", 0.0125**0.5, "sd")


def test_particles_are_seen_on_their_way_after_a_jump(solve):
    """P takes log(9) / 1000 from 10 to 90, and it sets out once in a unit of time."""
    text = """
variables.on.initial = 0
variables.P = { drift = "1000 * (100 * on - P)", initial = 0 }
reactions.up = { rate = "1 - on", change = { on = 1 } }
reactions.down = { rate = "on", change = { on = -1 } }
observables.between = "abs(P - 50) < 40"
"""
    result = solve(text, 1, 10_000, {"time.slices": 5, "time.scheme": "stiff"})
    expected = 5 * 10_000 * np.log(9) / 1000
    assert "warning" not in result["log"]
    seen = 10_000 * result["observed/mean"][1:, 2].sum()
    assert abs(seen - expected) < (SIGMAS + 1) * expected**0.5


def test_an_upswing_reaches_its_reset(solve):
    """The right value is from the Fokker-Planck equation with the reset."""
    assert_right(solve(NEURON, 200, 2000), "spikes", 5.1152)


def test_an_upswing_that_outruns_double_precision_still_does(solve):
    """The threshold's height is of no account, since the voltage gets there at once."""
    assert_right(solve(NEURON.replace("V >= 0", "V >= 200"), 200, 500), "spikes", 5.1152)


def test_an_even_spread_stays_even_across_a_thin_layer(solve):
    text = """
expressions.K = "0.01 + (1 - tanh((z - 1) / 0.01)) / 2"
observables.top = "z < 1"
[variables.z]
drift = "diff(K, z)"
noise = "sqrt(2 * K)"
initial = "uniform(0, 2)"
lower = 0
upper = 2
"""
    assert_right(solve(text, 0.5, 2000), "top", 0.5)


@pytest.mark.parametrize(
    "condition",
    [
        "x^2 + y^2 + z^2 <= 0.01",
        "sqrt(x^2 + y^2 + z^2) <= 0.1",
        "exp(-100 * (x^2 + y^2 + z^2)) >= exp(-1)",
    ],
)
def test_a_small_target_catches_as_many_however_it_is_written(solve, condition):
    result = solve(f'{WALKER}\nstops.caught = "{condition}"', 2, 5000)
    exact = 0.1 * erfc(0.9 / 2)
    assert "warning" not in result["log"]
    assert abs(result["stopped/mass"][-1, 0] - exact) < (SIGMAS + 1) * (exact / 5000) ** 0.5


@pytest.mark.parametrize("rule", ["truncate", "reflect"])
def test_noise_that_vanishes_at_a_bound_keeps_its_law(solve, rule):
    """The steady state is a gamma distribution, with a pole at 0."""
    text = f"""
observables.low = "r < 0.01"
[variables.r]
drift = "0.5 * (0.4 - r)"
noise = "sqrt(r)"
initial = 0.4
lower = 0
at_lower = "{rule}"
"""
    result = solve(text, 20, 10_000)
    assert_right(result, "r", 0.4)
    assert_right(result, "r", 0.4**0.5, "sd")
    assert_right(result, "low", gamma.cdf(0.01, 0.4))


@pytest.mark.parametrize("slices", [2, 100])
def test_a_variable_that_shares_that_noise_follows_it(solve, slices):
    """Heston's price, by Fourier's method."""
    assert_right(solve(HESTON, 10, 30_000, {"time.slices": slices}), "call", 13.0847)


def test_a_large_offset_does_not_hide_the_noise(solve):
    result = solve('variables.x = { drift = "1e9 - x", noise = 1, initial = 1000000010 }', 40)
    assert_right(result, "x", 1e9 + 10 * np.exp(-2), time=1)
    assert_right(result, "x", 0.5**0.5, "sd")


def test_rare_excursions_do_not_drive_the_step_down(solve):
    result = solve(
        'variables.x = { drift = "(x - x^3 / 3 - y) / 0.01", initial = -1.05 }\n'
        'variables.y = { drift = "x + 1.05", noise = 0.07, initial = -0.664 }',
        200,
        128,
    )
    assert result["@steps"] < 300_000
    assert_right(result, "x", -1.05)


def test_leaps_among_few_molecules_are_not_overrated(solve):
    """The count stays Poisson about 2."""
    text = """
variables.n.initial = 2
reactions.death = { rate = "n", change = { n = -1 } }
reactions.birth = { rate = 2, change = { n = 1 } }
"""
    assert_right(solve(text, 4, 50_000, {"time.slices": 1, "time.scheme": "leap"}), "n", 2)


@pytest.mark.parametrize(("end", "warns"), [(300, True), (5, False)])
def test_a_mean_that_few_particles_carry_is_told(solve, end, warns):
    result = solve('variables.S = { drift = 0, noise = "0.3 * S", initial = 100 }', end)
    assert ("hold most of the variance of S" in result["log"]) == warns


@pytest.mark.parametrize("particles", [128, 4000])
def test_rare_values_with_a_short_tail_are_not_told(solve, particles):
    """A few particles hold each variance, but the stated errors are those of a Poisson count."""
    text = f"""
variables.n.initial = 0
reactions.birth = {{ rate = {4 / particles}, change = {{ n = 1 }} }}
observables.some = "n > 0"
observables.level = "1000 + 0.3 * n"
"""
    result = solve(text, 1, particles)
    assert result["observed/mean"][-1, 0] > 0 and "hold most" not in result["log"]


def test_a_few_survivors_that_carry_a_mean_are_told(solve):
    """Double or nothing: the mean stays 1, and one particle in 2,000 is left."""
    text = """
variables.S.initial = 1
events.win = { rate = 1, set = { S = "2 * S" } }
events.lose = { rate = 1, set = { S = 0 } }
"""
    assert "hold most of the variance of S" in solve(text, 7.6, 8000)["log"]


@pytest.mark.parametrize("text", [SPRING, f'{WALKER}\nstops.s = "x^2 + y^2 + z^2 <= 0.001"'])
def test_a_given_step_that_leaps_over_a_hard_place_is_told(solve, text):
    more = {"time.step": 0.02, "time.scheme": "order2"}
    assert "warning: " in solve(text, 4, more=more)["log"]


def test_the_check_refines_for_a_bias_at_one_output_time_of_many(solve):
    """The sum of two variables is 0, but for the step's error and a little noise. It is observed
    for an instant, at an output time that the choice of the step does not sample."""
    text = """
variables.x = { drift = "-x", noise = { w = 1, own = 1e-3 }, initial = 0 }
variables.y = { drift = "x", noise = { w = -1 }, initial = 0 }
variables.u = { drift = "-u", initial = 1 }
observables.flash = "(abs(t - 0.537) < 1e-4) * (x + y + u)"
"""
    more = {"time.scheme": "euler", "time.accuracy": 1e-3, "output.times": 1000}
    result = solve(text.replace("x + y + u", "x + y + u - exp(-t)"), 1, 1000, more)
    assert_right(result, "flash", 0, time=537)


@pytest.mark.parametrize("text", [NEURON, HESTON])
def test_adaptive_bits_depend_on_neither_layout_nor_kernel(solve, text):
    more = {"time.slices": 3, "output.times": 7}
    one = solve(text, 30, 700, more)
    assert one["@scheme"] == "adaptive"
    assert_same_bits(one, solve(text, 30, 700, more, ranks=3, env={"OMP_NUM_THREADS": 2}))
    given = more | {"time.scheme": "adaptive", "time.step": 1, "time.courant": 0.5}
    portable = solve(text, 30, 100, given, env={"PARASDE_KERNEL": "portable"})
    assert np.array_equal(solve(text, 30, 100, given)["ensemble/state"], portable["ensemble/state"])


def test_the_stored_case_keeps_the_courant_number(solve, parasde, tmp_path):
    first = solve(HESTON, 2, 500)
    assert f"courant = {first['@courant']}".encode() in first["case"]
    (tmp_path / "again.ini").write_bytes(first["case"])
    again = parasde.solve("reference", case="again.ini")
    assert np.array_equal(first["ensemble/state"], again["ensemble/state"])
    assert (
        "needs time.scheme = adaptive"
        in parasde("check", "--set", "time.courant=0.1", status=2).stderr
    )


@pytest.mark.parametrize(
    ("variable", "cause"),
    [('drift = "x^2", noise = 1', "explodes"), ('drift = -1, noise = "sqrt(x)"', "undefined")],
)
def test_a_particle_that_no_step_serves_ends_the_run_with_its_cause(
    parasde, tmp_path, variable, cause
):
    (tmp_path / "m.toml").write_text(f"variables.x = {{ {variable}, initial = 1 }}")
    settings = ["time.end=5", "time.scheme=adaptive", "time.step=0.1", "ensemble.particles=100"]
    settings += ["grid.min=0", "grid.max=1"]
    words = [word for setting in settings for word in ("--set", setting)]
    assert cause in parasde("reference", tmp_path / "m.toml", *words, status=1).stderr


@pytest.mark.parametrize("level", [1e-3, 1e-6])
def test_an_observable_sees_the_layer_where_the_noise_vanishes(solve, level):
    text = 'variables.v = { drift = "0.02 - v", noise = "sqrt(v)", initial = 0.04, lower = 0 }\n'
    result = solve(text + f'observables.low = "v < {level}"', 2, 20_000, {"time.slices": 2})
    scale = -np.expm1(-2) / 4
    assert_right(result, "low", ncx2.cdf(level / scale, 0.08, 0.04 * np.exp(-2) / scale))


BARRIERS = """
indices.i = 70
observables.across = "mean(i, x[i] > 0)"
[variables."x[i]"]
drift = "4 * x[i] / 0.005^2 * exp(-(x[i] / 0.005)^2)"
noise = 1
initial = -0.05
"""


def test_a_thin_barrier_is_found_in_a_large_model(solve):
    x = np.linspace(-0.6, 0.6, 4800)
    potential = 4 * np.exp(-((x / 0.005) ** 2))
    hop, tilt = 0.5 / (x[1] - x[0]) ** 2, np.exp(np.diff(potential) / 2)
    leaving = np.append(hop / tilt, 0) + np.insert(hop * tilt, 0, 0)
    rates, modes = eigh_tridiagonal(
        leaving, np.full(x.size - 1, -hop), select="v", select_range=(-1, 3000)
    )
    law = np.exp(-potential / 2) * (modes @ (np.exp(-0.01 * rates) * modes[x.searchsorted(-0.05)]))
    assert_right(solve(BARRIERS, 0.01, 256), "across", law[x > 0].sum() / law.sum())


def test_a_given_step_that_leaps_a_barrier_in_a_large_model_is_warned_of(solve):
    more = {"time.step": 1e-4, "time.scheme": "order2"}
    assert "warning: " in solve(BARRIERS, 0.1, 256, more)["log"]


@pytest.mark.parametrize(
    ("clock", "rate", "jumps", "end", "exact"),
    [
        ('drift = "2 * pi", noise = 0.02', "1 + cos(p)", True, 160, 160),
        ("drift = 1, lower = 0, upper = 1, periodic = true", "1 + cos(2 * pi * p)", False, 80, 80),
        ("drift = 1", "100 * (1 < p < 1.01)", False, 30, 1),
        ("drift = 1", "20 * (1 < p < 1.05)", True, 30, 1),
        ("drift = 1", "5 * (3.3 < p < 3.5)", True, 10, 1),
    ],
)
def test_no_step_passes_over_what_a_clock_does(solve, clock, rate, jumps, end, exact):
    text = f"variables.p = {{ {clock}, initial = 0 }}\n" + (
        f'variables.n.initial = 0\nevents.k = {{ rate = "{rate}", set = {{ n = "n + 1" }} }}'
        if jumps
        else f'variables.n = {{ drift = "{rate}", noise = 0.1, initial = 0 }}'
    )
    assert_right(solve(text, end, 20_000), "n", exact)


def test_a_variable_may_decay_to_the_smallest_numbers(solve):
    text = """
    variables.v = { drift = "-100 * v", initial = 1 }
    variables.x = { drift = "v", noise = 1, initial = 0 }
    """
    more = {"time.scheme": "adaptive", "time.step": 0.01}
    assert_right(solve(text, 8, 256, more), "x", 0.01)


def test_stiff_steps_are_checked_beside_jumps_too(solve):
    text = """
    variables.c = { drift = "-10 * s", initial = 1 }
    variables.s = { drift = "10 * c", initial = 0 }
    variables.n.initial = 0
    events.count = { rate = 1, set = { n = "n + 1" } }
    """
    assert solve(text, 1.5, 64)["observed/mean"][-1, 0] == pytest.approx(np.cos(15), abs=1e-3)


def test_a_thin_sink_takes_those_that_diffuse_through_it(solve):
    """The survival from a sink of unit strength at the start is erfcx(sqrt(t / 2))."""
    text = """
    variables = { x = { drift = 0, noise = 1, initial = 0 }, gone = { initial = 0 } }
    events.sink = { rate = "if(abs(x) < 0.0005, 1000, 0)", set = { gone = 1 } }
    """
    assert_right(solve(text, 1, 2000), "gone", 1 - erfcx(0.5**0.5))


def test_a_jump_does_not_free_an_absorbed_variable(solve):
    text = """
    variables.x = { drift = -1, initial = 0.001, lower = 0, at_lower = "absorb" }
    events.kick = { rate = "3 * (t > 1)", set = { x = "x + 1" } }
    """
    assert solve(text, 3, 256)["observed/mean"][-1, 0] == 0


def test_a_spread_of_its_own_is_no_rounding_however_small(solve):
    text = 'variables.x = { drift = "1e9 - x", noise = 1e-3, initial = 1e9 }'
    assert_right(solve(text, 20, 20_000), "x", 1e-3 / 2**0.5, "sd")


@pytest.mark.parametrize("condition", ["x^2 + y^2 + z^2 >= 2", "x > 1.5 - 0.3 * t", "y <= -0.7"])
def test_a_stopped_particle_meets_its_condition(solve, condition):
    result = solve(f'{WALKER}\nstops.end = "{condition}"\nobservables.met = "{condition}"', 1, 2000)
    assert result["observed/mean"][-1, 3] == pytest.approx(result["stopped/mass"][-1, 0], abs=1e-3)


def test_a_heavy_tail_that_the_correction_has_thinned_is_told(parasde, tmp_path):
    (tmp_path / "m.toml").write_text('variables.S = { drift = 0, noise = "S", initial = 1 }')
    result = parasde.solve("run", {"time.end": 5.2}, tmp_path / "m.toml")
    right = abs(result["observed/mean"][-1, 0] - 1) < SIGMAS * result["observed/error"][-1, 0]
    assert right or "hold most of the variance of S" in result["log"]
