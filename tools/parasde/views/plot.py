"""A row for each quantity: its mean and spread over time, and its density at the end."""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parasde.commands.output import FIGURES, check_outputs
from parasde.errors import UserError
from parasde.figures import style
from parasde.result import Outcome
from parasde.views.density import draw_density, draw_tails, without_ends
from parasde.views.field import draw_field, find_fields
from parasde.views.quantities import Quantities, read_quantities

MOST_ROWS, MOST_LABELS, MOST_MEANS = 4, 12, 2
UNNAMED = "model"  # what one from a dictionary is called

Output = str | os.PathLike[str] | None


def colour_of(index: int, count: int) -> Any:
    few = count <= len(style.COLOURS)
    return style.COLOURS[index] if few else colormaps["viridis"](index / (count - 1))


def draw_steady_row(
    row: Sequence[Axes],
    name: str,
    elements: Sequence[str] | None,
    results: Mapping[str, Quantities],
) -> None:
    """The density, and its tails on a logarithmic axis; for a field, its mean and its spread."""
    text = style.literal(name)
    for index, (label, found) in enumerate(results.items()):
        colour = colour_of(index, len(results))
        if elements:
            columns = [found.names.index(element) for element in elements]
            for axes, table, word in zip(row, (found.mean, found.sd), ("mean", "sd"), strict=True):
                axes.plot(range(1, len(columns) + 1), table[-1, columns], color=colour)
                axes.set(xlabel="index", ylabel=f"steady {word} of {text}")
            continue
        column = found.names.index(name)
        histogram = found.edges[-1, column], found.histogram[-1, column]
        draw_density(row[0], histogram, colour, len(results) == 1)
        measured = histogram[0], without_ends(histogram[1], found.least_measured())
        draw_tails(row[1], measured, colour, style.literal(label))
        for axes in row:
            axes.set_xlabel(f"{text} in the steady state")


def draw_row(row: Sequence[Axes], name: str, results: Mapping[str, Quantities]) -> None:
    over_time, at_end = row
    drawn = False
    for index, (label, found) in enumerate(results.items()):
        few, colour = len(results) <= len(style.COLOURS), colour_of(index, len(results))
        column = found.names.index(name)
        over_time.plot(
            found.time, found.mean[:, column], color=colour, label=style.literal(label) or None
        )
        if few:
            low, high, band = found.band(name)
            over_time.fill_between(found.time, low, high, color=colour, alpha=0.15, lw=0)
        histogram = found.edges[-1, column], found.histogram[-1, column]
        drawn |= draw_density(at_end, histogram, colour, len(results) == 1)
    text = style.literal(name)
    over_time.set(xlabel="time", ylabel=f"{text}: mean, {band}" if few else f"{text}: mean")
    style.time_axis(over_time, found.time)
    at_end.set(xlabel=f"{text} at time {found.time[-1]:g}")
    at_end.set_visible(drawn)


def title(results: Sequence[Outcome], shown: int, names: int) -> str:
    first = results[0]
    facts = [first.model_name] * (first.model_name != UNNAMED)
    facts += ["steady state"] * (first.steady and not first.stopped)
    if first.rare:
        facts.append(f"split toward {first.target}" if first.target else "with splitting")
    elif not first.steady:
        facts.append(f"{first.particles:,} particles")
    if shown < names:
        facts.append(f"{shown} of {names} quantities")
    if not all(result.converged for result in results):
        facts.append("not converged" if len(results) == 1 else "not all converged")
    heading = ", ".join(facts)
    return style.literal(
        heading if first.model_name != UNNAMED else heading[:1].upper() + heading[1:]
    )


def means_at_end(found: Quantities, names: Sequence[str]) -> str:
    """A line for a heading."""
    columns = {name: found.names.index(name) for name in names}
    return style.literal(
        ";  ".join(
            f"{'chance' if found.is_condition(name) else 'mean'} of {name}: "
            + style.with_error(found.mean[-1, column], found.error[-1, column])
            for name, column in columns.items()
        )
    )


def as_png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


def check_output(output: Output) -> None:
    if output is not None:
        check_outputs([Path(output)], FIGURES)


def deliver(figure: Figure, output: Output) -> Figure:
    style.shorten_ticks(figure)
    if output is not None:
        style.save(figure, Path(output))
    # A notebook knows how to show a figure only once pyplot has made one.
    figure._repr_png_ = lambda: as_png(figure)  # type: ignore[attr-defined]
    return figure


def plot_quantities(results: Mapping[str, Outcome], names: Sequence[str], output: Output) -> Figure:
    """`results` are by their labels."""
    check_output(output)
    found = {label: read_quantities(result) for label, result in results.items()}
    first = next(iter(found.values()))
    fields = find_fields(first.names) if len(results) == 1 else {}
    stems = {element: stem for stem, elements in fields.items() for element in elements}
    known = list(dict.fromkeys(stems.get(name, name) for name in first.names))
    for name in names:
        if name not in known and name not in stems:
            advice = "; a file is given as output=" if str(name).endswith(FIGURES) else ""
            raise UserError(f"no quantity {name!r} among {', '.join(known)}{advice}")
    steady, chances = any(result.steady for result in results.values()), []
    if steady and len(results) == 1 and not names:
        # A condition's whole distribution is one number, which the heading gives.
        chances = [x for x in known[1:] if x not in fields and first.is_condition(x)][:MOST_MEANS]
    names = names or [name for name in known if name not in chances][:MOST_ROWS]
    heading = title(list(results.values()), len(names) + len(chances), len(known))
    heading = f"{heading}\n{means_at_end(first, chances)}".strip()
    figure = style.new_figure(9, 0.8 + 2.5 * len(names), heading)
    rows = figure.subplots(len(names), 2, squeeze=False, width_ratios=(1, 1) if steady else (3, 2))
    for row, name in zip(rows, names, strict=True):
        if steady:
            draw_steady_row(row, name, fields.get(name), found)
        elif name in fields:
            draw_field(row, name, fields[name], first)
        else:
            draw_row(row, name, found)
    if any(results) and len(results) <= MOST_LABELS:
        style.legend_below(figure, min(len(results), 4))
    return deliver(figure, output)
