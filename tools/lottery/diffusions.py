"""Families whose answers come from the Fokker–Planck equation in one variable."""

import numpy as np
from chains import Diffusion, dense_near, even
from problem import Answer, Answers, Family, Model, Problem, Units
from trials import Random, between, pick, rounded

from parasde.storage import Floats


def single(drift: str, noise: str, **keys: object) -> Model:
    return {"variables": {"y": {"drift": drift, "noise": noise, **keys}}}


def wells(rng: Random) -> Problem:
    """Switches in a tilted double well."""
    a, s, c = between(rng, 0.5, 10), between(rng, 0.15, 1), round(rng.uniform(-0.3, 0.3), 2)
    start, observables = pick(rng, 1, 0.2, 2.5), {"left": "y < 0", "energy": "(y^2 - 1)^2"}
    exact = Diffusion(
        even(-3, 3.5),
        lambda y: a * (y - y**3 + c),
        lambda y: a * s * s,
        start,
        observables={"energy": lambda y: (y * y - 1) ** 2},
        below={"left": 0},
        cells=800,
    )
    model = single("a * (y - y^3 + c)", "s * sqrt(a)") | {"observables": observables}
    return Problem(model, {"a": a, "s": s, "c": c}, {"y": start}, between(rng, 2, 100) / a, exact)


def deep_wells(rng: Random) -> Problem:
    """The spread is that between the wells, and an observable sees the width within one."""
    s, start = between(rng, 0.1, 0.5), (round(rng.uniform(-0.5, 0.5), 1), between(rng, 0.3, 1))
    exact = Diffusion(
        lambda u: np.sinh(3 * (2 * u - 1)) * 0.7,
        lambda y: 4 * y * (1 - y * y),
        lambda y: s * s,
        start,
        observables={"energy": lambda y: (y * y - 1) ** 2},
        cells=2000,
    )
    more, end = {"observables": {"energy": "(y^2 - 1)^2"}}, between(rng, 2, 20)
    return Units.draw(rng).problem("4 * y * (1 - y^2)", "s", more, {"s": s}, start, end, exact)


def tipping(rng: Random) -> Problem:
    """A rare escape over a saddle, and a run away to a stop."""
    barrier, s = rng.uniform(3, 8), between(rng, 0.05, 0.5)
    m = rounded((3 * barrier * s * s / 8) ** (2 / 3))
    start, end = -round(m**0.5, 2), between(rng, 10, 100) / m**0.5
    grid = dense_near(0, 2 * m**0.5, -2.5, 1.5)
    exact = Diffusion(grid, lambda y: y * y - m, lambda y: s * s, start, stop="tipped", cells=800)
    model = single("y^2 - m", "s") | {"stops": {"tipped": "y >= 1.5"}}
    return Problem(model, {"m": m, "s": s}, {"y": start}, end, exact)


def root(rng: Random) -> Problem:
    """Square-root noise, mostly where it reaches 0."""
    k, s = between(rng, 0.1, 3), between(rng, 0.2, 1)
    m = rounded(between(rng, 0.05, 3) * s * s / (2 * k))
    top, start = 1 + 4 * m + 14 * s * s / k, pick(rng, m, 0.5)
    exact = Diffusion(
        lambda u: top * u**2,
        lambda y: k * (m - y),
        lambda y: s * s * y,
        start,
        observables={"fade": lambda y: np.exp(-y / m)},
        cells=800,
    )
    model = single("k * (m - y)", "s * sqrt(y)", lower=0, at_lower="truncate")
    model["observables"] = {"fade": "exp(-y / m)"}
    return Problem(model, {"k": k, "m": m, "s": s}, {"y": start}, between(rng, 0.5, 20) / k, exact)


