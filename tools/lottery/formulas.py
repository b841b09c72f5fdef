"""Families whose answers have a closed form."""

from typing import Any

import numpy as np
from problem import Answer, Answers, Family, Problem, Units, chance, moments, normal, raw_moments
from scipy.integrate import quad_vec
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.special import erfc, log_ndtr, ndtr
from trials import Random, between, pick, rounded

from parasde.storage import Floats


def relaxation(rng: Random) -> Problem:
    """Ornstein and Uhlenbeck's process from far off, in any units."""
    start, level = pick(rng, 0, 3, between(rng, 10, 1e4)), round(rng.uniform(-2, 2), 1)

    def exact(times: Floats) -> Answers:
        mean, variance = start * np.exp(-times), -np.expm1(-2 * times) / 2
        above = chance(ndtr((mean - level) / np.sqrt(variance)))
        return normal("y", mean, variance) | {("mean", "above"): above}

    more, end = {"observables": {"above": "y > level"}}, between(rng, 0.3, 300)
    return Units.draw(rng).problem("-y", "1", more, {"level": level}, start, end, exact)


def pulse(rng: Random) -> Problem:
    """A short pulse in a long run."""
    end = between(rng, 3, 100)
    on, width = rounded(end * rng.uniform(0.1, 0.9)), between(rng, 1e-3, 1)
    height = rounded(between(rng, 1, 30) / width)

    def exact(times: Floats) -> Answers:
        since = np.maximum(times - np.array([[on], [on + width]]), 0)
        mean = height * (np.exp(-since[1]) - np.exp(-since[0]))
        return normal("y", mean, -np.expm1(-2 * times) / 2)

    drift = "height * (on <= speed * t < on + width) - y"
    parameters = {"on": on, "width": width, "height": height}
    return Units.draw(rng).problem(drift, "1", {}, parameters, 0, end, exact)


def first_passage(speed: float, times: Floats) -> Answers:
    """Of Brownian motion with that drift, to the level 1."""
    direct = ndtr((speed * times - 1) / np.sqrt(times))
    mirrored = np.exp(2 * speed + log_ndtr(-(speed * times + 1) / np.sqrt(times)))
    share = direct + mirrored
    time = (direct - mirrored) / speed / np.where(share > 0.02, share, np.nan)
    return {("share", "hit"): chance(share), ("time", "hit"): Answer(time)}


def passage(rng: Random) -> Problem:
    """Brownian motion meets a level that moves. The condition is written in several ways."""
    gain, sink = pick(rng, 1, 1, -0.3) * between(rng, 0.2, 8), pick(rng, 0, between(rng, 0.1, 1))
    gap = "(y - 1 + sink * speed * t)"
    stop = pick(rng, f"{gap} >= 0", f"{gap}^3 >= 0", f"tanh(5 * {gap}) >= 0")
    return Units.draw(rng).problem(
        "gain - sink",
        "1",
        {"stops": {"hit": stop}},
        {"gain": gain, "sink": sink},
        0,
        between(rng, 0.3, 300),
        lambda times: first_passage(gain, times),
    )


def receiver(rng: Random) -> Problem:
    """A small sphere catches diffusing molecules, by Smoluchowski's formula."""
    a, diffusion = between(rng, 1e-8, 10), between(rng, 1e-10, 100)
    r = rounded(a * between(rng, 1.5, 60))

    def exact(times: Floats) -> Answers:
        return {("share", "caught"): chance(a / r * erfc((r - a) / np.sqrt(4 * diffusion * times)))}

    stop = pick(rng, "x^2 + y^2 + z^2 <= a^2", "sqrt(x^2 + y^2 + z^2) <= a")
    model = {
        "variables": {name: {"drift": 0, "noise": "sqrt(2 * D)"} for name in "xyz"},
        "stops": {"caught": stop},
    }
    end = between(rng, 0.3, 30) * r * r / diffusion
    return Problem(model, {"a": a, "D": diffusion}, {"x": r, "y": 0, "z": 0}, end, exact)


def layer(rng: Random) -> Problem:
    """Mixing falls steeply within a thin layer, and an even spread stays even."""
    above, depth, width = between(rng, 1e-4, 10), rng.integers(2, 9) / 10, between(rng, 3e-3, 0.05)
    below = rounded(above / between(rng, 3, 100))

    def exact(times: Floats) -> Answers:
        one = np.ones_like(times)
        return moments("z", one / 2, one / 12, one / 80) | {("mean", "top"): chance(depth * one)}

    slope = "-(above - below) / (2 * width * cosh((z - depth) / width)^2)"
    model = {
        "expressions": {"K": "below + (above - below) * (1 - tanh((z - depth) / width)) / 2"},
        "variables": {"z": {"drift": slope, "noise": "sqrt(2 * K)", "lower": 0, "upper": 1}},
        "observables": {"top": "z < depth"},
    }
    parameters = {"above": above, "below": below, "depth": float(depth), "width": width}
    end = between(rng, 0.01, 0.3) / above
    return Problem(model, parameters, {"z": "uniform(0, 1)"}, end, exact)


