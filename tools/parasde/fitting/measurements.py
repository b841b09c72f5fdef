"""The data of a fit: a row for each measured value, grouped into experiments."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parasde.columns import Columns, as_columns
from parasde.errors import UserError
from parasde.model.read.names import bare, without_unit
from parasde.storage import Floats

NEEDED = "time", "quantity", "value", "error"
STATISTICS = "mean", "sd", "share"


@dataclass(frozen=True, eq=False)
class Measurements:
    time: Floats  # infinite for the steady state
    quantity: list[str]
    statistic: list[str]
    value: Floats
    error: Floats
    experiment: NDArray[np.intp]  # [row], into `experiments`
    experiments: list[dict[str, Any]]  # the other columns' values

    def times_of(self, experiment: int) -> Floats:
        """Its output times, from 0."""
        return np.unique(np.r_[0, self.time[self.experiment == experiment]])


def numbers(columns: Columns, name: str) -> Floats:
    values = np.full(len(columns[name]), np.nan)
    for row, cell in enumerate(columns[name]):
        if name == "time" and str(cell).strip().lower() in ("steady", "inf"):
            values[row] = np.inf
            continue
        if is_blank(cell):
            raise UserError(
                f"the data's row {row + 1} has no {name}; fill it in, or remove the row"
            )
        try:
            values[row] = float(cell)
        except (TypeError, ValueError):
            values[row] = np.nan
        if not np.isfinite(values[row]):
            raise UserError(f"the data's row {row + 1}: its {name} is {cell!r}, not a number")
    return values


def refuse_where(wrong: Any, reason: str) -> None:
    if np.any(wrong):
        raise UserError(f"the data's row {np.argmax(wrong) + 1}: {reason}")


def is_blank(cell: Any) -> bool:
    return cell is None or cell == "" or cell != cell


def read_measurements(data: Any) -> Measurements:
    own = (*NEEDED, "statistic")
    columns: Columns = {}
    for given_name, cells in as_columns(data, "data", alike=("value", "error")).items():
        name = without_unit(given_name)
        name = name.lower() if name.lower() in own else name
        if name in columns:
            raise UserError(f"two columns of the data are called {name!r}")
        if name not in own and bare(name).lower() in own:
            raise UserError(
                f"the data's column {name!r} is not taken for {bare(name).lower()!r}, since only a "
                "unit may follow that name; give absolute values, under the name alone"
            )
        columns[name] = cells
    if missing := [name for name in NEEDED if name not in columns]:
        raise UserError(f"the data lack the column {missing[0]!r}; they have {', '.join(columns)}")
    time, value, error = (numbers(columns, name) for name in ("time", "value", "error"))
    given = columns.get("statistic", [None] * len(time))
    statistic = ["mean" if is_blank(cell) else str(cell).lower() for cell in given]
    refuse_where(time < 0, "its time is before the start, which is 0")
    refuse_where(error <= 0, "its error must be above 0")
    refuse_where([each not in STATISTICS for each in statistic], "a statistic is mean, sd or share")
    others = {name: values for name, values in columns.items() if name not in own}
    for name, values in others.items():
        refuse_where(list(map(is_blank, values)), f"it has no value for {name}")
    steady = np.isinf(time)  # such rows take a run of their own
    keys = [(*(values[row] for values in others.values()), steady[row]) for row in range(len(time))]
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    experiment = np.array([places[key] for key in keys])
    last = np.array([time[experiment == place].max() for place in experiment])
    alike = f"; an experiment is the rows that agree in {', '.join(others)}" * bool(others)
    refuse_where(last == 0, f"its experiment has no time after 0{alike}")
    experiments = [dict(zip(others, key[:-1], strict=True)) for key in places]
    quantity = list(map(str, columns["quantity"]))
    return Measurements(time, quantity, statistic, value, error, experiment, experiments)
