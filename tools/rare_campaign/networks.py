"""Reaction networks, with answers from their master equations."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from ladder import Ladder, counts
from rare_problem import STEADY, Problem
from scipy.sparse.linalg import spsolve
from scipy.stats import poisson
from trials import Random, between, pick, rounded


def reactions(**rates: tuple[str, dict[str, int]]) -> dict[str, Any]:
    return {name: {"rate": rate, "change": change} for name, (rate, change) in rates.items()}


def birth_and_death(up: str, down: str, **more: Any) -> dict[str, Any]:
    both = reactions(up=(up, {"n": 1}), down=(down, {"n": -1}))
    return {"variables": {"n": {"initial": "start"}}, "reactions": both, **more}


def passage(rng: Random, ladder: Ladder, start: float) -> tuple[Any, dict[Any, Any]]:
    mean = ladder.mean_time(start)
    end = pick(rng, STEADY, between(rng, 10, 60), rounded(mean * between(rng, 1e-3, 2)))
    if end == STEADY:
        return end, {("time", "hit"): mean}
    return end, {("share", "hit"): ladder.stopped().law(start, end)[-1]}


def extinction(rng: Random) -> Problem:
    spread = between(rng, 1.4, 4)
    size = round(between(rng, 10, 35) / (np.log(spread) - 1 + 1 / spread))
    start = round(size * (1 - 1 / spread) * pick(rng, 1, 1, 0.8))
    end, exact = passage(
        rng, counts(size, lambda n: spread * n * (1 - n / size), lambda n: n).reversed(), start
    )
    model = birth_and_death("spread * n * (1 - n / size)", "n", stops={"hit": "n == 0"})
    return Problem(model, {"spread": spread, "size": size, "start": start}, end, "hit", exact)


def overflow(rng: Random) -> Problem:
    """A queue with one server."""
    load = between(rng, 0.2, 0.7)
    room = round(between(rng, 10, 28) / -np.log(load))
    end, exact = passage(rng, counts(room, lambda n: load + 0 * n, lambda n: 1 + 0 * n), 0)
    model = birth_and_death("load", "min(n, 1)", stops={"hit": "n >= room"})
    return Problem(model, {"load": load, "room": room, "start": 0}, end, "hit", exact)


def feedback(rng: Random) -> Problem:
    """A gene that turns itself on: the steady mass of its upper state, or that at a late time."""
    size, gain = between(rng, 30, 120), between(rng, 2.02, 2.2)
    level, start = round(0.8 * size), round(0.05 * size)
    ladder = counts(
        round(4 * size), lambda n: size * (0.04 + gain * n**2 / (size**2 + n**2)), lambda n: n
    )
    end = pick(rng, STEADY, between(rng, 1e4, 1e8))
    law = ladder.steady() if end == STEADY else ladder.law(start, end)
    model = birth_and_death(
        "size * (0.04 + gain * n^2 / (size^2 + n^2))", "n", observables={"high": "n > level"}
    )
    parameters = {"size": size, "gain": gain, "level": level, "start": start}
    return Problem(model, parameters, end, "n", {("mean", "high"): law[level + 1 :].sum()})


def conversion(rng: Random) -> Problem:
    """A chain of three conversions, whose last count is Poisson's at any time."""
    supply, rate, end = (
        between(rng, 3, 30),
        between(rng, 1.5, 4),
        pick(rng, STEADY, between(rng, 1, 8)),
    )
    mean = supply
    if end != STEADY:
        rates = np.array([rate, 2 * rate, 1])
        mean *= 1 - sum(
            np.prod([b / (b - a) for b in rates if b != a]) * np.exp(-a * end) for a in rates
        )
    level = float(poisson.isf(between(rng, 1e-12, 1e-4), mean))
    model = {
        "variables": {name: {"initial": 0} for name in "abc"},
        "reactions": reactions(
            make=("supply", {"a": 1}),
            first=("rate * a", {"a": -1, "b": 1}),
            second=("2 * rate * b", {"b": -1, "c": 1}),
            lose=("c", {"c": -1}),
        ),
        "observables": {"many": "c > level"},
    }
    parameters = {"supply": supply, "rate": rate, "level": level}
    return Problem(model, parameters, end, "c", {("mean", "many"): poisson.sf(level, mean)})


def burst(rng: Random) -> Problem:
    on, off, make = between(rng, 0.2, 2), between(rng, 2, 10), between(rng, 20, 60)
    return copies(on, off, make, round(make * between(rng, 0.9, 1.2))) or burst(rng)


def silenced(rng: Random) -> Problem:
    """A gene that wakes too seldom for any family to see it."""
    on, off, make = between(rng, 1e-8, 1e-4), between(rng, 0.01, 1), between(rng, 5, 15)
    return copies(on, off, make, round(make * between(rng, 1, 1.8))) or silenced(rng)


def copies(on: float, off: float, make: float, level: int) -> Problem | None:
    """The mean time until a gene that switches has made so many."""
    n = np.arange(level + 0.0)
    decay = sp.diags([n[1:], -n], [-1, 0])
    growth = sp.diags([np.full(level - 1, make), np.full(level, -make)], [1, 0])
    generator = sp.kron([[-on, on], [off, -off]], sp.identity(level)) + sp.block_diag(
        [decay, decay + growth]
    )
    time = spsolve(generator.tocsc(), -np.ones(2 * level))[0]
    if time > 1e11:  # beyond the precision of that solution
        return None
    model = {
        "variables": {"n": {"initial": 0}, "gene": {"initial": 0}},
        "reactions": reactions(
            wake=("on * (1 - gene)", {"gene": 1}),
            rest=("off * gene", {"gene": -1}),
            copy=("make * gene", {"n": 1}),
            lose=("n", {"n": -1}),
        ),
        "stops": {"hit": "n >= level"},
    }
    parameters = {"on": on, "off": off, "make": make, "level": level}
    return Problem(model, parameters, STEADY, "hit", {("time", "hit"): time})


FAMILIES = extinction, overflow, feedback, conversion, burst, silenced
