"""The model's values for a fit's rows. All experiments and trial points go into one sweep."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parasde.errors import RunError, RunWarning
from parasde.fitting.measurements import Measurements
from parasde.observed import STATISTICS, locate
from parasde.running import request
from parasde.running.solve import solve
from parasde.storage import Floats
from parasde.table_sweep import TableSweep

SLOPES = {"mean": "/derivative/mean", "sd": "/derivative/sd", "share": "/derivative/stopped"}


@dataclass(frozen=True, eq=False)
class Simulated:
    value: Floats  # [point, row]; NaN where the experiment failed
    error: Floats
    slope: Floats  # [point, row, parameter], if asked for
    step_bias: float  # the largest, in standard errors
    remarks: list[str]  # why experiments failed, and their warnings


def span_of(times: Floats) -> dict[str, Any]:
    if np.isinf(times[-1]):
        return {"time.end": "steady", "output.times": "slices"}
    return {"time.end": times[-1], "output.times": request.times(times)}


@dataclass(eq=False)
class Simulator:
    model: request.Model
    data: Measurements
    names: list[str]
    seed: int
    options: Mapping[str, Any]  # for `solve`
    runs: int = 0
    quantities: list[str] | None = field(default=None, init=False)  # known after the first sweep

    def sweep(
        self, points: Floats, replicas: Sequence[int], times: Sequence[Floats], slopes: bool = False
    ) -> TableSweep:
        """A replica's experiments have seeds of their own, which are the same at every point."""
        rows = [
            {f"parameters.{name}": value for name, value in zip(self.names, point, strict=True)}
            | experiment
            | {"ensemble.seed": (self.seed + 7919 * (replica * len(times) + index)) % 2**64}
            | span_of(times[index])
            for point, replica in zip(points, replicas, strict=True)
            for index, experiment in enumerate(self.data.experiments)
        ]
        self.runs += len(rows)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RunWarning)
            wanted: dict[str, Any] = {"quantities": self.quantities}
            wanted["derivatives"] = self.names if slopes else None
            # The first sweep says how the model's tables were read.
            wanted["progress"] = False if self.runs > len(rows) else lambda progress: None
            found: TableSweep = solve(self.model, table=rows, **{**wanted, **self.options})
        return found

    def column_of(self, sweep: TableSweep, row: int) -> tuple[str, int]:
        """The share of a condition is its mean, and the mean of a stop its share."""
        storage, name = sweep.storage, self.data.quantity[row]
        stops = storage.names("/stopped/names") if storage.has("/stopped") else ()
        statistic = self.data.statistic[row]
        if statistic == "mean" or (statistic == "share" and name not in stops):
            statistic = ""
        return locate(name, statistic, storage.names("/observed/names"), stops)

    def __call__(self, points: Floats, replicas: Sequence[int], slopes: bool = False) -> Simulated:
        data, shape = self.data, (len(points), len(self.data.time))
        value, error = np.full((2, *shape), np.nan)
        slope = np.full((*shape, len(self.names)), np.nan)
        times = [data.times_of(index) for index in range(len(data.experiments))]
        try:
            sweep = self.sweep(points, replicas, times, slopes)
        except RunError as failure:
            if not str(failure).startswith("every point failed"):
                raise
            return Simulated(value, error, slope, np.nan, [str(failure).split(": ", 1)[-1]])
        with sweep:
            kinds = list(zip(data.quantity, data.statistic, strict=True))
            columns = {kind: self.column_of(sweep, kinds.index(kind)) for kind in set(kinds)}
            read = {
                path: sweep.storage.read(path, (None,) * rank)
                for statistic in {statistic for statistic, _ in columns.values()}
                for path, rank in [*((each, 3) for each in STATISTICS[statistic])]
                + [(SLOPES[statistic], 4)] * slopes
            }
            for row, experiment in enumerate(data.experiment):
                statistic, column = columns[kinds[row]]
                moment = np.searchsorted(times[experiment], data.time[row])
                at = slice(experiment, None, len(times)), moment, column
                if moment >= read[STATISTICS[statistic][0]].shape[1]:
                    continue  # only experiments with fewer times were solved
                value[:, row], error[:, row] = (read[path][at] for path in STATISTICS[statistic])
                if slopes:
                    slope[:, row] = read[SLOPES[statistic]][at]
            self.quantities = (
                sorted({n for (n, _), (s, _) in columns.items() if s != "share"}) or None
            )
            bias = float(np.nan_to_num(sweep.storage.read("/step_bias", (None,))).max())
            remarks = [text for text in (*sweep.reasons, *sweep.warnings) if text]
        return Simulated(value, error, slope, bias, remarks)
