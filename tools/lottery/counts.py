"""Families of reactions, whose answers come from the master equation."""

import numpy as np
from chains import Network
from problem import Answers, Family, Model, Problem, moments
from scipy.linalg import expm
from trials import Random, between, pick, rounded

from parasde.storage import Floats


def reactions(**table: tuple[str, dict[str, int]]) -> Model:
    names = dict.fromkeys(name for _, change in table.values() for name in change)
    return {
        "variables": {name: {} for name in names},
        "reactions": {name: {"rate": rate, "change": by} for name, (rate, by) in table.items()},
    }


def epidemic(rng: Random) -> Problem:
    """An infection that dies out at once, or lasts."""
    n, g, r = int(between(rng, 50, 3000)), between(rng, 0.3, 5), between(rng, 1.3, 4)
    start = pick(rng, 1, 3, 30)
    exact = Network(
        {"y": n},
        [start],
        lambda y: [(r * g * y * (1 - y / n), [1]), (g * y, [-1])],
        {"gone": lambda y: y < 0.5},
    )
    model = reactions(up=("r * g * y * (1 - y / n)", {"y": 1}), down=("g * y", {"y": -1}))
    model["observables"] = {"gone": "y < 0.5"}
    return Problem(model, {"n": n, "g": g, "r": r}, {"y": start}, between(rng, 5, 150) / g, exact)


def gene(rng: Random) -> Problem:
    """A gene that switches, and makes a few molecules in bursts."""
    g = between(rng, 1e-4, 10)
    up, down, make = (rounded(g * between(rng, *ends)) for ends in [(0.1, 10), (0.1, 30), (1, 80)])
    exact = Network(
        {"m": int(make / g + 8 * (make / g) ** 0.5 + 10), "on": 1},
        [0, 0],
        lambda m, on: [
            (make * on, [1, 0]),
            (g * m, [-1, 0]),
            (up * (1 - on), [0, 1]),
            (down * on, [0, -1]),
        ],
        {"none": lambda m, on: m < 0.5},
    )
    model = reactions(
        transcribe=("make * on", {"m": 1}),
        decay=("g * m", {"m": -1}),
        bind=("up * (1 - on)", {"on": 1}),
        release=("down * on", {"on": -1}),
    )
    model["observables"] = {"none": "m < 0.5"}
    parameters = {"g": g, "up": up, "down": down, "make": make}
    return Problem(model, parameters, {"m": 0, "on": 0}, between(rng, 0.5, 20) / g, exact)


def pairs(rng: Random) -> Problem:
    """Molecules that vanish in pairs, from many down to a few."""
    c, level, start = between(rng, 1e-3, 10), between(rng, 0.5, 30), pick(rng, 0, 7, 100, 600)
    feed = rounded(c * level**2)
    exact = Network(
        {"n": start + 120},
        [start],
        lambda n: [(feed + 0 * n, [1]), (c * n * (n - 1) / 2, [-2])],
        {"odd": lambda n: n % 2},
    )
    model = reactions(arrive=("feed", {"n": 1}), meet=("c * n * (n - 1) / 2", {"n": -2}))
    model["observables"] = {"odd": "mod(n, 2)"}
    end = between(rng, 0.3, 20) / (c * level)
    return Problem(model, {"c": c, "feed": feed}, {"n": start}, end, exact)


def cascade(rng: Random) -> Problem:
    """A ⇌ B → C among many molecules, with B short-lived. Each count is binomial."""
    n, k = int(between(rng, 20, 1e5)), between(rng, 1e-3, 1e3)
    back, on = rounded(k * between(rng, 0.1, 100)), rounded(k * between(rng, 1, 100))
    rates = np.array([[-k, back, 0], [k, -back - on, 0], [0, on, 0]])

    def exact(times: Floats) -> Answers:
        answers: Answers = {}
        for name, p in zip("ABC", expm(rates * times[:, None, None])[:, :, 0].T, strict=True):
            variance = n * p * (1 - p)
            answers |= moments(name, n * p, variance, variance * (1 + 3 * (n - 2) * p * (1 - p)))
        return answers

    model = reactions(
        open=("k * A", {"A": -1, "B": 1}),
        close=("back * B", {"A": 1, "B": -1}),
        finish=("on * B", {"B": -1, "C": 1}),
    )
    parameters = {"k": k, "back": back, "on": on}
    return Problem(model, parameters, {"A": n, "B": 0, "C": 0}, between(rng, 0.3, 10) / k, exact)


FAMILIES: list[Family] = [epidemic, gene, pairs, cascade]
