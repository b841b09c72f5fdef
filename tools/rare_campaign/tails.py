"""Tails and passages with closed forms."""

from typing import Any

import numpy as np
from rare_problem import STEADY, Problem
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.stats import gamma, ncx2, norm
from trials import Random, between, pick, rounded


def rarity(rng: Random) -> float:
    return between(rng, 1e-13, 1e-4)


def gaussian(rng: Random, count: int, end: Any) -> Problem:
    """A random stable linear system, with noise in its last variable and maybe in the others."""
    turning = rng.normal(size=(count, count)) / np.sqrt(count)
    matrix = (turning - turning.T - np.diag(rng.uniform(0.3, 3, count))).round(2)
    noise = np.append(np.full(count - 1, pick(rng, 0, 0.3, 1)), 1)
    covariance = solve_continuous_lyapunov(matrix, -np.diag(noise**2))
    if end != STEADY:
        covariance -= expm(matrix * end) @ covariance @ expm(matrix.T * end)
    sd = np.sqrt(covariance[0, 0])
    level = rounded(sd * norm.isf(rarity(rng)))
    variables = {
        f"x{i}": {
            "drift": " + ".join(f"a{i}{j} * x{j}" for j in range(count)),
            "noise": f"s{i}",
            "initial": 0,
        }
        for i in range(count)
    }
    parameters = {f"a{i}{j}": float(a) for (i, j), a in np.ndenumerate(matrix)}
    parameters |= {f"s{i}": float(s) for i, s in enumerate(noise)} | {"level": level}
    model = {"variables": variables, "observables": {"far": "x0 > level"}}
    return Problem(model, parameters, end, "x0", {("mean", "far"): norm.sf(level / sd)})


def linear(rng: Random) -> Problem:
    return gaussian(rng, pick(rng, 1, 2, 3, 6), between(rng, 0.5, 20))


def stationary(rng: Random) -> Problem:
    return gaussian(rng, pick(rng, 1, 2, 3, 6), STEADY)


def crash(rng: Random) -> Problem:
    """Either tail of a price."""
    growth, s, end, side = (
        between(rng, 0.01, 0.3),
        between(rng, 0.1, 0.8),
        between(rng, 0.2, 10),
        pick(rng, -1, 1),
    )
    mean, sd = np.log(100) + (growth - s * s / 2) * end, s * np.sqrt(end)
    level = rounded(np.exp(mean + side * sd * norm.isf(rarity(rng))))
    model = {
        "variables": {"S": {"drift": "growth * S", "noise": "s * S", "initial": 100}},
        "observables": {"far": "side * (S - level) > 0"},
    }
    parameters = {"growth": growth, "s": s, "level": level, "side": side}
    return Problem(
        model, parameters, end, "S", {("mean", "far"): norm.sf(side * (np.log(level) - mean) / sd)}
    )


def variance(rng: Random) -> Problem:
    """Cox, Ingersoll and Ross's process, which may reach 0, where its noise vanishes."""
    k, s, end = (
        between(rng, 0.3, 3),
        between(rng, 0.1, 0.6),
        pick(rng, STEADY, between(rng, 0.5, 5)),
    )
    freedom, unit = 4 * k * 0.04 / s**2, s**2 / (4 * k)
    if end == STEADY:
        law = gamma(freedom / 2, scale=2 * unit)
    else:
        unit *= -np.expm1(-k * end)
        law = ncx2(freedom, 0.04 * np.exp(-k * end) / unit, scale=unit)
    level = rounded(law.isf(rarity(rng)))
    v = {
        "drift": "k * (0.04 - v)",
        "noise": "s * sqrt(v)",
        "lower": 0,
        "at_lower": "truncate",
        "initial": 0.04,
    }
    model = {"variables": {"v": v}, "observables": {"far": "v > level"}}
    return Problem(
        model, {"k": k, "s": s, "level": level}, end, "v", {("mean", "far"): law.sf(level)}
    )


def upstream(rng: Random) -> Problem:
    """Brownian motion that never settles, with a drift away from the stop or toward it."""
    speed, end = pick(rng, 0, -between(rng, 0.3, 3), between(rng, 0.1, 1)), between(rng, 0.3, 20)
    depth = -np.log(rarity(rng))
    level = rounded(
        max(speed * end + np.sqrt(2 * depth * end), 0)
        if depth > 2 * speed**2 * end or speed > 0
        else depth / (-2 * speed)
    )
    early, late = (level - speed * end) / np.sqrt(end), (level + speed * end) / np.sqrt(end)
    share = norm.sf(early) + np.exp(2 * speed * level + norm.logsf(late))
    model = {
        "variables": {"x": {"drift": "speed", "noise": 1, "initial": 0}},
        "stops": {"hit": "x >= level"},
    }
    return Problem(
        model,
        {"speed": speed, "level": level},
        end,
        "hit",
        {("share", "hit"): share},
        command="reference",
    )


def ruin(rng: Random) -> Problem:
    """Cramér and Lundberg's insurer, for so long that a later ruin is out of the question."""
    premium = between(rng, 1.5, 3)
    exponent = 1 - 1 / premium
    capital = rounded(-np.log(rarity(rng)) / exponent)
    end = rounded(4 * capital / (premium * (premium - 1)) + 10 / (np.sqrt(premium) - 1) ** 2)
    model = {
        "variables": {"u": {"drift": "premium", "initial": "capital"}},
        "events": {"claim": {"rate": 1, "set": {"u": "u - exponential(1)"}}},
        "stops": {"hit": "u < 0"},
    }
    share = np.exp(-exponent * capital) / premium
    return Problem(
        model, {"premium": premium, "capital": capital}, end, "hit", {("share", "hit"): share}
    )


def shots(rng: Random) -> Problem:
    """Exponential kicks that decay. Their steady law is a gamma's."""
    rate = between(rng, 0.5, 5)
    level = rounded(gamma.isf(rarity(rng), rate))
    model = {
        "variables": {"x": {"drift": "-x", "initial": 0}},
        "events": {"kick": {"rate": "rate", "set": {"x": "x + exponential(1)"}}},
        "observables": {"far": "x > level"},
    }
    exact = {("mean", "far"): gamma.sf(level, rate)}
    return Problem(model, {"rate": rate, "level": level}, STEADY, "x", exact)


def hazard(rng: Random) -> Problem:
    """A bond that breaks at a tiny rate, which grows with a fluctuating force."""
    rate, gain, end = between(rng, 1e-16, 1e-13), between(rng, 1, 3.5), between(rng, 1, 1e3)
    model = {
        "variables": {
            "x": {"drift": "-x", "noise": "sqrt(2)", "initial": "normal(0, 1)"},
            "broken": {"initial": 0},
        },
        "events": {"breaks": {"rate": "rate * exp(gain * x)", "set": {"broken": 1}}},
        "stops": {"hit": "broken >= 1"},
    }
    exact = {("share", "hit"): rate * np.exp(gain**2 / 2) * end}
    return Problem(model, {"rate": rate, "gain": gain}, end, "hit", exact)


FAMILIES = linear, stationary, crash, variance, upstream, ruin, shots, hazard
