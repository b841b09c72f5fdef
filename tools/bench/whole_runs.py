"""Measurements of the whole program, from its own timers."""

import os
import shlex
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray
from report import heading, ratios, row

ONE_ITERATION: dict[str, float] = {"parareal.iterations": 1, "parareal.tolerance": 0}
LAUNCH = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
}


@dataclass
class Run:
    fine: NDArray[np.float64]
    local: NDArray[np.float64]
    sweep: NDArray[np.float64]
    setup: float
    output: float
    total: float
    peak_bytes: float  # of a run on one rank

    def projected(self, pick: Callable[..., NDArray[np.float64]]) -> float:
        """The wall time with one rank for each slice, leaving out the network."""
        slices = pick(self.fine + self.local, axis=1)
        return float(self.setup + self.sweep.sum() + slices.sum() + self.output)


class Bench:
    def __init__(self, build: Path, rounds: int) -> None:
        self.program, self.rounds = str(build / "parasde"), rounds

    def run(
        self, settings: dict[str, float], command: str = "run", ranks: int = 1, threads: int = 1
    ) -> Run:
        launcher = [*shlex.split(os.environ.get("MPIRUN", "mpirun")), "-np", str(ranks)]
        sets = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "result.h5")
            process = subprocess.Popen(
                [*launcher * (ranks > 1), self.program, command, *sets, "--quiet", "-o", path],
                env={**os.environ, **LAUNCH, "OMP_NUM_THREADS": str(threads)},
            )
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                raise SystemExit(f"parasde {command} {' '.join(sets)} failed")
            with h5py.File(path) as file:
                timing = file["timing"]
                fine, local, sweep = (timing[name][()] for name in ("fine", "local", "sweep"))
                setup, output, total = (timing.attrs[name] for name in ("setup", "output", "total"))
        return Run(fine, local, sweep, setup, output, total, 1024 * usage.ru_maxrss)

    def interleaved(self, *jobs: Callable[[], Run]) -> list[list[Run]]:
        rounds = [[job() for job in jobs] for _ in range(self.rounds)]
        return [list(runs) for runs in zip(*rounds, strict=True)]

    def default_case(self) -> None:
        heading("The default case on one rank, and variations of it")
        short = {"time.end": 0.4, "parareal.iterations": 3, "parareal.tolerance": 0}
        many = {
            "time.end": 2000,
            "time.slices": 1000,
            "time.step": 0.004,
            "ensemble.particles": 2e3,
        }
        runs, shorts, longs = self.interleaved(
            lambda: self.run({}), lambda: self.run(short), lambda: self.run(many | ONE_ITERATION)
        )
        row(
            "share of the run in the fine kernel", [100 * r.fine.sum() / r.total for r in runs], "%"
        )
        counted = [r.setup + r.output + r.fine.sum() + r.local.sum() + r.sweep.sum() for r in runs]
        row("share that the timers account for", ratios(counted, [r.total for r in runs], 100), "%")
        row("set-up", [r.setup for r in runs], "s")
        row(
            "rank 0's sweep and stopping check, a slice",
            [1e6 * r.sweep[1] / 20 for r in runs],
            "us",
        )
        allowed = 100e6 + 64 * 21 * 1e5
        row("peak memory", [r.peak_bytes / 1e6 for r in runs], "MB", f"allowed {allowed / 1e6:.0f}")
        slices = [float(r.fine[1].mean()) for r in runs]
        # All of an iteration's work counts: streams, restriction, matching and the sweep.
        brief = [(r.fine[1:].sum() + r.local[1:].sum() + r.sweep[1:].sum()) / 57 for r in shorts]
        row("speed of a step in slices of 20 steps", ratios(slices, brief, 100 * 20 / 2000), "%")
        sweeps = [float(r.sweep[1]) for r in longs]
        row("sweep over 1,000 slices, of one default fine slice", ratios(sweeps, slices, 100), "%")

    def two_copies(self) -> Run:
        """The slower of two serial runs at once, which share nothing but the machine."""
        with ThreadPoolExecutor() as pool:
            return max(pool.map(self.run, [{}, {}], ["reference"] * 2), key=lambda run: run.total)

    def two_cores(self) -> None:
        heading("The default case on two cores against one, in wall time")
        one, threads, ranks, serial, shared, copies = self.interleaved(
            lambda: self.run({}),
            lambda: self.run({}, threads=2),
            lambda: self.run({}, ranks=2),
            lambda: self.run({}, "reference"),
            lambda: self.run({}, "reference", ranks=2),
            self.two_copies,
        )
        for label, before, after, factor in (
            ("run: two threads", one, threads, 1),
            ("run: two ranks", one, ranks, 1),
            ("reference: two ranks", serial, shared, 1),
            ("the machine: two independent runs", serial, copies, 2),
            ("run on two ranks against reference on one", serial, ranks, 1),
        ):
            row(label, ratios([r.total for r in before], [r.total for r in after], factor), "x")

    def tenfold(self) -> None:
        heading("Ten times the size (one iteration of 10 slices, 20,000 particles, 600 cells)")
        base = {"time.end": 20, "time.slices": 10, "ensemble.particles": 2e4} | ONE_ITERATION
        small, *large = self.interleaved(
            lambda: self.run(base),
            lambda: self.run(base | {"ensemble.particles": 2e5}),
            lambda: self.run(base | {"time.step": 1e-4}),
            lambda: self.run(base | {"grid.cells": 6000}),
        )
        for label, runs in zip(("particles", "steps", "cells"), large, strict=True):
            row(f"{label}: time", ratios([r.total for r in runs], [r.total for r in small]), "x")
            peaks = ratios([r.peak_bytes for r in runs], [r.peak_bytes for r in small])
            row(f"{label}: memory", peaks, "x")
        sweeps = ratios([r.sweep.sum() for r in large[-1]], [r.sweep.sum() for r in small])
        row("cells: rank 0's sweep alone", sweeps, "x")

    def projection(self) -> None:
        heading("Projection, from the timers: 100 slices of 100,000 particles on 100 ranks")
        case: dict[str, float] = {"time.end": 200, "time.slices": 100}
        serials, runs = self.interleaved(
            lambda: self.run(case, "reference"), lambda: self.run(case)
        )
        serial = [run.total for run in serials]
        slowest = [run.projected(np.max) for run in runs]
        iterations = f"{len(runs[0].sweep) - 1} iterations"
        row("speed-up, waiting for the slowest slice", ratios(serial, slowest), "x", iterations)
        # The slices do equal work, so the slowest is the one that the machine disturbed most.
        typical = [run.projected(np.median) for run in runs]
        row("speed-up, with the median slice", ratios(serial, typical), "x")
