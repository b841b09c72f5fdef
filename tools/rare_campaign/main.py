"""Draws rare events with exact answers, and compares each run's errors with those that it states.
docs/rare.md has the figures."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import barriers
import h5py
import networks
import numpy as np
import tails
import tomli_w
from rare_problem import Problem
from trials import make_parser, run_trials, run_within

from parasde.running.cache import compile_file

FAMILIES = {f.__name__: f for f in (*barriers.FAMILIES, *tails.FAMILIES, *networks.FAMILIES)}
DATASETS = {
    "mean": ("observed/names", "observed/mean", "observed/error"),
    "share": ("stopped/names", "stopped/mass", "stopped/error"),
    "time": ("stopped/names", "stopped/time_mean", "stopped/time_error"),
}
RMS_LIMITS, MOST_ERRORS = (0.8, 1.25), 4.5


@dataclass(frozen=True)
class Outcome:
    family: str
    seconds: float
    scores: list[float]  # each answer's error over its stated one; none if the run failed
    line: str


def command(problem: Problem, seed: int, options: argparse.Namespace, folder: Path) -> list[str]:
    """A family's draws share one compiled model."""
    source = folder / "model.toml"
    source.write_text(
        tomli_w.dumps({"parameters": dict.fromkeys(problem.parameters, 1)} | problem.model)
    )
    settings = {
        "model.name": compile_file(source).path,
        "time.end": problem.end,
        "rare.target": problem.target,
        "ensemble.seed": seed,
    } | {f"parameters.{name}": value for name, value in problem.parameters.items()}
    if problem.times:
        settings["output.times"] = ",".join(map(str, problem.times))
    words = [f"--set={key}={value}" for key, value in settings.items()]
    return [
        str(options.build / "parasde"),
        problem.command,
        *words,
        *(f"--set={s}" for s in options.set),
    ]


def scores_of(problem: Problem, path: Path) -> list[float]:
    scores = []
    with h5py.File(path) as result:
        for (statistic, name), exact in problem.exact.items():
            names, *paths = DATASETS[statistic]
            column, rows = list(result[names].asstr()).index(name), np.size(exact)
            value, error = (np.atleast_1d(result[at][..., column])[-rows:] for at in paths)
            scores += list(np.nan_to_num((value - exact) / error, nan=np.inf, posinf=np.inf))
    return scores


def trial(options: argparse.Namespace, family: str, seed: int) -> Outcome:
    problem = FAMILIES[family](np.random.default_rng(seed))
    with TemporaryDirectory() as scratch:
        words, path = command(problem, seed, options, Path(scratch)), Path(scratch) / "result.h5"
        done, seconds = run_within([*words, "-o", path], options.seconds)
        scores = [] if done.returncode else scores_of(problem, path)
    least = min(np.min(exact) for exact in problem.exact.values())
    found = " ".join(f"{z:5.1f}" for z in scores) or f"status {done.returncode}"
    line = f"{family:11}{seed:6} to {problem.end:<9} {least:9.3g} {seconds:5.1f} s  {found}"
    if options.verbose:
        return Outcome(
            family, seconds, scores, f"{' '.join(words)}\n{done.stdout}{done.stderr}{line}"
        )
    return Outcome(
        family, seconds, scores, f"{line} {' '.join(done.stderr.split())[:160]}".rstrip()
    )


def summarise(name: str, outcomes: list[Outcome]) -> bool:
    """Each run counts once in the root mean square, however many answers it has."""
    finished = [outcome.scores for outcome in outcomes if outcome.scores]
    rms = float(np.sqrt(np.mean([float(np.mean(np.square(z))) for z in finished] or [np.nan])))
    largest = max((abs(z) for scores in finished for z in scores), default=np.nan)
    seconds = [outcome.seconds for outcome in outcomes]
    print(
        f"{name:11}{len(outcomes):6}{len(outcomes) - len(finished):8}{rms:7.2f}{largest:9.1f}"
        f"{np.median(seconds):9.1f}{max(seconds):9.1f}"
    )
    return RMS_LIMITS[0] <= rms <= RMS_LIMITS[1] and largest <= MOST_ERRORS


def main() -> int:
    parser = make_parser(__doc__, FAMILIES, 20 * len(FAMILIES))
    parser.add_argument("--verbose", action="store_true", help="show each command and its output")
    outcomes = run_trials(trial, parser.parse_args(), "rare-campaign")
    print(f"\n{'':11}{'runs':>6}{'failed':>8}{'rms':>7}{'largest':>9}{'median s':>9}{'most s':>9}")
    for family in dict.fromkeys(outcome.family for outcome in outcomes):
        summarise(family, [outcome for outcome in outcomes if outcome.family == family])
    return not summarise("all", outcomes)


if __name__ == "__main__":
    sys.exit(main())
