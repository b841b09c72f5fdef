"""Distances between histograms of the slow variable, and what sampling alone makes of them."""

import math
from typing import NamedTuple

import numpy as np

from parasde.storage import Floats

# D is sqrt(particles) times the Kolmogorov distance. A serial run has a D of 1 to 2 against a
# reference with ten times the particles, and a run up to this value counts as at the floor.
FLOOR_D = 3.5

FLOOR_TRIALS = 41
FLOOR_DRAWS = 2_000_000  # a large grid gets fewer trials, so that all of them draw about this many


class Distances(NamedTuple):
    """Each is the largest over the times."""

    l2: float  # between the densities
    kolmogorov: float  # between the cumulative histograms
    wasserstein: float  # of order 1, in units of the slow variable


def distances(first: Floats, second: Floats, cell_width: float) -> Distances:
    """Between two arrays of masses [time, cell]."""
    difference = first - second
    cumulative = np.abs(np.cumsum(difference, axis=-1))
    return Distances(
        l2=math.sqrt((difference**2).sum(axis=-1).max() / cell_width),
        kolmogorov=float(cumulative.max()),
        wasserstein=float(cumulative.sum(axis=-1).max() * cell_width),
    )


def sampling_floor(
    mass: Floats, cell_width: float, particles: int | None, reference_particles: int | None
) -> Distances:
    """The median distances between two samples of `mass` [time, cell]; None is an exact one.

    The times are drawn independently, which errs a little on the high side.
    """
    generator = np.random.default_rng(0)
    probability = mass.clip(min=0)
    probability /= probability.sum(axis=-1, keepdims=True)

    def sample(count: int | None) -> Floats:
        return generator.multinomial(count, probability) / count if count else probability

    trials = [
        distances(sample(particles), sample(reference_particles), cell_width)
        for _ in range(max(3, min(FLOOR_TRIALS, FLOOR_DRAWS // mass.size)))
    ]
    return Distances(*map(float, np.median(trials, axis=0)))


def floor_limit(particles: int, reference_particles: int | None) -> float:
    """FLOOR_D, widened by the noise of a reference with less than ten times the particles."""
    if reference_particles is None:
        return FLOOR_D
    return FLOOR_D * math.sqrt(max(1, (1 + particles / reference_particles) / 1.1))
