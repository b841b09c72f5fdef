"""`expect`, and the errors of particles that it couples."""

import math

import numpy as np
import pytest
from harness import assignments
from solved import (
    assert_resumes,
    assert_right,
    assert_same_on_any_layout,
    case_of,
    found,
    values_of,
)

LINEAR = """
parameters.pull = 5
variables.x = { drift = "pull * (expect(x) - x)", noise = 1, initial = 0 }
variables.y = { drift = "-expect(y)", initial = "normal(1, 0.5)" }
variables.told.initial = 0
variables.n.initial = 1
events.tell = { when = "expect(y) < 0.5", set = { told = "t" } }
events.copy = { rate = "expect(n)", set = { n = "n + 1" } }
observables = { mean_x = "expect(x)", spread = "expect((y - expect(y))^2)" }
"""


def test_each_particle_sees_the_whole_ensembles_mean_now(parasde):
    case = case_of(parasde, LINEAR, 1, particles=3000, step=0.01, scheme="order2")
    result = parasde.solve("reference", case | {"output.times": "0.33, 1"})
    for row in range(3):
        assert found(result, "mean", "mean_x", row)[0] == pytest.approx(
            found(result, "mean", "x", row)[0], abs=1e-14
        )
        assert found(result, "mean", "spread", row)[0] == pytest.approx(
            found(result, "sd", "y", row)[0] ** 2, rel=1e-12
        )
    start = found(result, "mean", "y", 0)[0]
    # A first step without a slope errs by h^2 / 2, and the others by 5/12 h^2 in all.
    assert found(result, "mean", "y")[0] == pytest.approx(start / math.e, rel=1e-4)
    assert found(result, "mean", "told")[0] == pytest.approx(math.log(2 * start), abs=1e-4)
    assert_right(result, "mean", n=math.e)


def test_the_stated_error_allows_for_the_coupling(parasde):
    """The mean of x is a Brownian motion of variance t / N, whatever the pull, and the particles'
    spread is only 1 / sqrt(2 pull). Replicas give the error with 31 degrees of freedom."""
    result = parasde.solve(
        "run", case_of(parasde, LINEAR, 4, particles=5000, step=0.02, scheme="order2")
    )
    assert "a mean field couples the particles" in result["log"]
    for name in ("x", "mean_x"):
        ratio = found(result, "mean", name)[1] / (4 / 5000) ** 0.5
        assert ratio == pytest.approx(1, abs=4 / 62**0.5)
    assert_right(result, "sd", x=0.1**0.5)


def test_mean_fields_have_the_same_bits_on_any_kernel_and_layout(parasde):
    assert_same_on_any_layout(parasde, case_of(parasde, LINEAR, 1, particles=100, step=0.05))


def test_a_run_with_a_mean_field_resumes_on_other_ranks_to_the_same_bits(parasde):
    case = case_of(parasde, LINEAR, 1, particles=30_000, step=0.005) | {"output.times": 40}
    assert_resumes(parasde, case, ranks=2)


def test_a_mean_that_divides_is_set_before_anything_reads_it(parasde):
    text = """
        variables.x = { drift = "x / expect(x)", initial = "uniform(1, 3)" }
        stops.poor = "x < expect(x) * 0.75"
    """
    result = parasde.solve("reference", case_of(parasde, text, 0.01, step=0.0025))
    assert found(result, "share", "poor", 0)[0] == pytest.approx(0.25, abs=0.02)
    assert np.isfinite(result["observed/error"]).all()


def test_the_histogram_method_refuses_a_mean_field(parasde):
    case = case_of(parasde, LINEAR, 1) | {"parareal.coarse": "wells"}
    assert "cannot follow a mean field" in parasde("run", *assignments(case), status=2).stderr


def test_scarce_molecules_jump_under_a_mean_field(parasde):
    """The share of the infected follows the logistic equation, and each stays 0 or 1."""
    text = """
variables.s.initial = "binomial(1, 0.1)"
reactions.infect = { rate = "2 * expect(s) * (1 - s)", change = { s = 1 } }
reactions.recover = { rate = "s", change = { s = -1 } }
"""
    result = parasde.solve("reference", case_of(parasde, text, 3, particles=4000))
    assert set(values_of(result, "s")) == {0, 1}
    assert_right(result, "mean", s=0.5 / (1 + 4 * math.exp(-3)))


def test_an_error_quotes_the_state_without_its_hidden_variables(parasde):
    text = 'parameters.v = 1\nvariables.x = { drift = "expect(x)", noise = "sqrt(v)", initial = 0 }'
    case = case_of(parasde, text, 1) | {"parameters.v": -1}
    assert "state x = 0, is not finite" in parasde("check", *assignments(case), status=2).stderr
