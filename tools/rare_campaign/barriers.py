"""Diffusions over barriers. Each has one direction whose own equation is closed."""

from typing import Any

import numpy as np
from ladder import Function, Ladder, diffusion, extrapolated, forced_share
from rare_problem import STEADY, Problem
from trials import Random, between, pick, rounded

from parasde.storage import Floats


def quartic(tilt: float) -> Function:
    return lambda x: x - x**3 + tilt


def to_stop(drift: Function, noise: Function, fineness: int) -> Ladder:
    """From -2 to the stop at 0.8, with -1 on the grid."""
    return diffusion(np.linspace(-2, 0.8, 140 * fineness + 1), drift, noise).stopped()


def passage(rng: Random, drift: Function, noise: Function) -> tuple[Any, dict[Any, Any]]:
    """The end and the answer: a mean time, or a share by an early or a very late time."""
    mean = extrapolated(lambda k: to_stop(drift, noise, 8 * k).mean_time(-1))
    end = pick(rng, STEADY, between(rng, 10, 60), rounded(mean * between(rng, 1e-3, 2)))
    if end == STEADY:
        return end, {("time", "hit"): mean}
    share = extrapolated(lambda k: to_stop(drift, noise, 2 * k).law(-1, end)[-1])
    return end, {("share", "hit"): share}


def noise_for(rng: Random, barrier: float = 0.25) -> float:
    return rounded(np.sqrt(2 * barrier / between(rng, 8, 35)))


def barrier(rng: Random) -> Problem:
    """In any units, and with a noise that may depend on the state."""
    tilt, s, slope = round(rng.uniform(-0.05, 0.08), 2), noise_for(rng), pick(rng, 0, 0.2, -0.2)
    size, speed = pick(rng, 1, between(rng, 1e-9, 1e6)), pick(rng, 1, between(rng, 1e-6, 1e6))
    origin = size * pick(rng, 0, between(rng, 1, 1e5))
    end, exact = passage(rng, quartic(tilt), lambda x: s * (1 + slope * (x + 0.5)))
    x = {
        "drift": "size * speed * (y - y^3 + tilt)",
        "noise": "size * sqrt(speed) * s * (1 + slope * (y + 0.5))",
        "initial": "origin - size",
    }
    model = {
        "expressions": {"y": "(x - origin) / size"},
        "variables": {"x": x},
        "stops": {"hit": "y >= 0.8"},
    }
    parameters = {
        "tilt": tilt,
        "s": s,
        "slope": slope,
        "size": size,
        "speed": speed,
        "origin": origin,
    }
    if end == STEADY:
        return Problem(
            model, parameters, end, "hit", {("time", "hit"): exact["time", "hit"] / speed}
        )
    return Problem(model, parameters, end / speed, "hit", exact)


def hidden(rng: Random) -> Problem:
    """The barrier lies along a direction among many, and the others relax at another rate."""
    count, s, rate = pick(rng, 3, 5, 12), noise_for(rng), between(rng, 0.3, 10)
    direction = rng.normal(size=count)
    direction /= np.linalg.norm(direction)
    end, exact = passage(rng, quartic(0), lambda _: s)
    variables = {
        f"x{i}": {
            "drift": f"e{i} * (u - u^3) - rate * (x{i} - e{i} * u)",
            "noise": "s",
            "initial": f"-e{i}",
        }
        for i in range(count)
    }
    u = " + ".join(f"e{i} * x{i}" for i in range(count))
    model = {"expressions": {"u": u}, "variables": variables, "stops": {"hit": "u >= 0.8"}}
    parameters = {"s": s, "rate": rate} | {f"e{i}": float(e) for i, e in enumerate(direction)}
    return Problem(model, parameters, end, "hit", exact)


