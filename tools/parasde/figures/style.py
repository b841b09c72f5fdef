"""What all figures share. Lines differ in marker or dash as well as in colour."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation

from parasde.files import write_whole
from parasde.storage import Floats

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
GREY, LIGHT_GREY = "#555555", "#DDDDDD"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
MARKERS = "os^Dvx+"
DASHES = (":", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))

PAD = 0.08  # inches around each panel

D_LABEL = r"D = $\sqrt{P}$ × Kolmogorov distance"


def literal(text: str) -> str:
    """Users' text, which Matplotlib must not take for mathematics."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def marked(index: int) -> dict[str, Any]:
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 3.5, "linewidth": 1.3}


def dashed(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def new_figure(width: float, height: float, title: str) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.get_layout_engine().set(w_pad=PAD, h_pad=PAD)  # type: ignore[union-attr,call-arg]
    figure.suptitle(title)
    return figure


def shorten_ticks(figure: Figure) -> None:
    """Labels of five digits or more run into each other, so their power of ten goes apart."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if type(formatter := axis.get_major_formatter()) is ScalarFormatter:
            formatter.set_powerlimits((-4, 4))
            formatter.set_useMathText(True)


def times_ten_to(power: int) -> str:
    return "× 10" + str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def with_error(value: float, error: float) -> str:
    """To the error's two digits, as in (3.262 ± 0.070) × 10¹¹."""
    if not np.isfinite([value, error]).all():
        return "not known"
    if not error > 0:
        return f"{value:.4g}"
    power = int(np.floor(np.log10(max(abs(value), error))))
    power *= not -3 <= power <= 3
    digits = int(np.clip(1 + power - np.floor(np.log10(error)), 0, 8))
    text = f"{value / 10.0**power:.{digits}f} ± {error / 10.0**power:.{digits}f}".replace("-", "−")
    return f"({text}) {times_ten_to(power)}" if power else text


def spans_decades(values: Floats) -> bool:
    """Whether the values above 0 are best shown on a logarithmic axis."""
    positive = values[np.isfinite(values) & (values > 0)]
    return len(positive) > 1 and bool(positive.max() >= 100 * positive.min())


def time_axis(axes: Axes, time: Floats) -> None:
    """Logarithmic where most of the times would crowd at the start."""
    if spans_decades(time) and np.median(time[time > 0]) < time[-1] / 8:
        axes.set(xscale="log", xlim=(time[time > 0][0], time[-1]))
    else:
        axes.set_xlim(time[0], time[-1])


def plot_by_iteration(axes: Axes, values: Floats, label: str, index: int) -> None:
    """On a logarithmic axis, with gaps for zeros and for what is unknown."""
    axes.plot(
        np.where(np.isfinite(values) & (values > 0), values, np.nan), label=label, **marked(index)
    )
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(
        MaxNLocator(nbins=6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    )
    axes.grid(True, color=LIGHT_GREY, linewidth=0.5)


def shade_floor(axes: Axes, limit: float) -> None:
    """Call it after the lines are drawn: the band reaches down to the lowest of them."""
    bottom, top = axes.get_ylim()
    bottom = min(bottom, 1) if bottom > 0 else 1
    label = f"sampling floor, D ≤ {limit:.2g}"
    axes.axhspan(bottom, limit, color=LIGHT_GREY, zorder=0, label=label)
    axes.set_ylim(bottom, max(top, 1.5 * limit))


def legend_under(axes: Axes, columns: int) -> None:
    """Under the axis's label, where it covers no data."""
    below = axes.transAxes + ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        fontsize="small",
        frameon=False,
        columnspacing=1,
    )


def legend_below(figure: Figure | SubFigure, columns: int) -> None:
    """One legend for all the axes, with each label once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
    )


def save(figure: Figure, path: Path) -> None:
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=100)
    write_whole(path, image.getvalue())
