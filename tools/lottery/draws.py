"""A draw: a family's problem with random settings, and the files that state it."""

import copy
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import counts
import diffusions
import formulas
import mixtures
import numpy as np
import tomli_w
from problem import Answers, Model, Problem
from trials import Random, between, pick, rounded

from parasde.storage import Floats

FAMILIES = {
    family.__name__: family
    for family in (*diffusions.FAMILIES, *counts.FAMILIES, *formulas.FAMILIES, *mixtures.FAMILIES)
}
WRITTEN_IN = 1 / 16  # the share of draws with numbers in place of parameters, compiled singly


def write_in(entry: Any, numbers: dict[str, float]) -> Any:
    if isinstance(entry, dict):
        return {key: write_in(value, numbers) for key, value in entry.items()}
    if isinstance(entry, list):
        return [write_in(value, numbers) for value in entry]
    if isinstance(entry, str):
        return re.sub(rf"\b({'|'.join(numbers)})\b", lambda name: f"({numbers[name[0]]})", entry)
    return entry


@dataclass(frozen=True)
class Draw:
    family: str
    seed: int
    problem: Problem
    command: str
    particles: int
    settings: dict[str, object]  # of the case, but for the parameters and initial values
    times: Floats  # the output times that are compared; the last is the end
    written_in: bool

    def model(self, parameters: dict[str, float], initial: dict[str, Any]) -> str:
        model: Model = copy.deepcopy(self.problem.model)
        for name, value in initial.items():
            model["variables"][name]["initial"] = value
        if self.written_in:
            return tomli_w.dumps(write_in(model, parameters))
        return tomli_w.dumps({"parameters": parameters} | model)

    def own_model(self) -> str:
        return self.model(self.problem.parameters, self.problem.initial)

    def compiled_model(self) -> tuple[str, dict[str, object]]:
        """The text that a family's draws share, and the settings that make it this one."""
        if self.written_in:
            return self.own_model(), self.settings
        problem = self.problem
        start = 1 if "reactions" in problem.model else 0.5
        text = self.model(
            dict.fromkeys(problem.parameters, 1), dict.fromkeys(problem.initial, start)
        )
        settings = {f"parameters.{name}": value for name, value in problem.parameters.items()}
        starts = {f"initial.{name}": value for name, value in problem.initial.items()}
        return text, {**self.settings, **settings, **starts}

    def keep(self, folder: Path, answers: Answers) -> Path:
        """The model with its own numbers, under its settings and its exact answers."""
        lines = [
            f"# make lottery FAMILY={self.family} FIRST={self.seed} COUNT=1",
            f"# {self.command}: " + " ".join(f"{k}={v}" for k, v in self.settings.items()),
        ]
        for (statistic, name), answer in answers.items():
            slack = answer.slack + 0 * answer.value
            values = [
                f"{statistic} {name}@{time:.12g} = {value:.15g} ± {own:.2g}"
                for time, value, own in zip(self.times, answer.value, slack, strict=True)
                if np.isfinite(value) and (statistic != "time" or time == self.times[-1])
            ]
            lines += ["# right: " + "; ".join(values)] if values else []
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{self.family}-{self.seed}.toml"
        path.write_text("\n".join(lines) + "\n" + self.own_model(), encoding="utf-8")
        return path


def output_times(rng: Random, end: float, slices: int) -> tuple[object, Floats]:
    """The setting, and at most five of its times: the first two, the last and two more."""
    setting = pick(rng, "slices", "slices", 7, 150, "early")
    if setting == "early":
        early = {rounded(end * between(rng, 1e-3, 0.9)) for _ in range(4)}
        times = np.array([*sorted(early), end])
        return ",".join(repr(float(time)) for time in times), times
    count = slices if setting == "slices" else setting
    rows = np.unique([1, min(2, count), count, *rng.integers(1, count + 1, 2)])
    return setting, end * rows / count


def draw(family: str, seed: int) -> Draw:
    """Depends on nothing but the two."""
    rng = np.random.default_rng([seed, *family.encode()])
    problem = FAMILIES[family](rng)
    end, slices = rounded(problem.end), pick(rng, 1, 5, 20, 20, 20, 100)
    particles = pick(rng, 5_000, 20_000, 20_000, 100_000)
    listed, times = output_times(rng, end, slices)
    settings = {
        "time.end": end,
        "time.slices": slices,
        "output.times": listed,
        "ensemble.particles": particles,
        "ensemble.seed": seed,
    }
    command, written_in = pick(rng, "run", "reference"), rng.random() < WRITTEN_IN
    return Draw(family, seed, problem, command, particles, settings, times, written_in)
