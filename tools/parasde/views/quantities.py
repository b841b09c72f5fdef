"""What both views show of a result."""

from dataclasses import dataclass

import numpy as np

from parasde.marginals import quantiles, whole_bins
from parasde.result import Outcome, Result
from parasde.storage import Floats

BEYOND = 1e-3  # of a rare condition's chance: how much farther the tails are drawn


@dataclass(frozen=True, eq=False)
class Quantities:
    names: list[str]
    time: Floats
    mean: Floats  # [time, quantity]
    sd: Floats
    error: Floats  # of the mean
    histogram: Floats  # [time, quantity, bin]
    edges: Floats  # [time, quantity, bin + 1]
    stopped: dict[str, Floats]  # [time]

    def is_condition(self, name: str) -> bool:
        """Whether it is 0 or 1 at the end, and its mean never lies outside those."""
        column = self.names.index(name)
        counts = whole_bins((self.edges[-1, column], self.histogram[-1, column]))
        if counts is None or np.nanmax(abs(self.mean[:, column] - 0.5), initial=0) > 0.5 + 1e-9:
            return False
        values, mass = counts[0][:-1], counts[1]
        return not mass[(values < 0) | (values > 1)].any()

    def least_measured(self) -> float:
        """A tail with far less mass than the rarest condition holds only a few chance paths."""
        chances = (self.mean[-1, i] for i, name in enumerate(self.names) if self.is_condition(name))
        rarest = min((chance for chance in chances if chance > 0), default=1)
        return float(BEYOND * rarest) if rarest < BEYOND else 0

    def band(self, name: str, rows: slice = slice(None)) -> tuple[Floats, Floats, str]:
        """The spread over time, and its label. Quantiles stay within the values that occur."""
        column = self.names.index(name)
        mean, sd = self.mean[rows, column], self.sd[rows, column]
        if np.isnan(self.histogram[rows, column]).all():
            return mean - sd, mean + sd, "± sd"
        if self.is_condition(name) and np.allclose(sd**2, mean * (1 - mean), 0.05, equal_nan=True):
            error = 2 * self.error[rows, column]  # its quantiles would be 0 and 1
            return (mean - error).clip(min=0), (mean + error).clip(max=1), "± 2 errors"
        histograms = zip(self.edges[rows, column], self.histogram[rows, column], strict=True)
        low, high = np.array([quantiles(each, np.array([0.1, 0.9])) for each in histograms]).T
        return low, high, "10% to 90%"


def of_first_format(result: Result) -> Quantities:
    """Such a file has the first variable's histogram alone, and no errors. The rest is NaN."""
    names = list(result.variables)
    mean, sd = (np.stack([by[name] for name in names], axis=1) for by in (result.mean, result.sd))
    histogram = np.full((*mean.shape, result.cells), np.nan)
    edges = np.full((*mean.shape, result.cells + 1), np.nan)
    histogram[:, 0], edges[:, 0] = result.histogram[-1], result.edges
    return Quantities(
        names, result.time, mean, sd, np.full_like(mean, np.nan), histogram, edges, {}
    )


def read_quantities(result: Outcome) -> Quantities:
    observed = result.observed
    if observed is None:
        assert isinstance(result, Result)
        return of_first_format(result)
    names, time = list(observed.names), observed.time
    mean, sd, error = (
        np.stack([by[name] for name in names], axis=1)
        for by in (observed.mean, observed.sd, observed.error)
    )
    histogram, edges = np.asarray(observed.histogram), np.asarray(observed.edges)
    stopped = result.stopped.mass if result.stopped else {}
    return Quantities(names, time, mean, sd, error, histogram, edges, stopped)