def spring(rng: Random) -> Problem:
    """A spring with poles at its greatest length."""
    b, f = between(rng, 10, 100), between(rng, 0.3, 5)
    exact = Diffusion(
        lambda u: b**0.5 * np.sin(3.1 * u - 1.55),
        lambda y: f - y / (1 - y * y / b) / 2,
        lambda y: 1,
        0,
        cells=600,
    )
    model = single("f - y / (1 - y^2 / b) / 2", "1")
    return Problem(model, {"b": b, "f": f}, {"y": 0}, between(rng, 2, 20), exact)


def two_scales(rng: Random) -> Problem:
    """A slow variable that averages a fast one."""
    e, s, c = between(rng, 1e-3, 0.1), between(rng, 0.3, 1.2), round(rng.uniform(-1, 1), 1)
    exact = Diffusion(
        even(-3, 3),
        lambda y: (c * y - y**3) / e,
        lambda y: s * s / e,
        1,
        drive=lambda y: y + y * y,
    )
    fast = {"drift": "(c * y - y^3) / e", "noise": "s / sqrt(e)"}
    model = {"variables": {"x": {"drift": "y + y^2 - x"}, "y": fast}}
    return Problem(model, {"e": e, "s": s, "c": c}, {"x": 0, "y": 1}, between(rng, 0.5, 4), exact)


def ruin(rng: Random) -> Problem:
    """Two absorbing bounds, where all may be over long before the first output."""
    s, pull = between(rng, 1e-2, 1e2), round(rng.uniform(-2, 2), 1)
    start, v = pick(rng, 0.5, between(rng, 0.02, 0.9)), rounded(pull * s * s)
    observables = {"lost": lambda y: y <= 0, "won": lambda y: y >= 1}
    exact = Diffusion(
        even(0, 1), lambda y: v, lambda y: s * s, start, observables=observables, held=(0, -1)
    )
    model = single("v", "s", lower=0, upper=1, at_lower="absorb", at_upper="absorb")
    model["observables"] = {"lost": "y <= 0", "won": "y >= 1"}
    return Problem(model, {"v": v, "s": s}, {"y": start}, between(rng, 0.1, 1e4) / s**2, exact)


def friction(rng: Random) -> Problem:
    """Dry friction: the drift jumps at 0."""
    f, start = round(rng.uniform(-0.6, 0.6), 1), pick(rng, 0, 1, -3)
    exact = Diffusion(
        dense_near(0, 0.5, -30, 30),
        lambda y: f - np.sign(y),
        lambda y: 1,
        start,
        observables={"pace": np.abs},
        below={"back": 0},
    )
    more, end = {"observables": {"pace": "abs(y)", "back": "y < 0"}}, between(rng, 1, 30)
    return Units.draw(rng).problem("f - sign(y)", "1", more, {"f": f}, start, end, exact)


def student(rng: Random) -> Problem:
    """The steady state has tails that fall as a power."""
    nu, level = between(rng, 3, 12), between(rng, 0.5, 4)
    grid = Diffusion(
        dense_near(0, 0.5, -1e5, 1e5),
        lambda y: -y,
        lambda y: 2 * (1 + y * y) / (nu - 1),
        0.5,
        observables={"core": lambda y: 1 / (1 + y * y)},
        below={"tail": -level},
        cells=600,
    )

    def exact(times: Floats) -> Answers:
        return {key: answer for key, answer in grid(times).items() if key != ("sd", "y")}

    more = {"observables": {"core": "1 / (1 + y^2)", "tail": "y < -level"}}
    noise, parameters = "sqrt(2 * (1 + y^2) / (nu - 1))", {"nu": nu, "level": level}
    return Units.draw(rng).problem("-y", noise, more, parameters, 0.5, between(rng, 1, 20), exact)


