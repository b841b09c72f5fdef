"""Families with jumps beside drifts, extremes, mean fields, and reactions as people write them."""

from math import comb

import numpy as np
from chains import Network
from problem import Answers, Family, Model, Problem, chance, moments, normal, raw_moments
from scipy.linalg import expm
from scipy.special import erfc, log_ndtr, ndtr
from scipy.stats import poisson
from trials import Random, between, pick, rounded

from parasde.storage import Floats

SWITCHES = {
    "bind": {"rate": "up * (1 - on)", "change": {"on": 1}},
    "release": {"rate": "down * on", "change": {"on": -1}},
}


def filtered_switch(up: float, down: float, decay: float, times: Floats) -> Floats:
    """E[y^k] for k up to 4, where y' = decay (on - y) and both start at 0. The moments of y^k and
    of on y^k form a closed linear system."""
    rates = np.zeros((10, 10))
    for k in range(5):
        rates[k, k] = -k * decay
        rates[5 + k, 5 + k] = -k * decay - up - down
        rates[5 + k, k] = up
        if k:
            rates[k, 4 + k] = rates[5 + k, 4 + k] = k * decay
    return np.asarray(expm(rates * times[:, None, None])[:, :5, 0].T)


def telegraph(rng: Random) -> Problem:
    """A gene that switches, and a protein without noise."""
    g = between(rng, 1e-3, 100)
    up, down = (rounded(g * between(rng, 0.05, 20)) for _ in range(2))
    model = {"variables": {"y": {"drift": "g * (on - y)"}, "on": {}}, "reactions": SWITCHES}
    return Problem(
        model,
        {"g": g, "up": up, "down": down},
        {"y": 0, "on": 0},
        between(rng, 0.5, 20) / g,
        lambda times: raw_moments("y", filtered_switch(up, down, g, times)),
    )


def proteins(rng: Random) -> Problem:
    """The same gene with many molecules. Given its path their count is a Poisson number."""
    size, up, down = between(rng, 1e4, 1e8), between(rng, 0.1, 10), between(rng, 0.1, 10)
    stirling = np.array(
        [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 1, 3, 1, 0], [0, 1, 7, 6, 1]]
    )

    def exact(times: Floats) -> Answers:
        powers = filtered_switch(up, down, 1, times) * size ** np.arange(5)[:, None]
        return raw_moments("P", stirling @ powers)

    reactions = SWITCHES | {
        "make": {"rate": "size * on", "change": {"P": 1}},
        "lose": {"rate": "P", "change": {"P": -1}},
    }
    model = {"variables": {"P": {}, "on": {}}, "reactions": reactions}
    parameters = {"size": size, "up": up, "down": down}
    return Problem(model, parameters, {"P": 0, "on": 0}, between(rng, 1, 20), exact)


def insurer(rng: Random) -> Problem:
    """Claims of one size. The k-th ruins if it comes before the surplus has reached k sizes."""
    size, rate = between(rng, 0.1, 1000), between(rng, 0.1, 10)
    income, start = rounded(size * rate * between(rng, 1, 2)), rounded(size * between(rng, 0.5, 5))

    def survival(end: float) -> float:
        alive, before = np.ones(1), 0.0
        for k in range(int(start / size) + 1, int((start + income * end) / size) + 2):
            time = min((k * size - start) / income, end)
            alive = np.convolve(alive, poisson.pmf(range(k), rate * (time - before)))[:k]
            before = time
        return float(alive.sum())

    model = {
        "variables": {"u": {"drift": "income"}},
        "reactions": {"claim": {"rate": "often", "change": {"u": "-size"}}},
        "stops": {"ruin": "u < 0"},
    }
    return Problem(
        model,
        {"size": size, "often": rate, "income": income},
        {"u": start},
        between(rng, 1, 30) / rate,
        lambda times: {("share", "ruin"): chance(1 - np.array([survival(t) for t in times]))},
    )


def shots(rng: Random) -> Problem:
    """A relaxation with noise, and kicks of exponential size. Its cumulants add up."""
    g, size, sigma = between(rng, 0.01, 100), between(rng, 0.01, 10), pick(rng, 0, 1)
    rate = rounded(g * between(rng, 0.05, 20))

    def exact(times: Floats) -> Answers:
        k1, k2, _, k4 = (
            rate * factorial * size**k * -np.expm1(-k * g * times) / (k * g)
            for k, factorial in enumerate((1, 2, 6, 24), 1)
        )
        k2 += sigma**2 * -np.expm1(-2 * g * times) / 2
        return moments("x", k1, k2, k4 + 3 * k2**2)

    model = {
        "variables": {"x": {"drift": "-g * x", "noise": "sigma * sqrt(g)"}},
        "events": {"kick": {"rate": "often", "set": {"x": "x + exponential(size)"}}},
    }
    parameters = {"g": g, "size": size, "sigma": sigma, "often": rate}
    return Problem(model, parameters, {"x": 0}, between(rng, 0.3, 20) / g, exact)


