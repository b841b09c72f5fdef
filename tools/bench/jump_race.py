"""The processor time for an exact path of a reaction network, on one core, against peers.

Every peer's final means must agree with parasde's, within the sampling error of both."""

import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import gillespy2  # type: ignore[import-not-found]
import h5py
import numpy as np
import rebop  # type: ignore[import-not-found]
import roadrunner  # type: ignore[import-not-found]
from networks import NETWORKS, Network
from numpy.typing import NDArray
from report import heading, processor_seconds, ratios, row, start_race

SIGMAS = 5
SLICES = 10
OUR_SHARE = 20  # times the peers' paths, so that both take some seconds

# From a number of paths to their final counts, [path, species].
Solve = Callable[[int], NDArray[Any]]


def _ours(network: Network, build: Path, folder: Path) -> Solve:
    source, library, result = (folder / name for name in ("m.xml", "m.so", "result.h5"))
    source.write_text(network.sbml())
    quiet: dict[str, Any] = {"check": True, "capture_output": True, "timeout": 900}
    subprocess.run([build / "parasde-tools", "model", source, "-o", library], **quiet)

    def solve(paths: int) -> NDArray[Any]:
        case = [f"model.name={library}", f"time.end={network.end}", f"time.slices={SLICES}"]
        case += ["time.scheme=jump", f"ensemble.particles={paths}"]
        command = [build / "parasde", "reference", *(f"--set={x}" for x in case), "-o", result]
        subprocess.run([*map(str, command), "--overwrite"], **quiet)
        with h5py.File(result) as file:
            names = [name.decode() for name in file["variables"]]
            return np.array(file["ensemble/state"][-1][:, list(map(names.index, network.start))])

    return solve


def _rebop(network: Network, sparse: bool) -> Solve:
    system, generator = rebop.Gillespie(), np.random.default_rng(1)
    for reactants, products, rate in network.reactions:
        system.add_reaction(rate, reactants, products)
    # The public call makes an xarray of every path, which is no part of the simulation.
    core = system.gillespie
    core.set_init(network.start)

    def path() -> list[int]:
        seed = int(generator.integers(2**63))
        found = core.run(network.end, 1, params={}, seed=seed, sparse=sparse, var_names=None)[1]
        return [found[name][-1] for name in network.start]

    return lambda paths: np.array([path() for _ in range(paths)])


def _gillespy(network: Network) -> Solve:
    model = gillespy2.Model()
    for name, count in network.start.items():
        model.add_species(gillespy2.Species(name, count, mode="discrete"))
    for number, (reactants, products, rate) in enumerate(network.reactions):
        sides = ({name: side.count(name) for name in side} for side in (reactants, products))
        law = "*".join([repr(rate), *(f"({x}-{n})" for x, n in network.factors(reactants))])
        model.add_reaction(gillespy2.Reaction(f"r{number}", *sides, propensity_function=law))
    model.timespan(np.array([0.0, network.end]))
    solver = gillespy2.SSACSolver(model=model)

    def solve(paths: int) -> NDArray[Any]:
        found = solver.run(number_of_trajectories=paths, seed=1)
        return np.array([[each[name][-1] for name in network.start] for each in found])

    return solve


def _roadrunner(network: Network) -> Solve:
    runner = roadrunner.RoadRunner(network.sbml())
    runner.setIntegrator("gillespie")
    runner.integrator.seed = 1
    runner.integrator.variable_step_size = False

    def path() -> list[float]:
        runner.reset()
        runner.simulate(0, network.end, 2)
        return [runner[name] for name in network.start]

    return lambda paths: np.array([path() for _ in range(paths)])


PEERS: dict[str, Callable[[Network], Solve]] = {
    "rebop, dense": partial(_rebop, sparse=False),
    "rebop, sparse": partial(_rebop, sparse=True),
    "GillesPy2, C++": _gillespy,
    "libRoadRunner": _roadrunner,
}


def _timed(solve: Solve, paths: int) -> tuple[float, NDArray[Any]]:
    start = processor_seconds()
    counts = solve(paths)
    return (processor_seconds() - start) / paths, counts


def race(network: Network, build: Path, folder: Path, rounds: int) -> None:
    ours = _ours(network, build, folder)
    peers = {name: make(network) for name, make in PEERS.items()}
    seconds: dict[str, list[float]] = {name: [] for name in ("parasde", *peers)}
    for _ in range(rounds):
        taken, found = _timed(ours, OUR_SHARE * network.paths)
        seconds["parasde"].append(taken)
        for name, solve in peers.items():
            taken, theirs = _timed(solve, network.paths)
            seconds[name].append(taken)
            error = found.std(axis=0) * np.sqrt(1 / len(found) + 1 / len(theirs))
            if np.any(abs(theirs.mean(axis=0) - found.mean(axis=0)) > SIGMAS * error):
                raise SystemExit(f"parasde and {name} disagree on {network.name}")
    heading(f"{network.name}, {len(network.reactions)} reactions: time for a path, over jump's")
    for name, times in seconds.items():
        row(name, ratios(times, seconds["parasde"]), "x", f"{1e6 * median(times):.4g} µs")


def main() -> None:
    options = start_race(__doc__)
    for network in NETWORKS:
        with TemporaryDirectory() as folder:
            race(network, options.build.absolute(), Path(folder), options.rounds)


if __name__ == "__main__":
    main()