def leaky(rng: Random) -> Problem:
    """A neuron that integrates, fires at a threshold and is reset."""
    drive, s, tau = between(rng, 0.6, 2), between(rng, 0.1, 0.8), between(rng, 1e-3, 30)
    exact = Diffusion(
        even(-0.3 - 4 * s, 1), lambda y: (drive - y) / tau, lambda y: s * s / tau, 0, reset=0
    )
    model = single("(drive - y) / tau", "s / sqrt(tau)")
    model["variables"]["spikes"] = {}
    model["events"] = {"fire": {"when": "y >= 1", "set": {"y": 0, "spikes": "spikes + 1"}}}
    parameters, end = {"drive": drive, "s": s, "tau": tau}, between(rng, 1, 8) * tau
    return Problem(model, parameters, {"y": 0, "spikes": 0}, end, exact)


def upswing(rng: Random) -> Problem:
    """A neuron whose voltage runs away exponentially before its reset."""
    rest, width, s = round(rng.uniform(-54, -47)), between(rng, 1.5, 3.5), between(rng, 0.7, 2)
    peak = pick(rng, -30, 0)
    exact = Diffusion(
        dense_near(-50, 8, -95, peak),
        # Beyond this the rest of the upswing takes no time, and the matrix would lose its digits.
        lambda y: (rest - y + width * np.exp(np.minimum((y + 50) / width, 16))) / 10,
        lambda y: s * s,
        -70,
        reset=-60,
        cells=500,
    )
    model = single("(rest - y + width * exp((y + 50) / width)) / 10", "s")
    model["variables"]["spikes"] = {}
    model["events"] = {"fire": {"when": "y >= peak", "set": {"y": -60, "spikes": "spikes + 1"}}}
    parameters = {"rest": rest, "width": width, "s": s, "peak": peak}
    return Problem(model, parameters, {"y": -70, "spikes": 0}, between(rng, 30, 120), exact)


def dumbbell(rng: Random) -> Problem:
    """A spring in two or three dimensions, whose pole is a sphere. The grid has its square."""
    names, b = "xyz"[: pick(rng, 2, 3)], between(rng, 6, 60)
    stretch, start = pick(rng, 0, between(rng, 0.3, 3)), rounded(b**0.5 * rng.uniform(0, 0.9))
    grid = Diffusion(
        lambda u: b * np.sin(1.55 * u) ** 2,
        lambda q: len(names) + 2 * stretch * q - q / (1 - q / b),
        lambda q: 4 * q,
        start**2,
        name="length",
        cells=600,
    )
    variable = "stretch * {0} - {0} / (1 - length / b) / 2"
    model = {
        "variables": {name: {"drift": variable.format(name), "noise": 1} for name in names},
        "observables": {"length": " + ".join(f"{x}^2" for x in names), "broken": "length > b"},
    }
    return Problem(
        model,
        {"b": b, "stretch": stretch},
        {name: start * (name == "x") for name in names},
        between(rng, 1, 10),
        lambda times: grid(times) | {("mean", "broken"): Answer(0 * times)},
    )


def trap(rng: Random) -> Problem:
    """The escape from a round trap through its rim, which is written in several ways."""
    names, depth, size = "xyz"[: pick(rng, 2, 3)], between(rng, 0.5, 7), between(rng, 1e-7, 1e2)
    exact = Diffusion(
        lambda u: u**2,
        lambda q: len(names) - 2 * depth * q,
        lambda q: 4 * q,
        0,
        stop="out",
    )
    square = " + ".join(f"{name}^2" for name in names)
    rim = pick(rng, "{} >= size^2", "sqrt({}) >= size", "exp(-({}) / size^2) <= exp(-1)")
    model = {
        "variables": {name: {"drift": f"-depth * {name}", "noise": "size"} for name in names},
        "stops": {"out": rim.format(square)},
    }
    parameters = {"depth": depth, "size": size}
    return Problem(model, parameters, dict.fromkeys(names, 0), between(rng, 0.3, 30), exact)


FAMILIES: list[Family] = [
    *(wells, deep_wells, tipping, root, spring, two_scales, ruin, friction, student),
    *(leaky, upswing, dumbbell, trap),
]