def polynomial_moments(
    drift: tuple[float, float], variance: tuple[float, float, float], start: float, times: Floats
) -> Floats:
    """E[y^k] up to k = 4, where the drift is linear in y and the noise's variance quadratic."""
    k = np.arange(5.0)
    pairs = k * (k - 1) / 2
    matrix = np.diag(k * drift[1] + pairs * variance[2]) + np.diag(pairs[2:] * variance[0], -2)
    matrix += np.diag((k * drift[0] + pairs * variance[1])[1:], -1)
    return np.asarray(expm(matrix * times[:, None, None]) @ start**k).T


def affine(k: Any, level: float, s: float, weight: Any, start: float, times: Floats) -> Any:
    """E exp(-weight ∫v), where dv = (level - k v) dt + s √v dW. k and the weight may be complex."""
    rate = np.sqrt(k * k + 2 * s * s * weight)
    ratio, fade = (k - rate) / (k + rate), np.exp(-rate * times)
    slope = (k - rate) * (1 - fade) / (1 - ratio * fade)
    offset = level * ((k - rate) * times - 2 * np.log((1 - ratio * fade) / (1 - ratio)))
    return np.exp((offset + slope * start) / (s * s))


def bond(rng: Random) -> Problem:
    """A square-root rate, mostly one that reaches 0, and the discount that it gives."""
    k, m = between(rng, 0.05, 2), between(rng, 0.02, 0.2)
    s, start = rounded((2 * k * m / between(rng, 0.08, 3)) ** 0.5), between(rng, 0.01, 0.2)

    def exact(times: Floats) -> Answers:
        price, square = (affine(k, k * m, s, weight, start, times) for weight in (1, 2))
        discount = Answer(price, np.sqrt(np.maximum(square - price**2, 0)), 1e-12)
        rate = raw_moments("r", polynomial_moments((k * m, -k), (0, s * s, 0), start, times))
        return rate | {("mean", "discount"): discount}

    rate = {"drift": "k * (m - r)", "noise": "s * sqrt(r)", "lower": 0, "at_lower": "truncate"}
    model = {
        "variables": {"r": rate, "I": {"drift": "r"}},
        "observables": {"discount": "exp(-I)"},
    }
    parameters = {"k": k, "m": m, "s": s}
    return Problem(model, parameters, {"r": start, "I": 0}, between(rng, 1, 20), exact)


def heston_put(k: float, m: float, s: float, rho: float, strike: float, times: Floats) -> Answer:
    """For S = 1 and v = m at the start, by Fourier's method along Re z = ½, where
    E min(S, K) = (1/π) ∫ Re[K^(1-z) E S^z] / |z|² du."""

    def integrand(u: float) -> Any:
        z = 0.5 + 1j * u
        power = affine(k - rho * s * z, k * m, s, z * (1 - z) / 2, m, times)
        return (strike ** (1 - z) * power).real / abs(z) ** 2 / np.pi

    capped, error = quad_vec(integrand, 0, np.inf, epsabs=1e-7, limit=200)
    return Answer(strike - capped, slack=error)


def heston(rng: Random) -> Problem:
    """A variance that reaches 0, and a price whose noise is correlated with its own."""
    k, m, s = between(rng, 0.3, 3), between(rng, 0.02, 0.1), between(rng, 0.2, 1)
    rho, price = round(rng.uniform(-0.9, 0.1), 1), pick(rng, 1, 100, 25_000)
    strike = pick(rng, 1, 1, 1.1)

    def exact(times: Floats) -> Answers:
        put = heston_put(k, m, s, rho, strike, times)
        answers = raw_moments("v", polynomial_moments((k * m, -k), (0, s * s, 0), m, times))
        return answers | {("mean", "put"): Answer(price * put.value, slack=price * put.slack)}

    variance = {"drift": "k * (m - v)", "noise": "s * sqrt(v)", "lower": 0, "at_lower": "truncate"}
    model = {
        "variables": {"S": {"drift": 0, "noise": "sqrt(v) * S"}, "v": variance},
        "correlation": {"processes": ["S", "v"], "matrix": [[1, "rho"], ["rho", 1]]},
        "observables": {"put": "max(strike - S, 0)"},
    }
    parameters = {"k": k, "m": m, "s": s, "rho": rho, "strike": price * strike}
    return Problem(model, parameters, {"S": price, "v": m}, between(rng, 0.5, 10), exact)


def alleles(rng: Random) -> Problem:
    """Wright and Fisher's frequency, whose noise vanishes at both bounds."""
    n, start = between(rng, 10, 1e6), between(rng, 0.01, 0.9)
    gain, loss = (rounded(between(rng, 0.05, 2) / n) for _ in range(2))

    def exact(times: Floats) -> Answers:
        powers = polynomial_moments((gain, -gain - loss), (0, 1 / n, -1 / n), start, times)
        mixed = powers[1] - powers[2]
        spread = np.sqrt(np.maximum(powers[2] - 2 * powers[3] + powers[4] - mixed**2, 0))
        return raw_moments("p", powers) | {("mean", "mixed"): Answer(mixed, spread)}

    frequency = {"drift": "gain * (1 - p) - loss * p", "noise": "sqrt(p * (1 - p) / n)"}
    bounds = {"lower": 0, "upper": 1, "at_lower": "truncate", "at_upper": "truncate"}
    model = {"variables": {"p": frequency | bounds}, "observables": {"mixed": "p * (1 - p)"}}
    parameters = {"n": n, "gain": gain, "loss": loss}
    return Problem(model, parameters, {"p": start}, n * between(rng, 0.1, 10), exact)


