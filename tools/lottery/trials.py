"""Drawing and running seeded trials, for the lottery and for the campaign of rare events."""

import argparse
import os
import resource
import subprocess
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

Random = np.random.Generator


class Reported(Protocol):
    @property
    def line(self) -> str: ...


Outcome = TypeVar("Outcome", bound=Reported)


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def between(rng: Random, low: float, high: float) -> float:
    """Even in the logarithm, to three digits."""
    return rounded(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng: Random, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def make_parser(
    about: str | None, families: Collection[str], count: int
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("build", type=Path, help="the folder of the program")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=count, help="the number of draws")
    parser.add_argument("--family", nargs="+", choices=families, default=list(families))
    parser.add_argument("--jobs", type=int, default=1, help="draws at once")
    parser.add_argument("--seconds", type=int, default=60, help="the processor time of a run")
    parser.add_argument("--set", action="append", default=[], help="a setting for every run")
    return parser


def run_within(
    words: Sequence[str | Path], seconds: int
) -> tuple[subprocess.CompletedProcess[str], float]:
    """On one thread, and killed after that much processor time. Gives the time that it took."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    done = subprocess.run(
        words,
        capture_output=True,
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        preexec_fn=partial(resource.setrlimit, resource.RLIMIT_CPU, (seconds, seconds)),
    )
    return done, resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def run_trials(
    trial: Callable[[argparse.Namespace, str, int], Outcome],
    options: argparse.Namespace,
    cache: str,
) -> list[Outcome]:
    """The seeds take the families in turn. Each outcome's line is printed as it comes."""
    os.environ.setdefault("PARASDE_CACHE", str(options.build / cache))
    seeds = range(options.first, options.first + options.count)
    families = [options.family[seed % len(options.family)] for seed in seeds]
    outcomes = []
    with ProcessPoolExecutor(options.jobs) as pool:
        for outcome in pool.map(partial(trial, options), families, seeds):
            print(outcome.line, flush=True)
            outcomes.append(outcome)
    return outcomes