def hawkes(rng: Random) -> Problem:
    """Each firing raises the rate of the next."""
    base, g = between(rng, 0.1, 5), between(rng, 0.3, 10)
    kick = rounded(g * rng.uniform(0.1, 0.8))
    rates = np.zeros((5, 5))
    for k in range(1, 5):
        rates[k, [k - 1, k]] = k * g * base, -k * g
        for j in range(k):
            rates[k, j + 1] += comb(k, j) * kick ** (k - j)

    def exact(times: Floats) -> Answers:
        return raw_moments("x", (expm(rates * times[:, None, None]) @ base ** np.arange(5)).T)

    model = {
        "variables": {"x": {"drift": "g * (base - x)"}},
        "events": {"shock": {"rate": "x", "set": {"x": "x + kick"}}},
    }
    parameters = {"base": base, "g": g, "kick": kick}
    return Problem(model, parameters, {"x": base}, between(rng, 1, 20) / g, exact)


def record(rng: Random) -> Problem:
    """Whether a price has ever been above a level, by the reflection principle."""
    sigma, end = between(rng, 0.05, 1), between(rng, 0.1, 10)
    mu = rounded(sigma * rng.uniform(-1, 1) / end**0.5)
    level = rounded(np.exp(sigma * end**0.5 * rng.uniform(0.3, 2)) + 0.01)

    def exact(times: Floats) -> Answers:
        speed, sd, b = mu - sigma**2 / 2, sigma * np.sqrt(times), np.log(level)
        mirrored = np.exp(2 * speed * b / sigma**2 + log_ndtr((-b - speed * times) / sd))
        return {("mean", "passed"): chance(ndtr((speed * times - b) / sd) + mirrored)}

    model = {
        "variables": {"S": {"drift": "mu * S", "noise": "sigma * S"}},
        "observables": {"passed": "highest(S) > level"},
    }
    return Problem(model, {"mu": mu, "sigma": sigma, "level": level}, {"S": 1}, end, exact)


def flock(rng: Random) -> Problem:
    """Particles that are drawn to their mean, which itself relaxes more slowly."""
    g, start = between(rng, 0.01, 100), pick(rng, 0, 1, 30)
    pull = rounded(g * between(rng, 0.3, 30))

    def exact(times: Floats) -> Answers:
        variance = -np.expm1(-2 * (g + pull) * times) * g / (2 * (g + pull))
        return normal("x", start * np.exp(-g * times), variance)

    model = {"variables": {"x": {"drift": "pull * (expect(x) - x) - g * x", "noise": "sqrt(g)"}}}
    return Problem(model, {"g": g, "pull": pull}, {"x": start}, between(rng, 0.3, 5) / g, exact)


def wall(rng: Random) -> Problem:
    """A stop at the very bound, which follows a parameter."""
    level, sigma = between(rng, 1, 1e3), between(rng, 0.01, 100)
    model: Model = {
        "variables": {"x": {"drift": 0, "noise": "sigma", "upper": "level"}},
        "stops": {"hit": pick(rng, "x >= level", "x > level")},
    }
    return Problem(
        model,
        {"level": level, "sigma": sigma},
        {"x": 0},
        between(rng, 0.2, 5) * (level / sigma) ** 2,
        lambda times: {("share", "hit"): chance(erfc(level / sigma / np.sqrt(2 * times)))},
    )


def swap(rng: Random) -> Problem:
    """A ⇌ B as one net rate, from a count that is whole but for rounding."""
    n, k = int(between(rng, 5, 1e5)), between(rng, 1e-3, 1e3)
    back = rounded(k * between(rng, 0.1, 10))

    def exact(times: Floats) -> Answers:
        p = k * -np.expm1(-(k + back) * times) / (k + back)
        variance = n * p * (1 - p)
        return moments("B", n * p, variance, variance * (1 + 3 * (n - 2) * p * (1 - p)))

    model = {
        "variables": {"A": {}, "B": {}},
        "reactions": {"turn": {"rate": "k * A - back * B", "change": {"A": -1, "B": 1}}},
    }
    start = {"A": n / 100 * 0.1 * 1000, "B": 0}
    return Problem(model, {"k": k, "back": back}, {**start}, between(rng, 0.3, 10) / k, exact)


def dimers(rng: Random) -> Problem:
    """A law that is written for many molecules, among few."""
    c, start = between(rng, 1e-3, 10), int(between(rng, 3, 300))
    chain = Network({"n": start}, [start], lambda n: [(c * n**2 * (n >= 2), [-2])], {})

    def exact(times: Floats) -> Answers:
        return {key: answer for key, answer in chain(times).items() if key[0] == "mean"}

    model = {
        "variables": {"n": {}},
        "reactions": {"pair": {"rate": "c * n^2", "change": {"n": -2}}},
    }
    return Problem(model, {"c": c}, {"n": start}, between(rng, 0.01, 0.5) / c, exact)


FAMILIES: list[Family] = [
    *(telegraph, proteins, insurer, shots, hawkes),
    *(record, flock, wall, swap, dimers),
]
