"""The figure of a run with a target: its answer, the free energy, the coordinate and the paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parasde.errors import UserError
from parasde.figures import style
from parasde.observed import Passage, place_of
from parasde.rare import Rare
from parasde.result import Outcome
from parasde.storage import Floats
from parasde.views.density import density_of, draw_density, without_ends
from parasde.views.plot import (
    MOST_MEANS,
    MOST_ROWS,
    Output,
    check_output,
    deliver,
    means_at_end,
    title,
)
from parasde.views.quantities import read_quantities

MOST_NAMED = 3  # of more variables, the cells' principal directions are drawn


@dataclass(frozen=True, eq=False)
class Direction:
    label: str
    weights: dict[str, float]  # by variable

    def of(self, states: Mapping[str, Floats]) -> Floats:
        return np.asarray(sum(weight * states[name] for name, weight in self.weights.items()))


def answers_of(result: Outcome) -> list[str]:
    """What rare.error applies to: the target stop, or else the conditions, or else the target."""
    observed, rare, stops = (
        result.observed,
        result.rare,
        result.stopped.names if result.stopped else (),
    )
    assert observed and rare
    target = (result.target or "").lower()
    if named := [name for name in stops if name.lower() == target or not target]:
        return named[:1]
    found = read_quantities(result)
    conditions = [n for n in observed.names if n not in rare.state and found.is_condition(n)]
    own = [name for name in observed.names if name.lower() == target]
    return (conditions or own or list(observed.names))[:MOST_ROWS]


def choose_directions(rare: Rare, names: Sequence[str]) -> list[Direction]:
    variables = list(rare.state)
    for name in names:
        place_of(name, variables, "variable")
    if len(names) > 2:
        raise UserError("give one or two variables to draw along")
    if names or len(variables) <= MOST_NAMED:
        return [Direction(style.literal(name), {name: 1}) for name in names or variables[:2]]
    states = np.transpose(list(rare.state.values()))
    _, sizes, directions = np.linalg.svd(states - states.mean(axis=0), full_matrices=False)
    # The second is left out where it is one of many alike.
    count = 2 if len(sizes) > 2 and sizes[1] > 1.5 * sizes[2] else 1
    signs = np.sign(directions.sum(axis=1) + 1e-300)
    return [
        Direction(
            f"principal direction {k + 1}",
            dict(zip(variables, signs[k] * directions[k], strict=True)),
        )
        for k in range(count)
    ]


def state_answer(result: Outcome, names: Sequence[str]) -> str:
    """With its standard error."""
    stopped, name, found = result.stopped, names[0], read_quantities(result)
    when = "" if result.steady else f"time {found.time[-1]:g}"
    if not (stopped and name in stopped.names):
        return f"at {when}, " * bool(when) + means_at_end(found, names[:MOST_MEANS])
    if result.steady:
        passage = stopped.passage[name]
        words, value = f"mean time to {name}", (passage.mean, passage.error)
    else:
        words, value = (
            f"chance of {name} by {when}",
            (stopped.mass[name][-1], stopped.error[name][-1]),
        )
    return f"{style.literal(words)}: {style.with_error(*value)}"


def draw_passage(axes: Axes, passage: Passage, name: str) -> None:
    """In a unit of time that keeps both axes' numbers near 1."""
    known = bool(np.isfinite(passage.mean) and passage.mean > 0)
    power = int(np.floor(np.log10(passage.mean))) if known else 0
    power *= abs(power) > 2
    draw_density(axes, (passage.edges / 10.0**power, passage.histogram), style.BLUE, True)
    if known:
        axes.axvline(passage.mean / 10.0**power, color=style.GREY, linestyle="--", label="mean")
        axes.legend(frameon=False)
    unit = f" ({style.times_ten_to(power)})" if power else ""
    axes.set(title="The time of stopping", xlabel=f"time to {style.literal(name)}{unit}")


