"""Jumps beside drifts and noise, events at a rate, and random sizes."""

import math

import numpy as np
import pytest
from answers import assert_share, merton_call
from harness import assignments
from scipy import stats
from solved import (
    assert_resumes,
    assert_right,
    assert_same_bits,
    assert_same_on_any_layout,
    case_of,
    values_of,
)

from parasde.errors import UserError
from parasde.model.read.equations import read_equations

CLAIMS = """
variables.u = { drift = 8, initial = 30 }
reactions.claim = { rate = 0.5, change = { u = -10 } }
stops.ruin = "u < 0"
"""
GENE = """
parameters.size = 1e6
variables = { on.initial = 0, P.initial = 0 }
observables.high = "P > 0.9 * size"
[reactions]
up = { rate = "0.5 * (1 - on)", change = { on = 1 } }
down = { rate = "0.5 * on", change = { on = -1 } }
make = { rate = "size * on", change = { P = 1 } }
lose = { rate = "P", change = { P = -1 } }
"""
# Independent parts: Merton's price, Hawkes's process, bursts, and a count whose rate is a pulse.
MIXED = """
variables.S = { drift = "(0.05 - (exp(-0.055) - 1)) * S", noise = "0.2 * S", initial = 100 }
events.jump = { rate = 1, set = { S = "S * exp(normal(-0.1, 0.3))" } }
observables.call = "exp(-0.05) * max(S - 100, 0)"
variables.excited = { drift = "2 * (1 - excited)", initial = 1 }
variables.shocks.initial = 0
events.shock = { rate = "excited", set = { excited = "excited + 1", shocks = "shocks + 1" } }
variables.n.initial = 0
reactions.burst = { rate = 3, change = { n = "geometric(0.2)" } }
reactions.decay = { rate = "n", change = { n = -1 }, as = "jump" }
variables.pulsed.initial = 0
events.pulse = { rate = "8 * (0.25 <= t < 0.5)", set = { pulsed = "pulsed + 1" } }
"""


def ruin_chance(end=5):
    """The k-th claim ruins if it comes before the time (10 k - 30) / 8."""
    alive, before = np.eye(8)[0], 0
    for k in range(4, 8):
        time = min((10 * k - 30) / 8, end)
        alive = np.convolve(alive, stats.poisson.pmf(range(8), 0.5 * (time - before)))[:k]
        before = time
    return 1 - alive.sum()


@pytest.mark.parametrize("scheme", ["auto", "euler", "order2", "stiff"])
def test_an_insurers_claims_jump_under_every_scheme(parasde, scheme):
    result = parasde.solve("reference", case_of(parasde, CLAIMS, 5, scheme=scheme))
    assert "reactions that jump: claim; as Langevin noise: none" in result["log"]
    assert_right(result, "share", ruin=ruin_chance())


def test_a_given_step_keeps_the_langevin_form_and_warns(parasde):
    case = case_of(parasde, CLAIMS, 5, step=0.01)
    result = parasde.solve("reference", case)
    assert "'claim' is taken as Langevin noise" in result["log"]
    assert len(set(values_of(result, "u"))) > 19_000
    assert_right(
        parasde.solve("reference", case | {"time.jumps": "all"}), "share", ruin=ruin_chance()
    )


def test_the_stored_case_repeats_the_choice(parasde):
    result = parasde.solve("reference", case_of(parasde, CLAIMS, 5, particles=1000))
    (parasde.folder / "again.ini").write_bytes(result["case"])
    assert_same_bits(parasde.solve("reference", case="again.ini"), result)


@pytest.mark.parametrize("command", ["run", "reference"])
def test_a_gene_jumps_while_its_proteins_diffuse(parasde, command):
    """P / size is Beta(1/2, 1/2)."""
    result = parasde.solve(command, case_of(parasde, GENE, 20, slices=20))
    assert "reactions that jump: up, down; as Langevin noise: make, lose" in result["log"]
    assert "warning" not in result["log"] and set(values_of(result, "on")) == {0, 1}
    assert_right(result, "sd", P=1e6 / 8**0.5)
    assert_right(result, "mean", high=stats.beta(0.5, 0.5).sf(0.9))


