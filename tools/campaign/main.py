"""Runs many models with many seeds, and judges each run by a reference with four times the
particles and another seed. docs/estimate.md has the outcome."""

import argparse
import fnmatch
import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from cases import Case, all_cases

import parasde
from parasde.storage import Floats

REFERENCE_SEED = 10**6
MOST_SHARE_ERRORS = 5


@dataclass(frozen=True)
class Outcome:
    case: Case
    seed: int
    status: int
    work: float
    spans: int  # 1 if the run handed over
    d: float
    z: float
    at_floor: bool
    errors: Floats  # of the means and the stops' shares, in the errors that the two files state
    seconds: float = np.nan  # of processor time
    serial_seconds: float = np.nan  # the same for `reference`, with as many particles


class Campaign:
    def __init__(self, build: Path, settings: list[str]) -> None:
        self.build, self.settings, self.folder = build, settings, build / "campaign"
        self.folder.mkdir(exist_ok=True)

    def stem(self, name: str, case: Case) -> Path:
        return self.folder / f"{name}-{hashlib.sha256(case.text.encode()).hexdigest()[:8]}"

    def compile(self, case: Case) -> str:
        if not case.text:
            return case.model
        source, model = (self.stem(case.model, case).with_suffix(end) for end in (".toml", ".so"))
        if not model.exists():
            source.write_text(case.text)
            tool = [str(self.build / "parasde-tools"), "model", str(source), "-o", str(model)]
            subprocess.run(tool, check=True, stdout=subprocess.DEVNULL)
        return str(model)

    def solve(
        self, command: str, case: Case, particles: int, seed: int, output: Path
    ) -> tuple[int, float]:
        """The exit status, and the processor time."""
        settings = {
            "model.name": self.compile(case),
            "time.end": case.end,
            "time.slices": case.slices,
            "ensemble.particles": particles,
            "ensemble.seed": seed,
        }
        if (
            case.name == "chemical-long"
        ):  # which Euler's 400,000 steps would make the longest by far
            settings |= {"time.scheme": "order2", "time.step": 0.0125}
        words = [str(self.build / "parasde"), command, "-o", str(output), "--overwrite"]
        words += [word for key in settings for word in ("--set", f"{key}={settings[key]}")]
        for setting in self.settings if command == "run" else []:
            words += ["--set", setting]
        with output.with_suffix(".log").open("w") as log:
            environment = os.environ | {"OMP_NUM_THREADS": "1"}
            process = subprocess.Popen(words, stdout=log, stderr=log, env=environment)
            _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        return process.returncode, usage.ru_utime + usage.ru_stime

    def time_reference(self, case: Case) -> float:
        path = self.folder / f"{case.name}-serial.h5"
        status, seconds = self.solve("reference", case, case.particles, 1, path)
        path.unlink(missing_ok=True)
        return np.nan if status else seconds

    def reference(self, case: Case) -> Path:
        path = self.stem(f"{case.name}-{case.particles}-reference", case).with_suffix(".h5")
        if (
            not path.exists()
            and self.solve("reference", case, 4 * case.particles, REFERENCE_SEED, path)[0]
        ):
            sys.exit(f"the reference failed: see {path.with_suffix('.log')}")
        return path

    def trial(self, case: Case, seed: int) -> Outcome:
        path = self.folder / f"{case.name}-{seed}.h5"
        status, seconds = self.solve("run", case, case.particles, seed, path)
        if not path.exists():
            return Outcome(case, seed, status, np.nan, 0, np.nan, np.nan, False, np.empty(0))
        with parasde.open(path) as run, parasde.open(self.reference(case)) as reference:
            accuracy, spans = (
                parasde.judge(run, reference),
                run.learned.spans if run.learned else [1],
            )
            shares = share_errors(run, reference)
            outcome = Outcome(
                case,
                seed,
                status,
                run.work,
                int(spans[-1]),
                accuracy.d,
                accuracy.z,
                accuracy.at_floor and bool(np.all(np.abs(shares) <= MOST_SHARE_ERRORS)),
                np.concatenate([stated_errors(run, reference), shares]),
                seconds,
            )
            with path.with_suffix(".log").open("a") as log:
                print(accuracy.worst_d, accuracy.worst_z, parts_of(run), sep="\n", file=log)
        path.unlink()
        return outcome


def parts_of(run: parasde.Result) -> str:
    parts = run.learned.parts if run.learned else {}
    return "\n".join(f"{name}: {np.round(values, 2)}" for name, values in parts.items())


