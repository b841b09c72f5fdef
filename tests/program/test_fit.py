"""Fits to values from closed forms, against least squares on those forms."""

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.special import erfc

import parasde

MODEL = {
    "parameters": {"k": 1, "s": 1, "dose": 1, "top": 2, "half": 1, "n": 1, "c": 0},
    "variables": {
        "x": {
            "drift": "top * dose^n / (half^n + dose^n) - k * x + c * x^2",
            "noise": "s",
            "initial": 0,
        }
    },
    "time": {"slices": 1},
}
TIMES = np.array([0.5, 1, 2, 4])
pytestmark = pytest.mark.usefixtures("solving")


def moments(_, k, s, top):
    """The means at the doses 1 and 3, and then the standard deviation."""
    rise = -np.expm1(-k * TIMES) / k
    return np.r_[
        top / 2 * rise, 0.75 * top * rise, s * np.sqrt(-np.expm1(-2 * k * TIMES) / (2 * k))
    ]


def measured():
    noise = np.random.default_rng(1).normal(0, 0.03, 12)
    return {
        "time": np.tile(TIMES, 3),
        "quantity": "x",
        "statistic": ["mean"] * 8 + ["sd"] * 4,
        "dose": np.repeat([1, 3, 1], 4),
        "value": moments(None, 0.7, 0.4, 3) + noise,
        "error": 0.03,
    }


def test_values_and_errors_are_those_of_the_closed_form(tmp_path):
    data = measured()
    start = {"k": 2, "s": 1, "top": 1}
    found = parasde.fit(MODEL, data, start, log=["k"], bounds={"s": (0, None)}, particles=2000)
    sigma = np.full(12, 0.03)
    best, covariance = curve_fit(moments, None, data["value"], [1, 1, 1], sigma, True)
    for name, value, variance in zip(start, best, np.diag(covariance), strict=True):
        own = found.simulation_errors[name]
        assert found.values[name] == pytest.approx(value, abs=5 * own)
        assert found.errors[name] ** 2 - own**2 == pytest.approx(variance, rel=0.2)
    assert found.converged and not found.undetermined and found.degrees_of_freedom == 9
    lower, upper = found.interval("k")
    assert lower * upper == pytest.approx(found.values["k"] ** 2)
    means, spreads = found.plot(tmp_path / "fit.png").axes
    assert means.lines[0].get_ydata()[-1] == pytest.approx(data["value"][3], abs=0.1)
    assert len(means.containers) == 2 and len(spreads.containers) == 1


def test_two_doses_leave_a_dose_response_free():
    start = {"k": 1, "top": 2, "half": 1.5, "n": 1.5}
    with pytest.warns(parasde.RunWarning, match="combination of top, half, n free"):
        found = parasde.fit(
            MODEL, measured(), start, log=True, parameters={"s": 0.4}, particles=1000
        )
    assert found.undetermined == ["top", "half", "n"] and found.errors["top"] == np.inf
    assert found.values["k"] == pytest.approx(0.7, abs=4 * found.errors["k"])
    assert found.errors["k"] < 0.05


def test_a_trial_that_explodes_does_not_end_it():
    """x' = 1 + c x² gives tan(√c t)/√c, with a pole before the time 4 from c = 0.154 on."""
    value = np.tan(0.12**0.5 * TIMES) / 0.12**0.5
    data = {"time": TIMES, "quantity": "x", "value": value, "error": 0.01}
    fixed = {"parameters": {"k": 0, "s": 0}, "particles": 64, "step": 0.002, "scheme": "order2"}
    found = parasde.fit(MODEL, data, {"c": 0.01}, log=True, **fixed)
    assert found.values["c"] == pytest.approx(0.12, rel=1e-3)
    with pytest.raises(parasde.RunError, match="fails at the start"):
        parasde.fit(MODEL, data, {"c": 1}, **fixed)


def test_shares_of_a_stop_from_a_file(tmp_path):
    model = {
        "parameters": {"D": 1},
        "variables": {"x": {"drift": 0, "noise": "sqrt(2 * D)", "initial": 1}},
        "stops": {"out": "x <= 0"},
        "time": {"slices": 1},
    }
    rows = [f"{t};out;{erfc(x / np.sqrt(4 * 0.3 * t))};0.01;{x}" for t in TIMES for x in (1, 2)]
    text = "\n".join(["Time (s);quantity;value;error;x", *rows]).replace(".", ",")
    (tmp_path / "data.csv").write_text(text)
    found = parasde.fit(model, tmp_path / "data.csv", {"D": 1}, log=True, particles=2000)
    assert found.values["D"] == pytest.approx(0.3, abs=5 * found.simulation_errors["D"])
    assert found.errors["D"] < 0.02


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"error": 0}, {}, "row 1: its error must be above 0"),
        ({"value": [1] * 11 + [np.nan]}, {}, "row 12 has no value"),
        ({"statistic": "median"}, {}, "mean, sd or share"),
        ({"k": 1}, {}, "k is to be fitted"),
        ({"quantity": "y"}, {}, "no quantity 'y'"),
        ({"dos": 1}, {}, "did you mean 'dose'"),
        ({}, {"bounds": {"k": (2, 3)}}, "k starts at 1, not between 2 and 3"),
        ({}, {"log": "s"}, "no fitted parameter 's'"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(parasde.UserError, match=message):
        parasde.fit(MODEL, measured() | change, {"k": 1}, particles=64, **options)