def test_a_stiff_protein_may_decay_to_nothing_between_switches(parasde):
    """It passes through the numbers below the normal range, whose rounding is not relative."""
    text = """
        variables = { P = { drift = "1000 * (on - P)", initial = 1 }, on.initial = 1 }
        reactions.down = { rate = "2 * on", change = { on = -1 }, as = "jump" }
    """
    case = case_of(parasde, text, 2, particles=256, step=0.001, scheme="stiff")
    assert_right(parasde.solve("reference", case), "mean", P=math.exp(-4))


def test_a_gene_with_few_proteins_jumps_as_a_whole(parasde):
    case = case_of(parasde, GENE, 20, particles=256) | {"parameters.size": 20}
    assert parasde.solve("reference", case)["@scheme"] == "jump"


def test_rates_follow_the_state_and_the_time_and_sizes_are_drawn(parasde):
    result = parasde.solve("reference", case_of(parasde, MIXED, 1, particles=50_000))
    assert_right(result, "mean", call=merton_call())
    assert_right(result, "mean", excited=2 - 1 / math.e, shocks=1 + 1 / math.e, pulsed=2)
    assert_right(result, "mean", n=12 * (1 - 1 / math.e))
    assert_share(values_of(result, "n") == 0, ((1 + 4 / math.e) / 5) ** 3)


def test_jumps_have_the_same_bits_on_any_kernel_and_layout(parasde):
    assert_same_on_any_layout(parasde, case_of(parasde, MIXED, 1, particles=500, step=0.05))


def test_a_run_with_jumps_resumes_to_the_same_bits(parasde):
    case = case_of(parasde, GENE, 20, particles=2000, step=0.001, jumps="auto")
    assert_resumes(parasde, case)


def test_an_array_of_events_draws_for_each_element(parasde):
    text = """
        indices.i = 100
        variables."x[i]".initial = 0
        events."kick[i]" = { rate = "i / 50", set = { "x[i]" = "x[i] + normal(-i, 1e-3)" } }
    """
    result = parasde.solve("reference", case_of(parasde, text, 1, particles=1000, step=0.25))
    assert_right(result, "mean", x_7=-49 / 50, x_60=-72, x_100=-200)


LAWS = {
    "normal(2, 3)": stats.norm(2, 3),
    "uniform(-1, 4)": stats.uniform(-1, 5),
    "lognormal(2, 1)": stats.lognorm(math.log(1.25) ** 0.5, scale=2 / 1.25**0.5),
    "exponential(4)": stats.expon(scale=4),
    "gamma(0.3, 2)": stats.gamma(0.3, scale=2),
    "gamma(7, 2)": stats.gamma(7, scale=2),
    "cauchy(1, 2)": stats.cauchy(1, 2),
    "laplace(1, 2)": stats.laplace(1, 2),
    "rayleigh(2)": stats.rayleigh(scale=2),
    "poisson(3)": stats.poisson(3),
    "poisson(40)": stats.poisson(40),
    "poisson(1e7)": stats.poisson(1e7),
    "binomial(10, 0.3)": stats.binom(10, 0.3),
    "binomial(1e5, 0.01)": stats.binom(100_000, 0.01),
    "geometric(0.2)": stats.geom(0.2, -1),
    "normal(0, 1) - normal(0, 1)": stats.norm(0, 2**0.5),
    "size - size + size": stats.norm(0, 1),
}


def test_an_event_draws_from_each_law_anew_at_each_firing(parasde):
    names = [f"x{index}" for index in range(len(LAWS))]
    values = ", ".join(f'{name} = "{law}"' for name, law in zip(names, LAWS, strict=True))
    text = "".join(f"variables.{name}.initial = 0\n" for name in (*names, "sum", "late"))
    text += f"""
        expressions.size = "normal(0, 1)"
        events.once = {{ when = "t >= 0.5", set = {{ {values} }} }}
        events.often = {{ when = "mod(t, 0.04) == 0", set = {{ sum = "sum + normal(0, 1)" }} }}
        events.wait = {{ when = "t >= 0", delay = "exponential(2)", set = {{ late = 1 }} }}
    """
    result = parasde.solve("reference", case_of(parasde, text, 0.98, step=0.035))
    for name, law in zip(names, LAWS.values(), strict=True):
        for level in law.ppf([0.002, 0.1, 0.3, 0.5, 0.7, 0.9, 0.998]):
            assert_share(values_of(result, name) <= level, law.cdf(level))
    assert_right(result, "sd", sum=5)
    assert_right(result, "mean", late=-math.expm1(-0.49))


