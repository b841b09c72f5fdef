"""parasde.fit, and what it returns."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from parasde.errors import RunWarning, UserError
from parasde.fitting.measurements import read_measurements
from parasde.fitting.refine import REACH, Estimate, refine
from parasde.fitting.scales import Bounds, Scales, make_scales
from parasde.fitting.simulator import Simulator
from parasde.observed import place_of
from parasde.running import request
from parasde.tables import format_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOT_OPTIONS = "end", "times", "table", "derivatives", "quantities", "output", "overwrite", "resume"
UNLIKELY = 1e-3  # the chance of a χ² so large, below which the fit warns


class Fit:
    """`values` and `errors` go by name, and `covariance` by the order of `names`."""

    def __init__(self, simulate: Simulator, scales: Scales, estimate: Estimate) -> None:
        self._simulate, self._scales, self._x = simulate, scales, estimate.x
        self.data, self.names = simulate.data, tuple(scales.names)
        free, units = estimate.undetermined, np.outer(*[scales.slopes(estimate.x)] * 2)
        self.covariance = (estimate.from_data + estimate.from_simulation) * units
        self.covariance[free] = self.covariance[:, free] = np.nan
        self.covariance[free, free] = np.inf
        self.values = self._by_name(scales.values(estimate.x))
        self.errors = self._by_name(np.sqrt(np.diag(self.covariance)))
        self.simulation_errors = self._by_name(np.sqrt(np.diag(estimate.from_simulation * units)))
        self.undetermined = [name for name, each in zip(self.names, free, strict=True) if each]
        self.predicted, self.chi_square = estimate.predicted, estimate.chi_square
        self.degrees_of_freedom = len(self.predicted) - estimate.rank
        self.converged = estimate.distance <= REACH

    def _by_name(self, values: Any) -> dict[str, float]:
        return dict(zip(self.names, map(float, values), strict=True))

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """Even about the value, or about its logarithm, and within the bounds."""
        index = place_of(name, self.names, "fitted parameter")
        if not 0 < level < 1:
            raise UserError(f"level must lie between 0 and 1, not {level!r}")
        if name in self.undetermined:
            lower, upper = self._scales.limits[:, index]
            return max(lower, 0) if self._scales.logarithmic[index] else lower, upper
        reach = np.zeros(len(self.names))
        reach[index] = NormalDist().inv_cdf((1 + level) / 2) * self.errors[name]
        reach /= self._scales.slopes(self._x)
        lower, upper = (self._scales.values(self._x + sign * reach)[index] for sign in (-1, 1))
        return float(lower), float(upper)

    def plot(self, output: str | os.PathLike[str] | None = None) -> Figure:
        """The data with their errors, and the fitted model's curves."""
        from parasde.fitting.figure import plot_fit

        return plot_fit(self, self._simulate, output)

    def __repr__(self) -> str:
        rows = [
            {
                "parameter": name,
                "value": f"{self.values[name]:.5g}",
                "error": "undetermined"
                if name in self.undetermined
                else f"{self.errors[name]:.2g}",
            }
            for name in self.names
        ]
        fitness = f"χ² = {self.chi_square:.1f} for {self.degrees_of_freedom} degrees of freedom"
        return f"{format_table(rows)}\n{fitness}"


def doubts_about(found: Fit, estimate: Estimate, scales: Scales) -> Iterable[str]:
    from scipy.special import chdtrc

    if not found.converged:
        yield "the fit has not settled; start again from its values, or with more particles"
    if found.undetermined:
        yield f"the data leave a combination of {', '.join(found.undetermined)} free"
    if found.degrees_of_freedom and chdtrc(found.degrees_of_freedom, found.chi_square) < UNLIKELY:
        yield (
            f"the model misses the data: χ² is {found.chi_square:.0f} for "
            f"{found.degrees_of_freedom} degrees of freedom, so the errors are too small"
        )
    for name, x, *ends in zip(found.names, estimate.x, *scales.box, strict=True):
        if np.isclose(x, ends, rtol=0, atol=1e-9).any():
            yield f"{name} ends on its bound, and the errors do not allow for that"
    for remark in estimate.remarks[:1]:
        yield f"near the best fit: {remark}"


def fit(
    model: request.Model,
    data: Any,
    start: Mapping[str, float],
    *,
    bounds: Bounds | None = None,
    log: bool | str | Iterable[str] = False,
    particles: float = 10_000,
    seed: int = 1,
    **options: Any,
) -> Fit:
    """Finds the parameters with which the model's means, spreads and shares best meet the data.

    model: as for `solve`.
    data: a dictionary of columns, a data frame or a CSV file, with `time`, `quantity`, `value`,
        `error` and optionally `statistic` ("mean", "sd" or "share"). Any other column sets a
        parameter or a start for that row's experiment, as in a sweep's table. A time may be
        "steady".
    start: the parameters to fit, with their first values.
    bounds: (lower, upper) by name; None for no bound.
    log: the names of those to fit on a logarithmic scale, or True for all.
    particles, seed, and the other options, such as `parameters` or `ranks`: as for `solve`.

    Raises UserError for bad input and RunError if the model fails at the start.
    """
    from parasde.fitting.search import Search  # SciPy is slow to load

    for name in set(options) & set(NOT_OPTIONS):
        raise UserError(f"fit sets {name} by itself")
    if options.get("rare") is not None:
        raise UserError("fit takes no `rare`, since runs with a target share no random numbers")
    scales, measured = make_scales(start, bounds, log), read_measurements(data)
    for name in set(scales.names) & {*measured.experiments[0], *(options.get("parameters") or ())}:
        raise UserError(f"{name} is to be fitted, so nothing else may set it")
    options = {"method": "reference", "particles": particles, **options}
    simulate = Simulator(model, measured, scales.names, int(seed), options)
    search = Search(simulate, scales)
    search.run()
    estimate = refine(simulate, scales, search.x, search.jacobian)
    found = Fit(simulate, scales, estimate)
    for doubt in doubts_about(found, estimate, scales):
        warnings.warn(doubt, RunWarning, stacklevel=2)
    return found
