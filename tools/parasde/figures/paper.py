"""Grids of panels for the paper's experiments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parasde.comparison import Comparison
from parasde.figures import style
from parasde.storage import Floats

Panels = dict[tuple[str, str], Axes]


@dataclass(frozen=True, eq=False)
class Trace:
    """One run, for the panel at `row` and `column`."""

    row: str
    column: str
    label: str
    errors: Comparison
    x: Floats
    iterates: Floats  # [iterate, cell]: the first few densities at the final time
    exact: Floats


def panel_grid(
    traces: Sequence[Trace], title: str, xlabel: str, ylabel: str
) -> tuple[Figure, Panels]:
    rows = list(dict.fromkeys(trace.row for trace in traces))
    columns = list(dict.fromkeys(trace.column for trace in traces))
    figure = style.new_figure(10, max(4.5, 1 + 1.9 * len(rows)), title)
    grid = figure.subplots(len(rows), len(columns), sharex=True, sharey=True, squeeze=False)
    for axes, row in zip(grid[:, 0], rows, strict=True):
        axes.set_ylabel(f"{row}\n{ylabel}")
    for top, bottom, column in zip(grid[0], grid[-1], columns, strict=True):
        top.set_title(column)
        bottom.set_xlabel(xlabel)
    return figure, {
        (row, column): grid[i, j] for i, row in enumerate(rows) for j, column in enumerate(columns)
    }


def draw_errors(traces: Sequence[Trace], title: str, error: str) -> Figure:
    """`error` is "l2" or "d"."""
    ylabel = "L² error" if error == "l2" else "error D"
    figure, panels = panel_grid(traces, title, "iteration", ylabel)
    labels = list(dict.fromkeys(trace.label for trace in traces))
    for trace in traces:
        axes, index = panels[trace.row, trace.column], labels.index(trace.label)
        style.plot_by_iteration(axes, getattr(trace.errors, error), trace.label, index)
    for axes in panels.values():
        if error == "d":
            style.shade_floor(axes, traces[0].errors.limit)
        else:
            floor = max(trace.errors.floor.l2 for trace in traces)
            axes.axhline(floor, color=style.GREY, linestyle="--", label="sampling floor (median)")
    style.legend_below(figure, 5 if len(labels) < 5 else 4)
    return figure


def draw_densities(traces: Sequence[Trace], title: str) -> Figure:
    figure, panels = panel_grid(traces, title, "x", "final density")
    for trace in traces:
        axes = panels[trace.row, trace.column]
        axes.fill_between(trace.x, trace.exact, color=style.LIGHT_GREY, label="fine solution")
        for iterate, density in enumerate(trace.iterates):
            axes.plot(trace.x, density, label=f"iteration {iterate}", **style.dashed(iterate))
    # A failing iterator makes spikes, which would flatten every other curve.
    top = max(trace.iterates[0].max() for trace in traces)
    first_guesses = np.max([trace.iterates[0] for trace in traces], axis=0)
    visible = traces[0].x[first_guesses > 1e-3 * top]
    figure.axes[0].set(xlim=visible[[0, -1]], ylim=(0, 1.5 * top))
    style.legend_below(figure, 5)
    return figure