def stated_errors(run: parasde.Result, reference: parasde.Result) -> Floats:
    ours, theirs = run.observed, reference.observed
    assert ours and theirs
    errors = []
    for name in run.variables:
        error = np.hypot(ours.error[name], theirs.error[name])
        sampled = (run.sd[name] > 1e-9 * np.abs(run.mean[name])) & (error > 0)
        errors.append((run.mean[name] - reference.mean[name])[sampled] / error[sampled])
    return np.concatenate(errors)


def share_errors(run: parasde.Result, reference: parasde.Result) -> Floats:
    """In the errors of two serial runs, so that a stop that is lost can't hide behind its own."""
    if not (run.stopped and reference.stopped):
        return np.empty(0)
    ours, theirs = (
        np.concatenate(list(of.mass.values())) for of in (run.stopped, reference.stopped)
    )
    binomial = np.maximum(theirs * (1 - theirs), 5 / run.particles)
    return np.asarray(
        (ours - theirs) / np.sqrt(binomial * (1 / run.particles + 1 / reference.particles))
    )


def time_ratio(outcomes: list[Outcome]) -> float:
    return float(np.nanmedian([outcome.seconds / outcome.serial_seconds for outcome in outcomes]))


def line(outcomes: list[Outcome]) -> str:
    case, work = outcomes[0].case, [outcome.work for outcome in outcomes]
    spans = ",".join(str(outcome.spans) for outcome in outcomes)
    bad = [outcome.seed for outcome in outcomes if outcome.status or not outcome.at_floor]
    errors = np.concatenate([outcome.errors for outcome in outcomes])
    d, z = np.max([(outcome.d, outcome.z) for outcome in outcomes], axis=0)
    return (
        f"{case.name:14} {case.slices:6} {np.median(work):7.2f} {max(work):5.2f} "
        f"{d:5.1f} {z:5.1f}"
        f" {np.sqrt(np.mean(errors**2)):5.2f} {time_ratio(outcomes):5.2f}  {spans}"
        + (f"  FAILED: seeds {bad}" if bad else "")
    )


def summary(outcomes: list[Outcome]) -> list[str]:
    parallel = [outcome for outcome in outcomes if outcome.spans > 1]
    wrong = sum(not outcome.status and not outcome.at_floor for outcome in outcomes)
    work = np.nanquantile([outcome.work for outcome in outcomes], [0, 0.5, 0.9, 1])
    dear = [run for run in outcomes if run.seconds > 3 * run.serial_seconds + 1]
    lines = [
        f"{len(outcomes)} runs of {len({outcome.case.model for outcome in outcomes})} models: "
        f"{len(parallel)} ended in parallel across time, {wrong} converged above the floor, and "
        f"{sum(outcome.status != 0 for outcome in outcomes)} failed.",
        "work: least {:.2f}, median {:.2f}, nine in ten below {:.2f}, most {:.2f}.".format(*work),
        f"processor time over reference's: median {time_ratio(outcomes):.2f}; "
        f"{len(dear)} runs took more than 3 times that and a second.",
        *(
            f"  {run.case.name}: {run.seconds:.2f} s against {run.serial_seconds:.2f}"
            for run in dear
        ),
    ]
    if parallel:
        shares = [np.mean([np.mean(abs(run.errors) < k) for run in parallel]) for k in (1, 2, 3)]
        lines.append(
            "Means within 1, 2 and 3 stated errors: {:.1%}, {:.1%} and {:.2%}".format(*shares)
            + " (a normal has 68.3%, 95.4% and 99.73%)."
        )
    return lines


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="of case names")
    parser.add_argument("--set", action="append", default=[], help="a setting for `run`")
    parser.add_argument("--particles", type=int, help="in place of each case's own")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--random-models", type=int, default=24)
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
    arguments = parser.parse_args()
    campaign = Campaign(arguments.build.resolve(), arguments.set)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    cases = [
        replace(case, particles=arguments.particles or case.particles)
        for case in all_cases(arguments.random_models)
        if any(fnmatch.fnmatch(case.name, pattern) for pattern in arguments.only)
    ]

    def trials(case: Case) -> list[Outcome]:
        campaign.reference(case)
        serial = campaign.time_reference(case)
        return [replace(campaign.trial(case, seed), serial_seconds=serial) for seed in seeds]

    outcomes: list[Outcome] = []
    print("case           slices    work  most     D     z error  time  spans")
    with ThreadPoolExecutor(arguments.jobs) as pool:
        list(pool.map(campaign.compile, {case.model: case for case in cases}.values()))
        for batch in pool.map(trials, cases):
            print(line(batch), flush=True)
            outcomes += batch
    print(*summary(outcomes), sep="\n")
    return any(outcome.status or not outcome.at_floor for outcome in outcomes)


if __name__ == "__main__":
    sys.exit(main())
