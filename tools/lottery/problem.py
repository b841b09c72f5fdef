"""What a family draws: a model, its start and span, and its exact answers at any times."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from trials import Random, between, pick, rounded

from parasde.storage import Floats

Model = dict[str, Any]  # the tables of an equation file


@dataclass(frozen=True)
class Answer:
    """One statistic at each time. NaN is not compared."""

    value: Floats
    # The standard error times √particles. At 0 the run's stated error stands alone.
    spread: Floats | float = 0.0
    slack: Floats | float = 0.0  # a bound on the value's own error


# By statistic and name: `mean` or `sd` of a quantity, `share` or `time` of a stop.
Answers = dict[tuple[str, str], Answer]


@dataclass(frozen=True)
class Problem:
    model: Model  # without the parameters and the initial values
    parameters: dict[str, float]
    initial: dict[str, float | str]
    end: float
    exact: Callable[[Floats], Answers]


Family = Callable[[Random], Problem]


def moments(name: str, mean: Floats, variance: Floats, fourth: Floats) -> Answers:
    """From the central moments. A sample's spread is compared only where its tail is light
    enough for a normal error: up to a kurtosis of 100."""
    sd = np.sqrt(np.maximum(variance, 0))
    kurtosis = fourth / np.where((variance > 1e-100) & (fourth > 0), variance**2, np.nan)
    spread = sd * np.sqrt(np.clip(kurtosis - 1, 0, 100) / 4)
    return {
        ("mean", name): Answer(mean, sd),
        ("sd", name): Answer(np.where(kurtosis < 100, sd, np.nan), spread),
    }


def raw_moments(name: str, powers: Floats) -> Answers:
    """From E[x^k], for k from 0 to 4 along the first axis."""
    _, m1, m2, m3, m4 = powers
    return moments(name, m1, m2 - m1**2, m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4)


def normal(name: str, mean: Floats, variance: Floats) -> Answers:
    return moments(name, mean, variance, 3 * variance**2)


def chance(value: Floats) -> Answer:
    return Answer(value, np.sqrt(np.maximum(value * (1 - value), 0)))


@dataclass(frozen=True)
class Units:
    """The same equation as a user might state it: x = origin + size·y, at another speed."""

    origin: float
    size: float
    speed: float

    @classmethod
    def draw(cls, rng: Random) -> "Units":
        size = pick(rng, 1.0, between(rng, 1e-9, 1e6))
        offset = pick(rng, 0, 0, between(rng, 1, 1e3), -between(rng, 1e3, 1e8))
        return cls(rounded(size * offset), size, pick(rng, 1.0, between(rng, 1e-6, 1e6)))

    def place(self, y: float) -> float:
        return self.origin + self.size * y

    def problem(
        self,
        drift: str,
        noise: str,
        more: Model,
        parameters: dict[str, float],
        start: float | tuple[float, float],
        end: float,
        exact: Callable[[Floats], Answers],
    ) -> Problem:
        """Everything is given for y, in its own time. A pair is a normal start."""
        variable = {
            "drift": f"size * speed * ({drift})",
            "noise": f"size * sqrt(speed) * ({noise})",
        }
        model = {"expressions": {"y": "(x - origin) / size"}, "variables": {"x": variable}, **more}
        initial = (
            f"normal({self.place(start[0])!r}, {self.size * start[1]!r})"
            if isinstance(start, tuple)
            else self.place(start)
        )
        return Problem(
            model,
            parameters | vars(self),
            {"x": initial},
            end / self.speed,
            lambda times: self.convert(exact(times * self.speed)),
        )

    def convert(self, answers: Answers) -> Answers:
        converted = {}
        for (statistic, name), answer in answers.items():
            factor = self.size if name == "y" else 1 / self.speed if statistic == "time" else 1
            shift = self.origin if (statistic, name) == ("mean", "y") else 0
            # Rounding limits every sum near the origin.
            slack = factor * answer.slack + (4e-16 * abs(self.origin) if name == "y" else 0)
            converted[statistic, "x" if name == "y" else name] = Answer(
                shift + factor * answer.value, factor * answer.spread, slack
            )
        return converted
