"""parasde-tools scaling"""

import argparse
from dataclasses import asdict
from pathlib import Path

from parasde.commands.output import add_outputs, check_outputs, is_csv
from parasde.study import Point, Study, read_study
from parasde.tables import Row, format_table, write_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the results of a study")
    add_outputs(parser)


def table_row(point: Point) -> Row:
    remarks = {"oversubscribed": point.oversubscribed, "not converged": not point.converged}
    parareal = point.method == "parareal"
    return {
        "file": point.file,
        "method": point.method,
        "ranks": point.ranks,
        "threads": point.threads,
        "N": point.slices if parareal else None,
        "K": point.iterations if parareal else None,
        "seconds": point.seconds,
        "speed-up": point.speedup,
        "efficiency": point.efficiency,
        "N/K": point.limit,
        "speed-up*": point.projected_speedup,
        "efficiency*": point.projected_efficiency,
        "remarks": ", ".join(remark for remark, holds in remarks.items() if holds),
    }


def footnotes(study: Study) -> list[str]:
    lines = ["* Projected from the timers onto one core for each slice; not measured."]
    if study.serial_file:
        lines.append(f"The baseline is {study.serial_file}, at {study.serial_seconds:.3g} s.")
    else:
        lines.append(
            "There is no reference run on one rank and one thread, so every speed-up is projected: "
            "its baseline is the run's own first fine sweep."
        )
    if any(point.oversubscribed for point in study.points):
        lines.append(
            "Oversubscribed runs had more threads than cores: their seconds do not show scaling."
        )
    return [*lines, *study.notes]


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.output)
    study = read_study(arguments.folder)
    for path in arguments.output:
        if is_csv(path):
            write_csv([asdict(point) for point in study.points], path)
        else:
            # Matplotlib takes longer to load than a table takes to print.
            from parasde.figures.scaling import draw_study
            from parasde.figures.style import save

            save(draw_study(study), path)
    print(format_table(list(map(table_row, study.points))), "", *footnotes(study), sep="\n")
    return 0