C_MODEL = """
#include <parasde/channels.h>
static const parasde_variable variables[] = {{"x", "0", 0, 0}};
enum { WIENERS = 0 };
static const parasde_parameter parameters[] = {{"rate", 2}};
static const parasde_channel channels[] = {{"kick", PARASDE_RANDOM_EVENT, 0}};
PARASDE_INLINE void coefficients(const double *c, const double *z, const double *dw, double *drift,
                                 double *noise) {
    drift[0] = -z[0], noise[0] = 0;
}
PARASDE_INLINE void intensities(const double *c, double t, const double *z, double *rate) {
    rate[0] = c[0];
}
static void fire(const double *c, double t, int channel, double way, double seed, const double *z,
                 double *next) {
    next[0] = z[0] + parasde_draw(seed, 0, PARASDE_DRAW_EXPONENTIAL, 3, 0);
}
#include <parasde/compile.h>
PARASDE_CHANNELS(table, channels, intensities, fire);
PARASDE_MODEL(.name = "shots", PARASDE_PARAMETERS(parameters), .channels = &table);
"""


def test_a_c_model_jumps(parasde):
    """Shot noise with exponential sizes has a gamma law."""
    result = parasde.solve("reference", case_of(parasde, C_MODEL, 12, suffix=".c"))
    assert_right(result, "mean", x=6)
    assert_right(result, "sd", x=18**0.5)


@pytest.mark.parametrize(
    ("setting", "problem"),
    [
        ({"parameters.rate": -1}, "the rate of the event 'kick' is -1; if it is not to fire"),
        ({"parameters.rate": 1e12}, "too many to follow one by one"),
        ({"parareal.coarse": "wells"}, "the histogram method cannot follow jumps"),
    ],
)
def test_what_a_run_cannot_do_is_named(parasde, setting, problem):
    case = case_of(parasde, C_MODEL, 1, particles=64, suffix=".c", step=0.25) | setting
    done = parasde("reference", *assignments(case), status=None)
    assert done.returncode and problem in done.stderr


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("events.e = { set = { x = 1 } }", "events.e has no `when`, and no `rate`"),
        ('events.e = { rate = 1, when = "x > 0", set = { x = 1 } }', "multiply them"),
        (
            "events.e = { rate = 1, delay = 1, set = { x = 1 } }",
            "events.e.delay is for an event with",
        ),
        ("events.e = { rate = -1, set = { x = 1 } }", "events.e.rate is negative"),
        ('events.e = { rate = 1, set = { x = "normal(0, -1)" } }', "set.x, column 1 of"),
        ('events.e = { rate = 1, set = { x = "geometric(20)" } }', "1 / (1 + m)"),
        ('events.e = { rate = 1, set = { x = "exponential(1, 2)" } }', "takes 1 argument"),
        (
            'events.e = { rate = "uniform(0, 1)", set = { x = 1 } }',
            "events.e.rate draws from uniform",
        ),
        ('expressions.r = "normal(0, 1)"\nstops.s = "x > r"', "stops.s draws from normal"),
        ('observables.r = "poisson(x)"', "randomness belongs in"),
        ('reactions.r = { rate = 1, change = { x = 1 }, as = "jumps" }', "did you mean 'jump'"),
        ('reactions.r = { rate = 1, change = { x = "poisson(1)" }, as = "langevin" }', "only jump"),
    ],
)
def test_a_mistake_is_named(text, problem):
    with pytest.raises(UserError) as error:
        read_equations('variables.x = { drift = "-x", initial = 0 }\n' + text)
    assert problem in str(error.value)
