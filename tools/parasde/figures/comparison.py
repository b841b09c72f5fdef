"""The three errors of each iterate, beside their sampling floors."""

from matplotlib.figure import Figure

from parasde.comparison import Comparison
from parasde.figures.style import GREY, legend_below, literal, new_figure, plot_by_iteration


def draw_comparison(comparison: Comparison, title: str) -> Figure:
    figure = new_figure(11, 3.8, literal(title))
    panels = (
        ("L² error of the density", comparison.l2, comparison.floor.l2),
        ("Kolmogorov distance (D ÷ √P)", comparison.kolmogorov, comparison.floor.kolmogorov),
        ("Wasserstein distance", comparison.wasserstein, comparison.floor.wasserstein),
    )
    for axes, (name, errors, floor) in zip(figure.subplots(1, 3), panels, strict=True):
        plot_by_iteration(axes, errors, "largest error over time (a gap is zero)", 0)
        if floor > 0:
            axes.axhline(floor, color=GREY, linestyle="--", label="sampling floor (median)")
        axes.set(xlabel="iteration", ylabel=name)
    legend_below(figure, 2)
    return figure
