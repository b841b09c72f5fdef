"""Random numbers, as <parasde/draws.h> makes them: each is a function of a seed and an index."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from parasde.model.ir.expression import (
    HALF,
    VARIABLE,
    ZERO,
    Expression,
    Operation,
    number,
    substitute,
    walk,
)
from parasde.model.ir.functions import LOG, LOG1P, SQRT
from parasde.model.ir.interval import ANY, Interval

SEED = VARIABLE.named("draws.seed")
LEADING = 1 << 23


@dataclass(frozen=True)
class Law:
    typical: Callable[[float, float], float]
    is_valid: Callable[[float, float], bool]
    needs: str
    is_positive: bool = True  # or at least not negative


def _located(what: str) -> Law:
    return Law(lambda a, b: a or b, lambda a, b: b >= 0, f"a {what} of at least 0", False)


# In the order of parasde_law, with its arguments a and b.
LAWS = {
    "uniform": Law(lambda a, b: (a + b) / 2 or b, lambda a, b: a <= b, "low <= high", False),
    "normal": _located("standard deviation"),
    "lognormal": Law(
        lambda a, b: math.exp(min(a, 700)),
        lambda a, b: b >= 0 and math.isfinite(a),
        "a positive mean and a standard deviation of at least 0",
    ),
    "exponential": Law(lambda a, b: a, lambda a, b: a >= 0, "a mean of at least 0"),
    "gamma": Law(lambda a, b: a * b, lambda a, b: a > 0 and b >= 0, "a positive shape and scale"),
    "cauchy": _located("scale"),
    "laplace": _located("scale"),
    "rayleigh": Law(lambda a, b: a, lambda a, b: a >= 0, "a scale of at least 0"),
    "poisson": Law(lambda a, b: a, lambda a, b: a >= 0, "a mean of at least 0"),
    "binomial": Law(
        lambda a, b: a * b,
        lambda a, b: a >= 0 and a.is_integer() and 0 <= b <= 1,
        "a whole number of trials and a chance from 0 to 1",
    ),
    "geometric": Law(
        lambda a, b: 1 / a - 1 if a else math.nan,
        lambda a, b: 0 < a <= 1,
        "the chance of success, above 0 and at most 1; for the mean m it is 1 / (1 + m)",
    ),
}


def law_numbered(index: float) -> tuple[str, Law]:
    return list(LAWS.items())[int(index)]


def _typical(_seed: float, _index: float, law: float, *arguments: float) -> float:
    a, b, low, high = arguments
    return min(max(law_numbered(law)[1].typical(a, b), low), high)


def _support(_seed: Interval, _index: Interval, law: Interval, *arguments: Interval) -> Interval:
    name, known = law_numbered(law[0])
    a, b, low, high = arguments
    least, most = (a[0], b[1]) if name == "uniform" else (0, ANY[1]) if known.is_positive else ANY
    return max(least, low[0]), min(most, high[1])


# Evaluating it gives a typical value.
DRAW = Operation(
    "draw",
    "parasde_draw_within({0}, (int){1}, (int){2}, {3}, {4}, {5}, {6})",
    _typical,
    _support,
    None,
)


def draw(
    index: int,
    law: str,
    a: Expression,
    b: Expression = ZERO,
    within: tuple[Expression, ...] = (number(-math.inf), number(math.inf)),
) -> Expression:
    return DRAW(SEED, number(index), number(list(LAWS).index(law)), a, b, *within)


def with_leading_draw(changes: dict[str, Expression]) -> dict[str, Expression]:
    """Marks one draw as PARASDE_LEADING_DRAW does, and a uniform one only if there is no other."""
    draws = [node for node in walk(changes.values()) if node.operation is DRAW]
    if not draws:
        return changes
    index = min(draws, key=lambda node: node.operands[2] is ZERO).operands[1]
    marked = {
        node: DRAW(node.operands[0], number(index.value + LEADING), *node.operands[2:])
        for node in draws
        if node.operands[1] is index
    }
    return {name: substitute(x, marked) for name, x in changes.items()}


def logarithm_of(mean: Expression, sd: Expression) -> tuple[Expression, Expression]:
    """The mean and standard deviation of a lognormal variable's logarithm, from its own."""
    variance = LOG1P((sd / mean) * (sd / mean))
    return LOG(mean) - HALF * variance, SQRT(variance)


def is_random(roots: Iterable[Expression]) -> bool:
    return SEED in walk(roots)
