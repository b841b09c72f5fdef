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
ABOVE = 1.04  # of the frame's height
BARS = "± 2 standard errors"
MOST_SERIES = 12  # curves in one panel, each with its entry in the legend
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


def series_of(sweep: Sweep, name: str) -> dict[str, NDArray[np.intp]]:
    """The points that agree in the other columns that vary, by label. All in one, unless they make
    a few curves against that column."""
    others = [other for other in chosen_columns(sweep, None) if other != name]
    labels = [describe({other: point[other] for other in others}) for point in sweep.points]
    distinct = dict.fromkeys(labels)
    if not 1 < len(distinct) <= min(MOST_SERIES, len(labels) // 2):
        return {"": np.arange(len(labels))}
    return {label: np.flatnonzero(np.array(labels) == label) for label in distinct}


def draw_curves(
    axes: Axes, sweep: Sweep, name: str, found: tuple[Floats, Floats], apart: bool
) -> None:
    """A point without a value is marked above the frame, where it can't be taken for one."""
    x, (value, error) = as_places(axes, "x", name, sweep.table[name]), found
    series = series_of(sweep, name) if apart else {"": np.arange(len(x))}
    for index, (label, points) in enumerate(series.items()):
        order = points[np.argsort(x[points])]
        line: dict[str, Any] = style.marked(index) | {"elinewidth": 0.8}
        if len(np.unique(x[order])) < len(order):
            line["linestyle"] = "none"
        axes.errorbar(
            x[order], value[order], 2 * error[order], label=style.literal(label) or BARS, **line
        )
        if len(failed := x[order][np.isnan(value[order])]):
            above: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(failed, np.full(len(failed), ABOVE), "x", color=line["color"], **above)
    if len(series) > 1:
        axes.plot([], [], "|", color="black", label=BARS)
    if np.isnan(value).any():
        axes.plot([], [], "x", color="black", label=MISSING)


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
        for axes, column in zip(row, columns, strict=True):
            draw_curves(axes, sweep, column, found, len(columns) == 1)
        row[0].set_ylabel(label)
        if logarithmic:
            row[0].set_yscale("log", nonpositive="mask")
    if any(axes.get_legend_handles_labels()[0] for axes in figure.axes):
        style.legend_below(figure, 2)
    return deliver(figure, output)
