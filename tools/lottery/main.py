"""Draws ordinary models and settings at random, leaves the step and the scheme to the program, and
holds each result against exact answers. docs/lottery.md explains the outcomes."""

import argparse
import signal
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from draws import FAMILIES, Draw, draw
from trials import make_parser, run_trials, run_within
from verdict import compare, limit

from parasde.errors import UserError
from parasde.running.cache import compile_file

KINDS = "right", "warned", "failed", "SILENT"


@dataclass(frozen=True)
class Outcome:
    kind: str
    family: str
    seconds: float
    line: str


def solve(drawn: Draw, options: argparse.Namespace, folder: Path) -> tuple[int, str, float]:
    """The exit status, the warnings or the error, and the processor time."""
    text, settings = drawn.compiled_model()
    source = folder / f"{drawn.family}.toml"
    source.write_text(text, encoding="utf-8")
    try:
        model = compile_file(source).path
    except UserError as error:
        return 2, str(error), 0
    settings = {"model.name": model, "output.ensembles": "none", **settings}
    words = [options.build / "parasde", drawn.command, "--quiet", "-o", folder / "result.h5"]
    for setting in *(f"{key}={value}" for key, value in settings.items()), *options.set:
        words += ["--set", setting]
    done, seconds = run_within(words, options.seconds)
    late = done.returncode == -signal.SIGKILL
    return done.returncode, "out of time" if late else " ".join(done.stderr.split()), seconds


def trial(options: argparse.Namespace, family: str, seed: int) -> Outcome:
    drawn = draw(family, seed)
    answers = drawn.problem.exact(drawn.times)
    with TemporaryDirectory() as scratch:
        status, said, seconds = solve(drawn, options, Path(scratch))
        if status:
            kind, finding = "failed", f"status {status}"
        else:
            result = Path(scratch) / "result.h5"
            comparisons = list(compare(result, answers, drawn.times, drawn.particles))
            worst = max(comparisons)
            wrong = worst.z > limit(len(comparisons))
            kind = "warned" if said else "SILENT" if wrong else "right"
            finding = f"z {worst.z:.3g}" + (f", wrong: {worst.text}" if wrong else "")
    line = f"{kind:7}{family:11}{seed:6} {drawn.command:9} {seconds:5.1f} s  {finding}"
    if kind != "right":
        line += f"; {said[:200]}" if said else ""
        line += f"; see {drawn.keep(options.build / 'lottery', answers)}"
    return Outcome(kind, family, seconds, line)


def summarise(outcomes: list[Outcome]) -> None:
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[outcome.family].append(outcome)
    print(f"\n{'':11}", *(f"{kind:>7}" for kind in KINDS), " seconds")
    for name, group in *sorted(groups.items()), ("all", outcomes):
        counts = Counter(outcome.kind for outcome in group)
        seconds = sum(outcome.seconds for outcome in group)
        print(f"{name:11}", *(f"{counts[kind]:7}" for kind in KINDS), f"{seconds:8.1f}")


def main() -> int:
    outcomes = run_trials(
        trial, make_parser(__doc__, FAMILIES, len(FAMILIES)).parse_args(), "lottery"
    )
    summarise(outcomes)
    return any(outcome.kind == "SILENT" for outcome in outcomes)


if __name__ == "__main__":
    sys.exit(main())
