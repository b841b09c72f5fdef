"""The time of one build over that of an earlier one, in interleaved rounds on one core."""

import argparse
import os
import resource
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from kernel_race import compiled
from report import heading, ratios, row

import parasde

KERNEL_PARTICLES = {"avx512": 100_000, "avx2": 50_000, "portable": 4_000}
COMMANDS = {
    "run, with coarse = wells": ["run", "--set", "parareal.coarse=wells"],
    "reference": ["reference"],
}
FIELD_CASE = "time.end=32 time.slices=16 ensemble.particles=8192"
LORENZ_CASE = "time.end=8 time.slices=2 time.step=0.001 time.scheme=order2 ensemble.particles=512"
LORENZ_STEPS = 8000 * 512 * 264  # of a variable
PARTS = "kernels", "default", "auto", "lorenz96", "field"
AUTO_MODELS = "chemical", "stiff", "crossed"


def step_nanoseconds(kernel: str, build: Path) -> float:
    return 1e9 * compiled(build, kernel, None, KERNEL_PARTICLES[kernel])[0]


def processor_seconds(arguments: list[str], build: Path) -> float:
    """Of the whole process, from MPI's start to the result on disk."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        command = [str(build / "parasde"), *arguments, "--quiet"]
        subprocess.run(command, cwd=folder, env={**os.environ, "OMP_NUM_THREADS": "1"}, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def auto_seconds(model: str, build: Path) -> float:
    """Each build runs the model as its own tools have compiled it."""
    name = model if model == "chemical" else build / f"bench/{model}.so"
    settings = [
        f"model.name={name}",
        *(FIELD_CASE if model == "field" else "time.step=auto").split(),
    ]
    return processor_seconds(["reference", *(f"--set={each}" for each in settings)], build)


def lorenz_nanoseconds(build: Path) -> float:
    """Of a variable's step, from the run's own timer."""
    settings = [f"model.name={build / 'bench/lorenz96.so'}", *LORENZ_CASE.split()]
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/result.h5"
        processor_seconds(["reference", "-o", path, *(f"--set={x}" for x in settings)], build)
        with parasde.open(path) as result:
            return 1e9 * float(result.timing.fine.sum()) / LORENZ_STEPS


def contest(
    label: str, unit: str, measure: Callable[[Path], float], builds: list[Path], rounds: int
) -> None:
    """The earlier build runs before and after today's: that cancels drift and shows the noise."""
    today, earlier = builds
    before, now, after = zip(
        *([measure(build) for build in (earlier, today, earlier)] for _ in range(rounds)),
        strict=True,
    )
    then = [(first + second) / 2 for first, second in zip(before, after, strict=True)]
    row(label, ratios(now, then), "x", f"{median(now):.3g} against {median(then):.3g} {unit}")
    row("  noise: the earlier build against itself", ratios(after, before), "x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("builds", type=Path, nargs=2, metavar="BUILD", help="today's, the earlier")
    parser.add_argument("--rounds", type=int, default=5, help="the kernels take twice as many")
    parser.add_argument("--set", action="append", default=[], help="changes the case, for a trial")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    builds = [build.resolve() for build in arguments.builds]
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("Today's processor time over the earlier build's: the median, and the range over rounds.")

    parts, rounds = arguments.only, arguments.rounds

    def both_have(model: str) -> bool:
        return model == "chemical" or all((x / f"bench/{model}.so").exists() for x in builds)

    if "kernels" in parts:
        heading("A particle's step in the chemical model")
        for kernel in KERNEL_PARTICLES:
            if all(compiled(build, kernel, None, 64) for build in builds):
                contest(kernel, "ns", partial(step_nanoseconds, kernel), builds, 2 * rounds)
    if "default" in parts:
        heading(" ".join(["The default case on one rank", *arguments.set]))
        changes = [word for setting in arguments.set for word in ("--set", setting)]
        for label, words in COMMANDS.items():
            contest(label, "s", partial(processor_seconds, words + changes), builds, rounds)
    if "auto" in parts:
        heading("The time to an accuracy, with time.step = auto")
        for model in filter(both_have, AUTO_MODELS):
            contest(model, "s", partial(auto_seconds, model), builds, rounds)
    if "lorenz96" in parts and both_have("lorenz96"):
        heading("A variable's step in Lorenz's two-scale model")
        contest("order2", "ns", lorenz_nanoseconds, builds, rounds)
    if "field" in parts and both_have("field"):
        heading("The field of 64 points, with time.step = auto")
        contest("reference", "s", partial(auto_seconds, "field"), builds, 1)


if __name__ == "__main__":
    main()
