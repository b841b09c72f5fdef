"""Drawing a histogram whose bins are uneven, and may be single values."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from parasde.marginals import Histogram, cumulative, whole_bins
from parasde.storage import Floats

MOST_STEPS = 60  # finer bins are mostly sampling noise
LEAST_ATOM = 0.02  # the least mass at one value that is drawn apart from a density
MOST_LABELS = 3
DISCRETE = 0.9  # with this much mass at single values, there is no density to draw
TAIL = 0.002  # the mass that may be left out of view at each end


def is_single_value(edges: Floats) -> Any:
    return np.diff(edges) <= 4 * np.spacing(np.abs(edges[:-1]))


def coarsened(edges: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """A density and its edges, over the bins that hold mass."""
    below = cumulative(mass)
    first, end = np.flatnonzero(below <= TAIL)[-1], np.flatnonzero(below >= 1 - TAIL)[0]
    kept = [first]
    least_width = (edges[end] - edges[first]) / MOST_STEPS
    for index in range(first + 1, end + 1):
        width, held = edges[index] - edges[kept[-1]], below[index] - below[kept[-1]]
        if width >= least_width or (held >= 3 / MOST_STEPS and width > 1e-6 * least_width):
            kept.append(index)
    kept[max(len(kept) - 1, 1) :] = [end]
    return mass.sum() * np.diff(below[kept]) / np.diff(edges[kept]), edges[kept]


def draw_counts(axes: Axes, counts: Histogram, colour: Any, alone: bool) -> None:
    """Each whole number's probability; where they are many, its mean over neighbours."""
    edges, mass = counts
    if (np.diff(edges) == 1).all():
        shown = slice(max(np.flatnonzero(cumulative(mass) < 1 - TAIL / 10)[-1] + 1, 2))
        if alone:
            bars = axes.bar(edges[:-1][shown], mass[shown], color=colour, alpha=0.6)
            if len(bars) <= MOST_LABELS:  # a rare value's bar is too low to see
                axes.bar_label(bars, fmt="{:.3g}", fontsize="small")
                axes.margins(y=0.12)
        else:
            axes.plot(edges[:-1][shown], mass[shown], ".-", color=colour, linewidth=0.7)
    else:
        atoms = (np.diff(edges) == 1) & (mass >= LEAST_ATOM)
        axes.vlines(edges[:-1][atoms], 0, mass[atoms], color=colour, alpha=0.6, linewidth=2)
        if (rest := np.where(atoms, 0, mass)).any():
            steps = coarsened(edges - 0.5, rest)
            axes.stairs(*steps, color=colour, fill=alone, alpha=0.6 if alone else 1)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.set_ylabel("probability")


def density_of(histogram: Histogram) -> tuple[Floats, Floats]:
    """The bins' centres and densities, with NaN for those that are empty."""
    edges, mass = histogram
    return (edges[1:] + edges[:-1]) / 2, np.where(mass > 0, mass, np.nan) / np.diff(edges)


def without_ends(mass: Floats, least: float) -> Floats:
    """Empties the bins at each end that hold no more than that together."""
    return np.where(np.minimum(np.cumsum(mass), np.cumsum(mass[::-1])[::-1]) > least, mass, 0)


def draw_tails(axes: Axes, histogram: Histogram, colour: Any, label: str) -> None:
    centres, density = density_of(histogram)
    if np.isfinite(density).any():
        line = "o" if whole_bins(histogram) else ".-"
        axes.semilogy(centres, density, line, color=colour, markersize=3, label=label or None)
        axes.set_ylabel("probability" if whole_bins(histogram) else "density")
        if whole_bins(histogram):
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def label_atoms(axes: Axes, values: Floats, shares: Floats) -> None:
    """The largest few."""
    largest = np.sort(np.argsort(shares)[-MOST_LABELS:])
    labels = [f"{shares[i]:.0%} at {values[i]:.3g}" for i in largest]
    axes.set_title(", ".join(labels), fontsize="small", loc="right")


def draw_density(axes: Axes, histogram: Histogram, colour: Any, alone: bool) -> bool:
    """False where there is nothing to draw."""
    edges, mass = histogram
    if not (mass.sum() > 0 and (np.diff(edges) > 0).all()):
        return False
    if counts := whole_bins(histogram):
        draw_counts(axes, counts, colour, alone)
        return True
    single = is_single_value(edges) & (mass > 0)
    if mass[single].sum() >= DISCRETE * mass.sum():
        axes.vlines(edges[:-1][single], 0, mass[single], color=colour)
        axes.set_ylabel("probability")
        return True
    atoms = single & (mass >= LEAST_ATOM)
    density = coarsened(edges, np.where(atoms, 0, mass))
    axes.stairs(*density, color=colour, fill=alone, alpha=0.6 if alone else 1)
    axes.set_ylabel("density")
    for value in edges[:-1][atoms]:
        axes.axvline(value, color=colour, linewidth=2)
    if alone:
        label_atoms(axes, edges[:-1][atoms], mass[atoms])
    return True