def repulsion(rng: Random) -> Problem:
    """A pole that pushes away, and is never reached. The square has square-root noise."""
    d, start = between(rng, 2.5, 8), between(rng, 0.05, 3)

    def exact(times: Floats) -> Answers:
        answers = raw_moments("square", polynomial_moments((d, -2), (0, 4, 0), start**2, times))
        return answers | {("mean", "through"): Answer(0 * times)}

    more, end = {"observables": {"square": "y^2", "through": "y < 0"}}, between(rng, 0.5, 10)
    return Units.draw(rng).problem("(d - 1) / (2 * y) - y", "1", more, {"d": d}, start, end, exact)


def growth(rng: Random) -> Problem:
    """Geometric Brownian motion. Few paths carry its mean, so the stated error is judged alone."""
    s, start = between(rng, 0.05, 2), between(rng, 1e-9, 1e9)
    rate = rounded(s * s * rng.uniform(-1, 1))

    def exact(times: Floats) -> Answers:
        drift, variance = (rate - s * s / 2) * times, s * s * times
        return {
            ("mean", "S"): Answer(start * np.exp(rate * times)),
            ("mean", "down"): chance(ndtr(-drift / np.sqrt(variance))),
        }

    model = {
        "variables": {"S": {"drift": "rate * S", "noise": "s * S"}},
        "observables": {"down": "S < start"},
    }
    parameters = {"s": s, "rate": rate, "start": start}
    return Problem(model, parameters, {"S": start}, between(rng, 0.1, 16) / s**2, exact)


def circle(rng: Random) -> Problem:
    """A phase that diffuses. The radius has no spread, and is held to twice `time.accuracy`."""
    w, radius = between(rng, 1e-2, 1e3), between(rng, 1e-6, 1e3)
    s = rounded(w**0.5 * between(rng, 0.1, 1))

    def exact(times: Floats) -> Answers:
        once, twice = (np.exp(k * (1j * w - k * s * s / 2) * times) for k in (1, 2))
        spread = radius * np.sqrt(np.maximum((1 + twice.real) / 2 - once.real**2, 0))
        return {
            ("mean", "x"): Answer(radius * once.real, spread),
            ("mean", "radius"): Answer(radius + 0 * times, slack=2e-4 * radius),
        }

    model = {
        "calculus": "stratonovich",
        "variables": {
            "x": {"drift": "-w * y", "noise": {"phase": "-s * y"}},
            "y": {"drift": "w * x", "noise": {"phase": "s * x"}},
        },
        "observables": {"radius": "sqrt(x^2 + y^2)"},
    }
    return Problem(model, {"w": w, "s": s}, {"x": radius, "y": 0}, between(rng, 2, 30) / w, exact)


def oscillator(rng: Random) -> Problem:
    """A lightly damped mass, pushed by a force with a short memory. All three are normal."""
    w, start = between(rng, 1e-2, 1e4), pick(rng, 0, between(rng, 1, 30))
    damping, fast = rounded(w * between(rng, 0.02, 2)), rounded(w * between(rng, 1, 300))
    s = rounded(fast * (2 * damping) ** 0.5 * w)
    # For x, v / w and f / w², in the time w t, so that the matrix is well scaled.
    matrix = np.array([[0, 1, 0], [-1, -damping / w, 1], [0, 0, -fast / w]])
    steady = solve_continuous_lyapunov(matrix, -np.diag([0, 0, s * s / w**5]))

    def exact(times: Floats) -> Answers:
        answers: Answers = {}
        flows = expm(matrix * w * times[:, None, None])
        covariance = steady - flows @ steady @ flows.transpose(0, 2, 1)
        for i, name in enumerate("xvf"):
            # The difference loses the digits of a variance that has hardly begun to grow.
            known = np.where(covariance[:, i, i] > 1e-8 * steady[i, i], w**i, np.nan)
            answers |= normal(name, known * start * flows[:, i, 0], known**2 * covariance[:, i, i])
        return answers

    variables = {
        "x": {"drift": "v"},
        "v": {"drift": "f - w^2 * x - damping * v"},
        "f": {"drift": "-fast * f", "noise": "s"},
    }
    parameters = {"w": w, "damping": damping, "fast": fast, "s": s}
    initial = {"x": start, "v": 0, "f": 0}
    return Problem({"variables": variables}, parameters, initial, between(rng, 3, 60) / w, exact)


FAMILIES: list[Family] = [
    *(relaxation, pulse, passage, receiver, layer, bond, heston, alleles, repulsion, growth),
    *(circle, oscillator),
]