def channel(rng: Random) -> Problem:
    """The way to the stop is bent: y = w + bend·(1 - u²) follows u, and x = u + shear·y."""
    s, bend, shear, rate = (
        noise_for(rng),
        between(rng, 0.3, 2),
        pick(rng, 0, -1, 0.5),
        between(rng, 0.5, 8),
    )
    end, exact = passage(rng, quartic(0), lambda _: s)
    expressions = {
        "u": "x - shear * y",
        "du": "u - u^3",
        "dy": "-rate * (y - bend * (1 - u^2)) - bend * (2 * u * du + s^2)",
        "along": "-2 * bend * u * s",
    }
    variables = {
        "x": {
            "drift": "du + shear * dy",
            "noise": {"a": "s + shear * along", "b": "shear * s"},
            "initial": -1,
        },
        "y": {"drift": "dy", "noise": {"a": "along", "b": "s"}, "initial": 0},
    }
    model = {"expressions": expressions, "variables": variables, "stops": {"hit": "u >= 0.8"}}
    return Problem(model, {"s": s, "bend": bend, "shear": shear, "rate": rate}, end, "hit", exact)


def forced(rng: Random) -> Problem:
    s, size, rate, end = (
        noise_for(rng),
        between(rng, 0.03, 0.2),
        between(rng, 0.2, 3),
        between(rng, 10, 40),
    )

    def share(k: int) -> float:
        def ladder_at(t: float) -> Ladder:
            return to_stop(quartic(size * np.sin(rate * t)), lambda _: s, 3 * k)

        return forced_share(ladder_at, -1, end, 1000 * k)

    x = {"drift": "x - x^3 + size * sin(rate * t)", "noise": "s", "initial": -1}
    model = {"variables": {"x": x}, "stops": {"hit": "x >= 0.8"}}
    parameters = {"s": s, "size": size, "rate": rate}
    return Problem(model, parameters, end, "hit", {("share", "hit"): extrapolated(share)})


def beyond(x: Floats, level: float) -> Floats:
    """A point on the level counts half."""
    return np.asarray(np.clip(0.5 + (x - level) / (x[1] - x[0]), 0, 1).round(6))


def balance(rng: Random) -> Problem:
    """The steady state of two unequal wells, and the top of the barrier between them."""
    tilt, s = round(rng.uniform(-0.08, 0.08), 3), noise_for(rng)
    ladder = diffusion(np.linspace(-2, 2, 8001), quartic(tilt), lambda _: s)
    x, law = ladder.state, ladder.steady()
    exact = {
        ("mean", "right"): law @ beyond(x, 0),
        ("mean", "top"): law @ (beyond(x, -0.1) - beyond(x, 0.1)),
    }
    model = {
        "variables": {"x": {"drift": "x - x^3 + tilt", "noise": "s", "initial": -1}},
        "observables": {"right": "x > 0", "top": "abs(x) < 0.1"},
    }
    return Problem(model, {"tilt": tilt, "s": s}, STEADY, "x", exact)


def terraces(rng: Random) -> Problem:
    """Three or four wells in a row, at times from one lifetime to very many."""
    s, tilt, wall = between(rng, 0.3, 0.55), round(rng.uniform(-0.1, 0.1), 2), pick(rng, 7, 10)
    times = [rounded(between(rng, 300, 3000) * 10.0 ** (3 * k)) for k in range(3)]

    def drift(x: Floats) -> Any:
        return -np.sin(x) / 2 + tilt / 2 - 2 * (x / wall) ** 7

    def masses(k: int) -> Floats:
        ladder = diffusion(np.linspace(-12, 12, 240 * k + 1), drift, lambda _: s)
        laws = np.array([ladder.law(0, time) for time in times])
        return np.array(
            [laws @ beyond(ladder.state, 3), laws @ beyond(-ladder.state[::-1], 3)[::-1]]
        )

    right, left = extrapolated(masses)
    x = {"drift": "-sin(x) / 2 + tilt / 2 - 2 * (x / wall)^7", "noise": "s", "initial": 0}
    model = {"variables": {"x": x}, "observables": {"right": "x > 3", "left": "x < -3"}}
    exact = {("mean", "right"): right, ("mean", "left"): left}
    return Problem(model, {"s": s, "tilt": tilt, "wall": wall}, times[-1], "x", exact, times)


FAMILIES = barrier, hidden, channel, forced, balance, terraces
