"""The error of each iterate against a reference."""

import math
from dataclasses import dataclass

import numpy as np

from parasde.case import differences
from parasde.distances import Distances, distances, floor_limit, sampling_floor
from parasde.errors import UserError
from parasde.result import Result
from parasde.storage import Floats


@dataclass(frozen=True, eq=False)
class Comparison:
    """The arrays are by iterate, and hold the largest error over the slice boundaries."""

    l2: Floats
    kolmogorov: Floats
    wasserstein: Floats
    d: Floats  # sqrt(particles) * kolmogorov
    floor: Distances  # the median errors of an exact method; zeros where nothing is sampled
    floor_d: float
    limit: float  # the D up to which an iterate is at the floor; NaN where nothing is sampled
    notes: tuple[str, ...]

    @property
    def at_floor_from(self) -> int | None:
        """The iterate from which all are at the sampling floor, or None."""
        above = np.flatnonzero(~(self.d <= self.limit))
        first = int(above[-1]) + 1 if len(above) else 0
        return first if first < len(self.d) else None


def same_axis(first: Floats, second: Floats) -> bool:
    rounding = 1e-6 * (first[1] - first[0])
    return first.shape == second.shape and bool(np.abs(first - second).max() <= rounding)


def check_axes(result: Result, reference: Result) -> None:
    faults = [
        f"the {name} differ: "
        + " against ".join(
            f"{len(axis) - 1} {unit} from {axis[0]:.12g} to {axis[-1]:.12g}" for axis in axes
        )
        for name, unit, axes in (
            ("times", "slices", (result.time, reference.time)),
            ("grids", "cells", (result.edges, reference.edges)),
        )
        if not same_axis(*axes)
    ]
    if faults:
        raise UserError(
            f"cannot compare {result.path} with {reference.path}: {'; '.join(faults)}; "
            "give both runs the same [time] and [grid]"
        )


def problem_differences(result: Result, other: Result) -> list[str]:
    """How the equations or the initial conditions of `result` differ from those of `other`."""
    if result.model_name != other.model_name:
        return [f"the model is {result.model_name}, not {other.model_name}"]
    phrases = differences(result.settings, other.settings, ("parameters", "initial", "time.end"))
    if result.model_source != other.model_source:
        phrases.insert(0, "the model's source differs")
    if result.variables[:1] != other.variables[:1]:
        phrases.insert(0, "the slow variable differs")
    return phrases


def read_masses(result: Result, iterate: int) -> Floats:
    mass = result.histogram[iterate]
    if not np.allclose(mass.sum(axis=-1), 1, rtol=0, atol=1e-4):
        raise UserError(f"{result.path}: the file is damaged: a histogram does not sum to 1")
    return mass


def compare(result: Result, reference: Result) -> Comparison:
    """Every iterate of `result` against the last one of `reference`."""
    check_axes(result, reference)
    notes = []
    unlike = problem_differences(result, reference)
    unlike += differences(result.settings, reference.settings, ["time.step"])
    if unlike:
        notes.append(f"{result.path} is not the reference's problem: {'; '.join(unlike)}.")
    if not reference.converged:
        notes.append(f"The reference {reference.path} is a run that has not converged.")

    particles = result.particles if result.sampled else None
    reference_particles = reference.particles if reference.sampled else None
    streams = ("ensemble.particles", "ensemble.seed", "parareal.fine")
    if particles and not unlike and not differences(result.settings, reference.settings, streams):
        reference_particles = None
        notes.append(
            "Both have the same Brownian paths, so these are iteration errors, which can fall "
            "below the floor."
        )

    exact = read_masses(reference, reference.iterations)
    errors = [
        distances(read_masses(result, iterate), exact, result.cell_width)
        for iterate in range(result.iterations + 1)
    ]
    l2, kolmogorov, wasserstein = np.transpose(errors)
    floor = sampling_floor(exact, result.cell_width, particles, reference_particles)
    scale = math.sqrt(result.particles)
    return Comparison(
        l2=l2,
        kolmogorov=kolmogorov,
        wasserstein=wasserstein,
        d=scale * kolmogorov,
        floor=floor,
        floor_d=scale * floor.kolmogorov,
        limit=floor_limit(particles, reference_particles) if particles else math.nan,
        notes=tuple(notes),
    )
