"""parasde's benchmark. docs/performance.md describes what it measures."""

import argparse
import os
from pathlib import Path

import large_models
import rare_runs
import studies
from kernel_race import race
from whole_runs import Bench

PARTS = (
    "kernels",
    "peers",
    "precision",
    "field",
    "studies",
    "default",
    "cores",
    "tenfold",
    "large",
    "projection",
    "lorenz96",
    "rare",
    "westpa",
    "rare-gains",
    "rare-ranks",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--rounds", type=int, default=3, help="the kernels take three times as many"
    )
    arguments = parser.parse_args()
    build, parts = arguments.build.resolve(), arguments.only
    print("Each row: the median, and the range over interleaved rounds.")

    # The whole runs come first: a child's peak memory counts this process's, which the peers swell.
    bench, cores = Bench(build, arguments.rounds), os.sched_getaffinity(0)
    if "default" in parts:
        bench.default_case()
    if "cores" in parts and len(cores) > 1:
        bench.two_cores()
    if "tenfold" in parts:
        bench.tenfold()
    if "large" in parts:
        large_models.measure(bench)
    if "projection" in parts:
        bench.projection()
    if "lorenz96" in parts:
        large_models.project_lorenz(bench)
    if "rare-ranks" in parts:
        rare_runs.on_ranks(build, arguments.rounds, two_cores=len(cores) > 1)
    os.sched_setaffinity(0, {max(cores)})
    if "kernels" in parts or "peers" in parts:
        race(build, 3 * arguments.rounds, with_peers="peers" in parts)
    if "precision" in parts:
        import work_precision  # only after the process has been bound to one core

        work_precision.race(build, arguments.rounds)
    if "field" in parts:
        import field_race

        field_race.race(build, arguments.rounds)
    if "studies" in parts:
        studies.measure(build, arguments.rounds)
    if "rare" in parts or "westpa" in parts:
        import rare_race

        rare_race.race(build, arguments.rounds, with_westpa="westpa" in parts)
    if "rare-gains" in parts:
        rare_runs.gains(build)


if __name__ == "__main__":
    main()