def draw_exceedance(axes: Axes, result: Outcome, name: str) -> None:
    """The chance to lie beyond each value, on either side."""
    assert result.observed
    edges, mass = result.observed.edges[name][-1], result.observed.histogram[name][-1]
    text, least = style.literal(name), read_quantities(result).least_measured()
    sides = {"above": np.cumsum(mass[::-1])[-2::-1], "below": np.cumsum(mass)[:-1]}
    for index, (side, chance) in enumerate(sides.items()):
        if (shown := chance > least).any():
            line = {"color": style.COLOURS[index], "linestyle": ("-", "--")[index]}
            axes.semilogy(edges[1:-1][shown], chance[shown], label=f"{side} that value", **line)
    axes.set(title="The tails", xlabel=text, ylabel=f"chance that {text} lies")
    if axes.lines:
        axes.legend(frameon=False, loc="lower center")


def draw_course(axes: Axes, result: Outcome, names: Sequence[str]) -> None:
    observed, stopped = result.observed, result.stopped
    assert observed
    tables, word = (observed.mean, observed.error), "mean"
    if stopped and names[0] in stopped.names:
        tables, word = (stopped.mass, stopped.error), "chance to have stopped"
    elif all(map(read_quantities(result).is_condition, names)):
        word = "chance"
    for index, name in enumerate(names):
        value, error = (table[name][1:] for table in tables)
        line = {"label": f" {style.literal(name)}", **style.marked(index)}
        axes.errorbar(observed.time[1:], value, 2 * error, elinewidth=0.8, **line)
    values = np.array([tables[0][name][1:] for name in names])
    if (values > 0).any() and not (values < 0).any():
        axes.set_yscale("log", nonpositive="mask")
    style.time_axis(axes, observed.time)
    axes.autoscale(axis="x")
    axes.set(title="Over time, ± 2 standard errors", xlabel="time", ylabel=word)
    axes.legend(frameon=False)


def draw_answer(axes: Axes, result: Outcome, names: Sequence[str]) -> None:
    """Over time where there are several times, and otherwise the distribution behind it."""
    observed, stopped = result.observed, result.stopped
    assert observed
    if not result.steady and len(observed.time) > 2:
        draw_course(axes, result, names)
    elif stopped and names[0] in stopped.names:
        draw_passage(axes, stopped.passage[names[0]], names[0])
    else:
        found, target = read_quantities(result), (result.target or "").lower()
        ranked = sorted(found.names, key=lambda x: (found.is_condition(x), x.lower() != target))
        draw_exceedance(axes, result, ranked[0])


def measured_free_energy(result: Outcome, name: str) -> tuple[Floats, Floats] | None:
    """Of the particles that go on, at the end."""
    found = result.survivors or result.observed
    if not found or name not in found.names:
        return None
    mass = without_ends(found.histogram[name][-1], read_quantities(result).least_measured())
    centres, density = density_of((found.edges[name][-1], mass))
    return (centres, np.log(np.nanmax(density) / density)) if np.isfinite(density).any() else None


