"""`highest` and `lowest`."""

import math

import numpy as np
import pytest
from scipy import stats
from solved import assert_right, assert_same_on_any_layout, case_of, found

BROWNIAN = """
variables.x = { drift = 0, noise = 1, initial = -3 }
variables.y = { drift = 0, noise = 2, initial = 0 }
variables.S = { drift = "0.05 * S", noise = "0.2 * S", initial = 1 }
[observables]
top = "highest(x)"
bottom = "lowest(x)"
both = "highest(x + y)"
passed = "highest(x) > -2"
best = "highest(S)"
drawdown = "highest(highest(y) - y)"
"""
HALF_NORMAL = (2 / math.pi) ** 0.5


def test_a_brownian_extreme_is_exact_at_any_step(parasde):
    result = parasde.solve("reference", case_of(parasde, BROWNIAN, 1, step=0.25))
    assert_right(result, "mean", top=HALF_NORMAL - 3, bottom=-HALF_NORMAL - 3)
    assert_right(result, "mean", both=5**0.5 * HALF_NORMAL - 3, passed=2 * stats.norm.sf(1))
    assert_right(result, "mean", 0, top=-3, bottom=-3)


def test_the_chosen_step_serves_a_price_and_an_extreme_of_an_extreme(parasde):
    """The mean of the largest drawdown is that of the largest |W|."""
    result = parasde.solve("run", case_of(parasde, BROWNIAN, 1, particles=5000))
    assert_right(result, "mean", best=1.201504, drawdown=2 * (math.pi / 2) ** 0.5)


def test_extremes_have_the_same_bits_on_any_kernel_and_layout(parasde):
    assert_same_on_any_layout(parasde, case_of(parasde, BROWNIAN, 1, particles=500, step=0.05))


def test_an_extreme_stays_within_a_reset_and_a_bound(parasde):
    text = """
        variables.V = { drift = 3, noise = 1, initial = 0 }
        variables.x = { drift = -3, noise = 1, initial = 1, lower = 0 }
        events.spike = { when = "V >= 1", set = { V = 0 } }
        observables = { peak = "highest(V)", floor = "lowest(x)" }
    """
    result = parasde.solve("reference", case_of(parasde, text, 20, particles=500, step=0.02))
    assert found(result, "mean", "peak")[0] == pytest.approx(1, abs=1e-6)
    assert found(result, "mean", "floor")[0] == 0


def test_a_stop_can_wait_on_a_drawdown(parasde):
    """highest(x) - x is a reflected Brownian motion, which reaches 1 as |W| does."""
    text = 'variables.x = { drift = 0, noise = 1, initial = 0 }\nstops.sell = "highest(x) - x >= 1"'
    odd = np.arange(1, 40, 2)
    alive = 4 / np.pi * np.sum((-1.0) ** (odd // 2) / odd * np.exp(-((odd * np.pi) ** 2) / 8))
    result = parasde.solve("reference", case_of(parasde, text, 1, step=0.005))
    assert_right(result, "share", sell=1 - alive)


@pytest.mark.parametrize("steps", [{"scheme": "jump"}, {"step": 1}])
def test_an_extreme_sees_every_jump(parasde, steps):
    """A walk from 0 has reached 3 as often as it ends at 3, or twice beyond."""
    text = """
        variables.n.initial = 0
        reactions.up = { rate = 2, change = { n = 1 }, as = "jump" }
        reactions.down = { rate = 2, change = { n = -1 }, as = "jump" }
        observables.reached = "highest(n) >= 3"
    """
    law = stats.skellam(8, 8)
    result = parasde.solve("reference", case_of(parasde, text, 4, **steps))
    assert_right(result, "mean", reached=law.pmf(3) + 2 * law.sf(3))


@pytest.mark.parametrize(
    ("rule", "stop"), [("reflect", ""), ("absorb", ""), ("reflect", 'stops.end = "x <= 0"')]
)
def test_an_extreme_meets_a_bound_as_often_as_the_path(parasde, rule, stop):
    text = f"""
        variables.x = {{ drift = 0, noise = 1, initial = 0.5, lower = 0, at_lower = "{rule}" }}
        observables = {{ met = "lowest(x) <= 1e-9", near = "lowest(x) <= 0.1" }}
        {stop}
    """
    steps = {} if rule == "absorb" else {"step": 0.25, "scheme": "euler"}
    result = parasde.solve("reference", case_of(parasde, text, 1, **steps))
    assert_right(result, "mean", met=2 * stats.norm.sf(0.5), near=2 * stats.norm.sf(0.4))
