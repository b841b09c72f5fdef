"""Which cases make up each experiment, and where each is drawn."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from parasde.case import Settings

ITERATORS = ("additive", "multiplicative", "rotation", "quantile")
MATCHINGS = ("transport", "reweight", "stratified", "deterministic")
EPSILONS = (2.5e-2, 1e-2, 5e-3, 2.5e-3)
SLICES = (20, 50, 100)
PARTICLES = {"quick": 1000, "full": 100_000}

ITERATIONS = 20
SLICE_LENGTH = 2
REFERENCE_FACTOR = 10
ONE_WELL_K0 = 100.0  # the fast drift has three roots only for k0 between about 46 and 65

# The coarse model's epsilon and beta, where the fine one has 1 and 1.
BIASES = {
    "half the diffusion": (1.0, 2.0),
    "half the speed": (2.0, 1.0),
    "twice the diffusion": (1.0, 0.5),
    "twice the speed": (0.5, 1.0),
}
ADVECTION_SLICES = 10


@dataclass(frozen=True)
class Scope:
    particles: int
    epsilons: Sequence[float] = EPSILONS
    slices: Sequence[int] = SLICES
    iterators: Sequence[str] = ITERATORS
    matchings: Sequence[str] = MATCHINGS


@dataclass(frozen=True)
class Case:
    """The name tells every setting that varies, so experiments and sizes can share a folder."""

    name: str
    command: str  # run or reference
    settings: Settings
    work: int  # particles times slices propagated


@dataclass(frozen=True)
class Curve:
    """A run, its reference, and its place in the experiment's grid of panels."""

    row: str
    column: str
    label: str
    run: Case
    reference: Case


def number(value: float) -> str:
    return repr(value).removesuffix(".0")


@dataclass(frozen=True)
class Chemical:
    particles: int
    epsilon: float = EPSILONS[0]
    slices: int = SLICES[0]
    k0: float = 60.0

    def _case(self, command: str, variant: str, settings: Settings, sweeps: int) -> Case:
        name = f"k{number(self.k0)}-eps{number(self.epsilon)}-N{self.slices}-P{self.particles}"
        problem = {
            "model.name": "chemical",
            "parameters.epsilon": number(self.epsilon),
            "parameters.k0": number(self.k0),
            "time.end": str(SLICE_LENGTH * self.slices),
            "time.slices": str(self.slices),
            "ensemble.particles": str(self.particles),
            "output.ensembles": "none",
        }
        work = self.particles * sum(self.slices - done for done in range(sweeps))
        return Case(f"{name}-{variant}", command, problem | settings, work)

    def run(self, iterator: str, matching: str, coarse: str = "averaged") -> Case:
        iterations = min(ITERATIONS, self.slices)
        settings = {
            "parareal.iterations": str(iterations),
            "parareal.tolerance": "0",
            "parareal.iterator": iterator,
            "parareal.matching": matching,
            "parareal.coarse": coarse,
            "parareal.lift": "initial" if coarse == "averaged" else "equilibrium",
        }
        return self._case("run", f"{iterator}-{matching}-{coarse}", settings, iterations)

    def reference(self) -> Case:
        """It has a seed of its own, so that it shares no path with the runs."""
        larger = replace(self, particles=REFERENCE_FACTOR * self.particles)
        return larger._case("reference", "reference", {"ensemble.seed": "2"}, 1)


def variants(scope: Scope, problems: dict[str, Chemical]) -> Iterator[Curve]:
    for label, matching, iterator in product(problems, scope.matchings, scope.iterators):
        problem = problems[label]
        yield Curve(matching, iterator, label, problem.run(iterator, matching), problem.reference())


def by_epsilon(scope: Scope) -> dict[str, Chemical]:
    return {f"ε = {number(value)}": Chemical(scope.particles, value) for value in scope.epsilons}


def by_slices(scope: Scope) -> dict[str, Chemical]:
    return {f"N = {count}": Chemical(scope.particles, slices=count) for count in scope.slices}


def epsilon_curves(scope: Scope) -> Iterator[Curve]:
    return variants(scope, by_epsilon(scope))


def slices_curves(scope: Scope) -> Iterator[Curve]:
    return variants(scope, by_slices(scope))


def one_well_curves(scope: Scope) -> Iterator[Curve]:
    problem = Chemical(scope.particles, k0=ONE_WELL_K0)
    return variants(scope, {f"k0 = {number(ONE_WELL_K0)}": problem})


def wells_curves(scope: Scope) -> Iterator[Curve]:
    """The paper's best variant on the problems of the first two experiments, with wells or not."""
    problems = dict.fromkeys([*by_epsilon(scope).values(), *by_slices(scope).values()])
    columns = {"averaged": "the paper's method", "wells": "a histogram for each well"}
    for problem, coarse in product(problems, columns):
        label = f"ε = {number(problem.epsilon)}, N = {problem.slices}"
        run = problem.run("quantile", "transport", coarse)
        yield Curve("quantile, transport", columns[coarse], label, run, problem.reference())


def advection_curves(scope: Scope) -> Iterator[Curve]:
    problem = {
        "model.name": "advection",
        "time.slices": str(ADVECTION_SLICES),
        "parareal.fine": "density",
    }
    reference = Case("advection-reference", "reference", problem, 0)
    for (bias, (epsilon, beta)), iterator in product(BIASES.items(), scope.iterators):
        settings = {
            "coarse_parameters.epsilon": number(epsilon),
            "coarse_parameters.beta": number(beta),
            "parareal.iterator": iterator,
            "parareal.tolerance": "0",
            "parareal.coarse": "averaged",
            "parareal.lift": "initial",
        }
        name = f"advection-eps{number(epsilon)}-beta{number(beta)}-{iterator}"
        yield Curve(bias, iterator, "error", Case(name, "run", problem | settings, 0), reference)


@dataclass(frozen=True)
class Experiment:
    title: str
    curves: Callable[[Scope], Iterator[Curve]]


EXPERIMENTS = {
    "epsilon": Experiment("Time-scale separation, N = 20", epsilon_curves),
    "slices": Experiment("Number of slices, ε = 0.025", slices_curves),
    "advection": Experiment("Linear advection with a biased coarse model", advection_curves),
    "wells": Experiment("Resolving the wells", wells_curves),
    "one-well": Experiment("A fast variable with one well, ε = 0.025, N = 20", one_well_curves),
}


def distinct_cases(curves: Sequence[Curve]) -> list[Case]:
    cases = {case.name: case for curve in curves for case in (curve.reference, curve.run)}
    return list(cases.values())
