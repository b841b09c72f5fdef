"""The processor time for a path of the gallery's switching gene, on one core, against the hybrid
solvers of GillesPy2 and COPASI and against exact jumps. Every answer is checked.

At the end the proteins, over their greatest number, have the law Beta(1/2, 1/2)."""

import subprocess
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import basico  # type: ignore[import-not-found]
import gillespy2  # type: ignore[import-not-found]
import h5py
import numpy as np
from numpy.typing import NDArray
from report import heading, processor_seconds, ratios, row, start_race

MODEL = Path(__file__).resolve().parents[2] / "jobs/gallery/promoter.toml"
END, SIZE, SWITCHING = 20.0, 1e6, 0.5
FALSE_ALARM = 1e-4

# From a number of paths and a seed to their final counts of protein.
Solve = Callable[[int, int], NDArray[Any]]


def _ours(build: Path, folder: Path, scheme: str) -> Solve:
    library, result = folder / "m.so", folder / "result.h5"
    quiet: dict[str, Any] = {"check": True, "capture_output": True, "timeout": 900}
    if not library.exists():
        subprocess.run([build / "parasde-tools", "model", MODEL, "-o", library], **quiet)

    def solve(paths: int, seed: int) -> NDArray[Any]:
        case = [f"model.name={library}", f"time.end={END}", f"time.scheme={scheme}"]
        case += [f"ensemble.particles={paths}", f"ensemble.seed={seed}"]
        case += ["grid.min=0", f"grid.max={1.1 * SIZE}"]
        command = [build / "parasde", "reference", *(f"--set={x}" for x in case), "-o", result]
        subprocess.run([*map(str, command), "--overwrite"], **quiet)
        with h5py.File(result) as file:
            return np.array(file["ensemble/state"][-1][:, 0])

    return solve


def _gillespy() -> Solve:
    model = gillespy2.Model()
    for name, count, mode in (
        ("off", 1, "discrete"),
        ("on", 0, "discrete"),
        ("P", 0, "continuous"),
    ):
        model.add_species(gillespy2.Species(name, count, mode=mode))
    for name, reactants, products, law in (
        ("activate", {"off": 1}, {"on": 1}, f"{SWITCHING} * off"),
        ("repress", {"on": 1}, {"off": 1}, f"{SWITCHING} * on"),
        ("express", {}, {"P": 1}, f"{SIZE} * on"),
        ("degrade", {"P": 1}, {}, "P"),
    ):
        model.add_reaction(gillespy2.Reaction(name, reactants, products, propensity_function=law))
    model.timespan(np.linspace(0, END, 21))
    # The steps that it would choose follow the fastest reaction, and a path then takes minutes.
    solver = gillespy2.TauHybridCSolver(model=model, constant_tau_stepsize=0.05)

    def solve(paths: int, seed: int) -> NDArray[Any]:
        return np.array([x["P"][-1] for x in solver.run(number_of_trajectories=paths, seed=seed)])

    return solve


def _copasi() -> Solve:
    """Its hybrid of Gillespie's method and RK-45, told which reactions are deterministic."""
    model = basico.new_model(name="gene", quantity_unit="#")
    for name, scheme, constant in (
        ("activate", "off -> on", SWITCHING),
        ("repress", "on -> off", SWITCHING),
        ("express", "on -> on + P", SIZE),
        ("degrade", "P ->", 1),
    ):
        basico.add_reaction(name, scheme)
        basico.set_reaction_parameters(f"({name}).k1", value=constant)
    for name, count in (("off", 1), ("on", 0), ("P", 0)):
        basico.set_species(name, exact=True, initial_particle_number=count)
    basico.set_task_settings("Time-Course", {"method": {"name": "Hybrid (RK-45)"}})
    task = model.getTask("Time-Course")
    method, problem = task.getMethod(), task.getProblem()
    method.getParameter("Partitioning Strategy").setStringValue("User specified Partition")
    for name in ("express", "degrade"):
        group = method.getGroup("Deterministic Reactions")
        group.addParameter("Reaction", basico.COPASI.CCopasiParameter.Type_CN)
        group.getParameter(group.size() - 1).setCNValue(model.getModel().getReaction(name).getCN())
    method.getParameter("Use Random Seed").setBoolValue(True)
    problem.setDuration(END)
    problem.setStepNumber(20)
    protein = model.getModel().getMetabolite("P")

    def path(seed: int) -> float:
        method.getParameter("Random Seed").setUIntValue(seed)
        task.initialize(basico.COPASI.CCopasiTask.NO_OUTPUT)
        task.processRaw(True)
        task.getMathContainer().pushAllTransientValues()
        value = float(protein.getValue())
        task.restore()
        return value

    return lambda paths, seed: np.array([path(seed * paths + each) for each in range(paths)])


def _is_right(proteins: NDArray[Any]) -> bool:
    """By the Dvoretzky-Kiefer-Wolfowitz bound, at levels where the molecules' noise is nothing."""
    levels = np.linspace(0.05, 0.95, 19)
    found = (proteins[:, None] / SIZE <= levels).mean(axis=0)
    gap = np.abs(found - 2 / np.pi * np.arcsin(np.sqrt(levels))).max()
    return bool(gap <= np.sqrt(np.log(2 / FALSE_ALARM) / (2 * len(proteins))))


def race(solvers: dict[str, tuple[Solve, int]], rounds: int) -> None:
    seconds: dict[str, list[float]] = {name: [] for name in solvers}
    wrong = set()
    for seed in range(1, rounds + 1):
        for name, (solve, paths) in solvers.items():
            start = processor_seconds()
            proteins = solve(paths, seed)
            seconds[name].append((processor_seconds() - start) / paths)
            wrong |= set() if _is_right(proteins) else {name}
    heading("a switching gene with a million proteins: time for a path, over that of auto")
    for name, times in seconds.items():
        remark = f"{1e6 * median(times):.4g} µs, {'WRONG' if name in wrong else 'right'}"
        row(name, ratios(times, next(iter(seconds.values()))), "x", remark)
    if any(name.startswith("parasde") for name in wrong):
        raise SystemExit("parasde's answer is wrong")


def main() -> None:
    options = start_race(__doc__)
    with TemporaryDirectory() as folder:
        build = options.build.absolute()
        solvers = {
            "parasde, auto": (_ours(build, Path(folder), "auto"), 50_000),
            "GillesPy2, TauHybridCSolver": (_gillespy(), 1000),
            "COPASI, hybrid RK-45": (_copasi(), 1000),
            "parasde, jump": (_ours(build, Path(folder), "jump"), 64),
        }
        race(solvers, options.rounds)


if __name__ == "__main__":
    main()