def pilot_free_energy(along: Floats, weight: Floats) -> tuple[Floats, Floats]:
    mass, edges = np.histogram(along, max(4, min(len(along) // 4, 24)), weights=weight)
    centres, density = density_of((edges, mass))
    return centres, np.log(np.nanmax(density) / density)


def draw_free_energy(axes: Axes, result: Outcome, rare: Rare, along: Sequence[Direction]) -> None:
    if len(along) == 2:
        depth = np.log(rare.weight.max() / rare.weight.clip(min=1e-300))
        draw_cells(axes, rare, along, depth, "−ln of a cell's weight", "cividis")
        axes.set_title("Free energy, from the pilot")
        return
    measured = None
    if len(along[0].weights) == 1:
        measured = measured_free_energy(result, *along[0].weights)
    line = measured or pilot_free_energy(along[0].of(rare.state), rare.weight)
    axes.plot(*line, ".-", color=style.BLUE, markersize=4)
    when = "in the steady state" if result.steady else "at the end"
    heading = f"Free energy {when}" if measured else "Free energy, from the pilot"
    whose = " before the stop" if result.stopped else ""
    axes.set(title=heading, xlabel=along[0].label, ylabel=f"−ln of the density{whose}")


def draw_cells(
    axes: Axes, rare: Rare, along: Sequence[Direction], values: Floats, label: str, colours: str
) -> None:
    x, y = (direction.of(rare.state) for direction in along)
    order = np.argsort(rare.weight)  # where cells hide each other, the heaviest shows
    size = float(np.clip(12000 / len(x), 6, 40))
    dots = axes.scatter(x[order], y[order], size, values[order], cmap=colours, linewidths=0)
    axes.figure.colorbar(dots, ax=axes, label=label)
    axes.set(xlabel=along[0].label, ylabel=along[1].label)
    mark_wells(axes, *(direction.of(rare.wells) for direction in along))


def mark_wells(axes: Axes, x: Floats, y: Floats) -> None:
    if len(x):
        axes.plot(
            x, y, "*", color=style.VERMILION, markeredgecolor="white", markersize=12, label="well"
        )


def draw_coordinate(axes: Axes, rare: Rare, along: Sequence[Direction]) -> None:
    label, height = (
        "log₁₀ of the chance to get there soon",
        np.log10(np.where(rare.chance > 0, rare.chance, np.nan)),
    )
    axes.set_title("The learned coordinate" if rare.chance.any() else "The pilot never got there")
    if len(along) == 2:
        draw_cells(axes, rare, along, height, label, "viridis")
        return
    axes.plot(along[0].of(rare.state), height, ".", color=style.GREEN, markersize=4)
    axes.set(xlabel=along[0].label, ylabel=label)


def draw_paths(
    axes: Axes, rare: Rare, along: Sequence[Direction], reached: bool, has_stops: bool
) -> None:
    """Split paths share their past, so they are opaque. Each ends where it stopped."""
    values = np.array([direction.of(rare.paths) for direction in along])  # [direction, time, path]
    moves = (np.diff(values, axis=1, prepend=np.nan) != 0).any(axis=0)
    if has_stops:
        values = np.where(np.cumsum(moves[::-1], axis=0)[::-1] > 0, values, np.nan)
    axes.set_prop_cycle(color=style.COLOURS)
    axes.set_title("Paths that got there" if reached else "Paths that got farthest")
    if len(along) == 2:
        cells = [direction.of(rare.state) for direction in along]
        axes.plot(*cells, ".", color=style.LIGHT_GREY, markersize=3)
        axes.plot(*values, linewidth=0.7)
        axes.set(xlabel=along[0].label, ylabel=along[1].label)
    else:
        axes.plot(rare.path_time, values[0], linewidth=0.9)
        axes.set(xlabel="time", ylabel=along[0].label)


def plot_rare(result: Outcome, names: Sequence[str], output: Output) -> Figure:
    check_output(output)
    if (rare := result.rare) is None:
        raise UserError(f"{result.path}: it is not from a run with a rare.target")
    own = [result.target] if result.target and result.target in rare.state else []
    along = choose_directions(rare, names or own)
    answers = answers_of(result)
    heading = f"{title([result], 0, 0)}\n{state_answer(result, answers)}"
    figure = style.new_figure(10.5, 8.2, heading)
    (answer, energy), (coordinate, paths) = figure.subplots(2, 2)
    draw_answer(answer, result, answers)
    draw_free_energy(energy, result, rare, along)
    draw_coordinate(coordinate, rare, along)
    draw_paths(paths, rare, along, result.converged, bool(result.stopped))
    if len(along) == 2 and len(along[0].of(rare.wells)):
        energy.legend(fontsize="small")
    return deliver(figure, output)
