"""A sweep's values against the columns of its table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from parasde.errors import UserError
from parasde.figures import style
from parasde.observed import locate, place_of
from parasde.storage import Floats
from parasde.sweep import Sweep, describe
from parasde.views.plot import MOST_ROWS, UNNAMED, Output, check_output, deliver, plot_quantities
from parasde.views.rare import answers_of

Columns = dict[str, NDArray[Any]]
MISSING = "failed, or without a value"
TICK_ROOM = 0.09  # of an axis: a map's values get a tick each, if they lie so far apart
WORDS = {"mean": "mean of", "sd": "sd of", "share": "share taken by", "time": "mean time to"}


def is_geometric(values: NDArray[Any]) -> bool:
    """Whether the values lie more evenly on a logarithmic axis."""
    distinct = np.unique(values)
    if values.dtype.kind == "U" or len(distinct) < 3 or not 0 < 10 * distinct[0] <= distinct[-1]:
        return False
    gaps = np.diff(np.log(distinct)), np.diff(distinct)
    return bool(gaps[0].max() / gaps[0].sum() < gaps[1].max() / gaps[1].sum())


def as_places(axes: Axes, axis: str, name: str, values: NDArray[Any]) -> Floats:
    """Labels the axis. Texts are placed in the order in which they first come."""
    axes.set(**{f"{axis}label": style.literal(name)})
    if values.dtype.kind != "U":
        axes.set(**{f"{axis}scale": "log" if is_geometric(values) else "linear"})
        return values.astype(float)
    texts = list(dict.fromkeys(values))
    getattr(axes, f"set_{axis}ticks")(range(len(texts)), map(style.literal, texts))
    return np.array([texts.index(value) for value in values], dtype=float)


def draw_curve(axes: Axes, name: str, column: NDArray[Any], found: tuple[Floats, Floats]) -> None:
    x = as_places(axes, "x", name, column)
    order, single = np.argsort(x), len(np.unique(x)) == len(x)
    value, error = (each[order] for each in found)
    line: dict[str, Any] = style.marked(0) | ({} if single else {"linestyle": "none"})
    axes.errorbar(x[order], value, 2 * error, label="± 2 standard errors", elinewidth=0.8, **line)
    if np.isnan(value).any():
        failed, along = x[order][np.isnan(value)], axes.get_xaxis_transform()
        axes.plot(
            failed, 0 * failed + 0.03, "x", color=style.VERMILION, transform=along, label=MISSING
        )


def cell_edges(centres: Floats, logarithmic: bool) -> Floats:
    x = np.log(centres) if logarithmic else centres
    if len(x) == 1:
        return np.asarray(x + np.array([-0.5, 0.5]))
    edges = np.r_[1.5 * x[0] - 0.5 * x[1], (x[1:] + x[:-1]) / 2, 1.5 * x[-1] - 0.5 * x[-2]]
    return np.asarray(np.exp(edges) if logarithmic else edges)


def draw_map(axes: Axes, columns: Columns, value: Floats, label: str, logarithmic: bool) -> None:
    """Cells where the points fill most of a grid, with the mean of those that share one."""
    x, y = (as_places(axes, axis, *item) for axis, item in zip("xy", columns.items(), strict=True))
    (xs, i), (ys, j) = (np.unique(each, return_inverse=True) for each in (x, y))
    colours, known = colormaps["viridis"].with_extremes(bad=style.LIGHT_GREY), ~np.isnan(value)
    drawn: Any
    norm = "log" if logarithmic else "linear"
    if len(xs) * len(ys) <= 2 * len(value):
        total, count = np.zeros((2, len(ys), len(xs)))
        np.add.at(total, (j[known], i[known]), value[known])
        np.add.at(count, (j[known], i[known]), 1)
        across = cell_edges(xs, axes.get_xscale() == "log")
        up = cell_edges(ys, axes.get_yscale() == "log")
        mean = total / np.where(count, count, np.nan)
        drawn = axes.pcolormesh(across, up, mean, cmap=colours, norm=norm, rasterized=True)
        for axis, places, column in zip(
            (axes.xaxis, axes.yaxis), (xs, ys), columns.values(), strict=True
        ):
            gaps = np.diff(np.log(places) if axis.get_scale() == "log" else places)
            if column.dtype.kind != "U" and len(gaps) and gaps.min() > TICK_ROOM * gaps.sum():
                axis.set_ticks(places, [f"{place:.3g}".replace("-", "−") for place in places])
                axis.set_ticks([], minor=True)
    else:
        drawn = axes.scatter(x, y, c=value, cmap=colours, norm=norm, plotnonfinite=True)
    axes.figure.colorbar(drawn, ax=axes, label=label)
    if not known.all():
        axes.fill([], [], color=style.LIGHT_GREY, label=MISSING)


def chosen_columns(sweep: Sweep, against: Sequence[str] | None) -> Columns:
    """By default those that vary; seeds only if nothing else does."""
    table = sweep.table
    if against is None:
        varying = [name for name, values in table.items() if len(np.unique(values)) > 1]
        against = [name for name in varying if name.split(".")[-1] != "seed"] or varying
    for name in against:
        place_of(name, list(table), "column")
    return {name: table[name] for name in against or list(table)[:1]}


def plot_sweep(
    sweep: Sweep,
    names: Sequence[str],
    against: str | Sequence[str] | None,
    statistic: str,
    time: float | None,
    output: Output,
) -> Figure:
    check_output(output)
    few = type(sweep) is Sweep and len(sweep) <= len(style.COLOURS)
    few = few and not any(result.rare for result in sweep.solved().values())
    if (against == "time" and "time" not in sweep.parameters) or (
        few and against is None and not statistic and time is None
    ):
        labelled = {describe(sweep.points[i]): result for i, result in sweep.solved().items()}
        return plot_quantities(labelled, names, output)
    if sweep.failed.all() or not sweep.parameters:
        raise UserError("the sweep has nothing to draw")
    first = sweep[int(sweep.failed.argmin())]
    quantities, stops = first.observed.names, first.stopped.names if first.stopped else ()
    if first.rare and not names and not statistic:
        names = answers_of(first)
    offered = {"mean": quantities, "sd": quantities, "": (*stops, *quantities)}
    names = names or offered.get(statistic, stops)[:MOST_ROWS] or quantities[:1]
    columns = chosen_columns(sweep, [against] if isinstance(against, str) else against)
    across = 1 if len(columns) == 2 else len(columns)
    steady = all(result.steady for result in sweep.solved().values()) if first.steady else False
    when = "steady" if steady else "at the end" if time is None else f"at time {time:g}"
    facts = f"{first.model_name}: " * (first.model_name != UNNAMED)
    facts += f"{len(sweep):,} points, {when}"
    facts += f"; {sweep.failed.sum()} failed" if sweep.failed.any() else ""
    figure = style.new_figure(3.5 + 3 * across, 0.8 + 3.2 * len(names), style.literal(facts))
    rows = figure.subplots(len(names), across, squeeze=False, sharey="row")
    for row, name in zip(rows, names, strict=True):
        found = sweep.values(name, statistic, time)
        word = WORDS[locate(name, statistic, quantities, stops, steady)[0]]
        label = style.literal(f"{word} {name}")
        logarithmic = (
            bool(first.rare) and style.spans_decades(found[0]) and not (found[0] < 0).any()
        )
        if len(columns) == 2:
            draw_map(row[0], columns, found[0], label, logarithmic)
            continue
        for axes, item in zip(row, columns.items(), strict=True):
            draw_curve(axes, *item, found)
        row[0].set_ylabel(label)
        if logarithmic:
            row[0].set_yscale("log", nonpositive="mask")
    if any(axes.get_legend_handles_labels()[0] for axes in figure.axes):
        style.legend_below(figure, 2)
    return deliver(figure, output)
