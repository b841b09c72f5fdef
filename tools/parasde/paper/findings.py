"""Measures an experiment's runs, and writes its table and figures."""

from collections.abc import Sequence
from pathlib import Path

import parasde
from parasde.commands.compare import error_rows
from parasde.figures.paper import Trace, draw_densities, draw_errors
from parasde.figures.style import save
from parasde.paper.plan import EXPERIMENTS, Curve
from parasde.paper.runner import case_path
from parasde.tables import Row, format_table, shown, write_csv

DRAWN_ITERATES = 4


def measure(curve: Curve, folder: Path) -> Trace:
    with (
        parasde.open(case_path(folder, curve.run, ".h5")) as result,
        parasde.open(case_path(folder, curve.reference, ".h5")) as reference,
    ):
        return Trace(
            row=curve.row,
            column=curve.column,
            label=curve.label,
            errors=parasde.compare(result, reference),
            x=result.centres,
            iterates=result.density[:DRAWN_ITERATES, -1],
            exact=reference.density[0, -1],
        )


def iterations_needed(trace: Trace) -> str:
    first = trace.errors.at_floor_from
    return f"no (D = {shown(float(trace.errors.d[-1]))})" if first is None else str(first)


def summary(traces: Sequence[Trace], sampled: bool) -> str:
    """Laid out as the figure is, with a line for each of its rows and curves."""
    rows: dict[tuple[str, str], dict[str, object]] = {}
    for trace in traces:
        name = f"{trace.label}, {trace.row}" if sampled else trace.row
        row = rows.setdefault((trace.label, trace.row), {"case": name})
        row[trace.column] = (
            iterations_needed(trace) if sampled else float(trace.errors.kolmogorov[1])
        )
    heading = "Iterations to the sampling floor" if sampled else "Kolmogorov error of iterate 1"
    return f"{heading}:\n{format_table(list(rows.values()))}"


def report(name: str, curves: Sequence[Curve], folder: Path, particles: int) -> None:
    traces = [measure(curve, folder) for curve in curves]
    title = EXPERIMENTS[name].title
    sampled = name != "advection"
    if sampled:
        title += f", {particles:,} particles"
        figures = {f"{name}-{error}": draw_errors(traces, title, error) for error in ("l2", "d")}
    else:
        figures = {name: draw_densities(traces, title)}
    for stem, figure in figures.items():
        save(figure, folder / f"{stem}.png")

    rows: list[Row] = [
        {"run": curve.run.name, "reference": curve.reference.name, **row}
        for curve, trace in zip(curves, traces, strict=True)
        for row in error_rows(trace.errors)
    ]
    write_csv(rows, folder / f"{name}.csv")
    files = ", ".join([*(f"{stem}.png" for stem in figures), f"{name}.csv"])
    print(f"\n{title}. {summary(traces, sampled)}\nWrote {files} in {folder}", flush=True)
